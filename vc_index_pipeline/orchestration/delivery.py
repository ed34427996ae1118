"""Delivery in Dagster: an asset after `index_ledger`, an op after a decision, and a run for a command."""

import uuid
from pathlib import Path

import dagster as dg

from vc_index_pipeline.delivery import notifications
from vc_index_pipeline.errors import VcIndexError
from vc_index_pipeline.orchestration import dead_runs, metadata
from vc_index_pipeline.orchestration.internals.runs import STANDALONE_LOCATION
from vc_index_pipeline.orchestration.namespace import Namespace
from vc_index_pipeline.orchestration.resources import as_failure
from vc_index_pipeline.settings.load import load_config
from vc_index_pipeline.warehouse.lock import Say

DELIVERY = "index_delivery"
_DESCRIPTION = "Copies what is new under `output/indexes/` to `publication.deliver_to`, if that is set."


def deliver_new(names: Namespace, say: Say, warn: Say) -> int:
    with as_failure("delivery"):
        settings = load_config(names.project).settings
        if not settings.publication.deliver_to:
            return 0
        from vc_index_pipeline.delivery.copying import deliver  # No other step needs fsspec.

        copied = deliver(names.project, settings, say)
    notifications.note_success(names.project, "delivery", warn)
    return copied


def delivery_asset(names: Namespace, echo: Say | None = None) -> dg.AssetsDefinition:
    """With `echo`, it reports there and not in Dagster's log."""

    @dg.asset(
        key=names.key(DELIVERY),
        deps=[names.key("index_ledger")],
        description=_DESCRIPTION,
        group_name=names.name(metadata.GROUPS["publication"]),
        kinds={"python", "csv"},
        pool=names.pool,
    )
    def delivery(context: dg.AssetExecutionContext) -> dg.MaterializeResult:
        copied = deliver_new(names, echo or context.log.info, context.log.warning)
        return dg.MaterializeResult(metadata={"files": copied})

    return delivery


def delivery_op(names: Namespace, job: str) -> dg.OpDefinition:
    """For a job that publishes by a decision."""

    @dg.op(
        name=names.name(f"{job}_{DELIVERY}"),
        ins={"after": dg.In(dg.Nothing)},
        description=_DESCRIPTION,
        pool=names.pool,
    )
    def delivery(context: dg.OpExecutionContext) -> None:
        deliver_new(names, context.log.info, context.log.warning)

    return delivery


def launch_delivery(instance: dg.DagsterInstance, names: Namespace, echo: Say) -> None:
    """Materializes the asset in this process. It is a run of its own, so that the warehouse is free."""
    is_standalone = Path(instance.root_directory).resolve() == names.project.dagster_home.resolve()
    job = dg.define_asset_job(names.name("deliver"), [names.key(DELIVERY)])
    definitions = dg.Definitions([delivery_asset(names, echo)], jobs=[job])
    with dead_runs.alive(names.project, run_id := str(uuid.uuid4())):
        result = definitions.resolve_job_def(job.name).execute_in_process(
            run_config={"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}},
            instance=instance,
            tags=STANDALONE_LOCATION if is_standalone else {},
            run_id=run_id,
            raise_on_error=False,
        )
    if not result.success:
        said = [event.step_failure_data.user_failure_data for event in result.get_step_failure_events()]
        if not any(said):  # Every error of a delivery is a message, so it was interrupted.
            raise KeyboardInterrupt
        raise VcIndexError("".join(s.description or "" for s in said if s).removeprefix("delivery: "))
