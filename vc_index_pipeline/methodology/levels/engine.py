"""The one engine that calculates every index.

Between events an index is a fixed basket, so a stretch of quiet days is one array product. A day with an
event goes through the rulebook's steps in `Engine._event_day`: actions, prices, level, exits, review.
"""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from vc_index_pipeline.methodology.actions import Action
from vc_index_pipeline.methodology.levels import corporate_actions, exits, ipo_lock_up, trading
from vc_index_pipeline.methodology.levels.history import DayLog, History
from vc_index_pipeline.methodology.levels.holdings import Close, Holdings, PendingExit
from vc_index_pipeline.methodology.levels.market import Market
from vc_index_pipeline.methodology.reviews.decision import Decision, Membership
from vc_index_pipeline.methodology.reviews.schedule import Review
from vc_index_pipeline.methodology.rules.rulebook import Rulebook
from vc_index_pipeline.methodology.weights.limits import InfeasibleReview

Decide = Callable[[Review, Membership], Decision]


@dataclass(frozen=True)
class Mandate:
    """What one index is to do over a market's days."""

    index_id: str
    rules: Rulebook  # those of the first day
    market_for: Callable[[Rulebook], Market]
    reviews: Sequence[Review]
    decide: Decide
    new_rules: Mapping[date, Rulebook] = field(default_factory=dict)  # by the close after which they hold
    removals: Sequence[Action] = ()  # by the committee
    last_day: date = date.max


