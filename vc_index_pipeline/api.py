"""The public functions. They read a copy of the warehouse, so they never block a run or change anything."""

import os
import sys
import warnings
from collections.abc import Iterable, Mapping
from datetime import date, datetime
from typing import Any

import duckdb
import pandas as pd

from vc_index_pipeline.analysis import comparison, tables
from vc_index_pipeline.analysis.explain import question
from vc_index_pipeline.analysis.explain.fund_marks import with_fund_marks
from vc_index_pipeline.analysis.results import open_results
from vc_index_pipeline.analysis.what_if import effect, history, proposal
from vc_index_pipeline.errors import InputError
from vc_index_pipeline.project import Project
from vc_index_pipeline.warehouse.reading import snapshot

Folder = str | os.PathLike[str] | None
Day = date | str | None


def _say(message: str) -> None:
    print(message, file=sys.stderr)


def _in_dagster_step() -> bool:
    """An asset must see what earlier steps stored, so it waits for a writer where an analyst need not."""
    if (dagster := sys.modules.get("dagster")) is None:
        return False
    try:
        dagster.OpExecutionContext.get()
    except dagster.DagsterInvariantViolationError:
        return False
    return True


def _warn(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(message, stacklevel=3)


def _day(value: Day) -> date | None:
    if value is None or isinstance(value, date):
        return value.date() if isinstance(value, datetime) else value
    try:
        return date.fromisoformat(str(value))
    except ValueError:
        raise InputError(f"{value!r} is not a date. Write it as YYYY-MM-DD.") from None


def connect(project: Folder = None) -> duckdb.DuckDBPyConnection:
    """A read-only DuckDB connection to a copy of the warehouse. Connect again to see a later run.

    `project` is the project's folder: by default $VC_INDEX_PROJECT, else the working directory.
    """
    return duckdb.connect(snapshot(Project.locate(project), _say, wait=_in_dagster_step()), read_only=True)


def table(
    name: str,
    project: Folder = None,
    *,
    index: str | None = None,
    company: str | None = None,
    start: Day = None,
    end: Day = None,
) -> pd.DataFrame:
    """A table of the warehouse, such as `index_levels`, or of the report, such as `returns`.

    `index` and `company` are ids, and `start` and `end` are inclusive. `attrs["simulated"]` says
    whether the data is simulated. It warns if the stored results are stale.
    """
    first, last = _day(start), _day(end)
    with open_results(Project.locate(project), _say, wait=_in_dagster_step()) as results:
        rows = tables.select(results, name, index, company, first, last)
        rows.attrs["simulated"] = results.settings.simulated
        _warn(results.warnings(last))
    return rows


def explain(
    subject: str, project: Folder = None, *, date: Day = None, start: Day = None, index: str | None = None
) -> dict[str, Any]:
    """What `vc-index explain --json` writes, with dates as `datetime.date`.

    `subject` is a company's or a listed security's id or name, or an index's id. `start` is the
    close that an index's return is measured from. `index` narrows a company's answer to one index.
    """
    day, first = _day(date), _day(start)
    with open_results(Project.locate(project), _say, wait=_in_dagster_step()) as results:
        found = question.explain(results, subject, day, first, index)
    return with_fund_marks(Project.locate(project), found)


def compare(
    index: str,
    other: str | None = None,
    project: Folder = None,
    *,
    start: Day = None,
    end: Day = None,
    tolerance: float | None = None,
    series: str = "level",
    published: bool = False,
    rebase: bool = True,
) -> dict[str, Any]:
    """What `vc-index compare --json` writes, with dates as `datetime.date`.

    `other` is an index or a series of the feed `benchmarks`: by default the index's `benchmark`. With a
    `tolerance` in basis points, `passed` says whether the check held, and `failures` why not.
    """
    terms = comparison.Terms(_day(start), _day(end), series, published, rebase, tolerance)
    wait = tolerance is not None or _in_dagster_step()  # a check must not pass on an old copy
    with open_results(Project.locate(project), _say, wait=wait) as results:
        return comparison.compare(results, index, other, terms)


def what_if(
    rulebook: str | os.PathLike[str] | Mapping[str, Any],
    project: Folder = None,
    *,
    index: str | None = None,
    effective: Day = None,
) -> dict[str, pd.DataFrame]:
    """Calculates a rulebook's whole history, or a dated change. Nothing is stored or published.

    `rulebook` is TOML text, a `.toml` file or a dict, and may extend any of the project's indexes. The
    result has the index tables by name, such as `index_levels` and `selections`, for the id `what_if`.
    The overrides and the basket of `index` apply: by default the index with the file's or the rulebook's
    name, else the one that it extends. It warns if a review fails, or if the stored prices are stale.

    With `effective`, or with `changes` that the index lacks, it is a change as `vc-index what-if` takes
    it. The result then also has `level_effect`, `review_effect` and `member_effect`.
    """
    day = _day(effective)
    with open_results(Project.locate(project), _say, wait=_in_dagster_step()) as results:
        draft = proposal.read(rulebook)
        if day or proposal.adds_change(results, draft, index):
            change = proposal.propose(results, draft, index, day)
            only = index or (change.index_ids[0] if len(change.index_ids) == 1 else None)
            with effect.tried(results, change, _say) as tried:
                calculated, notes = history.stored(tried.scratch, only) | tried.tables, tried.failures
        else:
            calculated = history.calculate(results, draft, index)
            notes = list(history.findings(calculated))
        for rows in calculated.values():
            rows.attrs["simulated"] = results.settings.simulated
        _warn([*results.warnings(), *notes])
    return calculated
