"""Gap filling: a silent vendor's price is carried for five days, and then copied from the other vendors."""

import numpy as np

from vc_index_pipeline.methodology.actions import Adjustments, carry, latest_day
from vc_index_pipeline.methodology.prices.quotes import Quotes, mean_of_known

SOURCES = ("reported", "copied", "carried")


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
    oldest_carried = first_day - carry_days + np.arange(len(reports))[:, None, None]
    copied = ~(last_reported >= oldest_carried) & reported.any(axis=1, keepdims=True)

    day, company = np.nonzero(copied.any(axis=1))
    others, copy = reports[day, :, company].T.copy(), np.empty_like(reports[:, 0])
    # A lone report is copied as it is: exp(log(x)) is not always x.
    alone = (~np.isnan(others)).sum(axis=0) == 1
    copy[day, company] = np.where(
        alone, np.fmax.reduce(others), np.exp(mean_of_known(np.log(others), axis=0))
    )
    quoted = np.where(copied, copy[:, None], reports)
    source = np.int8(2) - copied - np.int8(2) * reported
    return Quotes(carry(quoted, opening.price, adjusting), last_reported), source
