"""Brings stages up to date. The command line and Dagster both drive this."""

import copy
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from functools import cached_property

import numpy as np
import pandas as pd

from vc_index_pipeline.errors import VcIndexError
from vc_index_pipeline.feeds.checks.trading import trading_warnings
from vc_index_pipeline.feeds.checks.validation import feed_warnings
from vc_index_pipeline.feeds.ingest import Ingestion, ingest
from vc_index_pipeline.methodology.calendar import Calendar
from vc_index_pipeline.project import Project
from vc_index_pipeline.schemas.records import CALENDAR
from vc_index_pipeline.schemas.validation import validate
from vc_index_pipeline.settings.calendar import load_exchange
from vc_index_pipeline.settings.load import load_config
from vc_index_pipeline.settings.model import Config
from vc_index_pipeline.stages import coverage, progress
from vc_index_pipeline.stages.availability import available_indexes
from vc_index_pipeline.stages.graph import STAGES, upstream
from vc_index_pipeline.stages.provenance import record_revision
from vc_index_pipeline.stages.stage import Inputs, Stage, Window
from vc_index_pipeline.warehouse import models
from vc_index_pipeline.warehouse.connection import Connect, configure, open_for_writing
from vc_index_pipeline.warehouse.database import Database
from vc_index_pipeline.warehouse.lock import Say

MIN_CHUNK_DAYS = 250


@dataclass(frozen=True)
class Outcome:
    days: list[date] = field(default_factory=list)
    rows: Counter[str] = field(default_factory=Counter)  # by table
    seconds: float = 0.0


def _store_calendar(db: Database, calendar: Calendar) -> date | None:
    """Returns the earliest day that now counts on another business day, if the calendar changed."""
    first, end = calendar.array[0].astype("datetime64[M]"), calendar.array[-1] + np.timedelta64(1, "D")
    days = np.arange(first, end, dtype="datetime64[D]")
    sessions = calendar.array[np.searchsorted(calendar.array, days)]
    ordinals = np.searchsorted(calendar.array, days, side="right")
    with db.registered("wanted", pd.DataFrame({"date": days, "session": sessions, "ordinal": ordinals})):
        differing, earliest = db.rows(
            """select count(*), min(calendar.date) filter (where calendar.session <> wanted.session)
               from calendar full join wanted on calendar.date = wanted.date
               where calendar.session is distinct from wanted.session"""
        )[0]
        if differing:
            db.execute(f"delete from {CALENDAR.name}; insert into {CALENDAR.name} by name from wanted")
    return earliest


