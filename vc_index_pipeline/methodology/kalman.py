"""A local-level Kalman filter on log price, run across all companies at once."""

from dataclasses import dataclass

import numpy as np

from vc_index_pipeline.methodology.actions import Adjustments


@dataclass(frozen=True)
class FilterState:
    """Log price and its variance. Both are NaN before a company's first observation."""

    log_price: np.ndarray
    variance: np.ndarray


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
    precision = 1 / observation_variance[:, None]
    unseen = np.isnan(opening.log_price)
    state = np.where(unseen, 0.0, opening.log_price)
    variance = np.where(unseen, np.inf, opening.variance)
    with np.errstate(divide="ignore"):
        for row, observed in enumerate(log_prices):
            for column, action in adjusting.get(row, ()):
                state[column] = np.log(action.adjust(np.exp(state[column])))
            seen = observed == observed
            prior_precision = 1 / (variance + process_variance)
            total = prior_precision + np.add.reduce(seen * precision)
            weighted = prior_precision * state + np.add.reduce(np.where(seen, observed, 0.0) * precision)
            state = weighted / np.maximum(total, 1e-300)
            variance = 1 / total
            states[row], variances[row] = state, variance
    unseen = np.isinf(variances)
    states[unseen] = variances[unseen] = np.nan
    return FilterState(states, variances)
