"""The index stage. Reviews depend on holdings and holdings on reviews, so one recursion yields both."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from functools import cache, cached_property

import numpy as np
import pandas as pd

from vc_index_pipeline.methodology.calendar import months_before
from vc_index_pipeline.methodology.levels.book import Book, Departure
from vc_index_pipeline.methodology.levels.engine import Decide, Engine, Market, Position
from vc_index_pipeline.methodology.levels.history import History
from vc_index_pipeline.methodology.reviews import listed_selection
from vc_index_pipeline.methodology.reviews.schedule import Review, reviews
from vc_index_pipeline.methodology.reviews.screens import Facts, Screen, screens
from vc_index_pipeline.methodology.reviews.selection import Decision, decide
from vc_index_pipeline.methodology.rules.rulebook import Rulebook
from vc_index_pipeline.schemas import indexes as tables
from vc_index_pipeline.schemas.market import CONSOLIDATED_PRICES, EVALUATED_PRICES
from vc_index_pipeline.stages import listed
from vc_index_pipeline.stages.stage import Inputs, Stage, Window

PRICE_TABLES = {"consolidated": CONSOLIDATED_PRICES, "evaluated": EVALUATED_PRICES}


def vintage_id(index_id: str, review: Review) -> str:
    return f"{index_id}_vintage_{review.effective_date:%Y_%m}"


def review_facts(
    window: Window, index_id: str, rules: Rulebook, asked: Sequence[tuple[date, date]]
) -> pd.DataFrame:
    """The candidates for each (data date, day of knowledge)."""
    data_dates, known_dates = zip(*sorted(set(asked)), strict=True)
    screens = rules.eligibility
    return window.query(
        "int_review_facts",
        data_dates=list(data_dates),
        known_dates=list(known_dates),
        index_id=index_id,
        order_months=screens.order_months,
        trade_months=screens.trade_months,
        first_activity_date=months_before(data_dates[0], max(screens.order_months, screens.trade_months)),
    )


def _market(window: Window, price: str) -> Market:
    prices, last_reported = window.grid(PRICE_TABLES[price], "price", "last_reported")
    (closes,) = window.arrays(window.query("int_public_closes"), "close")
    public = {
        window.companies[at]: closes[:, at] for at in np.flatnonzero(~np.isnan(closes).all(axis=0)).tolist()
    }
    return Market(
        window.calendar, window.days, window.companies, prices, last_reported, window.actions, public
    )


def _decider(window: Window, index_id: str, rules: Rulebook, under_way: Sequence[Review]) -> Decide:
    asked = [
        (review.data_date, day)
        for review in under_way
        for day in (review.announced_on(window.calendar), review.close)
        if window.first <= day <= window.last
    ]
    facts = review_facts(window, index_id, rules, asked) if asked else pd.DataFrame()

    def decide_review(review: Review, position: Position) -> Decision:
        data_date, known_on = pd.Timestamp(review.data_date), pd.Timestamp(position.known_on)
        rows = facts[(facts["data_date"] == data_date) & (facts["known_on"] == known_on)]
        candidates = Facts(rows, set(position.on_data_date))
        current = position.on_data_date if position.started else None
        return decide(candidates, rules, review, position.held, position.locked_up, current)

    return decide_review


class _Stored:
    """The indexes as they stood before the window."""

    def __init__(self, window: Window) -> None:
        self.window = window

    @cached_property
    def failed(self) -> set[str]:
        return set(self.window.read(tables.REVIEW_FAILURES, days=(date.min, self.window.first))["index_id"])

    @cached_property
    def books(self) -> dict[str, Book]:
        members = self.window.day_before(tables.INDEX_CONSTITUENTS).sort_values("company_id")
        books = {}
        for level in self.window.day_before(tables.INDEX_LEVELS).itertuples():
            own = members[members["index_id"] == level.index_id]
            departures = {
                row.company_id: Departure(row.exit_action, row.leaves_on.date(), row.listed, row.price_source)
                for row in own[own["exit_action"].notna()].itertuples()
            }
            units, prices = own["units"].to_numpy(copy=True), own["price"].to_numpy(copy=True)
            ids = own["company_id"].tolist()
            factors = [
                value / level.level if level.level else 1.0
                for value in (level.total_return, level.net_return)
            ]
            books[level.index_id] = Book(ids, units, prices, level.cash, level.divisor, departures, *factors)
        return books

    def weights(self, index_id: str, day: date) -> dict[str, float]:
        rows = self.window.read(tables.INDEX_CONSTITUENTS, "index_id, company_id, weight", (day, day))
        return rows[rows["index_id"] == index_id].set_index("company_id")["weight"].to_dict()


class _Sources:
    """Prices and reviews' facts over one window. Indexes with the same prices share them."""

    def __init__(self, window: Window) -> None:
        self.window = window
        self._private = cache(lambda price: _market(window, price))
        self._listed = cache(lambda max_age: listed.ListedData(window, max_age))

    def market(self, rules: Rulebook) -> Market:
        if rules.is_listed:
            return self._listed(rules.listed.max_rate_age_days).market
        return self._private(rules.price)

    def decider(self, index_id: str, rules: Rulebook, under_way: Sequence[Review]) -> Decide:
        if rules.is_listed:
            data = self._listed(rules.listed.max_rate_age_days)
            return listed.ListedReviews(data, index_id, rules, under_way).decide
        return _decider(self.window, index_id, rules, under_way)


