"""What an index holds, and the arithmetic that keeps its level still while the holdings change."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

import numpy as np


@dataclass(frozen=True)
class PendingExit:
    """The terms on which a member that has exited will leave the index."""

    action: str
    leaves_on: date
    listed: bool = False  # It has had its IPO, and is priced on the exchange.
    price_source: str = "model"
    price: float | None = None  # The price at which it leaves, if that is not the day's price.


class Close(NamedTuple):
    """What a later review needs to know of an index at one close."""

    weights: Mapping[str, float] = {}
    public_prices: Mapping[str, float] = {}


@dataclass
class Holdings:
    """level = (sum of units * prices + cash) / divisor. Members are kept in order of `company_id`."""

    ids: list[str] = field(default_factory=list)
    units: np.ndarray = field(default_factory=lambda: np.empty(0))
    prices: np.ndarray = field(default_factory=lambda: np.empty(0))
    cash: float = 0.0
    divisor: float = 1.0
    pending_exits: dict[str, PendingExit] = field(default_factory=dict)
    total_return_factor: float = 1.0  # total return / level
    net_return_factor: float = 1.0  # net return / level

    @property
    def value(self) -> float:
        return float((self.units * self.prices).sum()) + self.cash

    @property
    def level(self) -> float:
        return self.value / self.divisor

    def member_values(self) -> dict[str, float]:
        return dict(zip(self.ids, (self.units * self.prices).tolist(), strict=True))

    def weights(self) -> dict[str, float]:
        """Each member's share of the level. Cash holds the rest."""
        total = self.value
        return {company: value / total for company, value in self.member_values().items()}

    def public_prices(self) -> dict[str, float]:
        """The prices of the members that have gone public, and are no longer priced by the vendors."""
        public = (company for company, terms in self.pending_exits.items() if terms.price_source != "model")
        return {company: float(self.prices[self.ids.index(company)]) for company in public}

    def reinvest(self, gross: float, net: float) -> None:
        """Spreads dividends, given in index points, over the whole index at this close."""
        if gross and (level := self.level):
            self.total_return_factor *= 1 + gross / level
            self.net_return_factor *= 1 + net / level

    def restore_level(self, value_before: float, to_cash: bool) -> None:
        """Makes up for a change in the holdings' value that was no price move, by cash or by the divisor."""
        value = self.value
        if value == value_before:
            return
        if to_cash or value == 0:
            self.cash += max(value_before - value, 0.0)
        else:
            self.divisor *= value / value_before

    def remove(self, leavers: Iterable[str], to_cash: bool) -> None:
        """Sells members at their present prices, for cash or pro rata into the other members."""
        value_before, gone = self.value, set(leavers)
        worthless = not any(price for c, price in zip(self.ids, self.prices, strict=True) if c in gone)
        keep = [at for at, company in enumerate(self.ids) if company not in gone]
        self.ids, self.units, self.prices = [self.ids[at] for at in keep], self.units[keep], self.prices[keep]
        self.pending_exits = {c: terms for c, terms in self.pending_exits.items() if c not in gone}
        if not worthless:  # The sums with and without a zero can differ in their last digit.
            self.restore_level(value_before, to_cash)

    def rebalance(self, ids: list[str], weights: np.ndarray, prices: np.ndarray) -> None:
        """Trades into these weights at an unchanged level. With no members, the index is all cash."""
        level = self.level
        self.ids, self.prices, self.units = ids, prices, weights * level / prices
        self.cash, self.divisor = 0.0 if ids else level, 1.0
        self.pending_exits = {c: terms for c, terms in self.pending_exits.items() if c in ids}
