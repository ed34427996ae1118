"""The assets that turn vendors' reports into one price for each company and day."""

from collections.abc import Iterator

import dagster as dg

from vc_index_pipeline.orchestration.assets.declaring import stage_asset
from vc_index_pipeline.orchestration.namespace import Namespace
from vc_index_pipeline.orchestration.steps import materialize, open_step
from vc_index_pipeline.stages import alerts, prices
from vc_index_pipeline.stages.modelled_prices import MODELLED
from vc_index_pipeline.stages.price_errors import ERRORS


def price_assets(names: Namespace) -> list[dg.AssetsDefinition]:
    @stage_asset(names, prices.GAP_FILLED)
    def gap_filled_prices(context: dg.AssetExecutionContext) -> Iterator:
        """A price for each vendor on each day: reported, copied from another vendor, or carried."""
        with open_step(context, names, "gap_filled_prices") as step:
            yield from materialize(step, prices.GAP_FILLED)

    @stage_asset(names, MODELLED)
    def modelled_prices(context: dg.AssetExecutionContext) -> Iterator:
        """The best estimate that the reports allow: robust to a wild one, and moved by the market between."""
        with open_step(context, names, "modelled_prices") as step:
            yield from materialize(step, MODELLED)

    @stage_asset(names, prices.CONSOLIDATED)
    def consolidated_prices(context: dg.AssetExecutionContext) -> Iterator:
        """One price for each company and day: a Kalman filter over the vendors' gap-filled prices."""
        with open_step(context, names, "consolidated_prices") as step:
            yield from materialize(step, prices.CONSOLIDATED)

    @stage_asset(names, prices.EVALUATED)
    def evaluated_prices(context: dg.AssetExecutionContext) -> Iterator:
        """The mean of the providers' latest prices, with no copying and no filter."""
        with open_step(context, names, "evaluated_prices") as step:
            yield from materialize(step, prices.EVALUATED)

    @stage_asset(names, alerts.ALERTS)
    def price_alerts(context: dg.AssetExecutionContext) -> Iterator:
        """The reports that look wrong, each with its likely cause. An alert changes no price."""
        with open_step(context, names, "price_alerts") as step:
            yield from materialize(step, alerts.ALERTS)

    @stage_asset(names, ERRORS)
    def price_errors(context: dg.AssetExecutionContext) -> Iterator:
        """How far each price was from the reports that came next, and how often its band held them."""
        with open_step(context, names, "price_errors") as step:
            yield from materialize(step, ERRORS)

    return [
        gap_filled_prices,
        modelled_prices,
        consolidated_prices,
        evaluated_prices,
        price_alerts,
        price_errors,
    ]