def _family(sources: _Sources, stored: _Stored, index_id: str, rules: Rulebook) -> Iterator[History]:
    """An index, then its vintages."""
    window, market = sources.window, sources.market(rules)
    engine, decisions = None, {}
    if index_id not in stored.failed:
        under_way = reviews(rules, window.calendar, window.first, window.last)
        earlier = {
            r.data_date: stored.weights(index_id, r.data_date)
            for r in under_way
            if r.data_date < window.first
        }
        decider = sources.decider(index_id, rules, under_way)
        engine = Engine(index_id, rules, market, under_way, decider, stored.books.get(index_id), earlier)
        yield engine.run()
        decisions = engine.decisions
    if not rules.vintages_from:
        return
    for review in reviews(rules, window.calendar, window.calendar.before(rules.vintages_from), window.last):
        name = vintage_id(index_id, review)
        launching = review in decisions and decisions[review].weight.any()
        if review.effective_date >= rules.vintages_from and (launching or name in stored.books):
            launch = [review] if launching else []
            book = stored.books.get(name)
            yield Engine(name, rules, market, launch, lambda r, _: decisions[r], book, parent=engine).run()


def calculate_indexes(window: Window) -> dict[str, pd.DataFrame]:
    stored, sources = _Stored(window), cache(lambda last: _Sources(window.over(window.first, last)))
    parts = defaultdict(list)
    for index_id, rules in window.inputs.indexes.items():
        last = min(window.last, window.inputs.priced_through.get(rules.price_feed, date.min))
        if last < window.first:
            continue
        for history in _family(sources(last), stored, index_id, rules):
            for table, frame in history.frames().items():
                parts[table].append(frame)
    return {table: pd.concat(frames, ignore_index=True) for table, frames in parts.items()}


def review_screens(
    source: Window | Inputs, index_id: str, rules: Rulebook, review: Review
) -> tuple[list[str], list[Screen]]:
    """A review's candidates, and every screen with a value for each of them. It only reads."""
    inputs = source.inputs if isinstance(source, Window) else source
    window = Window(inputs, INDEXES, [review.close], [])
    members = _Stored(window).weights(index_id, review.data_date)
    if rules.is_listed:
        levels = window.read(tables.INDEX_LEVELS, "distinct index_id", (date.min, review.data_date))
        data = listed.ListedData(window, rules.listed.max_rate_age_days)
        candidates = listed.ListedReviews(data, index_id, rules, [review]).candidates(
            review, review.close, members, first=index_id not in set(levels["index_id"])
        )
        return candidates.on_data_date.ids, listed_selection.screens(candidates, rules)[0]
    facts = Facts(review_facts(window, index_id, rules, [(review.data_date, review.close)]), set(members))
    return facts.ids, screens(facts, rules, review)


INDEXES = Stage(
    "indexes",
    "indexes",
    {
        "selections": (
            tables.SELECTIONS,
            tables.PRO_FORMA,
            tables.REVIEW_LIMITS,
            tables.REVIEW_OUTCOMES,
            tables.REVIEW_FAILURES,
        ),
        "index_constituents": (tables.INDEX_CONSTITUENTS, tables.INDEX_EVENTS),
        "index_levels": (tables.INDEX_LEVELS, tables.INDEX_CONTRIBUTIONS),
    },
    calculate_indexes,
    settings=lambda inputs: {
        i: rules.model_dump(exclude={"name", "holds"}) for i, rules in inputs.indexes.items()
    },
    models=("int_actions", "int_public_closes", "int_review_facts", *listed.MODELS),
    reads=tuple(PRICE_TABLES.values()),
    chunk_cells=3_000_000,  # it holds few arrays, and has many queries for each chunk
)
