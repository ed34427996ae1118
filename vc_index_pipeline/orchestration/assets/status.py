"""The assets without partitions that follow publication: the status, the report, and single indexes.

A hold fails `published_levels`, and Dagster then skips what follows it. So these follow `index_ledger`.
"""

from collections.abc import Iterator
from datetime import date

import dagster as dg

from vc_index_pipeline.errors import VcIndexError
from vc_index_pipeline.orchestration import metadata, refreshing, status
from vc_index_pipeline.orchestration.assets.publication import LEDGER, publish
from vc_index_pipeline.orchestration.namespace import Namespace
from vc_index_pipeline.orchestration.steps import open_step
from vc_index_pipeline.publication import ledger, records
from vc_index_pipeline.stages import findings


def status_asset(names: Namespace) -> dg.AssetsDefinition:
    @dg.asset(
        key=names.key(status.ASSET),
        deps=[names.key(LEDGER)],
        group_name=names.name(metadata.GROUPS["report"]),
        kinds={"duckdb"},
        metadata=status.report_link(),
        required_resource_keys={names.resource},
        pool=names.pool,
    )
    def status_step(context: dg.AssetExecutionContext) -> dg.MaterializeResult:
        """Start here: each index's latest published level and members, and what needs a decision."""
        with open_step(context, names, status.ASSET) as step:
            return dg.MaterializeResult(metadata=status.describe(names, step.inputs))

    return status_step


def report_asset(names: Namespace) -> dg.AssetsDefinition:
    @dg.asset(
        key=names.key(refreshing.REPORT),
        deps=[names.key(LEDGER)],
        group_name=names.name(metadata.GROUPS["report"]),
        kinds={"python", "plotly"},
        metadata=status.report_link(),
        op_tags={"dagster/priority": -1},  # It is slow, so the steps beside it go first.
        pool=names.pool,
    )
    def report(context: dg.AssetExecutionContext) -> dg.MaterializeResult:
        """`output/report.html`: every index and member, in one file that works offline."""
        return dg.MaterializeResult(metadata=refreshing.write_report(names, context.log))

    return report


def index_asset(names: Namespace, index_id: str) -> dg.AssetsDefinition:
    @dg.asset(
        key=names.index_key(index_id),
        deps=[names.key(LEDGER)],
        description=f"The published levels of `{index_id}`. No other index's hold fails it.",
        group_name=names.name(metadata.GROUPS["publication"]),
        kinds={"duckdb"},
        output_required=False,
        required_resource_keys={names.resource},
        pool=names.pool,
    )
    def published_index(context: dg.AssetExecutionContext) -> Iterator[dg.MaterializeResult]:
        with open_step(context, names, index_id) as step:
            inputs = step.inputs
            if step.is_repeated:  # `index_ledger` had succeeded, so Dagster does not run it again.
                publish(step)
            failed = findings.failed_reviews(inputs.db)
            if len(failed := failed[failed["index_id"] == index_id]):
                raise findings.IndexStopped(findings.describe_failures(failed))
            if index_id in ledger.held_from(inputs):
                raise metadata.Held(names, records.hold_lines(inputs.db))
            if not inputs.db.value("select count(*) from indexes where index_id = ?", [index_id]):
                raise VcIndexError("No such index is calculated. `vc-index check` lists those that are.")
            latest, asked = status.latest_level(inputs, index_id), step.request.partitions[0]
            due = str(inputs.calendar.on_or_before(asked)) if asked < date.max else ""
            if latest and latest["published_day"] >= due:
                yield dg.MaterializeResult(metadata=latest)
            else:
                context.log.warning(
                    f"{index_id}: none of the run's days is published, so no later step runs."
                )

    return published_index
