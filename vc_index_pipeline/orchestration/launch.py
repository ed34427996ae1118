"""Runs the pipeline through the project's Dagster instance, in this process."""

import os
import shutil
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import dagster as dg
import sqlalchemy.exc

from vc_index_pipeline.errors import InputError, VcIndexError
from vc_index_pipeline.orchestration import dead_runs
from vc_index_pipeline.orchestration.assets import OP, pipeline_assets
from vc_index_pipeline.orchestration.resources import Warehouse
from vc_index_pipeline.project import PROJECT_VARIABLE, Project, bundled
from vc_index_pipeline.stages.pipeline import Pipeline

JOB = "calculate_indexes"


def resources(project: Project) -> dict[str, object]:
    return {"warehouse": Warehouse(database=str(project.warehouse))}


def prepare_home(project: Project) -> None:
    """Points Dagster, in this process and its children, at the project."""
    project.dagster_home.mkdir(exist_ok=True)
    if not (project.dagster_home / "dagster.yaml").exists():
        shutil.copyfile(bundled("dagster.yaml"), project.dagster_home / "dagster.yaml")
    os.environ.update({PROJECT_VARIABLE: str(project.root), "DAGSTER_HOME": str(project.dagster_home)})


@contextmanager
def _instance_errors() -> Iterator[None]:
    try:
        yield
    except (ModuleNotFoundError, dg.DagsterInvalidConfigError) as error:
        raise InputError(
            f"Dagster's storage cannot be set up: {error}\nCheck .dagster/dagster.yaml. PostgreSQL needs the "
            "package dagster-postgres, and a URL that starts with postgresql+psycopg2://."
        ) from None
    except sqlalchemy.exc.DBAPIError as error:
        raise VcIndexError(
            f"Dagster's own database failed: {error.orig}\nWhat was committed to the warehouse is kept. "
            "Check free disk space and the storage in .dagster/dagster.yaml, then run again."
        ) from None


def _failure(result: dg.ExecuteInProcessResult) -> VcIndexError:
    for event in result.get_step_failure_events():
        data = event.step_failure_data
        if data.user_failure_data and "exit_code" in data.user_failure_data.metadata:
            unusable = data.user_failure_data.metadata["exit_code"].value == InputError.exit_code
            return (InputError if unusable else VcIndexError)(data.user_failure_data.description or "")
        if data.error:
            cause = (data.error.cause or data.error).message.strip()
            if "DagsterExecutionInterruptedError" in cause or "Query interrupted" in cause:
                raise KeyboardInterrupt
            return VcIndexError(f"Run {result.run_id} failed: {cause}\nIts log is in `vc-index ui`.")
    return VcIndexError(f"Run {result.run_id} did not finish. Its log is in `vc-index ui`.")


@_instance_errors()
def launch(pipeline: Pipeline, assets: Sequence[str], tags: dict[str, str], despite: str | None) -> None:
    """Materializes the days that `tags` name, in one run. Raises if it fails."""
    project = pipeline.project
    prepare_home(project)
    with dg.DagsterInstance.from_config(str(project.dagster_home)) as instance:
        dead_runs.bury(project, instance)
        if not assets:
            return
        definitions = dg.Definitions(
            [pipeline_assets(pipeline.config.settings, pipeline)],
            jobs=[dg.define_asset_job(JOB)],
            resources=resources(project),
        )
        with dead_runs.alive(project, run_id := str(uuid.uuid4())):
            result = definitions.resolve_job_def(JOB).execute_in_process(
                run_config={
                    "loggers": {"console": {"config": {"log_level": "CRITICAL"}}},
                    "ops": {OP: {"config": {"publish_incomplete": despite or ""}}},
                },
                instance=instance,
                asset_selection=[dg.AssetKey(asset) for asset in assets],
                tags=tags,
                run_id=run_id,
                raise_on_error=False,
            )
    if not result.success:
        raise _failure(result)
