"""The optional asset that fetches from Caplight, ahead of the raw feeds."""

import dagster as dg

from vc_index_pipeline.orchestration.assets import as_failure
from vc_index_pipeline.orchestration.resources import Warehouse
from vc_index_pipeline.sources.caplight.fetch import Options, fetch


def caplight_asset() -> dg.AssetsDefinition:
    """The key is read from the environment, not from Dagster's configuration, which the UI shows."""

    @dg.asset(
        group_name="step_0_vendors",
        description="Caplight's companies, prices, trades, orders, rounds and splits, as files under feeds/.",
    )
    def caplight_files(context: dg.AssetExecutionContext, warehouse: Warehouse) -> dg.MaterializeResult:
        with as_failure():
            fetched = fetch(warehouse.project, Options(), context.log.info)
        for warning in fetched.warnings:
            context.log.warning(warning)
        metadata = {"companies": fetched.companies, "requests": fetched.requests}
        for kind in ("new", "corrected", "withdrawn"):
            metadata[f"{kind}_rows"] = sum(getattr(change, kind) for change in fetched.changes)
        return dg.MaterializeResult(metadata=metadata)

    return caplight_files
