"""The consolidated price: a local-level Kalman filter on log price, run across all companies at once."""

from dataclasses import dataclass

import numpy as np

from vc_index_pipeline.methodology.actions import Adjustments

_DIFFUSE = 1e280  # as good as infinite: its inverse is lost when added to any real precision
_BLOCK_CELLS = 15_000  # company-days that are pooled at once, so that they stay in the cache


@dataclass(frozen=True)
class FilterState:
    """Log price and its variance. Both are NaN before a company's first observation."""

    log_price: np.ndarray
    variance: np.ndarray


def _pooled(log_prices: np.ndarray, precision: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each day and company, its observations' total precision and precision-weighted sum."""
    missing, terms = np.isnan(log_prices), log_prices * precision[:, None]
    terms[missing] = 0.0
    total, weighted = ~missing[:, 0] * precision[0], terms[:, 0]
    for vendor in range(1, len(precision)):
        total += ~missing[:, vendor] * precision[vendor]
        weighted += terms[:, vendor]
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
    boundless variance and so no weight, which is the exactly diffuse start. An action moves the
    state's price and leaves its variance alone.
    """
    days, _, companies = log_prices.shape
    states, variances = np.empty((days, companies)), np.empty((days, companies))
    precision = 1 / observation_variance
    unseen = np.isnan(opening.log_price)
    state = np.where(unseen, 0.0, opening.log_price)
    variance = np.where(unseen, _DIFFUSE, opening.variance)
    size = max(1, _BLOCK_CELLS // max(companies, 1))
    for first in range(0, days, size):
        block = slice(first, first + size)
        pooled = zip(*_pooled(log_prices[block], precision), strict=True)
        for row, (total, weighted) in enumerate(pooled, first):
            for column, action in adjusting.get(row, ()):
                state = state.copy()  # it is yesterday's row of the result
                state[column] = np.log(action.adjust(np.exp(state[column])))
            prior = variance + process_variance
            total += np.reciprocal(prior, out=prior)
            prior *= state
            weighted += prior
            variance = np.reciprocal(total, out=variances[row])
            state = np.multiply(weighted, variance, out=states[row])
        if (variances[first] > _DIFFUSE / 2).any():
            state, variance, unseen = state.copy(), variance.copy(), variances[block] > _DIFFUSE / 2
            states[block][unseen] = variances[block][unseen] = np.nan
    return FilterState(states, variances)


def standard_error(price: np.ndarray, modelled_price: np.ndarray, modelled_error: np.ndarray) -> np.ndarray:
    """The consolidated price's error against the true price, in the price's units.

    The filter takes carried and copied prices for news, so its own variance says nothing about that. The
    error is the modelled price's own, together with the distance between the two prices.
    """
    return price * np.sqrt((modelled_error / modelled_price) ** 2 + np.log(price / modelled_price) ** 2)
