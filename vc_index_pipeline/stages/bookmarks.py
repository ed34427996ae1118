"""Notes in the warehouse that let a step take up where the last one stopped, however it stopped."""

import json
from collections.abc import Iterable, Mapping
from datetime import date

from vc_index_pipeline.warehouse.database import Database

Days = tuple[date, date]  # the first and the last; the range is empty if they are the wrong way round
EMPTY_RANGE = (date.max, date.min)


def mark(db: Database, name: str) -> str | None:
    return db.value("select value from meta.marks where name = ?", [name])


def set_mark(db: Database, name: str, value: object) -> bool:
    """Stores the value as text, and returns whether that changed the mark."""
    if changed := mark(db, name) != str(value):
        with db.transaction():
            db.execute("delete from meta.marks where name = ?", [name])
            db.execute("insert into meta.marks values (?, ?)", [name, str(value)])
    return changed


def recalculated_from(db: Database, stage: str) -> date:
    """The earliest stored day that the stage has calculated again, since the note was last cleared."""
    return date.fromisoformat(mark(db, f"{stage}_redone_from") or str(date.max))


def add_recalculated(db: Database, stage: str, first: date) -> None:
    set_mark(db, f"{stage}_redone_from", min(first, recalculated_from(db, stage)))


def clear_recalculated(db: Database, stage: str) -> None:
    set_mark(db, f"{stage}_redone_from", date.max)


def priced_through(db: Database) -> dict[str, date]:
    """The last day of each feed of prices, as the last run saw it."""
    marked = json.loads(mark(db, "priced_through") or "{}")
    return {feed: date.fromisoformat(day) for feed, day in marked.items()}


def set_priced_through(db: Database, days: Mapping[str, date]) -> None:
    set_mark(db, "priced_through", json.dumps(days, default=str, sort_keys=True))


def index_errors(db: Database) -> list[tuple[str, str]]:
    """The mistakes that each stop one index, as the last run found them."""
    return [(index_id, message) for index_id, message in json.loads(mark(db, "index_errors") or "[]")]


def set_index_errors(db: Database, errors: Iterable[tuple[str, str]]) -> None:
    set_mark(db, "index_errors", json.dumps(list(errors)))


def unmarked_days(db: Database, step: str) -> Days:
    """The days that a step has changed, and that Dagster has not yet been told of."""
    rows = db.rows("select first_day, last_day from meta.unreported where step = ?", [step])
    return (rows[0][0], rows[0][1]) if rows else EMPTY_RANGE


def set_unmarked_days(db: Database, step: str, first: date, last: date) -> None:
    """An empty range clears the note."""
    with db.transaction():
        db.execute("delete from meta.unreported where step = ?", [step])
        if first <= last:
            db.execute("insert into meta.unreported values (?, ?, ?)", [step, first, last])


def add_unmarked_days(db: Database, steps: Iterable[str], first: date, last: date) -> None:
    """Widens each step's unmarked days to include these."""
    for step in steps if first <= last else ():
        before = unmarked_days(db, step)
        if (widened := (min(first, before[0]), max(last, before[1]))) != before:
            set_unmarked_days(db, step, *widened)
