"""Scores each day's prices on the next day's reports, which they cannot have seen."""

from collections.abc import Sequence

import numpy as np

from vc_index_pipeline.methodology.prices.modelled.calibration import BAND

AGES = ("0", "1-7", "8-30", "over 30")  # business days from the last report to the price that is scored
SUMS = ("reports", "absolute_error", "squared_error", "in_band", "in_report_band")
_OLDEST_IN_AGE = (0, 7, 30)
_DAYS_AT_ONCE = 20  # so that the arrays fit in the processor's cache


def score(
    log_reports: np.ndarray,
    age: np.ndarray,
    vendor_variance: np.ndarray,
    prices: Sequence[Sequence[np.ndarray]],
) -> np.ndarray:
    """The SUMS by (sum, day, price, age). Errors are in logs, and a price without a band has NaN in both.

    `log_reports` is (day, vendor, company). Each of `prices` is a (day, company) price at the close before,
    and its standard error if it has one. `age` is that of the company's last report at that close, or NaN
    to leave it out. `vendor_variance` is (day, vendor): how far its reports lie from the true price.
    """
    sums = np.full((len(SUMS), len(age), len(prices), len(AGES)), np.nan)
    for start in range(0, len(age), _DAYS_AT_ONCE):
        days = slice(start, start + _DAYS_AT_ONCE)
        ages, reports = age[days], log_reports[days]
        day, vendor, company = np.nonzero(~np.isnan(reports) & ~np.isnan(ages)[:, None])
        cell = day * age.shape[1] + company
        group = (day * len(AGES) + np.searchsorted(_OLDEST_IN_AGE, ages).take(cell)).astype(np.int16)
        order = np.argsort(group, kind="stable")  # Each sum is then over a run of reports.
        reported, cell = reports[day, vendor, company][order], cell[order]
        room = BAND**2 * vendor_variance[days][day, vendor][order]
        counts = np.bincount(group, minlength=len(ages) * len(AGES)).reshape(-1, len(AGES))
        filled, starts = counts > 0, (counts.cumsum() - counts.ravel())[counts.ravel() > 0]
        for at, (price, *standard_error) in enumerate(prices):
            error = np.abs(reported - np.log(price[days]).take(cell))
            squared = error * error
            terms = [error >= 0, np.fmax(error, 0), np.fmax(squared, 0)]
            if standard_error:
                squared -= ((BAND * standard_error[0][days] / price[days]) ** 2).take(cell)
                terms += [squared <= 0, squared <= room]
            for total, term in zip(sums[:, days, at], terms, strict=False):
                total[:] = 0
                total[filled] = np.add.reduceat(term, starts, dtype=float)
    return sums
