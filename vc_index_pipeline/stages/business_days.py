"""Keeps the warehouse's `calendar` table equal to the exchange's calendar, and records each change."""

import hashlib
from datetime import date

import numpy as np
import pandas as pd

from vc_index_pipeline.feeds.changes import coming_revision, is_archiving
from vc_index_pipeline.methodology.calendar import Calendar
from vc_index_pipeline.schemas.archive import ARCHIVED_SESSIONS
from vc_index_pipeline.schemas.ledger import INPUT_CHANGES
from vc_index_pipeline.schemas.records import CALENDAR
from vc_index_pipeline.stages import bookmarks
from vc_index_pipeline.warehouse.database import Database

_MARK = "calendar"


def _digest(calendar: Calendar) -> str:
    return hashlib.sha256(calendar.array.tobytes()).hexdigest()[:16]


def is_stored(db: Database, calendar: Calendar) -> bool:
    return bookmarks.mark(db, _MARK) == _digest(calendar)


def stored_sessions(db: Database) -> list[date]:
    return db.value("select list(date order by date) from calendar where date = session") or []


def _record_changes(db: Database, name: str, old: list[date], new: list[date]) -> bool:
    """Archives the days that differ. Returns whether one lies within both calendars, and can move a level."""
    revision, opened = coming_revision(db), set(new) - set(old)
    differing = pd.DataFrame({"revision": revision, "date": sorted(set(old) ^ set(new))})
    differing["change"] = ["added" if day in opened else "removed" for day in differing["date"]]
    if is_archiving(db):
        db.insert(ARCHIVED_SESSIONS, differing)
    causes = differing[differing["date"].between(max(old[0], new[0]), min(old[-1], new[-1]))]
    details = [
        f"{day} is {'now' if day in opened else 'no longer'} a business day of the calendar {name}"
        for day in causes["date"]
    ]
    db.insert(INPUT_CHANGES, causes.assign(feed=CALENDAR.name, change="changed", detail=details))
    return not causes.empty


def store_calendar(db: Database, calendar: Calendar, name: str) -> bool:
    """Stores the calendar, and returns whether a day that was stored before has opened or closed."""
    if not bookmarks.set_mark(db, _MARK, _digest(calendar)):
        return False
    old = stored_sessions(db)
    if old == calendar.sessions:
        return False
    first, end = calendar.array[0].astype("datetime64[M]"), calendar.array[-1] + np.timedelta64(1, "D")
    days = np.arange(first, end, dtype="datetime64[D]")
    rows = {
        "date": days,
        "session": calendar.array[np.searchsorted(calendar.array, days)],
        "ordinal": np.searchsorted(calendar.array, days, side="right"),
    }
    db.execute(f"delete from {CALENDAR.name}")
    db.insert(CALENDAR, pd.DataFrame(rows))
    return bool(old) and _record_changes(db, name, old, calendar.sessions)
