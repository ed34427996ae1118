"""The index stage. Reviews depend on holdings and holdings on reviews, so one recursion yields both."""

from collections.abc import Callable, Iterator, Mapping, Set
from dataclasses import replace
from datetime import date, timedelta
from functools import cache, partial

import pandas as pd

from vc_index_pipeline.methodology.levels.engine import Engine, Mandate
from vc_index_pipeline.methodology.levels.history import History, index_tables
from vc_index_pipeline.methodology.levels.holdings import Close, Holdings
from vc_index_pipeline.methodology.reviews.schedule import Review, reviews, vintage_launches
from vc_index_pipeline.methodology.rules.markets import DERIVED
from vc_index_pipeline.methodology.rules.rulebook import Rulebook
from vc_index_pipeline.schemas import indexes as tables
from vc_index_pipeline.schemas.ledger import MAX_LEVEL, SERIES
from vc_index_pipeline.stages import derived, index_list, stored_indexes
from vc_index_pipeline.stages.markets import listed, private
from vc_index_pipeline.stages.reviews import SUPPLIERS, Reviewer, Supplier
from vc_index_pipeline.stages.stage import Inputs, Stage, Timeline, Window

_LEVELS, _FAILURES = tables.INDEX_LEVELS.name, tables.REVIEW_FAILURES.name
_NO_EFFECT = {"name", "holds", "benchmark", "launch_date", "end_date"}  # on the rows of a day


def calculate_indexes(window: Window) -> dict[str, pd.DataFrame]:
    """The rows of every index table for the window's days, going on from the stored close before them."""
    wanted = {
        i: rules for i, rules in window.inputs.indexes.items() if window.only is None or i in window.only
    }
    failed = stored_indexes.failed_indexes(window)
    found = _within_limit(index_tables(_histories(window, wanted, failed)))
    following = {i: rules for i, rules in wanted.items() if rules.market is DERIVED and i not in failed}
    for name, rows in _within_limit(derived.calculate(window, following, found.get(_LEVELS))).items():
        found[name] = pd.concat([found[name], rows], ignore_index=True) if name in found else rows
    return found


