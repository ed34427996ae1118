"""The assets that turn vendors' reports into one price for each company and day."""

from collections.abc import Iterator

import dagster as dg

from vc_index_pipeline.orchestration.assets.declaring import stage_asset
from vc_index_pipeline.orchestration.namespace import Namespace
from vc_index_pipeline.orchestration.steps import materialize, turn
from vc_index_pipeline.stages import alerts, prices


def price_assets(names: Namespace) -> list[dg.AssetsDefinition]:
    @stage_asset(names, prices.GAP_FILLED)
    def gap_filled_prices(context: dg.AssetExecutionContext) -> Iterator:
        """A price for each vendor on each day: reported, copied from another vendor, or carried."""
        with turn(context, names, "gap_filled_prices") as step:
            yield from materialize(step, prices.GAP_FILLED)

    @stage_asset(names, prices.CONSOLIDATED)
    def consolidated_prices(context: dg.AssetExecutionContext) -> Iterator:
        """One price for each company and day: a Kalman filter over the vendors' gap-filled prices."""
        with turn(context, names, "consolidated_prices") as step:
            yield from materialize(step, prices.CONSOLIDATED)

    @stage_asset(names, prices.EVALUATED)
    def evaluated_prices(context: dg.AssetExecutionContext) -> Iterator:
        """The mean of the providers' latest prices, with no copying and no filter."""
        with turn(context, names, "evaluated_prices") as step:
            yield from materialize(step, prices.EVALUATED)

    @stage_asset(names, alerts.ALERTS)
    def price_alerts(context: dg.AssetExecutionContext) -> Iterator:
        """The reports that look wrong, each with its likely cause. An alert changes no price."""
        with turn(context, names, "price_alerts") as step:
            yield from materialize(step, alerts.ALERTS)

    return [gap_filled_prices, consolidated_prices, evaluated_prices, price_alerts]
