"""What a change does: to the levels, to each review's members, and to the turnover.

A scratch copy of the warehouse is brought up to date without the change, and then with it, by the stages'
own code. So it costs what a run would cost, and the indexes that rest on a changed one follow.
"""

import shutil
from collections.abc import Container, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
import numpy as np
import pandas as pd

from vc_index_pipeline.analysis.results import Results
from vc_index_pipeline.analysis.what_if import history, next_review
from vc_index_pipeline.analysis.what_if.proposal import Proposal
from vc_index_pipeline.errors import InputError
from vc_index_pipeline.settings.model import Config
from vc_index_pipeline.stages import calculation, ingestion, planning, revisions
from vc_index_pipeline.stages.indexes import INDEXES
from vc_index_pipeline.warehouse import models
from vc_index_pipeline.warehouse.connection import configure
from vc_index_pipeline.warehouse.database import Database
from vc_index_pipeline.warehouse.failures import write_failures
from vc_index_pipeline.warehouse.lock import Say


@dataclass(frozen=True)
class Effect:
    scratch: Results  # with the change
    tables: dict[str, pd.DataFrame]  # of the indexes that are changed, and any other that the change reaches
    notes: list[str]
    failures: list[str]


@contextmanager
def _scratch_copy(results: Results) -> Iterator[Database]:
    source = results.db.value("select path from duckdb_databases() where database_name = current_database()")
    with (
        TemporaryDirectory(prefix="vc-index-what-if-") as folder,
        write_failures(),
        closing(duckdb.connect(shutil.copyfile(source, Path(folder, "trial.duckdb")))) as connection,
    ):
        configure(db := Database(connection), results.settings.warehouse.memory_limit_mb)
        yield db


def _calculate(db: Database, results: Results, config: Config, last: date, say: Say) -> Results:
    with db.transaction():
        inputs, _ = ingestion.mark_stale_days(db, config, results.calendar, {}, results.inputs.last_day)
        revisions.record_revision(db, config)
    calculation.catch_up(inputs, say, last, planning.with_ancestors([INDEXES]))
    return Results(db)


def _set_aside(db: Database, first: date) -> None:
    """Keeps the results without the change, for the models `what_if_*` to read."""
    for name, rows in (
        ("levels", "index_levels"),
        ("weights", "index_constituents"),
        ("reviews", f"({models.compiled('completed_reviews')})"),
    ):
        db.execute(f"create temp table {name}_without as from {rows} where date >= ?", [first])


def _notes(effective: date, last: date) -> Iterator[str]:
    if effective == date.min:
        yield "This edit has no date, so it rewrites the whole history, and would be a restatement."
    if effective > last:
        yield f"The levels end on {last}, so the change has moved none yet."


def _stopped(results: Results, index_ids: Container[str]) -> Iterator[str]:
    """Of these indexes, those that have failed or have no levels, in words."""
    started = {index_id for (index_id,) in results.db.rows("select distinct index_id from index_levels")}
    for index in results.indexes.values():
        if index.id in index_ids and (results.failure(index) or index.id not in started):
            yield f"With the change, {results.why_no_levels(index)}"


def _differ(rows: pd.DataFrame, *figures: str) -> np.ndarray:
    """Whether any of these figures differs by more than floating point leaves, or is missing on one side."""
    changed, unchanged = (rows[[f"{name}_{side}" for name in figures]] for side in ("with", "without"))
    return np.any(~np.isclose(changed, unchanged, rtol=1e-11, atol=0), axis=1)


def _extended(rows: pd.DataFrame, more: list[tuple]) -> pd.DataFrame:
    both = pd.DataFrame([*rows.itertuples(index=False), *more], columns=rows.columns)
    return both.astype(rows.dtypes.to_dict())


def _with_names(scratch: Results, members: pd.DataFrame) -> pd.DataFrame:
    listed = {index.id for index in scratch.indexes.values() if index.listed}
    pairs = zip(members["index_id"], members["company_id"], strict=True)
    names = [scratch.company(company_id, index_id in listed).name for index_id, company_id in pairs]
    members.insert(list(members.columns).index("company_id") + 1, "name", pd.array(names, dtype="str"))
    return members


@contextmanager
def tried(results: Results, proposal: Proposal, say: Say) -> Iterator[Effect]:
    last, effective = history.last_calculated(results), proposal.effective
    if proposal.changes_pricing and effective > last:
        raise InputError(
            f"Pricing acts on prices, and there are none after {last}. Try the change from an earlier day."
        )
    first = min(results.calendar.before(effective), last)
    with _scratch_copy(results) as db:
        without = _calculate(db, results, proposal.without_change, last, say)
        _set_aside(db, first)
        planned = {i: next_review.project(without, i, effective) for i in proposal.index_ids}
        scratch = _calculate(db, results, proposal.with_change, last, say)
        levels, reviews, members = (
            models.query(db, f"what_if_{name}", start_date=first) for name in ("levels", "reviews", "members")
        )
        reviews = reviews.astype({"members_with": float, "members_without": float})  # either may be empty
        notes = list(_notes(effective, last))
        for index_id in proposal.index_ids:
            if reviews.loc[reviews["index_id"] == index_id, "members_with"].isna().all():
                coming = next_review.project(scratch, index_id, effective)
                notes += next_review.notes(scratch, index_id, coming)
                if coming and not coming.failure:
                    more_reviews, more_members = next_review.rows(coming, planned[index_id])
                    reviews, members = _extended(reviews, more_reviews), _extended(members, more_members)
        reached = {
            *proposal.index_ids,
            *levels.loc[_differ(levels, "level", "total_return", "net_return"), "index_id"],
            *members.loc[_differ(members, "weight"), "index_id"],
        }
        levels, reviews, members = (
            rows[rows["index_id"].isin(reached)].reset_index(drop=True) for rows in (levels, reviews, members)
        )
        members = _with_names(scratch, members)
        yield Effect(
            scratch,
            {"level_effect": levels, "review_effect": reviews, "member_effect": members},
            notes,
            list(_stopped(scratch, reached)),
        )
