"""The report, as an asset. It covers the whole history, so it has no partitions."""

import dagster as dg

from vc_index_pipeline.orchestration.assets import as_failure
from vc_index_pipeline.orchestration.resources import Warehouse
from vc_index_pipeline.schemas.indexes import INDEX_LEVELS

ASSET = "report"


def report_asset() -> dg.AssetsDefinition:
    @dg.asset(
        name=ASSET,
        deps=[INDEX_LEVELS.name],
        group_name="step_6_report",
        kinds={"python", "plotly"},
        description="`output/report.html`: every index and member, in one file that works offline.",
    )
    def report(context: dg.AssetExecutionContext, warehouse: Warehouse) -> dg.MaterializeResult:
        from vc_index_pipeline.analysis.report.page import write_report  # no other run needs Jinja

        with as_failure():
            written = write_report(warehouse.project, context.log.info)
        for warning in written.warnings:
            context.log.warning(warning)
        return dg.MaterializeResult(
            metadata={
                "path": dg.MetadataValue.path(str(written.path)),
                "megabytes": round(written.path.stat().st_size / 1e6, 2),
                "last_day": str(written.last_day or "none"),
                "indexes": written.indexes,
                "member_charts": written.member_charts,
                **({"data": "simulated"} if written.simulated else {}),
            }
        )

    return report