class Pipeline:
    """Construction takes in changed settings and, with `read_feeds`, changed files: all of it or none."""

    def __init__(
        self,
        db: Database,
        project: Project,
        config: Config,
        say: Say,
        read_feeds: bool = True,
        today: date | None = None,
    ) -> None:
        self.db, self.project, self.config, self.say = db, project, config, say
        self.calendar, timezone = load_exchange(config.settings.calendar)
        self.today = today or datetime.now(timezone).date()
        configure(db, config.settings.warehouse.memory_limit_mb)
        with db.transaction():
            changed = {CALENDAR.name: day} if (day := _store_calendar(db, self.calendar)) else {}
            self.ingestion = ingest(db, project, config, say) if read_feeds else Ingestion()
            changed |= {f"raw.{feed}": day for feed, day in self.ingestion.changed_from.items()}
            self.availability = available_indexes(db, config)
            span = models.query(db, "int_data_span", today=self.calendar.on_or_before(self.today))
            priced_through = {row.feed: row.last_day.date() for row in span.itertuples()}
            self.inputs = Inputs(db, config, self.calendar, self.availability.indexes, priced_through)
            self.first_day: date = span["first_day"].min().date() if len(span) else date.max
            if progress.set_mark(db, "starts", f"{self.calendar.sessions[0]} {self.first_day}"):
                changed[CALENDAR.name] = date.min  # every stage's days, and its windows, start from these
            coverage.invalidate(self.inputs, changed)
            record_revision(db, config)
        self.last_day: date = max(priced_through.values(), default=date.min)
        self.warnings = [
            *self.ingestion.warnings,
            *self.availability.warnings,
            *trading_warnings(db),
            *feed_warnings(db, config, self.today.isoformat()),
        ]

    def twin(self, say: Say) -> "Pipeline":
        """The same pipeline for another thread, on a connection of its own, which the caller closes."""
        twin = copy.copy(self)
        twin.db, twin.say = Database(self.db.connection.cursor()), say
        twin.inputs = replace(self.inputs, db=twin.db)
        configure(twin.db, self.config.settings.warehouse.memory_limit_mb)
        return twin

    def first_pending(self, stage: Stage, last: date) -> date | None:
        """The first day that the stage must calculate to be right up to `last`, or None."""
        covered = coverage.load(self.db, stage)
        first = self.calendar.on_or_after(max(covered.first_unsettled, self.first_day))
        if covered.stale or (covered.stored_through or date.min) > self.last_day:
            return min(first, self.last_day)
        return first if first <= min(last, self.last_day) else None

    def materialize(self, stage: Stage, first: date, last: date) -> Outcome:
        """Replaces the stage's rows from `first` to `last`, in one transaction.

        The range grows backwards to fill any hole before it, and forwards over any stale day after
        it. It stops at the last day with prices.
        """
        started, covered = time.monotonic(), coverage.load(self.db, stage)
        first = min(first, covered.first_unsettled)
        stored_through = covered.stored_through or date.min
        discarding = covered.stale or stored_through > self.last_day
        last = self.calendar.on_or_before(
            min(max(last, stored_through) if discarding else last, self.last_day)
        )
        days = self.calendar.between(max(first, self.first_day), min(last, self.last_day))
        if days:
            self.require(stage.name, upstream(stage), last)
        elif not discarding:
            return Outcome()
        rows: Counter[str] = Counter()
        with self.db.transaction():
            for table in stage.tables:
                self.db.delete_days(
                    table, min(first, last + timedelta(days=1)), date.max if discarding else last
                )
            for window in self._windows(stage, days):
                calculated = dict(stage.calculate(window))
                for table in stage.tables:
                    if table.name in calculated:
                        frame = calculated.pop(table.name)
                        validate(table, frame)
                        self.db.insert_days(table, frame)
                        rows[table.name] += len(frame)
            through = last if discarding else max(last, stored_through)
            coverage.save(self.db, stage, replace(covered, valid_through=through, stored_through=through))
            if days:
                progress.add_unreported(self.db, [stage.name], days[0], days[-1])
                if days[0] <= stored_through:
                    progress.add_redone(self.db, stage.name, days[0])
        return Outcome(days, rows, time.monotonic() - started)

    def update(self, last: date = date.max) -> None:
        """Brings every stage up to date, without Dagster."""
        for stage in STAGES:
            if first := self.first_pending(stage, last):
                self.materialize(stage, first, last)

    def require(self, asset: str, parents: Iterable[Stage], last: date) -> None:
        """Raises unless `parents` are right up to `last`."""
        for parent in parents:
            covered = coverage.load(self.db, parent)
            if not covered.covers(last):
                first = self.calendar.on_or_after(max(covered.first_unsettled, self.first_day))
                raise VcIndexError(
                    f"{asset} needs {', '.join(parent.assets)}, which is missing or stale from {first} "
                    f"to {last}. Materialize it for those days, or run `vc-index run --to {last}`."
                )

    @cached_property
    def _known_companies(self) -> pd.DataFrame:
        return models.query(self.db, "int_known_companies").sort_values("company_id")

    def _windows(self, stage: Stage, days: list[date]) -> Iterator[Window]:
        known = self._known_companies
        size = max(MIN_CHUNK_DAYS, stage.chunk_cells // max(len(known), 1))
        for start in range(0, len(days), size):
            chunk = days[start : start + size]
            companies = known.loc[known["first_seen"] <= pd.Timestamp(chunk[-1]), "company_id"].tolist()
            if len(days) > size:
                self.say(f"{stage.name}: {chunk[0]} to {chunk[-1]} ({start / len(days):.0%} done)")
            yield Window(self.inputs, stage, chunk, companies)


@contextmanager
def open_pipeline(
    project: Project,
    purpose: str,
    say: Say,
    read_feeds: bool = True,
    connect: Connect | None = None,
    today: date | None = None,
) -> Iterator[Pipeline]:
    config = load_config(project)
    with open_for_writing(
        project, purpose, config.settings.warehouse.lock_timeout_seconds, say, connect
    ) as db:
        yield Pipeline(db, project, config, say, read_feeds, today)
