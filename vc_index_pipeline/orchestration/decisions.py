"""The jobs that list and decide restatements and holds from the Dagster UI."""

import dagster as dg
import pandas as pd
from pydantic import Field

from vc_index_pipeline.orchestration import metadata
from vc_index_pipeline.orchestration.namespace import Namespace
from vc_index_pipeline.orchestration.resources import Warehouse, as_failure
from vc_index_pipeline.publication import decisions, records
from vc_index_pipeline.warehouse.reading import open_for_reading

SHOWN_CAUSES = 100


class Approval(dg.Config):
    restatement_id: int = Field(
        description="From the check `no_restatement_proposed`, or `list_restatements`."
    )
    reason: str = Field(description="For the record.")
    approved_by: str = Field("Dagster UI", description="Your name.")


class Release(dg.Config):
    hold_id: int = Field(description="From the check `no_level_held`, or `list_holds`.")
    reason: str = Field(description="For the record. It is published with the level.")
    released_by: str = Field("Dagster UI", description="Your name.")


def decision_jobs(names: Namespace) -> list[dg.JobDefinition]:
    project = names.project

    @dg.op(name=names.name("show_restatements"))
    def show_restatements(context: dg.OpExecutionContext) -> None:
        """Shows every restatement, and the rows behind the proposed one, in its output's metadata."""
        with (
            as_failure("restatements"),
            open_for_reading(project, context.log.info, brief=True, wait=True) as db,
        ):
            lines = records.restatement_lines(db)
            shown = {"restatements": metadata.as_table(lines)}
            for number in lines.loc[lines["status"] == "proposed", "restatement_id"].unique().tolist():
                shown[f"causes of {number}"] = metadata.as_table(
                    records.causes(db, number).head(SHOWN_CAUSES)
                )
        context.add_output_metadata(shown)

    @dg.op(name=names.name("approve"), required_resource_keys={names.resource}, pool=names.pool)
    def approve(context: dg.OpExecutionContext, config: Approval) -> None:
        """Publishes a proposed restatement. Give its id and a reason in the Launchpad."""
        warehouse: Warehouse = getattr(context.resources, names.resource)
        number, log = config.restatement_id, context.log
        with (
            as_failure("approve"),
            warehouse.locked(f"Dagster run {context.run.run_id}", log.info, log.warning, True) as inputs,
        ):
            count = decisions.approve_restatement(
                inputs, project.output, number, config.reason, config.approved_by, log.info
            )
            lines = records.restatement_lines(inputs.db, number=number)
        log.info(f"Published restatement {number}: {count:,} levels.")
        context.add_output_metadata({"restatement": metadata.as_table(lines)})

    @dg.op(name=names.name("show_holds"))
    def show_holds(context: dg.OpExecutionContext) -> None:
        """Shows the open holds, in its log and in its output's metadata."""
        with as_failure("holds"), open_for_reading(project, context.log.info, brief=True, wait=True) as db:
            lines = records.hold_lines(db)
        context.log.info(records.describe_holds(lines) or "No level is held.")
        context.add_output_metadata({"holds": metadata.as_table(pd.DataFrame(lines))})

    @dg.op(name=names.name("release"), required_resource_keys={names.resource}, pool=names.pool)
    def release(context: dg.OpExecutionContext, config: Release) -> None:
        """Publishes the levels that a hold stops. Give its id and a reason in the Launchpad."""
        warehouse: Warehouse = getattr(context.resources, names.resource)
        number, log = config.hold_id, context.log
        with (
            as_failure("release"),
            warehouse.locked(f"Dagster run {context.run.run_id}", log.info, log.warning, True) as inputs,
        ):
            count = decisions.release_hold(
                inputs, project.output, number, config.reason, config.released_by, log.info
            )
            still_held = records.describe_holds(records.hold_lines(inputs.db))
        log.info(f"Released hold {number}, and published {count:,} levels.")
        if still_held:
            log.warning(still_held)

    def job_of(name: str, op: dg.OpDefinition) -> dg.JobDefinition:
        @dg.job(name=names.name(name), description=op.description)
        def job() -> None:
            op()

        return job

    ops = {
        "list_restatements": show_restatements,
        "approve_restatement": approve,
        "list_holds": show_holds,
        "release_hold": release,
    }
    return [job_of(name, op) for name, op in ops.items()]
