"""The four liquidity factors, each averaged over the business days of a rolling window.

A window's total is the difference of two running sums. The sums are of whole numbers, so they are exact: a
window without activity is exactly zero, no average is negative, and a day that is calculated alone equals
the same day in a backfill.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from vc_index_pipeline.methodology.calendar import Calendar, months_before
from vc_index_pipeline.methodology.rules.parameters import Liquidity

# Volumes count to ten decimal places, and shares to fifteen.
_PARTS_OF_A_DOLLAR, _PARTS_OF_A_SHARE = 10**10, 1e15


@dataclass(frozen=True)
class Activity:
    """One entry for each company and business day that has any. A day without an entry counts as zero."""

    day: np.ndarray  # the position in the calendar
    company: np.ndarray  # the column in the results
    trade_volume: np.ndarray
    order_volume: np.ndarray
    contributors: np.ndarray
    two_sided: np.ndarray  # It has both a bid and an ask.
    active: np.ndarray  # It has a trade, an order, a bid or an ask.


def first_day_needed(day: date, rules: Liquidity) -> date:
    """The earliest day whose activity can count in the factors of `day`."""
    return months_before(day, rules.window_months) - timedelta(days=rules.two_sided_days)


def _window_sums(daily: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """For each of the last `len(starts)` rows, the sum of the rows from its start up to itself.

    A running sum may wrap around, which leaves the difference of two of them right.
    """
    running = np.zeros((len(daily) + 1, daily.shape[1]), dtype=np.int64)
    for row, values in enumerate(daily):  # Several times as fast as `cumsum` down the columns.
        np.add(running[row], values, out=running[row + 1])
    return running[-len(starts) :] - running[starts]


def liquidity_factors(
    activity: Activity, calendar: Calendar, days: Sequence[date], companies: int, rules: Liquidity
) -> dict[str, np.ndarray]:
    """The columns of the `liquidity_factors` table as (day, company) arrays, for consecutive business days.

    `activity` must run from `first_day_needed` to the last of the days.
    """
    history = calendar.between(first_day_needed(days[0], rules), days[-1])
    origin = calendar.position(history[0])
    cells = (activity.day - origin, activity.company)

    def windows(edges: list[date]) -> tuple[np.ndarray, np.ndarray]:
        """The first row and the length of windows that start after these edges and end on the last rows."""
        starts = np.searchsorted(calendar.array, np.array(edges, "datetime64[D]"), side="right") - origin
        ends = np.arange(len(history) - len(edges), len(history)) + 1
        return np.maximum(starts, 0), (ends - starts)[:, None]

    starts, window_days = windows([months_before(day, rules.window_months) for day in days])

    def daily(values: np.ndarray) -> np.ndarray:
        grid = np.zeros((len(history), companies), dtype=np.int64)
        grid[cells] = values
        return grid

    def total_volume(volumes: np.ndarray) -> np.ndarray:
        fraction, whole = np.modf(volumes)
        dollars = _window_sums(daily(whole), starts)
        parts = _window_sums(daily(np.rint(fraction * _PARTS_OF_A_DOLLAR)), starts)
        carried = parts // _PARTS_OF_A_DOLLAR
        return (dollars + carried) + (parts - carried * _PARTS_OF_A_DOLLAR) / _PARTS_OF_A_DOLLAR

    share_starts, share_days = windows([day - timedelta(days=rules.two_sided_days) for day in history])
    two_sided_days = _window_sums(daily(activity.two_sided), share_starts)
    shares = np.rint(_PARTS_OF_A_SHARE * two_sided_days / share_days).astype(np.int64)
    return {
        "trade_volume": total_volume(activity.trade_volume) / window_days,
        "order_volume": total_volume(activity.order_volume) / window_days,
        "two_sided_share": _window_sums(shares, starts) / window_days / _PARTS_OF_A_SHARE,
        "contributors": _window_sums(daily(activity.contributors), starts) / window_days,
        "active": _window_sums(daily(activity.active), starts) > 0,
    }
