"""Calculates a stage's days, checks the rows against their schemas, and stores them."""

import time
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

import duckdb
import pandas as pd

from vc_index_pipeline.schemas.validation import validate
from vc_index_pipeline.stages import bookmarks, coverage, planning
from vc_index_pipeline.stages.graph import STAGES, prerequisites
from vc_index_pipeline.stages.stage import Inputs, Stage, Window
from vc_index_pipeline.warehouse.lock import Say

MIN_CHUNK_DAYS = 250


@dataclass(frozen=True)
class Outcome:
    days: list[date] = field(default_factory=list)
    rows: Counter[str] = field(default_factory=Counter)  # by table
    seconds: float = 0.0
    warning: str | None = None  # why a stage that is not essential was left as it was


def _windows(inputs: Inputs, stage: Stage, days: list[date], say: Say) -> Iterator[Window]:
    """The days in chunks that bound the memory, each with the companies that are known by its end."""
    known = inputs.known_companies
    size = max(MIN_CHUNK_DAYS, stage.chunk_cells // max(len(known), 1))
    for start in range(0, len(days), size):
        chunk = days[start : start + size]
        companies = known.loc[known["first_seen"] <= pd.Timestamp(chunk[-1]), "company_id"].tolist()
        if len(days) > size:
            say(f"{stage.name}: {chunk[0]} to {chunk[-1]} ({start / len(days):.0%} done)")
        yield Window(inputs, stage, chunk, companies)


def _calculate(inputs: Inputs, stage: Stage, first: date, last: date, say: Say) -> Outcome:
    """Replaces the stage's rows from `first` to `last`, in one transaction.

    The range grows backwards to fill any hole before it, and forwards over any stale day after it. It
    stops at the last day with prices. So with `date.max` as `first`, only the pending days are calculated.
    """
    started, db, covered = time.monotonic(), inputs.db, coverage.load(inputs.db, stage)
    first, last = min(first, covered.first_unsettled), planning.last_to_calculate(inputs, stage, last)
    stored_through, discarding = covered.stored_through or date.min, covered.must_discard(inputs.last_day)
    days = inputs.calendar.between(max(first, inputs.first_day), min(last, inputs.last_day))
    if days:
        planning.require(inputs, prerequisites(stage), last)
    elif not discarding:
        return Outcome()
    rows: Counter[str] = Counter()
    with db.transaction():
        for table in stage.tables if first <= stored_through or discarding else ():
            db.delete_days(table, min(first, last + timedelta(days=1)), date.max if discarding else last)
        for window in _windows(inputs, stage, days, say):
            calculated = dict(stage.calculate(window))
            for table in stage.tables:
                if table.name in calculated:
                    frame = calculated.pop(table.name)
                    validate(table, frame)
                    db.insert_days(table, frame)
                    rows[table.name] += len(frame)
        through = last if discarding else max(last, stored_through)
        coverage.save(db, stage, replace(covered, valid_through=through, stored_through=through))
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
