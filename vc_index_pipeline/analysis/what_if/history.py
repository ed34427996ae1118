"""Runs a rulebook on the stored prices, through the index stage's own code, and keeps nothing."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date

import pandas as pd

from vc_index_pipeline.analysis.results import Results
from vc_index_pipeline.analysis.tables import select, with_back_test
from vc_index_pipeline.analysis.what_if.proposal import WHAT_IF, Draft, varied_index, whole_rulebook
from vc_index_pipeline.errors import InputError, Problem, VcIndexError
from vc_index_pipeline.methodology.rules.markets import DERIVED
from vc_index_pipeline.schemas.declaration import Table
from vc_index_pipeline.settings.model import Config
from vc_index_pipeline.stages import coverage
from vc_index_pipeline.stages.availability import available_indexes
from vc_index_pipeline.stages.indexes import INDEXES
from vc_index_pipeline.stages.stage import Window
from vc_index_pipeline.warehouse import models


def last_calculated(results: Results) -> date:
    if (last := coverage.load(results.db, INDEXES).stored_through) is None:
        raise VcIndexError("The prices are not all calculated yet. Run `vc-index run`.")
    return last


def _as_stored(results: Results, table: Table, rows: pd.DataFrame | None) -> pd.DataFrame:
    """With the columns, types and order that the warehouse would give."""
    if rows is None or rows.empty:
        return results.db.frame(f"select * from {table.name} limit 0")
    types = results.db.rows(f"select column_name, column_type from (describe {table.name})")
    columns = ", ".join(f'"{name}"::{kind} as "{name}"' for name, kind in types)
    with results.db.registered("trial_rows", rows):
        return results.db.frame(f"select {columns} from trial_rows order by {', '.join(table.key)}")


def _renamed(found: dict[str, pd.DataFrame], index_id: str) -> dict[str, pd.DataFrame]:
    """So that nobody takes the rows for the index's own."""
    return {
        name: rows.assign(index_id=WHAT_IF + rows["index_id"].str.removeprefix(index_id))
        for name, rows in found.items()
    }


def stored(results: Results, index_id: str | None) -> dict[str, pd.DataFrame]:
    """The index tables as a warehouse has them: of one index, which is renamed, or of all."""
    found = {table.name: select(results, table.name, index_id, None, None, None) for table in INDEXES.tables}
    return _renamed(found, index_id) if index_id else found


def _with_underlyings(config: Config, index_id: str) -> set[str]:
    """An index, and those with a rulebook that it rests on."""
    found, waiting = set[str](), [index_id]
    while waiting:
        name = config.launcher_of(followed := waiting.pop()) or followed
        if name in config.rulebooks and name not in found:
            found.add(name)
            waiting += config.rulebooks[name].underlyings
    return found


def calculate(results: Results, draft: Draft, variant_of: str | None) -> dict[str, pd.DataFrame]:
    rules, index_id = whole_rulebook(results, draft), varied_index(results, draft, variant_of)
    db, last = results.db, last_calculated(results)
    # Only this index is calculated. A derived one reads its underlyings' stored levels.
    config = replace(results.config, rulebooks=results.config.rulebooks | {index_id: rules})
    needed = {name: config.rulebooks[name] for name in _with_underlyings(config, index_id)}
    if lack := available_indexes(db, Config(config.settings, needed, frozenset(needed))).skipped.get(
        index_id
    ):
        raise InputError(Problem(draft.label, f"{lack}."))
    if rules.selection.basket and index_id not in results.inputs.baskets:
        raise InputError(Problem(draft.label, "needs a basket. Name an index that has rows in `baskets`."))
    first = results.calendar.sessions[0]  # An outside series may begin before any price.
    if rules.market is not DERIVED:
        first = models.query(db, "int_data_span", today=last)["first_day"].min().date()
    inputs = replace(results.inputs, config=config, indexes={index_id: rules}, first_day=first)
    companies = inputs.known_companies["company_id"].tolist()
    rows = INDEXES.calculate(Window(inputs, INDEXES, results.calendar.between(first, last), companies))
    found = {table.name: _as_stored(results, table, rows.get(table.name)) for table in INDEXES.tables}
    launches = {index.id: index.launch_date for index in results.indexes.values()}
    launches[index_id] = rules.launch_date or launches.get(index_id)
    found["index_levels"] = with_back_test(found["index_levels"], launches)
    return _renamed(found, index_id)


def findings(tables: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    for failure in tables["review_failures"].itertuples():
        yield f"{failure.index_id} has no levels after {failure.date.date()}: {failure.message}"
    if tables["index_levels"].empty and tables["review_failures"].empty:
        yield f"{WHAT_IF} has no levels: no review selected anyone. Its `selections` say why."
