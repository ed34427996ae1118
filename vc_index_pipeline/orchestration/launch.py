"""Runs the pipeline through the project's Dagster instance, in this process."""

import os
import shutil
from collections.abc import Sequence

import dagster as dg

from vc_index_pipeline.errors import InputError, VcIndexError
from vc_index_pipeline.orchestration.assembly import JOB, build_definitions
from vc_index_pipeline.project import PROJECT_VARIABLE, Project, bundled
from vc_index_pipeline.warehouse.lock import Say


def prepare_home(project: Project) -> None:
    """Points Dagster, in this process and its children, at the project."""
    project.dagster_home.mkdir(exist_ok=True)
    if not (project.dagster_home / "dagster.yaml").exists():
        shutil.copyfile(bundled("dagster.yaml"), project.dagster_home / "dagster.yaml")
    os.environ.update({PROJECT_VARIABLE: str(project.root), "DAGSTER_HOME": str(project.dagster_home)})


def _failure(result: dg.ExecuteInProcessResult) -> VcIndexError:
    for event in result.get_step_failure_events():
        data = event.step_failure_data
        if data.user_failure_data and "exit_code" in data.user_failure_data.metadata:
            unusable = data.user_failure_data.metadata["exit_code"].value == InputError.exit_code
            return (InputError if unusable else VcIndexError)(data.user_failure_data.description or "")
        if data.error:
            cause = (data.error.cause or data.error).message.strip()
            return VcIndexError(f"Run {result.run_id} failed: {cause}\nIts log is in `vc-index ui`.")
    return VcIndexError(f"Run {result.run_id} did not finish. Its log is in `vc-index ui`.")


def launch(project: Project, assets: Sequence[str], tags: dict[str, str], say: Say) -> None:
    """Materializes the days that `tags` name, in one run. Raises if it fails."""
    prepare_home(project)
    job = build_definitions(project, say).resolve_job_def(JOB)
    with dg.DagsterInstance.from_config(str(project.dagster_home)) as instance:
        result = job.execute_in_process(
            run_config={"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}},
            instance=instance,
            asset_selection=[dg.AssetKey(asset) for asset in assets],
            tags=tags,
            raise_on_error=False,
        )
    if not result.success:
        raise _failure(result)
