"""Business-day arithmetic over an explicit list of sessions."""

from bisect import bisect_left, bisect_right
from calendar import monthrange
from collections.abc import Sequence
from datetime import date

import numpy as np


def months_before(day: date, months: int) -> date:
    """The same day of an earlier month, or that month's last day if it is shorter."""
    year, month = divmod(day.year * 12 + day.month - 1 - months, 12)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))


class Calendar:
    """An exchange's business days, in order. Any other day counts on the next business day."""

    def __init__(self, sessions: Sequence[date]) -> None:
        self.sessions = list(sessions)
        self.array = np.array(self.sessions, dtype="datetime64[D]")

    def position(self, day: date) -> int:
        """The place in `sessions` of the business day that `day` counts on."""
        return bisect_left(self.sessions, day)

    def positions(self, days: np.ndarray) -> np.ndarray:
        """`position` for an array, as floats, with NaN for a missing day."""
        days = days.astype("datetime64[D]")
        return np.where(np.isnat(days), np.nan, np.searchsorted(self.array, days))

    def dates(self, positions: np.ndarray) -> np.ndarray:
        """The inverse of `positions`."""
        days = np.append(self.array, np.datetime64("NaT", "D")).astype("datetime64[s]")
        return days.take(np.fmin(positions, len(self.array)).astype(np.intp))  # NaN takes the last.

    def shift(self, day: date, days: int) -> date:
        """The day so many business days after the one that `day` counts on, within the calendar's ends."""
        return self.sessions[min(max(self.position(day) + days, 0), len(self.sessions) - 1)]

    def on_or_after(self, day: date) -> date:
        return self.shift(day, 0)

    def before(self, day: date) -> date:
        return self.shift(day, -1)

    def on_or_before(self, day: date) -> date:
        return self.sessions[max(bisect_right(self.sessions, day) - 1, 0)]

    def after(self, day: date) -> date:
        return self.sessions[min(bisect_right(self.sessions, day), len(self.sessions) - 1)]

    def between(self, first: date, last: date) -> list[date]:
        return self.sessions[bisect_left(self.sessions, first) : bisect_right(self.sessions, last)]
