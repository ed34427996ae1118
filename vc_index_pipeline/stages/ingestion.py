"""Takes changed files, settings and holidays into the warehouse, and notes which stored days are now stale.

Each function here is one transaction: all of the changes are taken in, or none.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime

from vc_index_pipeline.errors import Problem
from vc_index_pipeline.feeds.checks.trading import trading_warnings
from vc_index_pipeline.feeds.checks.validation import feed_warnings
from vc_index_pipeline.feeds.ingest import ingest
from vc_index_pipeline.feeds.outcome import Ingestion
from vc_index_pipeline.methodology.calendar import Calendar
from vc_index_pipeline.methodology.rules.rulebook import Rulebook
from vc_index_pipeline.project import Project
from vc_index_pipeline.schemas.records import CALENDAR
from vc_index_pipeline.settings.calendar import calendar_end_warning, load_exchange
from vc_index_pipeline.settings.model import Config
from vc_index_pipeline.stages import (
    bookmarks,
    business_days,
    coverage,
    data_span,
    index_list,
    mistakes,
    revisions,
)
from vc_index_pipeline.stages.availability import available_indexes
from vc_index_pipeline.stages.stage import Inputs
from vc_index_pipeline.warehouse import models
from vc_index_pipeline.warehouse.connection import configure
from vc_index_pipeline.warehouse.database import Database
from vc_index_pipeline.warehouse.lock import Say

_STARTS, _SKIPPED = "starts", "skipped_indexes"


@dataclass(frozen=True)
class Ingested:
    inputs: Inputs
    files: Ingestion  # what was read of each file
    warnings: list[Problem]


def exchange_today(config: Config) -> date:
    return datetime.now(load_exchange(config.settings.calendar).timezone).date()


def ingest_feeds(
    db: Database, project: Project, config: Config, say: Say, today: date | None = None
) -> Ingested:
    """Reads the new and changed files, and the settings. Rows dated after `today` wait for their day."""
    configure(db, config.settings.warehouse.memory_limit_mb)
    today, calendar = today or exchange_today(config), load_exchange(config.settings.calendar).calendar
    with db.transaction():
        changed = take_calendar(db, config, calendar)
        files = ingest(db, project, config, say)
        changed |= {f"raw.{feed}": day for feed, day in files.changed_from.items()}
        inputs, index_warnings = mark_stale_days(db, config, calendar, changed, today)
        revisions.record_revision(db, config, input_changed=bool(changed))
    warnings = [
        *files.warnings,
        *index_warnings,
        *trading_warnings(db),
        *data_span.stray_warnings(inputs, today),
    ]
    if ending := calendar_end_warning(config.settings.calendar, today):
        warnings.append(Problem(project.settings_file.name, ending))
    return Ingested(inputs, files, [*warnings, *feed_warnings(db, config, today.isoformat())])


def ingest_settings(db: Database, config: Config) -> Inputs:
    """For a step that reads no files. If the settings, calendar and code are as before, it only reads."""
    configure(db, config.settings.warehouse.memory_limit_mb)
    calendar = load_exchange(config.settings.calendar).calendar
    if revisions.is_latest(db, config) and business_days.is_stored(db, calendar):
        skipped = json.loads(bookmarks.mark(db, _SKIPPED) or "{}")
        indexes = {name: rules for name, rules in sorted(config.rulebooks.items()) if name not in skipped}
        first_day = date.fromisoformat((bookmarks.mark(db, _STARTS) or str(date.max)).split()[-1])
        return Inputs(
            db,
            config,
            calendar,
            indexes,
            bookmarks.priced_through(db),
            first_day,
            skipped,
            bookmarks.index_errors(db),
        )
    with db.transaction():
        changed = take_calendar(db, config, calendar)
        inputs, _ = mark_stale_days(db, config, calendar, changed, exchange_today(config))
        revisions.record_revision(db, config, input_changed=bool(changed))
    return inputs


def take_calendar(db: Database, config: Config, calendar: Calendar) -> dict[str, date]:
    """Stores the calendar, and returns it as a changed table if a day has opened or closed.

    Such a change reaches every stored day. Review dates are counted backwards from later days, and
    lock-ups end on later days, so even a closure that is still to come can alter rows of the past.
    """
    changed = business_days.store_calendar(db, calendar, config.settings.calendar.name)
    return {CALENDAR.name: date.min} if changed else {}


def _span_of_series(
    db: Database, calendar: Calendar, indexes: Mapping[str, Rulebook], today: date
) -> tuple[date, date | None]:
    """The first day of any index that follows only outside series, and the last that all of those reach."""
    sql = "select benchmark_id, min(date), max(date) from raw.benchmarks where date <= ? group by all"
    spans = {name: (first, last) for name, first, last in db.rows(sql, [today]) if name not in indexes}
    starts = [
        max(rules.base_date, *(spans[name][0] for name in rules.blend))
        for rules in indexes.values()
        if rules.blend and rules.blend.keys() <= spans.keys()
    ]
    # A series that only a retired index or earlier rules followed holds nothing back.
    followed = {
        name for r in indexes.values() if (r.end_date or today) >= today for name in r.on(today).blend
    }
    ends = [last for name, (_, last) in spans.items() if name in followed]
    last = min(ends) if ends else max((last for _, last in spans.values()), default=None)
    first = calendar.on_or_after(min(starts)) if starts else date.max
    return first, last and calendar.on_or_before(last)


def mark_stale_days(
    db: Database, config: Config, calendar: Calendar, changed: Mapping[str, date], today: date
) -> tuple[Inputs, list[Problem]]:
    """Works out what the stored feeds allow, and which days `changed` makes stale.

    `changed` gives, by table, the earliest date that differs. Returns the stages' inputs, and warnings
    about the indexes.
    """
    available = available_indexes(db, config)
    span = models.query(db, "int_data_span", today=calendar.on_or_before(today))
    last_rows = {row.feed: row.last_day.date() for row in span.itertuples()}
    priced_through = data_span.priced_through(db, config, calendar, available.indexes, last_rows, today)
    first_day = span["first_day"].min().date() if len(span) else date.max
    first_followed, last_followed = _span_of_series(db, calendar, available.indexes, today)
    holding = [rules for rules in available.indexes.values() if rules.underlying is None]
    waits = any((r.end_date or date.max) > priced_through.get(r.market.price_feed, date.min) for r in holding)
    if last_followed and not waits and (not priced_through or len(holding) < len(available.indexes)):
        priced_through = {**priced_through, "benchmarks": last_followed}
    first_day = min(first_day, first_followed)
    inputs = Inputs(db, config, calendar, available.indexes, priced_through, first_day, available.skipped)
    inputs.errors.extend([*available.unusable.items(), *mistakes.in_feeds(inputs)])
    bookmarks.set_index_errors(db, inputs.errors)
    bookmarks.set_mark(db, _SKIPPED, json.dumps(available.skipped))
    if bookmarks.set_mark(db, _STARTS, f"{calendar.sessions[0]} {first_day}"):
        changed = {**changed, CALENDAR.name: date.min}  # Every stage's days and windows start from these two.
    coverage.invalidate(inputs, changed)
    index_list.refresh(inputs)
    return inputs, [*available.warnings, *mistakes.exited_members(inputs)]
