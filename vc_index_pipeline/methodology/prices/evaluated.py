"""The evaluated price: the mean of the providers' latest prices, each carried on its own and never copied."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vc_index_pipeline.methodology.actions import Adjustments, carry, latest_day
from vc_index_pipeline.methodology.prices.quotes import Quotes, mean_of_known


@dataclass(frozen=True)
class Evaluated:
    """Arrays by (day, company). Days are positions in the calendar, and NaN stands for none."""

    price: np.ndarray
    market_cap: np.ndarray
    last_reported: np.ndarray
    all_reported_since: np.ndarray  # the oldest of the providers' latest reports with a market cap


def evaluate(
    prices: np.ndarray,
    market_caps: np.ndarray,
    opening_prices: Quotes,
    opening_caps: Quotes,
    adjusting: Adjustments,
    first_day: int,
) -> Evaluated:
    """From (day, provider, company) reports, and each provider's latest before the position `first_day`.

    A carried price is adjusted for actions. A carried market cap is not.
    """
    last_reported = np.fmax.reduce(opening_prices.last_reported)
    return Evaluated(
        mean_of_known(carry(prices, opening_prices.price, adjusting), axis=1),
        mean_of_known(carry(market_caps, opening_caps.price, {}), axis=1),
        latest_day(~np.isnan(prices).all(axis=1), last_reported, first_day),
        latest_day(~np.isnan(market_caps), opening_caps.last_reported, first_day).min(axis=1),
    )


def keep_last(found: Evaluated, opening: Sequence[np.ndarray], adjusting: Adjustments) -> Evaluated:
    """A company that no listed provider has priced keeps its `opening` price, market cap and last report."""
    price, market_cap, last_reported = opening
    unpriced = np.isnan(found.price)
    return Evaluated(
        carry(found.price, price, adjusting),
        np.where(unpriced, market_cap, found.market_cap),
        np.where(unpriced, last_reported, found.last_reported),
        found.all_reported_since,
    )
