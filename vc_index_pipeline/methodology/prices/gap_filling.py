"""Gap-filled and evaluated prices. Arrays are (day, vendor, company), with NaN for no price."""

from dataclasses import dataclass

import numpy as np

from vc_index_pipeline.methodology.actions import Adjustments, carry, latest_day

SOURCES = ("reported", "copied", "carried")


@dataclass(frozen=True)
class Quotes:
    """Prices, and the calendar position of each vendor's latest report."""

    price: np.ndarray
    last_reported: np.ndarray


def mean_of_known(values: np.ndarray, axis: int) -> np.ndarray:
    """The mean that ignores NaN, and is NaN without a warning where nothing is known."""
    with np.errstate(invalid="ignore"):
        return np.nansum(values, axis=axis) / (~np.isnan(values)).sum(axis=axis)


def fill_gaps(
    reports: np.ndarray, opening: Quotes, adjusting: Adjustments, first_day: int, carry_days: int
) -> tuple[Quotes, np.ndarray]:
    """Gives every vendor a price every day, and each price's place in SOURCES.

    A vendor's report stands. A vendor silent for more than `carry_days`, or that has never
    reported, copies the geometric mean of today's other reports. Otherwise yesterday's filled
    value is carried, whether that was reported or copied.
    """
    reported = ~np.isnan(reports)
    last_reported = latest_day(reported, opening.last_reported, first_day)
    age = first_day + np.arange(len(reports))[:, None, None] - last_reported
    reporters = reported.sum(axis=1)
    # A lone report is copied as it is: exp(log(x)) is not always x.
    others = np.where(reporters == 1, np.nansum(reports, axis=1), np.exp(mean_of_known(np.log(reports), 1)))
    copied = ~(age <= carry_days) & (reporters > 0)[:, None, :]
    filled = carry(np.where(copied, others[:, None, :], reports), opening.price, adjusting)
    source = np.select([reported, copied], [np.int8(0), np.int8(1)], np.int8(2))
    return Quotes(filled, last_reported), source


def latest_quotes(reports: np.ndarray, opening: Quotes, adjusting: Adjustments, first_day: int) -> Quotes:
    """Each vendor's own latest report, carried through actions and never copied."""
    return Quotes(
        carry(reports, opening.price, adjusting),
        latest_day(~np.isnan(reports), opening.last_reported, first_day),
    )
