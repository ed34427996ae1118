"""From a review's weights to those at its close, and from one price series to another."""

from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np

from vc_index_pipeline.methodology.levels.holdings import Holdings
from vc_index_pipeline.methodology.levels.market import Market
from vc_index_pipeline.methodology.reviews.schedule import Review
from vc_index_pipeline.methodology.weights.limits import InfeasibleReview


def index_prices(market: Market, day: date, ids: Sequence[str], public: Mapping[str, float]) -> np.ndarray:
    """The market's prices of a day, but for the members that were priced on the exchange, in `public`."""
    prices = market.prices_on(day, ids).tolist()
    return np.array([public.get(company, price) for company, price in zip(ids, prices, strict=True)])


def require_prices(review: Review, day: date, ids: Sequence[str], prices: np.ndarray) -> None:
    for at in np.flatnonzero(np.isnan(prices))[:1]:
        if review.basket:
            raise InfeasibleReview(review.basket.no_price(ids[at], day))
        raise InfeasibleReview(f"{ids[at]!r} has no price on {day}. Add one, or exclude it.")


def weights_at_close(
    review: Review,
    market: Market,
    ids: Sequence[str],
    weights: np.ndarray,
    fixed_at: np.ndarray,
    prices: np.ndarray,
) -> np.ndarray:
    """Units are fixed in proportion at the prices `fixed_at`, and follow any split up to the close."""
    units = weights / fixed_at
    if review.rules.weighting.by != "price":
        units *= market.shares_between(ids, review.fixing_date, review.close)
    return units * prices / (units @ prices)


def change_series(holdings: Holdings, market: Market, day: date) -> str | None:
    """Moves each member to another series of prices at an unchanged value. Returns one without a price."""
    prices = index_prices(market, day, holdings.ids, holdings.public_prices())
    for at in np.flatnonzero(np.isnan(prices))[:1]:
        return holdings.ids[at]
    holdings.units, holdings.prices = holdings.units * (holdings.prices / prices), prices
    return None
