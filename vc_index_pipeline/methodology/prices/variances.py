"""The filter's variances: set, estimated by maximum likelihood, or the defaults."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from vc_index_pipeline.methodology.actions import Adjustments
from vc_index_pipeline.methodology.rules.parameters import Estimation, Pricing

# State variance at the join of two series. Large enough that one says nothing about the next.
_BREAK_VARIANCE = 1e4


@dataclass(frozen=True)
class Variances:
    """The process variance, then each vendor's; where each came from; and each vendor's reports used."""

    values: np.ndarray
    sources: list[str]
    reports: np.ndarray

    @property
    def process(self) -> float:
        return float(self.values[0])

    @property
    def observation(self) -> np.ndarray:
        return self.values[1:]


def _clean_series(log_reports: np.ndarray, adjusting: Adjustments, rules: Estimation) -> Iterator[np.ndarray]:
    """(day, vendor) series of the well-priced companies, best first, cut at every action.

    A series with an implausible step is left out: one unrecorded split would outweigh a year of
    honest prices.
    """
    days_priced = (~np.isnan(log_reports)).any(axis=1).sum(axis=0)
    for company in np.argsort(-days_priced, kind="stable")[: rules.max_companies]:
        if days_priced[company] < rules.min_days:
            return
        cuts = sorted(row for row, today in adjusting.items() if any(c == company for c, _ in today))
        for series in np.split(log_reports[:, :, company], cuts):
            seen = ~np.isnan(series)
            if seen.sum() > 1 and np.abs(np.diff(series[seen])).max() < np.log(rules.outlier_factor):
                yield series[seen.any(axis=1).argmax() :]


def _maximise(pool: list[np.ndarray], start: np.ndarray, free: np.ndarray, floor: float) -> np.ndarray:
    """Fits one state-space model to all the series laid end to end."""
    from statsmodels.tsa.statespace.mlemodel import MLEModel  # takes seconds to import

    observations = np.concatenate([series - np.nanmean(series[0]) for series in pool])
    joins = np.cumsum([len(series) for series in pool]) - 1

    class PooledLocalLevel(MLEModel):
        def __init__(self) -> None:
            super().__init__(observations, k_states=1)
            self["design"] = np.ones((self.k_endog, 1))
            self["transition"] = self["selection"] = np.ones((1, 1))
            self.ssm.initialize_known(np.zeros(1), np.full((1, 1), _BREAK_VARIANCE))
            self.ssm.filter_univariate = True
            self.ssm.stability_force_symmetry = False  # One state has a single variance.

        def update(self, params: np.ndarray, **kwargs: Any) -> None:
            values = start.copy()
            values[free] = np.exp(params)
            steps = np.full((1, 1, self.nobs), values[0])
            steps[0, 0, joins] = _BREAK_VARIANCE
            self["state_cov"] = steps
            self["obs_cov"] = np.diag(values[1:])

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # an optimum on a bound is reported as non-convergence
        fitted = PooledLocalLevel().fit(
            np.log(start[free]),
            bounds=[(np.log(floor), 0.0)] * int(free.sum()),
            epsilon=1e-5,
            factr=1e9,
            maxiter=200,
            disp=False,
            return_params=True,
        )
    return np.exp(fitted)


def choose_variances(log_reports: np.ndarray, adjusting: Adjustments, pricing: Pricing) -> Variances:
    """Variances from (day, vendor, company) log reports, which must all precede their use."""
    rules = pricing.estimation
    chosen = [pricing.process_variance, *map(pricing.observation_variance.get, pricing.vendors)]
    defaults = [rules.default_process_variance] + [rules.default_observation_variance] * len(pricing.vendors)
    values = np.array([value or default for value, default in zip(chosen, defaults, strict=True)])
    unset = np.array([value is None for value in chosen])

    pool = list(_clean_series(log_reports, adjusting, rules)) if unset.any() else []
    reports = sum(((~np.isnan(series)).sum(axis=0) for series in pool), np.zeros(len(values) - 1, int))
    free = unset & (np.append(reports.sum(), reports) >= rules.min_reports)
    if free.any():
        values[free] = _maximise(pool, values, free, rules.min_variance)
        # A smooth vendor's variance tends to zero, and would leave the others no weight.
        noise, movable = values[1:], unset[1:]
        if not movable.all():
            noise[movable] = np.maximum(noise[movable], noise[~movable].max() / rules.max_variance_ratio)
        noise[movable] = np.minimum(noise[movable], noise.min() * rules.max_variance_ratio)
    sources = np.select([free, unset], ["estimated", "default"], "set").tolist()
    return Variances(values, sources, reports if free.any() else np.zeros_like(reports))
