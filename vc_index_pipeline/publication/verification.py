"""Recalculates published levels from the archived inputs alone, and compares them with the ledger.

The work is done in a scratch warehouse. Its `raw` schema is first wound back to the earliest revision that
is needed. Then each later revision is taken in as a run would take it in, so a revision that added one day
costs one day, and not a backfill.
"""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import duckdb

from vc_index_pipeline import __version__
from vc_index_pipeline.errors import InputError, VcIndexError, did_you_mean
from vc_index_pipeline.feeds.changes import first_archived_revision
from vc_index_pipeline.methodology.calendar import Calendar
from vc_index_pipeline.project import Project
from vc_index_pipeline.schemas import archive
from vc_index_pipeline.schemas.declaration import Feed
from vc_index_pipeline.schemas.feeds import FEEDS
from vc_index_pipeline.schemas.ledger import (
    DECLINED_LEVELS,
    LIBRARIES,
    PUBLISHED_LEVELS,
    RESTATEMENT_DECISIONS,
    REVISIONS,
)
from vc_index_pipeline.schemas.records import CALENDAR, FEED_FILES
from vc_index_pipeline.stages import business_days, calculation, ingestion, planning, revisions
from vc_index_pipeline.stages.indexes import INDEXES
from vc_index_pipeline.warehouse import models
from vc_index_pipeline.warehouse.connection import configure
from vc_index_pipeline.warehouse.database import Database
from vc_index_pipeline.warehouse.failures import write_failures
from vc_index_pipeline.warehouse.format import bring_to_current
from vc_index_pipeline.warehouse.lock import Say
from vc_index_pipeline.warehouse.reading import open_for_reading

_ASKED = "coalesce(index_id = $index_id, true) and coalesce(date = $day, true)"


@dataclass
class Verification:
    agreeing: int = 0
    differing: list[dict[str, Any]] = field(default_factory=list)  # rows of the model `replay_differences`
    unrecorded: int = 0  # levels that were published before the record of inputs began
    other_code: set[str] = field(default_factory=set)  # the releases that published, if not this code
    other_libraries: set[str] = field(default_factory=set)  # each with its version then and now
    errors: list[str] = field(default_factory=list)  # revisions that could not be recalculated
    simulated: bool = False


def _copy_record(source: Database, scratch: Database) -> None:
    """Copies what levels rest on, and the ledger. No calculated table is copied."""
    tables = (
        PUBLISHED_LEVELS,
        RESTATEMENT_DECISIONS,
        DECLINED_LEVELS,
        REVISIONS,
        CALENDAR,
        FEED_FILES,
        *archive.TABLES,
    )
    selects = {table.name: f"from {table.name}" for table in tables}
    selects |= {f"raw.{name}": f"from raw.{name} where not superseded" for name in FEEDS}
    for name, select in selects.items():
        with scratch.registered("copied_rows", source.connection.sql(select).to_arrow_reader()):
            scratch.execute(f"insert into {name} by name from copied_rows")


def _move_feed(db: Database, feed: Feed, at: int, to: int) -> date | None:
    """Takes a raw table from revision `at` to revision `to`, and returns the earliest date that changed.

    Going forwards a key ends as its last change left it, and going backwards as its first change found it.
    """
    table, raw = archive.archive_of(feed).name, f"raw.{feed.name}"
    changes, span = f"{table} where revision > ? and revision <= ?", sorted((at, to))
    days = "min(date), max(date)" if feed.dated else "null, null"
    count, first, last = db.rows(f"select count(*), {days} from {changes}", span)[0]
    if not count:
        return None
    kept, order = ("added", "desc") if to > at else ("removed", "asc")
    key = ", ".join(f'"{name}"' for name in feed.key)
    same_key = " and ".join(f'stored."{name}" is not distinct from moved."{name}"' for name in feed.key)
    within = f"stored.date between '{first}' and '{last}'" if feed.dated else "true"
    db.execute(
        f"""create or replace temp table moved as from {changes}
            qualify row_number() over (
                partition by {key} order by revision {order}, change <> '{kept}') = 1""",
        span,
    )
    db.execute(f"delete from {raw} as stored using moved where {within} and {same_key}")
    db.execute(
        f"""insert into {raw} by name
            select * exclude (revision, change), false as superseded from moved where change = '{kept}'"""
    )
    return first or date.min


