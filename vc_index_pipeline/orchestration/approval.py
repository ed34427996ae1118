"""The job that approves a restatement from the Dagster UI."""

import dagster as dg
from pydantic import Field

from vc_index_pipeline.orchestration import dead_runs
from vc_index_pipeline.orchestration.assets import as_failure
from vc_index_pipeline.orchestration.resources import Warehouse
from vc_index_pipeline.orchestration.specs import table_metadata
from vc_index_pipeline.publication import index_files, ledger, records
from vc_index_pipeline.warehouse.reading import open_for_reading

SHOWN_CAUSES = 100


class Approval(dg.Config):
    restatement_id: int = Field(
        description="From the check `no_restatement_proposed`, or `list_restatements`."
    )
    reason: str = Field(description="For the record.")
    approved_by: str = Field("Dagster UI", description="Your name.")


@dg.op
def approve(context: dg.OpExecutionContext, config: Approval, warehouse: Warehouse) -> None:
    run_id = context.run.run_id
    with (
        as_failure(),
        dead_runs.alive(warehouse.project, run_id),
        warehouse.pipeline(f"Dagster run {run_id}", context.log.info) as pipeline,
    ):
        count = ledger.approve(pipeline, config.restatement_id, config.reason, config.approved_by)
        index_files.write(pipeline)
        lines = records.restatement_lines(pipeline.db, number=config.restatement_id)
    context.log.info(f"Published restatement {config.restatement_id}: {count:,} levels.")
    context.add_output_metadata({"restatement": table_metadata(lines)})


@dg.op
def show_restatements(context: dg.OpExecutionContext, warehouse: Warehouse) -> None:
    with as_failure(), open_for_reading(warehouse.project, context.log.info, brief=True, wait=True) as db:
        lines = records.restatement_lines(db)
        metadata = {"restatements": table_metadata(lines)}
        for number in lines.loc[lines["status"] == "proposed", "restatement_id"].unique().tolist():
            metadata[f"causes of {number}"] = table_metadata(records.causes(db, number).head(SHOWN_CAUSES))
    context.add_output_metadata(metadata)


@dg.job(description="Publishes a proposed restatement. Give its id and a reason in the Launchpad.")
def approve_restatement() -> None:
    approve()


@dg.job(
    description="Shows every restatement, and the rows behind the proposed one, in its output's metadata."
)
def list_restatements() -> None:
    show_restatements()
