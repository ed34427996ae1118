"""What an index holds, and the arithmetic that keeps its level still while holdings change."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date

import numpy as np


@dataclass(frozen=True)
class Departure:
    """A member that has exited and is on its way out."""

    action: str
    leaves_on: date
    listed: bool = False  # priced on the exchange
    price_source: str = "model"
    price: float | None = None  # what it leaves at, if not that day's price


@dataclass
class Book:
    """level = (sum of units * prices + cash) / divisor. Members are kept in company_id order."""

    ids: list[str] = field(default_factory=list)
    units: np.ndarray = field(default_factory=lambda: np.empty(0))
    prices: np.ndarray = field(default_factory=lambda: np.empty(0))
    cash: float = 0.0
    divisor: float = 1.0
    departures: dict[str, Departure] = field(default_factory=dict)
    total_factor: float = 1.0  # total return / level
    net_factor: float = 1.0

    @property
    def value(self) -> float:
        return float((self.units * self.prices).sum()) + self.cash

    @property
    def level(self) -> float:
        return self.value / self.divisor

    def values(self) -> dict[str, float]:
        return dict(zip(self.ids, (self.units * self.prices).tolist(), strict=True))

    def reinvest(self, gross: float, net: float) -> None:
        """Spreads dividends, in index points, over the whole index at this close."""
        if gross and (level := self.level):
            self.total_factor *= 1 + gross / level
            self.net_factor *= 1 + net / level

    def settle(self, before: float, to_cash: bool) -> None:
        """Restores the level after value has been taken out of the holdings, once worth `before`."""
        after = self.value
        if after == before:
            return
        if to_cash or after == 0:
            self.cash += max(before - after, 0.0)
        else:
            self.divisor *= after / before

    def remove(self, leavers: Iterable[str], to_cash: bool) -> None:
        before, gone = self.value, set(leavers)
        worthless = not any(price for c, price in zip(self.ids, self.prices, strict=True) if c in gone)
        keep = [at for at, company in enumerate(self.ids) if company not in gone]
        self.ids, self.units, self.prices = [self.ids[at] for at in keep], self.units[keep], self.prices[keep]
        self.departures = {c: departure for c, departure in self.departures.items() if c not in gone}
        if not worthless:  # the sums with and without a zero can differ in their last digit
            self.settle(before, to_cash)

    def rebalance(self, ids: list[str], weights: np.ndarray, prices: np.ndarray) -> None:
        level = self.level
        self.ids, self.prices, self.units = ids, prices, weights * level / prices
        self.cash, self.divisor = 0.0 if ids else level, 1.0
        self.departures = {c: departure for c, departure in self.departures.items() if c in ids}
