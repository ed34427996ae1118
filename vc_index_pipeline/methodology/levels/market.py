"""The prices and corporate actions that an index is calculated from."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

import numpy as np

from vc_index_pipeline.methodology.actions import Action, in_order
from vc_index_pipeline.methodology.calendar import Calendar


@dataclass(frozen=True)
class Market:
    """Consecutive business days. A "row" is a day's place in `days`, and arrays are (day, company)."""

    calendar: Calendar
    days: Sequence[date]
    companies: Sequence[str]
    prices: np.ndarray
    # Earlier actions may be included, since a deal's price can come from before the first day.
    actions: Sequence[Action] = ()
    # A company's exchange close on each day after its IPO, or NaN.
    public_closes: Mapping[str, np.ndarray] = field(default_factory=dict)
    # The calendar position of each price's latest report. Only `deal_price_after_days` needs it.
    last_reported: np.ndarray | None = None
    # In a listed market, the message for a row and a security whose price is NaN for lack of a rate.
    missing_rate: Callable[[int, str], str] | None = None

    # The first row that no index may use, with the reason.
    unusable_from: tuple[int, str] | None = None

    @cached_property
    def columns(self) -> dict[str, int]:
        return {company: column for column, company in enumerate(self.companies)}

    @cached_property
    def actions_by_row(self) -> dict[int, list[Action]]:
        by_row = defaultdict(list)
        for action in in_order(a for a in self.actions if self.days[0] <= a.date <= self.days[-1]):
            by_row[bisect_left(self.days, action.date)].append(action)
        return dict(by_row)

    def days_since_report(self, row: int, company: str) -> float:
        """The business days from the company's latest reported price to this row."""
        assert self.last_reported is not None, "the market was loaded without the days of its reports"
        return self.calendar.position(self.days[row]) - self.last_reported[row, self.columns[company]]
