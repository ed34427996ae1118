"""What the files need beyond an index's own tables: the next day's actions, and the prices of additions."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from functools import cached_property

from vc_index_pipeline.methodology.actions import Action, in_order
from vc_index_pipeline.methodology.rules.markets import LISTED, PRIVATE
from vc_index_pipeline.methodology.rules.rulebook import Rulebook
from vc_index_pipeline.stages.indexes import INDEXES
from vc_index_pipeline.stages.markets.listed_prices import ListedData
from vc_index_pipeline.stages.stage import Inputs, Window
from vc_index_pipeline.warehouse import models

ByDay = dict[date, list[Action]]


def _listed(inputs: Inputs, first: date, last: date, max_rate_age_days: int) -> ListedData:
    return ListedData(Window(inputs, INDEXES, inputs.calendar.between(first, last), []), max_rate_age_days)


class KnownActions:
    """The actions in the feeds from `first` to `last`. Each market is read only if asked."""

    def __init__(self, inputs: Inputs, first: date, last: date) -> None:
        self._inputs, self._first, self._last = inputs, first, last
        self._listed: dict[int, ByDay] = {}

    def _by_day(self, actions: Iterable[Action]) -> ByDay:
        found = defaultdict(list)
        for action in in_order(a for a in actions if self._first <= a.date <= self._last):
            found[action.date].append(action)
        return found

    @cached_property
    def _private(self) -> ByDay:
        return self._by_day(self._inputs.actions)

    @cached_property
    def _listed_days(self) -> set[date]:
        span = {"start_date": self._first, "end_date": self._last}
        return {day for (day,) in models.rows(self._inputs.db, "client_listed_action_days", **span)[1]}

    def on(self, day: date, rules: Rulebook) -> Sequence[Action]:
        if rules.market is PRIVATE:
            return self._private[day]
        if rules.market is not LISTED or day not in self._listed_days:
            return ()
        if (age := rules.listed.max_rate_age_days) not in self._listed:
            self._listed[age] = self._by_day(_listed(self._inputs, self._first, self._last, age).actions)
        return self._listed[age][day]


def prices_on(inputs: Inputs, day: date, rules: Rulebook) -> dict[str, float]:
    """The price in USD at which an index with these rules would buy each company at that close."""
    if rules.market is LISTED:
        closes = _listed(inputs, day, day, rules.listed.max_rate_age_days).closes([day])
        return dict(zip(closes.securities, closes.usd[0].tolist(), strict=True))
    _, rows = models.rows(inputs.db, "client_private_prices", start_date=day, end_date=day)
    return {company_id: price for series, _, company_id, price, _ in rows if series == rules.price}
