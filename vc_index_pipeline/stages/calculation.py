"""Calculates a stage's days, checks the rows against their schemas, and stores them."""

import time
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator, Set
from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import pairwise

import duckdb
import pandas as pd

from vc_index_pipeline.methodology.rules.families import with_followers
from vc_index_pipeline.schemas.validation import validate
from vc_index_pipeline.stages import bookmarks, coverage, planning
from vc_index_pipeline.stages.graph import STAGES, prerequisites
from vc_index_pipeline.stages.stage import Inputs, Stage, Timeline, Window
from vc_index_pipeline.warehouse.lock import Say

MIN_CHUNK_DAYS = 250


@dataclass(frozen=True)
class Outcome:
    days: list[date] = field(default_factory=list)
    rows: Counter[str] = field(default_factory=Counter)  # by table
    seconds: float = 0.0
    warning: str | None = None  # why a stage that is not essential was left as it was


def _windows(
    inputs: Inputs, stage: Stage, days: list[date], say: Say, only: Set[str] | None
) -> Iterator[Window]:
    """The days in chunks that bound the memory and have one set of settings.

    Each has the companies that are known by its end.
    """
    if not days:
        return
    known, settings = inputs.known_companies, stage.settings(inputs)
    size = max(MIN_CHUNK_DAYS, stage.chunk_cells // max(len(known), 1))
    changes = [bisect_left(days, day) for day, _ in settings] if isinstance(settings, Timeline) else []
    for start, stop in pairwise(sorted({*range(0, len(days), size), *changes, len(days)})):
        chunk = days[start:stop]
        companies = known.loc[known["first_seen"] <= pd.Timestamp(chunk[-1]), "company_id"].tolist()
        if len(days) > size:
            say(f"{stage.name}: {chunk[0]} to {chunk[-1]} ({start / len(days):.0%} done)")
        yield Window(inputs, stage, chunk, companies, only)


def _store(
    inputs: Inputs, stage: Stage, days: list[date], say: Say, only: Set[str] | None = None
) -> Counter[str]:
    """Calculates, checks and appends the rows of these days, and counts them by table."""
    rows: Counter[str] = Counter()
    for window in _windows(inputs, stage, days, say, only):
        calculated = dict(stage.calculate(window))
        for table in stage.tables:
            if table.name in calculated:
                frame = calculated.pop(table.name)
                validate(table, frame)
                inputs.db.insert_days(table, frame)
                rows[table.name] += len(frame)
    return rows


def _replace_indexes(
    inputs: Inputs, stage: Stage, stale: Set[str], days: list[date], say: Say
) -> Counter[str]:
    """Replaces the rows of some indexes, their vintages and what is derived from them, and of no others."""
    rulebooks = inputs.indexes
    vintages = {name for name, parent in inputs.vintage_parents.items() if parent in stale}
    # A vintage that is yet to be launched may be an underlying too.
    vintages |= {
        u for rules in rulebooks.values() for u in rules.underlyings if inputs.config.launcher_of(u) in stale
    }
    only = with_followers(rulebooks, stale | vintages)
    for table in stage.tables:
        sql = f"delete from {table.name} where {table.day_column} between ? and ? and index_id in ?"
        inputs.db.execute(sql, [days[0], days[-1], sorted(only)])
    return _store(inputs, stage, days, say, only)


def _calculate(inputs: Inputs, stage: Stage, first: date, last: date, say: Say) -> Outcome:
    """Replaces the stage's rows from `first` to `last`, in one transaction.

    The range grows backwards to fill any hole before it, and forwards over any stale day after it. It
    stops at the last day with prices. So with `date.max` as `first`, only the pending days are calculated.
    """
    started, db, covered = time.monotonic(), inputs.db, coverage.load(inputs.db, stage)
    asked_from = first
    first, last = min(first, covered.first_unsettled), planning.last_to_calculate(inputs, stage, last)
    stored_through, discarding = covered.stored_through or date.min, covered.must_discard(inputs.last_day)
    days = inputs.calendar.between(max(first, inputs.first_day), min(last, inputs.last_day))
    if days:
        planning.require(inputs, prerequisites(stage), last)
    elif not discarding:
        return Outcome()
    # Up to this day, only some of the indexes need calculating.
    split = bisect_right(
        days, min(covered.others_valid_through or date.min, asked_from - timedelta(asked_from > date.min))
    )
    rest_from = inputs.calendar.after(days[split - 1]) if split else first
    with db.transaction():
        for table in stage.tables if rest_from <= stored_through or discarding else ():
            db.delete_days(table, min(rest_from, last + timedelta(days=1)), date.max if discarding else last)
        rows = (
            _replace_indexes(inputs, stage, covered.stale_indexes, days[:split], say) if split else Counter()
        )
        rows += _store(inputs, stage, days[split:], say)
        through = last if discarding else max(last, stored_through)
        coverage.save(db, stage, coverage.Coverage(covered.fingerprint, through, through))
        stage.finish(inputs)
        if days and not stage.essential and covered.first_unsettled <= days[-1]:
            coverage.invalidate_readers(db, stage, max(days[0], covered.first_unsettled))
        if days:
            bookmarks.add_unmarked_days(db, [stage.name], days[0], days[-1])
            if days[0] <= stored_through:
                bookmarks.add_recalculated(db, stage.name, days[0])
    return Outcome(days, rows, time.monotonic() - started)


def calculate(inputs: Inputs, stage: Stage, first: date, last: date, say: Say) -> Outcome:
    """Calculates a stage. If it is not essential, a failure leaves its days for a later run."""
    try:
        return _calculate(inputs, stage, first, last, say)
    except Exception as error:
        # A full disk, a damaged file or Ctrl-C is no failure of the stage.
        is_general = isinstance(error, OSError | duckdb.OperationalError | duckdb.FatalException)
        if stage.essential or is_general or inputs.db.in_transaction or "Query interrupted" in str(error):
            raise
        return Outcome(
            warning=f"{stage.name} failed, and the next run tries again. Without modelled prices, "
            f"standard_error is empty and only an index that is priced at them stops. The cause: {error!r}"
        )


def catch_up(inputs: Inputs, say: Say, last: date = date.max, stages: Iterable[Stage] = STAGES) -> None:
    """Calculates whatever the stages have pending up to `last`, in running order."""
    for stage in stages:
        if warning := calculate(inputs, stage, date.max, last, say).warning:
            say(f"warning: {warning}")
