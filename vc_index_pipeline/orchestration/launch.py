"""Runs the pipeline through Dagster, in this process, for `vc-index run`."""

import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from pathlib import Path

import dagster as dg
import sqlalchemy.exc

from vc_index_pipeline.errors import InputError, VcIndexError
from vc_index_pipeline.orchestration import checks, dead_runs, first_partition, refreshing
from vc_index_pipeline.orchestration.assembly import DAILY_JOB, daily_assets
from vc_index_pipeline.orchestration.home import prepare_home
from vc_index_pipeline.orchestration.internals.runs import STANDALONE_LOCATION, failed_days
from vc_index_pipeline.orchestration.namespace import Namespace
from vc_index_pipeline.orchestration.partitions import (
    FIRST_TAG,
    LAST_TAG,
    ONLY_PENDING_TAG,
    range_tags,
)
from vc_index_pipeline.orchestration.resources import OpenWarehouse
from vc_index_pipeline.project import Project
from vc_index_pipeline.publication import ledger
from vc_index_pipeline.publication.steps import STEPS, settled_through
from vc_index_pipeline.stages.stage import Inputs

# The command's output goes to its terminal. Dagster would start two more processes to copy it.
_NO_CAPTURE = {"module": "dagster._core.storage.noop_compute_log_manager", "class": "NoOpComputeLogManager"}


@contextmanager
def open_instance(project: Project, team_home: Path | None) -> Iterator[dg.DagsterInstance]:
    """The instance that `team_home` configures, or else the project's own."""
    if team_home and not team_home.is_dir():
        raise InputError(f"--dagster-home {team_home} is not a folder. Name the one with your dagster.yaml.")
    home = team_home or prepare_home(project)
    try:
        # Despite its name, this opens the lasting instance of that folder.
        with dg.DagsterInstance.local_temp(str(home), overrides={"compute_logs": _NO_CAPTURE}) as instance:
            if not team_home:
                dead_runs.mark_as_failed(project, instance)
            yield instance
    except (ModuleNotFoundError, dg.DagsterInvalidConfigError) as error:
        raise InputError(
            f"Dagster's storage cannot be set up: {error}\nCheck {home / 'dagster.yaml'}. PostgreSQL "
            "needs the package dagster-postgres, and a URL that starts with postgresql+psycopg2://."
        ) from None
    except sqlalchemy.exc.DBAPIError as error:
        raise VcIndexError(
            f"Dagster's own database failed: {error.orig}\nWhat was committed to the warehouse is kept. "
            f"Check free disk space and the storage in {home / 'dagster.yaml'}, then run again."
        ) from None


def steps_wrongly_shown_as_failed(
    instance: dg.DagsterInstance, names: Namespace, inputs: Inputs
) -> list[str]:
    """The steps that Dagster shows as failed on a day that is now settled."""
    first_failed = {
        step: min(failed_days(instance, names.key(asset))[0] for asset in assets)
        for step, assets in STEPS.items()
    }
    output = names.project.output
    return [
        step
        for step, day in first_failed.items()
        if day < date.max and day <= settled_through(inputs, output, step)
    ]


def report_state(project: Project, inputs: Inputs) -> None:
    """Tells the project's own instance what has changed outside any run."""
    with open_instance(project, None) as instance:
        for event in refreshing.events(Namespace(project, inputs.config), inputs, instance):
            instance.report_runless_asset_event(event)


def _failure(result: dg.ExecuteInProcessResult, event: dg.DagsterEvent) -> VcIndexError:
    data = event.step_failure_data
    if data.user_failure_data and "exit_code" in data.user_failure_data.metadata:
        unusable = data.user_failure_data.metadata["exit_code"].value == InputError.exit_code
        return (InputError if unusable else VcIndexError)(data.user_failure_data.description or "")
    assert data.error
    cause = data.error.cause or data.error
    if cause.cls_name == dg.DagsterExecutionInterruptedError.__name__ or "Query interrupted" in cause.message:
        raise KeyboardInterrupt
    return VcIndexError(
        f"{event.step_key}: {cause.message.strip()}\nThe log of run {result.run_id} is in Dagster's UI."
    )


def launch(
    instance: dg.DagsterInstance,
    names: Namespace,
    warehouse: OpenWarehouse,
    steps: Sequence[str],
    days: tuple[date, date],
    recalculate: bool,
    incomplete_reason: str | None,
) -> None:
    """Runs the steps over these days, in one run.

    Raises if the run fails, unless it is for a hold or a failed review, which the run's summary reports.
    """
    if not instance.has_asset_key(names.key("raw_feeds")):
        first_partition.note_from_inputs(names.project, warehouse.ingested.inputs)
    standing = [dg.AssetCheckKey(names.key(check.asset), check.name) for check in checks.OF_CALCULATION]
    selection = dg.AssetSelection.assets(*(names.key(asset) for step in steps for asset in STEPS[step]))
    job = dg.define_asset_job(names.name(DAILY_JOB), selection | dg.AssetSelection.checks(*standing))
    definitions = dg.Definitions(daily_assets(names), jobs=[job], resources={names.resource: warehouse})
    # Dagster runs no daily asset without a partition, and earlier days are calculated with the first.
    start = names.partitions.start.date()
    partitions = range_tags(names.partitions, *days) or range_tags(names.partitions, start, start)
    tags = {FIRST_TAG: str(days[0]), LAST_TAG: str(days[1]), **partitions}
    if Path(instance.root_directory).resolve() == names.project.dagster_home.resolve():
        tags |= STANDALONE_LOCATION
    options = {names.name(ledger.ASSET): {"config": {"publish_incomplete": incomplete_reason or ""}}}
    with dead_runs.alive(names.project, run_id := str(uuid.uuid4())):
        result = definitions.resolve_job_def(job.name).execute_in_process(
            run_config={
                "loggers": {"console": {"config": {"log_level": "CRITICAL"}}},
                "ops": options if ledger.ASSET in steps else {},
            },
            instance=instance,
            tags=tags if recalculate else tags | {ONLY_PENDING_TAG: "true"},
            run_id=run_id,
            raise_on_error=False,
        )
    if warehouse.errors:
        raise warehouse.errors[0]
    failures = result.get_step_failure_events()
    for event in failures:
        said = event.step_failure_data.user_failure_data
        if not (said and said.metadata.get("index_stopped")):
            raise _failure(result, event)
    if not result.success and not failures:
        raise VcIndexError(f"Run {result.run_id} did not finish. Its log is in Dagster's UI.")
