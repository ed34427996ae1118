"""A local-level Kalman filter on log price, run across all companies at once."""

from dataclasses import dataclass

import numpy as np

from vc_index_pipeline.methodology.actions import Adjustments

_BLOCK_CELLS = 15_000  # company-days that are pooled at once, so that they stay in the cache


@dataclass(frozen=True)
class FilterState:
    """Log price and its variance. Both are NaN before a company's first observation."""

    log_price: np.ndarray
    variance: np.ndarray


def _pooled(log_prices: np.ndarray, precision: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each day and company, its observations' total precision and precision-weighted sum."""
    total, weighted = np.zeros((2, len(log_prices), log_prices.shape[2]))
    for vendor, own in enumerate(precision):
        observed = log_prices[:, vendor] * own
        seen = observed == observed
        np.add(total, own, out=total, where=seen)
        np.add(weighted, observed, out=weighted, where=seen)
    return total, weighted


def run_filter(
    log_prices: np.ndarray,
    process_variance: float,
    observation_variance: np.ndarray,
    opening: FilterState,
    adjusting: Adjustments,
) -> FilterState:
    """Filters (day, vendor, company) observations into a (day, company) state.

    Each day the prior's variance grows by `process_variance`, and the new state is the
    precision-weighted mean of the prior and the day's observations. An unseen company's prior has
    infinite variance and so no weight, which is the exactly diffuse start. An action moves the
    state's price and leaves its variance alone.
    """
    days, _, companies = log_prices.shape
    states, variances = np.empty((days, companies)), np.empty((days, companies))
    precision = 1 / observation_variance
    unseen = np.isnan(opening.log_price)
    state = np.where(unseen, 0.0, opening.log_price)
    variance = np.where(unseen, np.inf, opening.variance)
    size = max(1, _BLOCK_CELLS // max(companies, 1))
    for first in range(0, days, size):
        block = slice(first, first + size)
        observed_precision, observed_sum = _pooled(log_prices[block], precision)
        with np.errstate(divide="ignore"):
            for row, (total, weighted) in enumerate(
                zip(observed_precision, observed_sum, strict=True), first
            ):
                for column, action in adjusting.get(row, ()):
                    state[column] = np.log(action.adjust(np.exp(state[column])))
                prior_precision = 1 / (variance + process_variance)
                total += prior_precision
                weighted += prior_precision * state
                variance = np.divide(1, total, out=variances[row])
                total += 1e-300  # lost in any real precision; it keeps an unseen state at 0
                states[row] = state = weighted / total
        unseen = np.isinf(variances[block])
        variance = variance.copy()
        states[block][unseen] = variances[block][unseen] = np.nan
    return FilterState(states, variances)