class Engine:
    """Calculates one index.

    `holdings` are those of the close before the first day, or None if the index has not started. `earlier`
    gives any close before the first day. A vintage has a `parent` that has already run, and takes over its
    locked-up members as they stand.
    """

    def __init__(
        self,
        mandate: Mandate,
        holdings: Holdings | None = None,
        earlier: Callable[[date], Close] = lambda day: Close(),
        parent: "Engine | None" = None,
    ) -> None:
        self.mandate, self.earlier, self.parent = mandate, earlier, parent
        self.rules, self.market, reviews = mandate.rules, mandate.market_for(mandate.rules), mandate.reviews
        self.started = holdings is not None
        self.holdings = holdings or Holdings(cash=self.rules.base_level)
        self.history = History(mandate.index_id, self.market.days, self.rules.market.on_exchange)
        self.decisions: dict[Review, Decision] = {}
        # After each review, the price and the terms of every member in a lock-up.
        self.locked_up: dict[Review, dict[str, tuple[float, PendingExit]]] = {}
        self._closes: dict[date, Close] = {}  # of the days on which a review does something
        self._review_closing_on = {review.close: review for review in reviews}
        self._announced_on: dict[date, list[Review]] = defaultdict(list)
        for review in () if parent else reviews:
            self._announced_on[review.announced_on(self.market.calendar)].append(review)
        self._review_days = {day for r in reviews for day in (r.data_date, r.fixing_date, r.close)}
        self._review_days |= self._announced_on.keys()
        self._find_members()

    def run(self) -> History:
        """Calculates each day, up to the last or to a failure, which the history then records."""
        mandate, days = self.mandate, self.market.days
        dated = {*self._review_days, *mandate.new_rules, *(removal.date for removal in mandate.removals)}
        dated_rows = sorted({bisect_left(days, day) for day in dated if day >= days[0]} | {len(days)})
        row, end = 0, bisect_right(days, mandate.last_day)
        while row < end:
            unusable, why = self.market.unusable_from or (end, "")
            if row >= unusable:
                self.history.failure(row, why)
                break
            stop = min(end, unusable)
            event = self._next_event(row, min(stop, dated_rows[bisect_left(dated_rows, row)]))
            if event > row and self.started:
                prices, sources = self._mark_to_market(row, event, self.holdings.prices)
                self.history.closes(row, self.holdings, prices, sources)
            if event < stop and not self._event_day(event):
                break
            row = min(event + 1, stop)
        return self.history

    def _event_day(self, row: int) -> bool:
        """Calculates one day. Returns False if a price is missing or a review fails, which ends the index."""
        holdings, rules, market, log = self.holdings, self.rules, self.market, DayLog(self.history, row)
        day, actions = market.days[row], self._members_actions(row)
        review, new_rules = self._review_closing_on.get(day), self.mandate.new_rules.get(day)
        if not self._has_rates(row, self._columns, actions):
            return False

        # 1. Actions adjust the previous close and the units, and an exit sets a day to leave.
        dividends = corporate_actions.apply(actions, holdings, rules, log)
        previous_close = holdings.prices.copy()
        exits.schedule(actions, holdings, rules, market.calendar, log)
        exits.remove(
            (r for r in self.mandate.removals if r.date == day and r.company_id in self._members),
            holdings,
            log,
        )

        # 2. Prices: every member takes the day's, and one that leaves today takes its exit price.
        self._mark_to_market(row, row + 1, previous_close)
        try:
            leavers = exits.price_leavers(holdings, rules.actions, market, log, at_review=review is not None)
        except exits.UnpricedAcquirer as error:
            self.history.forget(row)
            self.history.failure(row, str(error))
            return False

        # 3. The level follows from those prices, and no later step moves it. Total and net return add the
        #    day's dividends to it.
        holdings.reinvest(*dividends)
        if leavers or review or (new_rules and new_rules.price != rules.price):
            self.history.closing_holdings(row, holdings)

        # 4. Exits: the leavers are sold, for cash or pro rata into the other members.
        if leavers:
            holdings.remove(leavers, to_cash=rules.actions.proceeds == "cash")
            self._find_members()

        # 5. Tomorrow's rules take over. A review is announced on its pro forma date, and trades at its close.
        succeeded = (new_rules is None or self._take_over(row, new_rules)) and self._review(log, review)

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
        if message := next(filter(None, (market.missing_rate(row, security) for security in missing)), None):
            self.history.failure(row, message)
        return not message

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

    def _take_over(self, row: int, rules: Rulebook) -> bool:
        """Changes the rules after a close. Returns False if a member has no price in their series."""
        market, day = self.mandate.market_for(rules), self.market.days[row]
        if rules.price != self.rules.price and (
            unpriced := trading.change_series(self.holdings, market, day)
        ):
            cause = f"{unpriced} has no {rules.price} price on {day}, the close before the change of price."
            self.history.failure(row, f"{cause} Add one, remove the member, or move the change.")
            return False
        self.rules, self.market = rules, market
        return True

    def _review(self, log: DayLog, closing: Review | None) -> bool:
        """Trades the review that closes today, if any, and issues today's pro formas. False if it fails."""
        day = self.market.days[log.row]
        announced, succeeded = self._announced_on.get(day, []), True
        self._keep_close(day)
        if closing is not None:
            if closing in announced:
                self._announce(log.row, closing)
            succeeded = self._rebalance(log, closing)
            # A month-end review can close on the next one's data date, which starts from the new weights.
            self._keep_close(day)
        for review in announced:
            if succeeded and review != closing:
                self._announce(log.row, review)
        return succeeded

    def _keep_close(self, day: date) -> None:
        if day in self._review_days:
            self._closes[day] = Close(self.holdings.weights(), self.holdings.public_prices())

    def _close(self, day: date) -> Close:
        return self._closes[day] if day in self._closes else self.earlier(day)

    def _prices(self, review: Review, day: date, ids: Sequence[str]) -> np.ndarray:
        market = self.mandate.market_for(review.rules)
        return trading.index_prices(market, day, ids, self._close(day).public_prices)

    def _membership(self, review: Review, known_on: date) -> Membership:
        locked_up, priced_on = (
            ipo_lock_up.locked_up(self.holdings, review.close),
            min(known_on, review.fixing_date),
        )
        leaving = self.holdings.pending_exits.keys() - locked_up
        return Membership(
            known_on,
            self._close(review.data_date).weights,
            {
                company: value
                for company, value in self.holdings.member_values().items()
                if company not in leaving
            },
            locked_up,
            first_review=not self.started,
            prices=lambda ids: self._prices(review, priced_on, ids),
            shares_since=lambda ids, close: self.market.shares_between(ids, close, priced_on),
        )

    def _announce(self, row: int, review: Review) -> None:
        """Limits that cannot hold leave nothing to announce. The review fails if that lasts to its close."""
        with suppress(InfeasibleReview):
            decision = self.mandate.decide(review, self._membership(review, self.market.days[row]))
            self.history.pro_forma(row, review, decision, self._members)

    def _rebalance(self, log: DayLog, review: Review) -> bool:
        """Decides a review and trades into its weights at the close. Returns False if that cannot be done."""
        holdings, market, row = self.holdings, self.market, log.row
        held_at = dict(zip(holdings.ids, holdings.prices.tolist(), strict=True))
        for company, (price, terms) in self.parent.locked_up[review].items() if self.parent else ():
            held_at[company], holdings.pending_exits[company] = price, terms
        try:
            decision = self.mandate.decide(review, self._membership(review, review.close))
            # An index that has lost everything has nothing to buy with.
            chosen = np.flatnonzero(decision.weight > 0) if holdings.level > 0 else np.empty(0, dtype=int)
            ids = [decision.company_id[at] for at in chosen]
            quoted = np.array([market.columns[c] for c in ids if c in market.columns], dtype=np.intp)
            if not self._has_rates(row, quoted):
                return False
            prices = trading.index_prices(market, review.close, ids, held_at)
            trading.require_prices(review, review.close, ids, prices)
            drifts = review.kind == "frozen" and decision.base_weight is None
            if review.fixing_date < review.close and ids and not (self.parent or drifts):
                fixed_at, weights = self._prices(review, review.fixing_date, ids), decision.weight.copy()
                trading.require_prices(review, review.fixing_date, ids, fixed_at)
                weights[chosen] = trading.weights_at_close(
                    review, market, ids, weights[chosen], fixed_at, prices
                )
                decision = replace(decision, weight=weights)
        except InfeasibleReview as conflict:
            self.history.failure(row, f"the review effective {review.effective_date} failed: {conflict}")
            return False
        self.decisions[review] = decision
        self.history.selections(review, decision)
        reasons = dict(zip(decision.company_id, decision.reason, strict=True))
        for company in sorted(self._members ^ set(ids)):
            change = "left" if company in self._members else "joined"
            log.event(company, change, reasons.get(company, "not known on the data date"))

        holdings.rebalance(ids, decision.weight[chosen], prices)
        self._find_members()
        self.locked_up[review] = {c: (held_at[c], terms) for c, terms in holdings.pending_exits.items()}
        self.started = self.started or bool(ids)
        return True
