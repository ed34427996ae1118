"""Runs a rulebook on the stored prices, through the index stage's own code, and keeps nothing."""

import os
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from vc_index_pipeline.analysis.results import Results
from vc_index_pipeline.errors import InputError, Problem, VcIndexError
from vc_index_pipeline.methodology.rules.rulebook import Rulebook
from vc_index_pipeline.schemas.declaration import Table
from vc_index_pipeline.settings.load import resolve_rulebook
from vc_index_pipeline.settings.toml_file import Toml, read_toml
from vc_index_pipeline.stages import coverage
from vc_index_pipeline.stages.availability import available_indexes
from vc_index_pipeline.stages.indexes import INDEXES
from vc_index_pipeline.stages.stage import Window
from vc_index_pipeline.warehouse import models

WHAT_IF = "what_if"
Source = str | os.PathLike[str] | Mapping[str, Any]


def _plain(value: Any) -> Any:
    """NumPy's numbers, as from a loop over an array, become Python's."""
    if isinstance(value, Mapping):
        return {name: _plain(inner) for name, inner in value.items()}
    if isinstance(value, list | np.ndarray):
        return [_plain(inner) for inner in value]
    return value.item() if isinstance(value, np.generic) else value


def _parse(source: Source) -> tuple[Toml, Path | None]:
    advice = "Give TOML text such as 'extends = \"unicorn_20\"', a .toml file, or a dict."
    if isinstance(source, Mapping):
        return _plain(source), None
    if not isinstance(source, str | os.PathLike):
        raise InputError(Problem("the rulebook", f"is a {type(source).__name__}. {advice}"))
    if not isinstance(source, str) or (source.endswith(".toml") and "\n" not in source):
        path = Path(source).expanduser()
        return read_toml(path, str(path)).values, path
    try:
        return tomllib.loads(source), None
    except tomllib.TOMLDecodeError as error:
        raise InputError(Problem("the rulebook", f"not valid TOML: {error}. {advice}")) from None


def _resolve(results: Results, source: Source) -> tuple[Rulebook, str]:
    """The rulebook, and the index that it is a variant of."""
    values, path = _parse(source)
    stored = results.config.rulebooks
    own = next(name for name in (WHAT_IF + "_" * n for n in range(len(stored) + 1)) if name not in stored)
    rules = resolve_rulebook(values, str(path or "the rulebook"), stored, own)
    rules = rules.model_copy(update={"enabled": True})
    if path and path.stem in stored:
        return rules, path.stem
    named = (index_id for index_id, other in stored.items() if rules.name and other.name == rules.name)
    return rules, next(named, values.get("extends", own))


def _as_stored(results: Results, table: Table, rows: pd.DataFrame | None, index_id: str) -> pd.DataFrame:
    """With the columns, types and order that the warehouse would give."""
    empty = f"select * from {table.name} limit 0"
    if rows is None:
        return results.db.frame(empty)
    types = results.db.rows(f"select column_name, column_type from (describe {table.name})")
    columns = ", ".join(f'"{name}"::{kind} as "{name}"' for name, kind in types)
    rows = rows.assign(index_id=WHAT_IF + rows["index_id"].str.removeprefix(index_id))
    with results.db.registered("trial_rows", rows):
        return results.db.frame(f"select {columns} from trial_rows order by {', '.join(table.key)}")


def calculate(results: Results, source: Source, variant_of: str | None) -> dict[str, pd.DataFrame]:
    rules, index_id = _resolve(results, source)
    if variant_of is not None:
        index_id = results.index(variant_of).rulebook_id or variant_of
    db, last = results.db, coverage.load(results.db, INDEXES).stored_through
    if last is None:
        raise VcIndexError("The prices are not all calculated yet. Run `vc-index run`.")
    alone = replace(results.config, rulebooks={WHAT_IF: rules}, built_in=frozenset({WHAT_IF}))
    if lack := available_indexes(db, alone).skipped:
        raise InputError(f"The rulebook {lack[WHAT_IF]}.")
    first: date = models.query(db, "int_data_span", today=last)["first_day"].min().date()
    companies = sorted(models.query(db, "int_known_companies")["company_id"])
    inputs = replace(results.inputs, indexes={index_id: rules})
    found = INDEXES.calculate(Window(inputs, INDEXES, results.calendar.between(first, last), companies))
    return {t.name: _as_stored(results, t, found.get(t.name), index_id) for t in INDEXES.tables}


def findings(tables: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    for failure in tables["review_failures"].itertuples():
        yield f"{failure.index_id} has no levels after {failure.date.date()}: {failure.message}"
    if tables["index_levels"].empty and tables["review_failures"].empty:
        yield f"{WHAT_IF} has no levels: no review selected anyone. Its `selections` say why."