def _within_limit(found: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Stops each index before its first level that no real market could give."""
    if (levels := found.get(_LEVELS)) is None:
        return found
    beyond = levels[~(levels[list(SERIES)] <= MAX_LEVEL).all(axis=1)].drop_duplicates("index_id")
    for row in beyond.itertuples():
        for table in (table for table in INDEXES.tables if table.name in found):
            rows = found[table.name]
            found[table.name] = rows[(rows["index_id"] != row.index_id) | (rows[table.day_column] < row.date)]
        why = (
            f"its level would be {row.total_return:.3g} on {row.date.date()}, past the limit of "
            f"{MAX_LEVEL:g}. Look for a price or an action in the wrong unit on that day."
        )
        failure = pd.DataFrame({"index_id": [row.index_id], "date": row.date, "message": why})
        found[_FAILURES] = pd.concat([found.get(_FAILURES), failure], ignore_index=True)
    return found


def _mandate(data: Supplier, index_id: str, rulebook: Rulebook, under_way: list[Review]) -> Mandate:
    """Hands the engine the rules of the window's days, so that it never sees a list of changes."""
    window, reviewer = data.window, Reviewer(data, index_id)
    closes = {window.calendar.before(change.effective): change.effective for change in rulebook.changes}
    rules = rulebook.on(window.first)
    removals = [e for e in reviewer.exclusions if e.removes and window.first <= e.first_day <= window.last]
    return Mandate(
        index_id,
        rules,
        data.prices,
        under_way,
        reviewer.decide,
        {close: rulebook.on(day) for close, day in closes.items() if window.first <= close <= window.last},
        data.removals(rules, removals),
    )


def _histories(window: Window, wanted: Mapping[str, Rulebook], failed: Set[str]) -> Iterator[History]:
    """Calculates each index and then its vintages, up to the last day that its market has prices for."""
    inputs, opening = window.inputs, stored_indexes.opening_holdings(window)
    closes_on = cache(partial(stored_indexes.closes_on, window))
    # A basket that trades before the first prices is an error too, which only the first window can meet.
    since = window.calendar.sessions[0] if window.first <= inputs.first_day < date.max else window.first
    for kind, supplier in SUPPLIERS.items():
        indexes = {i: rules for i, rules in wanted.items() if rules.market is kind}
        last = min(window.last, inputs.priced_through.get(kind.price_feed, date.min))
        if last < window.first:
            continue
        under_way = {
            i: reviews(
                rules,
                window.calendar,
                since if i in inputs.baskets else window.first,
                last,
                inputs.baskets.get(i, ()),
            )
            for i, rules in indexes.items()
        }
        current = {i: [r for r in found if r.close >= window.first] for i, found in under_way.items()}
        data = supplier(
            window.over(window.first, last), [review for found in current.values() for review in found]
        )
        for index_id, rulebook in indexes.items():
            engine = None
            if index_id not in failed and (rulebook.end_date or date.max) >= window.first:
                mandate = replace(
                    _mandate(data, index_id, rulebook, current[index_id]),
                    last_day=rulebook.end_date or date.max,
                )
                engine = Engine(mandate, opening.get(index_id), partial(_earlier_close, closes_on, index_id))
                if missed := [r for r in under_way[index_id] if r.basket and r.close < window.first]:
                    assert missed[0].basket
                    engine.history.failure(
                        0, missed[0].basket.no_price(next(iter(missed[0].basket.rows)), missed[0].close)
                    )
                    yield engine.history
                    continue
                yield engine.run()
            yield from _vintages(data, index_id, rulebook, engine, opening, failed)


def _earlier_close(closes_on: Callable[[date], Mapping[str, Close]], index_id: str, day: date) -> Close:
    return closes_on(day)[index_id]


def _vintages(
    data: Supplier,
    index_id: str,
    rulebook: Rulebook,
    parent: Engine | None,
    opening: Mapping[str, Holdings],
    failed: Set[str],
) -> Iterator[History]:
    """Calculates the vintages that an index has launched before, or launches in these days.

    A vintage's only review is its launch, at which it copies its parent's decision.
    """
    window, decisions = data.window, parent.decisions if parent else {}
    for review in vintage_launches(
        rulebook, window.calendar, window.last, window.inputs.baskets.get(index_id, ())
    ):
        name = index_list.vintage_id(index_id, review)
        launch = [review] if review in decisions and decisions[review].weight.any() else []
        if launch or (name in opening and name not in failed):
            mandate = replace(
                _mandate(data, name, rulebook, launch), decide=lambda launched, _: decisions[launched]
            )
            yield Engine(mandate, opening.get(name), parent=parent).run()


def _timelines(inputs: Inputs) -> dict[str, Timeline]:
    """What each index's rows rest on, beside the prices: its rules, its baskets and its end."""
    found = {}
    for index_id, rulebook in inputs.indexes.items():
        baskets = (
            inputs.baskets.get(index_id, []) if any(r.selection.basket for r in rulebook.versions) else []
        )
        settings = {day: rules.model_dump_json(exclude=_NO_EFFECT) for day, rules in rulebook.periods}
        entries = dict[date, object](Timeline.of(settings.items()))
        for basket in baskets:
            members = sorted((member, *row[:2]) for member, row in basket.rows.items())
            entries[basket.effective_date] = entries.get(basket.effective_date), members
        if rulebook.end_date:
            retired = inputs.calendar.after(inputs.calendar.on_or_before(rulebook.end_date)) + timedelta(
                days=1
            )
            entries[retired] = entries.get(retired), "retired"
        found[index_id] = Timeline(sorted(entries.items()))
    return found


def _first_reached(inputs: Inputs, index_id: str, day: date) -> date:
    """The close before a change or, if sooner, the announcement of a review that is effective from then."""
    if day == date.min:
        return day
    close, sql = (
        inputs.calendar.before(day),
        "select min(date) from pro_forma where index_id = ? and effective_date >= ?",
    )
    days = [close, inputs.db.value(sql, [index_id, day]) or close]
    if rulebook := inputs.indexes.get(index_id):
        coming = reviews(rulebook, inputs.calendar, close, close, inputs.baskets.get(index_id, ()))
        days += [review.announced_on(inputs.calendar) for review in coming]
    return min(days)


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
        "index_constituents": (tables.INDEX_CONSTITUENTS, tables.INDEX_EVENTS, tables.INDEX_CLOSING_HOLDINGS),
        "index_levels": (tables.INDEX_LEVELS, tables.INDEX_CONTRIBUTIONS),
    },
    calculate_indexes,
    settings=lambda inputs: None,
    by_index=_timelines,
    first_reached=_first_reached,
    models=("int_exclusions", "int_baskets", *derived.MODELS, *private.MODELS, *listed.MODELS),
    reads=tuple(private.PRICE_TABLES.values()),
    finish=index_list.refresh,
    chunk_cells=3_000_000,  # It holds few arrays, and has many queries for each chunk.
)
