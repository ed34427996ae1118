"""The assets that measure how much each company trades."""

from collections.abc import Iterator

import dagster as dg

from vc_index_pipeline.orchestration.assets.declaring import stage_asset
from vc_index_pipeline.orchestration.namespace import Namespace
from vc_index_pipeline.orchestration.steps import materialize, open_step
from vc_index_pipeline.stages import liquidity


def liquidity_assets(names: Namespace) -> list[dg.AssetsDefinition]:
    @stage_asset(names, liquidity.FACTORS)
    def liquidity_factors(context: dg.AssetExecutionContext) -> Iterator:
        """Trades, orders, two-sided quotes and contributors, each averaged over six months."""
        with open_step(context, names, "liquidity_factors") as step:
            yield from materialize(step, liquidity.FACTORS)

    @stage_asset(names, liquidity.SCORES)
    def liquidity_scores(context: dg.AssetExecutionContext) -> Iterator:
        """The four factors as one score, measured against all active companies that day."""
        with open_step(context, names, "liquidity_scores") as step:
            yield from materialize(step, liquidity.SCORES)

    return [liquidity_factors, liquidity_scores]
