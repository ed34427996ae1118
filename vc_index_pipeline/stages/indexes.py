"""The index stage. Reviews depend on holdings and holdings on reviews, so one recursion yields both."""

from collections.abc import Iterator, Mapping
from datetime import date
from functools import cache, cached_property, partial

import numpy as np
import pandas as pd

from vc_index_pipeline.methodology.levels.engine import Decide, Engine
from vc_index_pipeline.methodology.levels.history import History, index_tables
from vc_index_pipeline.methodology.levels.holdings import Holdings
from vc_index_pipeline.methodology.levels.market import Market
from vc_index_pipeline.methodology.reviews.listed import selection as listed_selection
from vc_index_pipeline.methodology.reviews.schedule import Review, reviews, vintage_launches
from vc_index_pipeline.methodology.reviews.screens import Facts, Screen, screens
from vc_index_pipeline.methodology.rules.rulebook import Rulebook
from vc_index_pipeline.schemas import indexes as tables
from vc_index_pipeline.schemas.market import CONSOLIDATED_PRICES, EVALUATED_PRICES, MODELLED_PRICES
from vc_index_pipeline.stages import listed, listed_reviews, private_reviews, stored_indexes
from vc_index_pipeline.stages.private_reviews import review_facts
from vc_index_pipeline.stages.stage import Inputs, Stage, Window

PRICE_TABLES = {
    "consolidated": CONSOLIDATED_PRICES,
    "evaluated": EVALUATED_PRICES,
    "modelled": MODELLED_PRICES,
}


def vintage_id(index_id: str, review: Review) -> str:
    return f"{index_id}_vintage_{review.effective_date:%Y_%m}"


class _MarketData:
    """The prices and the reviews of some indexes over one window, each loaded once and shared."""

    def __init__(self, window: Window, indexes: Mapping[str, Rulebook]) -> None:
        self.window, self.indexes = window, indexes
        self.reviews = {i: reviews(r, window.calendar, window.first, window.last) for i, r in indexes.items()}
        private = {i: (rules, self.reviews[i]) for i, rules in indexes.items() if not rules.is_listed}
        self._private_reviews = private_reviews.PrivateReviews(window, private)
        self._private_market = cache(self._load_private_market)
        self._listed_data = cache(partial(listed.ListedData, window))

    def market(self, rules: Rulebook) -> Market:
        if rules.is_listed:
            return self._listed_data(rules.listed.max_rate_age_days).market
        return self._private_market(rules.price)

    def decide(self, index_id: str) -> Decide:
        """The function that decides this index's reviews."""
        rules = self.indexes[index_id]
        if rules.is_listed:
            data = self._listed_data(rules.listed.max_rate_age_days)
            return listed_reviews.ListedReviews(data, index_id, rules, self.reviews[index_id]).decide
        return partial(self._private_reviews.decide, index_id)

    @cached_property
    def _public_closes(self) -> dict[str, np.ndarray]:
        (closes,) = self.window.arrays(self.window.query("int_public_closes"), "close")
        traded = np.flatnonzero(~np.isnan(closes).all(axis=0)).tolist()
        return {self.window.companies[at]: closes[:, at].copy() for at in traded}

    def _load_private_market(self, price: str) -> Market:
        window, users = self.window, [rules for rules in self.indexes.values() if rules.price == price]
        if any(rules.actions.deal_price_after_days is not None for rules in users):
            prices, last_reported = window.grid(PRICE_TABLES[price], "price", "last_reported")
        else:
            prices, last_reported = window.grid(PRICE_TABLES[price], "price")[0], None
        closes = self._public_closes
        return Market(
            window.calendar, window.days, window.companies, prices, window.actions, closes, last_reported
        )


def calculate_indexes(window: Window) -> dict[str, pd.DataFrame]:
    """The rows of every index table for the window's days, going on from the stored close before them."""
    return index_tables(_histories(window))


def _histories(window: Window) -> Iterator[History]:
    """Calculates each index and then its vintages, up to the last day that its own feed has prices for."""
    indexes, priced_through = window.inputs.indexes, window.inputs.priced_through
    last_days = {i: min(window.last, priced_through.get(r.price_feed, date.min)) for i, r in indexes.items()}
    data_until = {
        last: _MarketData(
            window.over(window.first, last), {i: indexes[i] for i in indexes if last_days[i] == last}
        )
        for last in set(last_days.values())
        if last >= window.first
    }
    failed, opening = stored_indexes.failed_indexes(window), stored_indexes.opening_holdings(window)
    weights_on = cache(partial(stored_indexes.weights_on, window))
    for index_id, rules in indexes.items():
        if (data := data_until.get(last_days[index_id])) is None:
            continue
        market, under_way, engine = data.market(rules), data.reviews[index_id], None
        if index_id not in failed:
            earlier = {
                r.data_date: weights_on(r.data_date)[index_id]
                for r in under_way
                if r.data_date < window.first
            }
            engine = Engine(
                index_id, rules, market, under_way, data.decide(index_id), opening.get(index_id), earlier
            )
            yield engine.run()
        yield from _vintages(index_id, rules, market, engine, opening)


def _vintages(
    index_id: str, rules: Rulebook, market: Market, parent: Engine | None, opening: Mapping[str, Holdings]
) -> Iterator[History]:
    """Calculates the vintages that an index has launched before, or launches in these days.

    A vintage's only review is its launch, at which it copies its parent's decision.
    """
    decisions = parent.decisions if parent else {}
    for review in vintage_launches(rules, market.calendar, market.days[-1]):
        name = vintage_id(index_id, review)
        launch = [review] if review in decisions and decisions[review].weight.any() else []
        if launch or name in opening:
            holdings = opening.get(name)
            yield Engine(
                name, rules, market, launch, lambda r, _: decisions[r], holdings, parent=parent
            ).run()


def review_screens(
    source: Window | Inputs, index_id: str, rules: Rulebook, review: Review
) -> tuple[list[str], list[Screen]]:
    """A stored review's candidates, and every screen with a value for each of them. It only reads."""
    inputs = source.inputs if isinstance(source, Window) else source
    window = Window(inputs, INDEXES, [review.close], [])
    members = stored_indexes.weights_on(window, review.data_date)[index_id]
    if rules.is_listed:
        levels = window.read(tables.INDEX_LEVELS, "distinct index_id", (date.min, review.data_date))
        data = listed.ListedData(window, rules.listed.max_rate_age_days)
        candidates = listed_reviews.ListedReviews(data, index_id, rules, [review]).candidates(
            review, review.close, members, first=index_id not in set(levels["index_id"])
        )
        return candidates.on_data_date.ids, listed_selection.screens(candidates, rules)[0]
    facts = Facts(review_facts(window, index_id, rules, [(review.data_date, review.close)]), members)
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
    models=(
        "int_actions",
        "int_public_closes",
        *private_reviews.MODELS,
        *listed.MODELS,
        *listed_reviews.MODELS,
    ),
    reads=tuple(PRICE_TABLES.values()),
    chunk_cells=3_000_000,  # It holds few arrays, and has many queries for each chunk.
)
