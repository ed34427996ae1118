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
    # In a listed market, the message for a row and a security whose price is NaN, if it lacks a rate.
    missing_rate: Callable[[int, str], str | None] | None = None

    # The first row that no index may use, with the reason.
    unusable_from: tuple[int, str] | None = None

    # Every company's price on a day before the first.
    earlier_prices: Callable[[date], Mapping[str, float]] = lambda day: {}
    # Every split since the feeds began, where `actions` do not go back so far.
    all_splits: Callable[[], Sequence[Action]] | None = None
    # `share_value` of a company that is quoted on an exchange and not in this market, else None.
    public_share_value: Callable[[str, date, date], float | None] = lambda company, then, now: None

    def prices_on(self, day: date, ids: Sequence[str]) -> np.ndarray:
        """These companies' prices on any day up to the last, with NaN for none."""
        if day < self.days[0]:
            earlier = self.earlier_prices(day)
            return np.array([earlier.get(company, np.nan) for company in ids], dtype=float)
        prices = np.append(self.prices[bisect_left(self.days, day)], np.nan)
        return prices[np.array([self.columns.get(company, -1) for company in ids], dtype=np.intp)]

    def shares_between(self, ids: Sequence[str], then: date, now: date) -> np.ndarray:
        """Shares at the close of `now` for each share at the close of `then`, which may be the later day."""
        factors = dict.fromkeys(ids, 1.0)
        for split in () if then == now else self.all_splits() if self.all_splits else self.actions:
            if (
                split.kind == "split"
                and split.company_id in factors
                and min(then, now) < split.date <= max(then, now)
            ):
                factors[split.company_id] *= (split.ratio or 1) ** (1 if then < now else -1)
        return np.array(list(factors.values()))

    def share_value(self, company: str, then: date, now: date) -> float:
        """What one share of the day `then` is worth `now`, through any split. NaN without a price."""
        if (public := self.public_share_value(company, then, now)) is not None:
            return public
        return float(self.shares_between([company], then, now)[0] * self.prices_on(now, [company])[0])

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
