"""Keeps the bands honest between estimates, by learning from how surprising the reports turn out to be."""

from math import exp

import numpy as np

from vc_index_pipeline.methodology.prices.modelled.state import Companies, Shared

BAND = 1.96  # standard errors on either side of a price, which should hold 95% of what follows
FIRST_EVIDENCE = 4.0  # a new company is taken to be typical, as firmly as if so many reports had shown it
_MAX_EVIDENCE = 60.0  # older evidence fades, since a company's volatility changes
_SCALE_RANGE = (0.7, 10.0)
_MAX_SQUARED = 16.0  # one jump must not make a company volatile for years
_SILENT_DAYS = 15  # after a shorter silence, a report tests the vendor's noise more than the band
_WIDENING_EVIDENCE = (20.0, 1000.0)
_MAX_WIDENING = 9.0
_PLAIN_WIDENING = (1.7, 2.5)
_COVERAGE_SLOPE = 0.05  # about how fast coverage rises with the log of `widening`, where tails are fat


def _rescale(companies: Companies, squared: np.ndarray, own_share: np.ndarray) -> None:
    """Raises the `variance_scale` of companies whose reports surprise more than expected, and lowers others.

    `squared` is each surprise squared, over its variance. A report counts by `own_share`, the share of
    that variance which is due to the company's own moves.
    """
    companies.scale_evidence = np.minimum(companies.scale_evidence + own_share * own_share, _MAX_EVIDENCE)
    step = own_share * (np.minimum(squared, _MAX_SQUARED) - 1) / companies.scale_evidence
    scale = companies.variance_scale * (1 + step)
    companies.variance_scale = np.minimum(np.maximum(scale, _SCALE_RANGE[0]), _SCALE_RANGE[1])


def _widen(shared: Shared, squared: np.ndarray, own_share: np.ndarray, silent_days: np.ndarray) -> None:
    """Widens the bands while more than 5% of the reports that end a silence fall outside them.

    They narrow again when fewer do, but never below what the model itself says.
    """
    (tests,) = ((silent_days >= _SILENT_DAYS) & (own_share > 0)).nonzero()
    if len(tests):
        missed = squared[tests] > BAND**2 * (1 + (shared.widening - 1) * own_share[tests])
        least, most = _WIDENING_EVIDENCE
        shared.widening_evidence = min(shared.widening_evidence + len(tests), most)
        step = (missed.sum() - 0.05 * len(tests)) / (shared.widening_evidence + least) / _COVERAGE_SLOPE
        shared.widening = min(max(shared.widening * exp(step), 1.0), _MAX_WIDENING)


def learn(
    companies: Companies,
    shared: Shared,
    own_variance: np.ndarray,
    silent_days: np.ndarray,
    surprise: np.ndarray,
    usual: np.ndarray,
    weight: np.ndarray,
) -> None:
    """Learns from each company's first report after `silent_days`. Its weights are zero if there is none.

    `usual` is the report's weight before it was judged: any report tests the band, however wild.
    """
    squared, unseen = surprise * surprise, own_variance * companies.variance_scale * silent_days
    _widen(shared, squared * usual, unseen * usual, silent_days)
    _rescale(companies, squared * weight, np.minimum(unseen * weight, 1.0))


def extra_variance(shared: Shared) -> float:
    """How much of the variance of the moves since the last news is added to the band again.

    A little widening is what the reports' own mistakes and fat tails call for, and the true price needs
    none of it. So it starts to count at the first of `_PLAIN_WIDENING`, and counts fully from the second.
    """
    start, full = _PLAIN_WIDENING
    return (shared.widening - 1) * min(max((shared.widening - start) / (full - start), 0.0), 1.0)
