"""The index stage. Reviews depend on holdings and holdings on reviews, so one recursion yields both."""

from collections.abc import Iterator, Mapping
from datetime import date
from functools import cache, partial

import pandas as pd

from vc_index_pipeline.methodology.levels.engine import Engine
from vc_index_pipeline.methodology.levels.history import History, index_tables
from vc_index_pipeline.methodology.levels.holdings import Holdings
from vc_index_pipeline.methodology.levels.market import Market
from vc_index_pipeline.methodology.reviews.schedule import reviews, vintage_launches
from vc_index_pipeline.methodology.rules.rulebook import Rulebook
from vc_index_pipeline.schemas import indexes as tables
from vc_index_pipeline.stages import index_list, stored_indexes
from vc_index_pipeline.stages.markets import listed, private
from vc_index_pipeline.stages.reviews import SUPPLIERS, Reviewer
from vc_index_pipeline.stages.stage import Stage, Window


def calculate_indexes(window: Window) -> dict[str, pd.DataFrame]:
    """The rows of every index table for the window's days, going on from the stored close before them."""
    return index_tables(_histories(window))


def _histories(window: Window) -> Iterator[History]:
    """Calculates each index and then its vintages, up to the last day that its market has prices for."""
    failed, opening = stored_indexes.failed_indexes(window), stored_indexes.opening_holdings(window)
    weights_on = cache(partial(stored_indexes.weights_on, window))
    for kind, supplier in SUPPLIERS.items():
        indexes = {i: rules for i, rules in window.inputs.indexes.items() if rules.market is kind}
        last = min(window.last, window.inputs.priced_through.get(kind.price_feed, date.min))
        if last < window.first:
            continue
        under_way = {i: reviews(rules, window.calendar, window.first, last) for i, rules in indexes.items()}
        data = supplier(
            window.over(window.first, last), [(indexes[i], r) for i in indexes for r in under_way[i]]
        )
        for index_id, rules in indexes.items():
            market, engine = data.prices(rules), None
            if index_id not in failed:
                data_dates = (r.data_date for r in under_way[index_id] if r.data_date < window.first)
                earlier = {day: weights_on(day)[index_id] for day in data_dates}
                decide = Reviewer(data, index_id, rules).decide
                engine = Engine(
                    index_id, rules, market, under_way[index_id], decide, opening.get(index_id), earlier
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
        name = index_list.vintage_id(index_id, review)
        launch = [review] if review in decisions and decisions[review].weight.any() else []
        if launch or name in opening:
            holdings = opening.get(name)
            yield Engine(
                name, rules, market, launch, lambda r, _: decisions[r], holdings, parent=parent
            ).run()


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
    models=("int_exclusions", *private.MODELS, *listed.MODELS),
    reads=tuple(private.PRICE_TABLES.values()),
    finish=index_list.refresh,
    chunk_cells=3_000_000,  # It holds few arrays, and has many queries for each chunk.
)
