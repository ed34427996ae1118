"""The one engine that calculates every index.

Between events an index is a fixed basket, so a quiet stretch is one array product. A day with an
event goes through four steps, and only the second can move the level:

1. Open: actions adjust the previous close, and exits set a day to leave.
2. Close: members are priced, leavers at their exit price. A listed index reinvests its dividends.
3. Leavers go, into cash or pro rata into the rest.
4. A review trades.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property

import numpy as np

from vc_index_pipeline.methodology.actions import EXITS, WRITE_OFFS, Action, carry, deal_price, in_order
from vc_index_pipeline.methodology.calendar import Calendar
from vc_index_pipeline.methodology.levels.book import Book, Departure
from vc_index_pipeline.methodology.levels.history import History
from vc_index_pipeline.methodology.reviews.schedule import Review
from vc_index_pipeline.methodology.reviews.selection import Decision
from vc_index_pipeline.methodology.rules.rulebook import Rulebook
from vc_index_pipeline.methodology.weights.weighting import InfeasibleReview


@dataclass(frozen=True)
class Market:
    """Consecutive business days. Arrays are (day, company); `public_closes` is by day, NaN for none."""

    calendar: Calendar
    days: Sequence[date]
    companies: Sequence[str]
    prices: np.ndarray
    last_reported: np.ndarray  # calendar positions
    actions: Sequence[Action] = ()
    public_closes: Mapping[str, np.ndarray] = field(default_factory=dict)
    missing_rate: Callable[[int, str], str] | None = None  # says why a listed price is NaN on a row

    @cached_property
    def columns(self) -> dict[str, int]:
        return {company: column for column, company in enumerate(self.companies)}

    @cached_property
    def actions_by_row(self) -> dict[int, list[Action]]:
        by_row = defaultdict(list)
        for action in in_order(self.actions):
            if self.days[0] <= action.date <= self.days[-1]:
                by_row[bisect_left(self.days, action.date)].append(action)
        return dict(by_row)


@dataclass(frozen=True)
class Position:
    """What a review needs to know about the index itself."""

    known_on: date
    on_data_date: Mapping[str, float]  # members' weights at the data date's close
    held: Mapping[str, float]  # the value of each member that is not leaving by the review close
    locked_up: Set[str]
    started: bool = True  # an earlier review has selected someone


Decide = Callable[[Review, Position], Decision]


class Engine:
    """Runs one index over the market's days. `book` is the close before them, or None if not started.

    A vintage has a `parent`, which has run, and whose members in a lock-up it takes over as they stand.
    """

    def __init__(
        self,
        index_id: str,
        rules: Rulebook,
        market: Market,
        reviews: Sequence[Review],
        decide: Decide,
        book: Book | None = None,
        earlier_weights: Mapping[date, Mapping[str, float]] | None = None,
        parent: "Engine | None" = None,
    ) -> None:
        self.rules, self.market, self.reviews, self.decide = rules, market, reviews, decide
        self.started = book is not None
        self.book = book or Book(cash=rules.base_level)
        self.history = History(index_id, market.days, rules.is_listed)
        self.decisions: dict[Review, Decision] = {}
        self.locked_up: dict[Review, dict[str, tuple[float, Departure]]] = {}  # each with its price
        self._parent = parent
        self._weights = dict(earlier_weights or {})
        self._to_cash = rules.actions.proceeds == "cash"
        self._closing = {review.close: review for review in reviews}
        self._announcing = [(r.announced_on(market.calendar), r) for r in reviews if not parent]

    def run(self) -> History:
        days = self.market.days
        fixed = {*self._closing, *(r.data_date for r in self.reviews), *(day for day, _ in self._announcing)}
        stops = sorted({bisect_left(days, day) for day in fixed if day >= days[0]} | {len(days)})
        row = 0
        while row < len(days):
            event = self._next_event(row, stops[bisect_left(stops, row)])
            if event > row and self.started:
                prices, sources = self._mark(row, event, self.book.prices)
                self.history.closes(row, self.book, prices, sources)
            if event < len(days) and not self._event_day(event):
                break
            row = event + 1
        return self.history

    def _next_event(self, row: int, stop: int) -> int:
        for departure in self.book.departures.values():
            stop = min(stop, bisect_left(self.market.days, departure.leaves_on))
        if self.market.missing_rate:
            columns = [self.market.columns[company] for company in self.book.ids]
            gaps = np.flatnonzero(np.isnan(self.market.prices[row:stop, columns]).any(axis=1))
            stop = row + int(gaps[0]) if len(gaps) else stop
        members, actions = set(self.book.ids), self.market.actions_by_row
        for at in range(row, stop):
            if at in actions and any(action.company_id in members for action in actions[at]):
                return at
        return stop

    def _mark(self, first: int, stop: int, previous: np.ndarray) -> tuple[np.ndarray, dict[int, np.ndarray]]:
        """Prices the book on rows `first` to `stop`, exclusive. Also gives listed members' price sources."""
        book, market = self.book, self.market
        prices = market.prices[first:stop].take([market.columns[company] for company in book.ids], axis=1)
        sources = {}
        for company, departure in list(book.departures.items()):
            if departure.listed:
                at, closes = book.ids.index(company), market.public_closes.get(company)
                closes = np.full(stop - first, np.nan) if closes is None else closes[first:stop]
                opening = np.nan if departure.price_source == "model" else book.prices[at]
                public = carry(closes[:, None], np.array([opening]), {})[:, 0]
                prices[:, at] = np.where(np.isnan(public), prices[:, at], public)
                traded = np.logical_or.accumulate(~np.isnan(closes))
                sources[at] = np.where(traded, "public_close", departure.price_source)
                book.departures[company] = replace(departure, price_source=str(sources[at][-1]))
        moves = prices - np.vstack([previous, prices[:-1]])
        self.history.contributions(first, book.ids, "price", moves * book.units / book.divisor)
        book.prices = prices[-1].copy()
        return prices, sources

    def _event_day(self, row: int) -> bool:
        """False if a review failed or a rate is missing, which ends the index."""
        day, book = self.market.days[row], self.book
        actions = [a for a in self.market.actions_by_row.get(row, ()) if a.company_id in book.ids]
        if not self._priced(row, book.ids, actions):
            return False
        dividends = np.zeros(2)
        for action in actions:
            if action.kind == "dividend" and self.rules.is_listed:
                dividends += self._dividend(row, action)
            elif action.kind not in EXITS:
                self._adjust(row, action)
        previous, points = book.prices.copy(), dividends / book.divisor
        for action in actions:
            if action.kind in EXITS:
                self._exit(row, action)
        self._mark(row, row + 1, previous)
        review = self._closing.get(day)
        self._leave(row, reviewing=review is not None)
        book.reinvest(*points.tolist())
        self._note_weights(day)
        announced = [coming for announced_on, coming in self._announcing if announced_on == day]
        if review is not None and review in announced:
            self._announce(row, review)
        feasible = review is None or self._review(row, review)
        # A month-end review can close on the next one's data date, which then starts from the new weights.
        self._note_weights(day)
        for coming in announced:
            if feasible and coming != review:
                self._announce(row, coming)
        if self.started:
            self.history.closes(row, book, book.prices[None, :], {})
        return feasible

    def _priced(self, row: int, ids: Sequence[str], actions: Sequence[Action] = ()) -> bool:
        """Whether these prices and actions could all be converted to USD. If not, the index fails."""
        market = self.market
        if market.missing_rate is None:
            return True
        prices = market.prices[row, [market.columns[company] for company in ids]]
        missing = [ids[at] for at in np.flatnonzero(np.isnan(prices)).tolist()]
        missing += [a.company_id for a in actions if np.isnan((a.price or 0) + (a.amount or 0))]
        if missing:
            self.history.failure(row, market.missing_rate(row, missing[0]))
        return not missing

    def _dividend(self, row: int, action: Action) -> tuple[float, float]:
        """What it pays on the units held as it goes ex, before and after withholding."""
        book, taxes, amount = self.book, self.rules.listed, action.amount or 0.0
        tax = taxes.withholding.get(action.country or "", taxes.default_withholding)
        detail = f"${amount:.6g} a share, reinvested; {tax * 100:g}% withheld from net return"
        self.history.event(row, action.company_id, "dividend", detail)
        paid = float(book.units[book.ids.index(action.company_id)]) * amount
        return paid, paid * (1 - tax)

    def _note_weights(self, day: date) -> None:
        total = self.book.value
        self._weights[day] = {company: value / total for company, value in self.book.values().items()}

    def _adjust(self, row: int, action: Action) -> None:
        book, at = self.book, self.book.ids.index(action.company_id)
        price, value = float(book.prices[at]), book.value
        book.prices[at] = action.adjust(price)
        book.units[at] *= action.share_factor(price)
        if action.kind == "split":
            detail = f"{action.ratio:g} new shares for each old one"
        elif action.adjusts_price:
            book.settle(value, self._to_cash)
            detail = f"previous close adjusted from {price:.6g} to {book.prices[at]:.6g}"
        elif self._to_cash:
            paid = float(book.units[at]) * (action.amount or 0.0)
            book.cash += paid
            self.history.contributions(
                row, [action.company_id], "dividend", np.array([[paid / book.divisor]])
            )
            detail = f"{action.amount:g} a share, to cash"
        else:
            detail = f"{action.amount:g} a share, ignored"
        self.history.event(row, action.company_id, action.kind, detail)

    def _exit(self, row: int, action: Action) -> None:
        policy, calendar, company = self.rules.actions, self.market.calendar, action.company_id
        earlier = self.book.departures.get(company)
        if self.rules.is_listed:
            departure = Departure(action.kind, action.date, price=action.price)
            if earlier and action.kind not in WRITE_OFFS:  # of the same day, since it leaves at once
                departure = replace(earlier, price=earlier.price or action.price)
        elif action.kind == "ipo":
            if earlier:
                return
            departure = Departure("ipo", action.date, price=action.price)
            if policy.hold_through_lockup:
                lockup = policy.lockup_days if action.lockup_days is None else action.lockup_days
                leaves_on = calendar.on_or_after(action.date + timedelta(days=lockup))
                departure = Departure("ipo", leaves_on, True, "ipo_price" if action.price else "model")
                if action.price:
                    self.book.prices[self.book.ids.index(company)] = action.price
        else:
            departure = Departure(action.kind, calendar.shift(action.date, policy.exit_delay_days))
            if earlier:
                kind = earlier.action if earlier.action in WRITE_OFFS else action.kind
                departure = replace(
                    earlier, action=kind, leaves_on=min(earlier.leaves_on, departure.leaves_on)
                )
        self.book.departures[company] = departure
        self.history.event(row, company, action.kind, f"leaves by the close of {departure.leaves_on}")

    def _exit_price(self, row: int, company: str, departure: Departure) -> float | None:
        """What a leaver fetches, if not that day's price."""
        market, stale_after = self.market, self.rules.actions.deal_price_after_days
        if departure.action in WRITE_OFFS:
            return 0.0
        if departure.action == "ipo" or departure.listed or stale_after is None:
            return departure.price
        day = market.days[row]
        if market.calendar.position(day) - market.last_reported[row, market.columns[company]] <= stale_after:
            return None
        # The deal may have been captured before the market's first day, so look in all the actions.
        return deal_price([a for a in market.actions if a.company_id == company and a.date <= day])

    def _leave(self, row: int, reviewing: bool) -> None:
        book, day = self.book, self.market.days[row]
        leavers = [
            company
            for company, departure in sorted(book.departures.items())
            if departure.leaves_on <= day or (reviewing and departure.action != "ipo")
        ]
        for company in leavers:
            at, departure = book.ids.index(company), book.departures[company]
            price = self._exit_price(row, company, departure)
            if price is not None:
                points = book.units[at] * (price - book.prices[at]) / book.divisor
                self.history.contributions(row, [company], "exit", np.array([[points]]))
                book.prices[at] = price
            self.history.event(row, company, "left", f"{departure.action}, at {book.prices[at]:.6g}")
        if leavers:
            book.remove(leavers, self._to_cash)

    def _position(self, day: date, review: Review) -> Position:
        departures = self.book.departures
        locked_up = {c for c, d in departures.items() if d.action == "ipo" and d.leaves_on > review.close}
        held = {c: value for c, value in self.book.values().items() if c in locked_up or c not in departures}
        return Position(day, self._weights.get(review.data_date, {}), held, locked_up, self.started)

    def _announce(self, row: int, review: Review) -> None:
        try:
            decision = self.decide(review, self._position(self.market.days[row], review))
        except InfeasibleReview:
            return  # there is nothing to announce; the review itself fails if it is still so at its close
        self.history.pro_forma(row, review, decision, self.book.ids)

    def _review(self, row: int, review: Review) -> bool:
        book, market = self.book, self.market
        try:
            decision = self.decide(review, self._position(review.close, review))
        except InfeasibleReview as conflict:
            self.history.failure(row, f"the review effective {review.effective_date} failed: {conflict}")
            return False
        # An index that has lost everything has nothing to buy with.
        chosen = np.flatnonzero(decision.weight > 0) if book.level > 0 else np.empty(0, dtype=int)
        ids = [decision.company_id[at] for at in chosen]
        if not self._priced(row, ids):
            return False
        self.decisions[review] = decision
        self.history.selections(review, decision)
        held = dict(zip(book.ids, book.prices, strict=True))
        reasons = dict(zip(decision.company_id, decision.reason, strict=True))
        for company in sorted(held.keys() ^ set(ids)):
            reason = reasons.get(company, "not known on the data date")
            self.history.event(row, company, "left" if company in held else "joined", reason)
        for company, taken_over in self._parent.locked_up[review].items() if self._parent else ():
            held[company], book.departures[company] = taken_over
        prices = [held.get(company) or market.prices[row, market.columns[company]] for company in ids]
        book.rebalance(ids, decision.weight[chosen], np.array(prices, dtype=float))
        self.locked_up[review] = {c: (held[c], departure) for c, departure in book.departures.items()}
        self.started = self.started or bool(ids)
        return True
