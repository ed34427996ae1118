"""What a change of files did to a feed: the earliest date that differs, and the rows that came and went.

Those rows are archived in full, so that any revision can be recalculated. The ones that reach a published
day are also described in `input_changes`, as causes of a restatement.
"""

from datetime import date
from typing import Any

import pyarrow as pa

from vc_index_pipeline.schemas.archive import archive_of
from vc_index_pipeline.schemas.declaration import Feed
from vc_index_pipeline.schemas.ledger import INPUT_CHANGES
from vc_index_pipeline.warehouse.database import Database

RECORDED_ROWS = 1000  # of one feed in one revision; the rest are counted
# A company's undated or earliest row holds from the start, so a change to it reaches every day.
_COMPANY_CHANGED_FROM = """
    with changed as (select coalesce(old, new) as row from ({differences}))
    select min(if(exists (
        from before semi join raw.companies as kept on kept.company_id = before.company_id
            and kept.date is not distinct from before.date and not kept.superseded
        where before.company_id = row.company_id and coalesce(before.date, date '0001-01-01') < row.date
    ), row.date, date '0001-01-01')) from changed"""


def coming_revision(db: Database) -> int:
    return int(db.value("select coalesce(max(revision), 0) + 1 from revisions"))


def first_archived_revision(db: Database) -> int:
    """The earliest revision whose input can be restored. It is 1, unless the warehouse was upgraded."""
    return int(db.value("select value from meta.marks where name = 'first_archived_revision'") or 1)


def is_archiving(db: Database) -> bool:
    """Changes are undone back to the first archived revision, so its own need not be kept."""
    return coming_revision(db) > first_archived_revision(db)


def _described(feed: Feed, old: dict[str, Any] | None, new: dict[str, Any] | None) -> str:
    row = new or old or {}
    key = ", ".join(str(row[name]) for name in feed.key if row[name] is not None)
    values = [name for name in row if name not in feed.key]
    if old and new:
        parts = [f"{name} {old[name]} -> {new[name]}" for name in values if old[name] != new[name]]
    else:
        parts = [f"{name} {row[name]}" for name in values if row[name] is not None]
    return f"{key}: {', '.join(parts).replace('None', 'empty')}" if parts else key


def _record(db: Database, feed: Feed, differences: str) -> None:
    day = "coalesce(old.date, new.date)" if "date" in feed.key else "null::date"
    rows = db.rows(
        f"""select {day} as day, old, new, source_file, source_row, count(*) over () from ({differences})
            where coalesce(day <= (select max(date) from published_levels), true)
            order by day, source_file, source_row limit {RECORDED_ROWS}"""
    )
    records = [
        (
            day,
            "changed" if old and new else "added" if new else "removed",
            file,
            row,
            _described(feed, old, new),
        )
        for day, old, new, file, row, _ in rows
    ]
    if rows and (more := rows[0][-1] - len(rows)):
        records.append((rows[-1][0], "more", None, None, f"and {more:,} more rows"))
    shared = (coming_revision(db), feed.name)
    named = [dict(zip(INPUT_CHANGES.names, (*shared, *record), strict=True)) for record in records]
    db.insert(INPUT_CHANGES, pa.Table.from_pylist(named))


def _collect(db: Database, feed: Feed, after: str) -> None:
    """Fills the temporary tables `rows_removed` and `rows_added`, and archives them."""
    same = " and ".join(f'ours."{name}" is not distinct from theirs."{name}"' for name in feed.names)
    for change, ours, theirs in (("removed", "before", after), ("added", after, "before")):
        db.execute(
            f"""create or replace temp table rows_{change} as select * exclude (superseded)
                from {ours} as ours anti join {theirs} as theirs on {same}"""
        )
        if is_archiving(db):
            db.execute(
                f"""insert into {archive_of(feed).name} by name
                    select ? as revision, '{change}' as change, * from rows_{change}""",
                [coming_revision(db)],
            )


def earliest_change(db: Database, feed: Feed, touched: str) -> date | None:
    """Compares the rows in force that match the predicate `touched` with the table `before`.

    Archives the difference, and returns its earliest date: `date.min` for a feed without dates, and None if
    nothing differs that can affect a result.
    """
    after = f"(from raw.{feed.name} where {touched} and not superseded)"
    had_any = db.value("select count(*) from before")
    if not had_any and coming_revision(db) == 1:  # Every row is new, and nothing is published.
        return db.value(f"select min(date) from {after}") if feed.dated else date.min
    _collect(db, feed, after)
    names = [name for name in feed.names if name != "name"]  # A name affects no result.
    packed = "struct_pack({})".format(", ".join(f'"{name}"' for name in names))
    same_key = " and ".join(f'old."{name}" is not distinct from new."{name}"' for name in feed.key)
    differences = f"""
        select old, new, coalesce(now.source_file, was.source_file) as source_file,
            coalesce(now.source_row, was.source_row) as source_row
        from (select {packed} as old, source_file, source_row from rows_removed) as was
        full join (select {packed} as new, source_file, source_row from rows_added) as now on {same_key}
        where old is distinct from new"""
    if feed.dated:
        earliest = db.value(f"select min(coalesce(old.date, new.date)) from ({differences})")
    elif "date" in feed.key and had_any:
        # A company that is merely added affects nothing until a dated row names it.
        differences += " and coalesce(old.company_id, new.company_id) in (select company_id from before)"
        earliest = db.value(_COMPANY_CHANGED_FROM.format(differences=differences))
    else:
        differences += " and old is not null" if had_any else ""
        earliest = date.min if db.value(f"select count(*) from ({differences})") else None
    last_published = db.value("select max(date) from published_levels")
    if earliest and last_published and earliest <= last_published:
        _record(db, feed, differences)
    db.execute("drop table rows_removed; drop table rows_added")
    return earliest
