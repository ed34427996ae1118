"""The one engine that calculates every index.

Between events an index is a fixed basket, so a stretch of quiet days is one array product. A day with an
event goes through the rulebook's steps in `Engine._event_day`: actions, prices, level, exits, review.
"""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from datetime import date

import numpy as np

from vc_index_pipeline.methodology.actions import Action
from vc_index_pipeline.methodology.levels import corporate_actions, exits, ipo_lock_up
from vc_index_pipeline.methodology.levels.history import DayLog, History
from vc_index_pipeline.methodology.levels.holdings import Holdings, PendingExit
from vc_index_pipeline.methodology.levels.market import Market
from vc_index_pipeline.methodology.reviews.decision import Decision, Membership
from vc_index_pipeline.methodology.reviews.schedule import Review
from vc_index_pipeline.methodology.rules.rulebook import Rulebook
from vc_index_pipeline.methodology.weights.limits import InfeasibleReview

Decide = Callable[[Review, Membership], Decision]


class Engine:
    """Calculates one index over the market's days.

    `holdings` are those of the close before the first day, or None if the index has not started.
    `earlier_weights` are the members' weights on any data date before the first day. A vintage has a
    `parent` that has already run, and takes over its locked-up members as they stand.
    """

    def __init__(
        self,
        index_id: str,
        rules: Rulebook,
        market: Market,
        reviews: Sequence[Review],
        decide: Decide,
        holdings: Holdings | None = None,
        earlier_weights: Mapping[date, Mapping[str, float]] | None = None,
        parent: "Engine | None" = None,
    ) -> None:
        self.rules, self.market, self.decide, self.parent = rules, market, decide, parent
        self.started = holdings is not None
        self.holdings = holdings or Holdings(cash=rules.base_level)
        self.history = History(index_id, market.days, rules.market.on_exchange)
        self.decisions: dict[Review, Decision] = {}
        # After each review, the price and the terms of every member in a lock-up.
        self.locked_up: dict[Review, dict[str, tuple[float, PendingExit]]] = {}
        self._data_date_weights = {r.data_date: (earlier_weights or {}).get(r.data_date, {}) for r in reviews}
        self._review_closing_on = {review.close: review for review in reviews}
        self._announced_on: dict[date, list[Review]] = defaultdict(list)
        for review in () if parent else reviews:
            self._announced_on[review.announced_on(market.calendar)].append(review)
        self._find_members()

    def run(self) -> History:
        """Calculates each day, up to the last or to a failure, which the history then records."""
        days = self.market.days
        review_days = {*self._data_date_weights, *self._announced_on, *self._review_closing_on}
        review_rows = sorted({bisect_left(days, day) for day in review_days if day >= days[0]} | {len(days)})
        stop, why = self.market.unusable_from or (len(days), None)
        row = 0
        while row < stop:
            event = self._next_event(row, min(stop, review_rows[bisect_left(review_rows, row)]))
            if event > row and self.started:
                prices, sources = self._mark_to_market(row, event, self.holdings.prices)
                self.history.closes(row, self.holdings, prices, sources)
            if event < stop and not self._event_day(event):
                return self.history
            row = event + 1
        if why:
            self.history.failure(stop, why)
        return self.history

    def _event_day(self, row: int) -> bool:
        """Calculates one day. Returns False if a rate is missing or a review fails, which ends the index."""
        holdings, rules, market, log = self.holdings, self.rules, self.market, DayLog(self.history, row)
        actions, review = self._members_actions(row), self._review_closing_on.get(market.days[row])
        if not self._has_rates(row, self._columns, actions):
            return False

        # 1. Actions adjust the previous close and the units, and an exit sets a day to leave.
        dividends = corporate_actions.apply(actions, holdings, rules, log)
        previous_close = holdings.prices.copy()
        exits.schedule(actions, holdings, rules, market.calendar, log)

        # 2. Prices: every member takes the day's, and one that leaves today takes its exit price.
        self._mark_to_market(row, row + 1, previous_close)
        leavers = exits.price_leavers(holdings, rules.actions, market, log, at_review=review is not None)

        # 3. The level follows from those prices, and no later step moves it. Total and net return add the
        #    day's dividends to it.
        holdings.reinvest(*dividends)

        # 4. Exits: the leavers are sold, for cash or pro rata into the other members.
        if leavers:
            holdings.remove(leavers, to_cash=rules.actions.proceeds == "cash")
            self._find_members()

        # 5. A review is announced on its pro forma date, and trades at its close.
        succeeded = self._review(log, review)

        if self.started:
            self.history.closes(row, holdings, holdings.prices[None, :].copy(), {})
        return succeeded

    def _find_members(self) -> None:
        """Looks the members up in the market, after any change of membership."""
        self._members = set(self.holdings.ids)
        self._columns = np.array([self.market.columns[c] for c in self.holdings.ids], dtype=np.intp)

    def _members_actions(self, row: int) -> list[Action]:
        return [a for a in self.market.actions_by_row.get(row, ()) if a.company_id in self._members]

    def _next_event(self, row: int, stop: int) -> int:
        """The first row from `row` on which a member leaves, has an action or lacks a rate; else `stop`."""
        market = self.market
        for terms in self.holdings.pending_exits.values():
            stop = min(stop, bisect_left(market.days, terms.leaves_on))
        with_actions = (at for at in range(row, stop) if at in market.actions_by_row)
        stop = next((at for at in with_actions if self._members_actions(at)), stop)
        if market.missing_rate and (unpriced := np.isnan(market.prices[row:stop, self._columns])).any():
            return row + int(unpriced.any(axis=1).argmax())
        return stop

    def _has_rates(self, row: int, columns: np.ndarray, actions: Sequence[Action] = ()) -> bool:
        """Whether these securities' prices and actions are all known in USD. If not, records the failure."""
        market = self.market
        if market.missing_rate is None:
            return True
        missing = [market.companies[column] for column in columns[np.isnan(market.prices[row, columns])]]
        missing += [a.company_id for a in actions if math.isnan((a.price or 0) + (a.amount or 0))]
        if missing:
            self.history.failure(row, market.missing_rate(row, missing[0]))
        return not missing

    def _mark_to_market(
        self, row: int, stop: int, previous_close: np.ndarray
    ) -> tuple[np.ndarray, dict[str, list[str]]]:
        """Prices the holdings from `row` to before `stop`, and records the points that each move adds.

        Returns the (day, member) prices, and their sources for the members that have gone public.
        """
        holdings = self.holdings
        prices = self.market.prices[row:stop].take(self._columns, axis=1)
        sources = ipo_lock_up.use_public_closes(prices, holdings, self.market, row)
        opening = np.concatenate([previous_close[None, :], prices[:-1]])
        points = (prices - opening) * holdings.units / holdings.divisor
        self.history.contributions(row, holdings.ids, "price", points, prices / opening)
        holdings.prices = prices[-1].copy()
        return prices, sources

    def _review(self, log: DayLog, closing: Review | None) -> bool:
        """Trades the review that closes today, if any, and issues today's pro formas. False if it fails."""
        day = self.market.days[log.row]
        announced, succeeded = self._announced_on.get(day, []), True
        self._keep_weights(day)
        if closing is not None:
            if closing in announced:
                self._announce(log.row, closing)
            succeeded = self._rebalance(log, closing)
            # A month-end review can close on the next one's data date, which starts from the new weights.
            self._keep_weights(day)
        for review in announced:
            if succeeded and review != closing:
                self._announce(log.row, review)
        return succeeded

    def _keep_weights(self, day: date) -> None:
        if day in self._data_date_weights:
            self._data_date_weights[day] = self.holdings.weights()

    def _membership(self, review: Review, known_on: date) -> Membership:
        locked_up = ipo_lock_up.locked_up(self.holdings, review.close)
        leaving = self.holdings.pending_exits.keys() - locked_up
        staying = {c: value for c, value in self.holdings.member_values().items() if c not in leaving}
        weights = self._data_date_weights[review.data_date]
        return Membership(known_on, weights, staying, locked_up, first_review=not self.started)

    def _announce(self, row: int, review: Review) -> None:
        """Limits that cannot hold leave nothing to announce. The review fails if that lasts to its close."""
        with suppress(InfeasibleReview):
            decision = self.decide(review, self._membership(review, self.market.days[row]))
            self.history.pro_forma(row, review, decision, self._members)

    def _rebalance(self, log: DayLog, review: Review) -> bool:
        """Decides a review and trades into its weights at the close. Returns False if that cannot be done."""
        holdings, market, row = self.holdings, self.market, log.row
        try:
            decision = self.decide(review, self._membership(review, review.close))
        except InfeasibleReview as conflict:
            self.history.failure(row, f"the review effective {review.effective_date} failed: {conflict}")
            return False
        # An index that has lost everything has nothing to buy with.
        chosen = np.flatnonzero(decision.weight > 0) if holdings.level > 0 else np.empty(0, dtype=int)
        ids = [decision.company_id[at] for at in chosen]
        if not self._has_rates(row, np.array([market.columns[company] for company in ids], dtype=np.intp)):
            return False
        self.decisions[review] = decision
        self.history.selections(review, decision)
        reasons = dict(zip(decision.company_id, decision.reason, strict=True))
        for company in sorted(self._members ^ set(ids)):
            change = "left" if company in self._members else "joined"
            log.event(company, change, reasons.get(company, "not known on the data date"))

        held_at = dict(zip(holdings.ids, holdings.prices, strict=True))
        for company, (price, terms) in self.parent.locked_up[review].items() if self.parent else ():
            held_at[company], holdings.pending_exits[company] = price, terms
        prices = [held_at.get(company) or market.prices[row, market.columns[company]] for company in ids]
        holdings.rebalance(ids, decision.weight[chosen], np.array(prices, dtype=float))
        self._find_members()
        self.locked_up[review] = {c: (held_at[c], terms) for c, terms in holdings.pending_exits.items()}
        self.started = self.started or bool(ids)
        return True