def _calendar_at(db: Database, latest: list[date], revision: int) -> Calendar:
    """The business days of a revision, given those of the latest."""
    sessions = set(latest)
    sql = (
        f"select date, change from {archive.ARCHIVED_SESSIONS.name} where revision > ? order by revision desc"
    )
    for day, change in db.rows(sql, [revision]):
        (sessions.add if change == "removed" else sessions.discard)(day)
    return Calendar(sorted(sessions))


def _replay(db: Database, first_archived: int, asked: dict[str, Any], say: Say) -> Verification:
    found, at, sessions = Verification(), revisions.current_revision(db), business_days.stored_sessions(db)
    db.execute(f"delete from {CALENDAR.name}")
    needed = db.rows(
        f"""select revision, max(date), count(*), release, code_version, settings, max(published_at)::date
            from published_levels join revisions using (revision) where {_ASKED}
            group by all order by revision""",
        asked,
    )
    found.unrecorded = sum(count for revision, _, count, *_ in needed if revision < first_archived)
    needed = [row for row in needed if row[0] >= first_archived]
    for done, (revision, last, count, release, code_version, settings, today) in enumerate(needed, start=1):
        say(f"Recalculating revision {revision} up to {last} ({done} of {len(needed)})")
        if (release, code_version) != (__version__, revisions.code_digest()):
            found.other_code.add(f"{release} ({code_version})")
        columns = ", ".join(f"{name}_version" for name in LIBRARIES)
        (recorded,) = db.rows(f"select {columns} from revisions where revision = ?", [revision])
        found.other_libraries.update(revisions.changed_libraries(recorded))
        config, calendar = revisions.config_from_json(settings), _calendar_at(db, sessions, revision)
        try:
            with db.transaction():
                changed = ingestion.take_calendar(db, config, calendar)
                changed |= {
                    f"raw.{f.name}": day for f in FEEDS.values() if (day := _move_feed(db, f, at, revision))
                }
                inputs, _ = ingestion.mark_stale_days(db, config, calendar, changed, max(today, last))
                calculation.catch_up(inputs, say, last, planning.with_ancestors([INDEXES]))
        except VcIndexError as error:
            found.errors.append(f"Revision {revision} ({count:,} levels) could not be recalculated: {error}")
            continue
        at, differing = (
            revision,
            db.records(*models.bound(models.compiled("replay_differences"), asked | {"revision": revision})),
        )
        found.differing += differing
        found.agreeing += count - len(differing)
    return found


@contextmanager
def _scratch_warehouse() -> Iterator[Database]:
    with (
        TemporaryDirectory(prefix="vc-index-verify-") as folder,
        write_failures(),
        closing(duckdb.connect(Path(folder, "replay.duckdb"))) as connection,
    ):
        bring_to_current(db := Database(connection))
        yield db


def _require_published(db: Database, asked: dict[str, Any]) -> None:
    known = [name for (name,) in db.rows("select distinct index_id from published_levels")]
    if (index_id := asked["index_id"]) and index_id not in known:
        hint = did_you_mean(index_id, known) or " `vc-index published` lists the indexes."
        raise InputError(f"Nothing is published for {index_id!r}.{hint}")
    if not db.value(f"select count(*) from published_levels where {_ASKED}", asked):
        when = f" for {asked['day']}" if asked["day"] else ""
        raise InputError(f"No level is published{when}, so there is nothing to verify.")


def verify(project: Project, index_id: str | None, day: date | None, say: Say) -> Verification:
    """Checks every version of the published levels, or those of one index or day. It changes nothing."""
    asked = {"index_id": index_id, "day": day}
    with _scratch_warehouse() as scratch:
        with open_for_reading(project, say, brief=True, wait=True) as source:
            _require_published(source, asked)
            settings, first_archived = (
                revisions.stored_config(source).settings,
                first_archived_revision(source),
            )
            for db in (source, scratch):
                configure(db, settings.warehouse.memory_limit_mb)
            say("Copying the record of inputs")
            _copy_record(source, scratch)
        found = _replay(scratch, first_archived, asked, say)
    found.simulated = settings.simulated
    return found
