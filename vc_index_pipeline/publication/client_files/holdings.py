"""An index's holdings as its clients are told them: at a close, after it, and at the next open."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from vc_index_pipeline.methodology.actions import Action
from vc_index_pipeline.methodology.levels import corporate_actions
from vc_index_pipeline.methodology.levels.history import DayLog, History
from vc_index_pipeline.methodology.levels.holdings import Holdings
from vc_index_pipeline.methodology.rules.markets import DERIVED
from vc_index_pipeline.methodology.rules.rulebook import Rulebook
from vc_index_pipeline.publication.file_days import Close, IndexDay
from vc_index_pipeline.publication.indexes import rulebook_id
from vc_index_pipeline.stages.stage import Inputs
from vc_index_pipeline.warehouse import models


class Position(NamedTuple):
    company_id: str
    name: str | None
    units: float
    price: float
    price_date: date | None


@dataclass(frozen=True)
class Portfolio:
    """(sum of units * price + cash) / divisor is the published level."""

    positions: Sequence[Position]
    cash: float = 0.0
    divisor: float = 1.0

    @property
    def value(self) -> float:
        return sum(position.units * position.price for position in self.positions) + self.cash


class Portfolios(NamedTuple):
    closing: Portfolio  # It earned the day's return.
    overnight: Portfolio  # after the close's exits and review


def rules_on(inputs: Inputs, index_id: str, day: date) -> Rulebook:
    return inputs.indexes[rulebook_id(inputs, index_id)].on(day)


def portfolios(inputs: Inputs, closes: Mapping[IndexDay, Close]) -> dict[IndexDay, Portfolios]:
    """A derived index has no members, so it holds one unit of itself."""
    if not closes:
        return {}
    calendar, days = inputs.calendar, [day for _, day in closes]
    _, rows = models.rows(
        inputs.db,
        "client_holdings",
        index_ids=[index_id for index_id, _ in closes],
        days=days,
        days_before=list(map(calendar.before, days)),
        closing_series=[rules_on(inputs, index_id, day).price for index_id, day in closes],
        opening_series=[rules_on(inputs, index_id, calendar.after(day)).price for index_id, day in closes],
        day_before_start=calendar.before(min(days)),
        start_date=min(days),
        end_date=max(days),
    )
    positions, closing_terms, found = defaultdict(list), {}, {}
    for index_id, day, is_closing, cash, divisor, company_id, name, units, price, price_date in rows:
        scale = closes[index_id, day].scale
        if company_id:
            positions[index_id, day, is_closing].append(
                Position(company_id, name, units * scale, price, price_date)
            )
        if is_closing:
            closing_terms[index_id, day] = cash * scale, divisor
    for (index_id, day), close in closes.items():
        if (rules := rules_on(inputs, index_id, day)).market is DERIVED:
            overnight = Portfolio([Position(index_id, rules.name, 1.0, close.level or 0.0, day)])
        else:
            overnight = Portfolio(positions[index_id, day, False], close.cash, close.divisor)
        terms = closing_terms.get((index_id, day))
        closing = Portfolio(positions[index_id, day, True], *terms) if terms else overnight
        found[index_id, day] = Portfolios(closing, overnight)
    return found


def at_open(overnight: Portfolio, actions: Sequence[Action], rules: Rulebook) -> Portfolio:
    """The portfolio after the engine has applied a day's actions, which are in order.

    Where a dividend is taken as cash, the price is shown without it. The value is then still the last
    close's, and these units and this cash give the next.
    """
    ids = [position.company_id for position in overnight.positions]
    # An amount is NaN for lack of an exchange rate, which stops the index when that day is calculated.
    actions = [a for a in actions if a.company_id in ids and not math.isnan((a.price or 0) + (a.amount or 0))]
    if not actions:
        return overnight
    units, prices = np.array([(position.units, position.price) for position in overnight.positions]).T
    holdings = Holdings(ids, units, prices, overnight.cash, overnight.divisor)
    log, to_cash = DayLog(History("", [actions[0].date]), 0), np.zeros(len(ids))
    for action in actions:
        cash = holdings.cash
        corporate_actions.apply([action], holdings, rules, log)
        if action.kind == "dividend":
            to_cash[ids.index(action.company_id)] += holdings.cash - cash
    prices = holdings.prices - to_cash / holdings.units
    figures = zip(overnight.positions, holdings.units.tolist(), prices.tolist(), strict=True)
    positions = [held._replace(units=units, price=price) for held, units, price in figures]
    return Portfolio(positions, float(holdings.cash), float(holdings.divisor))
