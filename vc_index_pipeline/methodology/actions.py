"""Corporate actions, and how they adjust a carried price."""

import datetime
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

DISTRIBUTIONS = ("special_dividend", "spin_off")
WRITE_OFFS = ("bankruptcy", "out_of_business")
TAKEOVERS = ("acquisition", "merger", "buyout")
EXITS = (*WRITE_OFFS, "acquisition", "merger", "reverse_merger", "buyout", "delisting", "ipo")
# Within a day, splits come first, since amounts are per new share. Among exits, the worst comes first.
ORDER = ("split", *DISTRIBUTIONS, "rights", "dividend", *EXITS)


@dataclass(frozen=True)
class Action:
    """A corporate action, dated on the business day that it counts on. Amounts are in USD."""

    date: date
    company_id: str
    kind: str
    price: float | None = None
    amount: float | None = None
    deal_amount: float | None = None
    ratio: float | None = None
    lockup_days: int | None = None
    post_money: float | None = None  # the company's latest valuation on the action's date
    acquirer_id: str | None = None
    quoted_on: datetime.date | None = None  # a listed security's ex-date, which may be a holiday here
    country: str | None = None  # of incorporation

    @property
    def adjusts_price(self) -> bool:
        return self.kind in ("split", *DISTRIBUTIONS, "rights")

    def share_factor(self, previous_close: float) -> float:
        """Shares after it for each share before. Rights are taken up only below the previous close."""
        if self.kind == "rights" and self.ratio and self.price is not None and self.price < previous_close:
            return 1 + self.ratio
        return self.ratio if self.kind == "split" and self.ratio else 1.0

    def adjust(self, price: ArrayLike) -> np.ndarray:
        """Yesterday's price, or each of several, as it stands at the open of the action's date."""
        before = np.asarray(price, dtype=float)
        if self.kind == "split" and self.ratio:
            return before / self.ratio
        if self.kind == "rights" and self.ratio and self.price is not None:
            diluted = (before + self.ratio * self.price) / (1 + self.ratio)
            return np.where(self.price < before, diluted, before)
        if self.kind in DISTRIBUTIONS:
            if self.amount is not None:
                return np.where(self.amount < before, before - self.amount, before)
            if self.deal_amount and self.post_money and self.deal_amount < self.post_money:
                return before * (1 - self.deal_amount / self.post_money)
        return before


# For each row (day) of a price array, the actions that adjust it and the column of each.
Adjustments = Mapping[int, Sequence[tuple[int, Action]]]


def in_order(actions: Iterable[Action]) -> list[Action]:
    """The actions that can affect a price or a holding, in the order in which they apply."""
    relevant = (action for action in actions if action.kind in ORDER)
    return sorted(relevant, key=lambda a: (a.quoted_on or a.date, ORDER.index(a.kind), a.company_id))


def deal_price(actions: Sequence[Action]) -> float | None:
    """The price of the latest deal among one company's actions, adjusted for the actions after it.

    Of several deals on that day, the last that has a price sets it. None if none has.
    """
    deals = [a for a in in_order(actions) if a.kind in EXITS and a.kind not in (*WRITE_OFFS, "ipo")]
    struck = deals[-1].date
    prices = [deal.price for deal in deals if deal.date == struck and deal.price]
    if not prices:
        return None
    price = prices[-1]
    for action in in_order(actions):
        if action.date > struck:
            price = float(action.adjust(price))
    return price


def adjustments(actions: Iterable[Action], days: Sequence[date], companies: Sequence[str]) -> Adjustments:
    """Finds the row and the column of each action that adjusts a price in a (day, company) array."""
    rows = {day: row for row, day in enumerate(days)}
    columns = {company: column for column, company in enumerate(companies)}
    by_row = defaultdict(list)
    for action in in_order(actions):
        if action.adjusts_price and action.date in rows and action.company_id in columns:
            by_row[rows[action.date]].append((columns[action.company_id], action))
    return dict(by_row)


def carry(prices: np.ndarray, opening: np.ndarray, adjusting: Adjustments) -> np.ndarray:
    """Fills each NaN of a (day, ..., company) array with the day before's value, adjusted for actions."""
    carried = np.empty_like(prices)
    latest = opening.copy()
    for row, today in enumerate(prices):
        for column, action in adjusting.get(row, ()):
            latest[..., column] = action.adjust(latest[..., column])
        np.copyto(latest, today, where=~np.isnan(today))
        carried[row] = latest
    return carried


def latest_day(seen: np.ndarray, opening: np.ndarray, first_day: int) -> np.ndarray:
    """For a (day, ...) mask, the calendar position of the latest day on which it was true, or NaN."""
    rows = seen * np.arange(1, len(seen) + 1, dtype=np.int32).reshape(-1, *[1] * (seen.ndim - 1))
    for before, today in pairwise(rows):  # Several times as fast as `accumulate` down the columns.
        np.maximum(before, today, out=today)
    return np.where(rows > 0, rows + (first_day - 1.0), opening)
