"""Reads and writes the notes of `schemas.progress`."""

import json
from collections.abc import Iterable, Mapping
from datetime import date

from vc_index_pipeline.warehouse.database import Database


def mark(db: Database, name: str) -> str | None:
    return db.value("select value from meta.marks where name = ?", [name])


def set_mark(db: Database, name: str, value: object) -> bool:
    """Returns whether it changed."""
    if changed := mark(db, name) != str(value):
        with db.transaction():
            db.execute("delete from meta.marks where name = ?", [name])
            db.execute("insert into meta.marks values (?, ?)", [name, str(value)])
    return changed


def redone_from(db: Database, stage: str) -> date:
    """The earliest stored day that the stage has calculated again, since the note was cleared."""
    return date.fromisoformat(mark(db, f"{stage}_redone_from") or str(date.max))


def add_redone(db: Database, stage: str, first: date) -> None:
    set_mark(db, f"{stage}_redone_from", min(first, redone_from(db, stage)))


def clear_redone(db: Database, stage: str) -> None:
    set_mark(db, f"{stage}_redone_from", date.max)


def priced_through(db: Database) -> dict[str, date]:
    """The last day of each feed of prices, as the last run saw it."""
    marked = json.loads(mark(db, "priced_through") or "{}")
    return {feed: date.fromisoformat(day) for feed, day in marked.items()}


def set_priced_through(db: Database, days: Mapping[str, date]) -> None:
    set_mark(db, "priced_through", json.dumps(days, default=str, sort_keys=True))


def unreported(db: Database) -> dict[str, tuple[date, date]]:
    return {step: (first, last) for step, first, last in db.rows("from meta.unreported")}


def set_unreported(db: Database, step: str, first: date, last: date) -> None:
    """An empty range clears the note."""
    with db.transaction():
        db.execute("delete from meta.unreported where step = ?", [step])
        if first <= last:
            db.execute("insert into meta.unreported values (?, ?, ?)", [step, first, last])


def add_unreported(db: Database, steps: Iterable[str], first: date, last: date) -> None:
    noted = unreported(db)
    with db.transaction():
        for step in steps if first <= last else ():
            before = noted.get(step, (date.max, date.min))
            if (widened := (min(first, before[0]), max(last, before[1]))) != before:
                set_unreported(db, step, *widened)
