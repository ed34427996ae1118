"""Brings the `raw` schema in line with the files under `feeds/`, reading only those that changed."""

import hashlib
from dataclasses import dataclass, field
from datetime import date

import pyarrow as pa

from vc_index_pipeline.errors import InputError, Problem
from vc_index_pipeline.feeds import validation
from vc_index_pipeline.feeds.arrival import wait_for_arrival
from vc_index_pipeline.feeds.changes import earliest_change
from vc_index_pipeline.feeds.discovery import FeedFile, discover
from vc_index_pipeline.feeds.listed_checks import listed_problems
from vc_index_pipeline.feeds.reading import read_file
from vc_index_pipeline.feeds.validation import quoted
from vc_index_pipeline.project import Project
from vc_index_pipeline.schemas.declaration import Feed
from vc_index_pipeline.schemas.feeds import FEEDS
from vc_index_pipeline.schemas.records import FEED_FILES
from vc_index_pipeline.schemas.validation import validate
from vc_index_pipeline.settings.model import Config
from vc_index_pipeline.warehouse.database import Database
from vc_index_pipeline.warehouse.lock import Say

READER = "1"  # files that were read by another reader, or with other settings, are read again
_LARGE_BYTES = 20_000_000


@dataclass
class Ingestion:
    read: dict[str, int] = field(default_factory=dict)  # rows, by file
    removed: list[str] = field(default_factory=list)
    changed_from: dict[str, date] = field(default_factory=dict)  # the earliest date that differs, by feed
    warnings: list[Problem] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)


def _read_changed(db: Database, files: list[FeedFile], result: Ingestion, say: Say) -> list[pa.Table]:
    """Reads the new and changed files of one feed, and updates the record of files."""
    known = {
        row[0]: row[1:] for row in db.rows("select path, sha256, stamp, reader, rows from meta.feed_files")
    }
    tables, records = [], []
    for file in files:
        old_hash, old_stamp, old_reader, count = known.get(file.name, (None,) * 4)
        try:
            stamp = file.stamp()
            if (stamp, READER) == (old_stamp, old_reader):
                continue
            content = file.path.read_bytes()
        except OSError as error:
            result.problems.append(Problem(file.name, f"cannot be read: {error.strerror}."))
            continue
        sha256 = hashlib.sha256(content).hexdigest()
        if (sha256, READER) != (old_hash, old_reader):
            if len(content) > _LARGE_BYTES:
                say(f"Reading {file.name} ({len(content) / 1e6:,.0f} MB)")
            found = read_file(file, content)
            result.problems += found.problems
            result.warnings += found.warnings
            if found.rows is None:
                continue
            count = result.read[file.name] = len(found.rows)
            source = pa.repeat(pa.scalar(file.name, pa.dictionary(pa.int32(), pa.string())), count)
            tables.append(found.rows.append_column("source_file", source))
        records.append(
            dict(
                zip(FEED_FILES.names, (file.name, file.feed.name, sha256, stamp, READER, count), strict=True)
            )
        )
    if records:
        _forget(db, [record["path"] for record in records])
        db.insert(FEED_FILES, pa.Table.from_pylist(records))
    return tables


def _forget(db: Database, paths: list[str]) -> None:
    db.execute("delete from meta.feed_files where path in (select unnest(?))", [paths])


def _mark_superseded(db: Database, feed: Feed, touched: str, result: Ingestion) -> None:
    """Of rows that share a key, all but the last file's first are superseded."""
    raw, key = f"raw.{feed.name}", quoted(feed.key)
    same_key = " and ".join(f'feed."{name}" is not distinct from shared."{name}"' for name in feed.key)
    db.execute(f"update {raw} set superseded = false where superseded and {touched}")
    db.execute(
        f"""create or replace temp table contested as
            select feed.rowid as row_id, feed.* from {raw} as feed
            semi join (select {key} from {raw} where {touched} group by {key} having count(*) > 1) as shared
            on {same_key}"""
    )
    result.problems += validation.duplicate_problems(db, feed, "contested")
    db.execute(
        f"""update {raw} set superseded = true where {touched} and rowid in (
                select row_id from contested
                qualify row_number() over (partition by {key} order by source_file desc, source_row) > 1)"""
    )


def _replace(
    db: Database, feed: Feed, outgoing: list[str], tables: list[pa.Table], result: Ingestion
) -> None:
    raw, from_outgoing = f"raw.{feed.name}", "source_file in (select unnest(?))"
    incoming = pa.concat_tables(tables) if tables else None
    touched = "true"
    if feed.dated:
        days = list(db.rows(f"select min(date), max(date) from {raw} where {from_outgoing}", [outgoing])[0])
        days += pa.compute.min_max(incoming["date"]).as_py().values() if incoming else []
        days = [day for day in days if day]
        touched = f"date between '{min(days)}' and '{max(days)}'" if days else "false"
    db.execute(f"create or replace temp table before as from {raw} where {touched} and not superseded")
    if outgoing:
        db.execute(f"delete from {raw} where {from_outgoing}", [outgoing])
    if incoming:
        incoming = incoming.append_column("superseded", pa.repeat(False, len(incoming)))
        for start in range(0, len(incoming), 1_000_000):
            validate(feed.raw_table, incoming.slice(start, 1_000_000).to_pandas(date_as_object=False))
        db.insert(feed.raw_table, incoming)
    _mark_superseded(db, feed, touched, result)
    result.problems += validation.row_problems(db, feed)
    if earliest := earliest_change(db, feed, touched):
        result.changed_from[feed.name] = earliest
    db.execute("drop table before; drop table contested")


def ingest(db: Database, project: Project, config: Config, say: Say) -> Ingestion:
    """All of the changes, or none and an InputError with every problem found."""
    found = discover(project)
    wait_for_arrival({file.name: file.path for file in found.files}, config.settings.arrival, say)
    result = Ingestion(problems=found.problems, warnings=found.warnings)
    present = {file.name for file in found.files}
    with db.transaction():
        for feed in FEEDS.values():
            stored = [
                path for (path,) in db.rows("select path from meta.feed_files where feed = ?", [feed.name])
            ]
            tables = _read_changed(db, [file for file in found.files if file.feed is feed], result, say)
            if removed := [path for path in stored if path not in present]:
                _forget(db, removed)
                result.removed += removed
            if tables or removed:
                outgoing = [path for path in stored if path not in present or path in result.read]
                _replace(db, feed, outgoing, tables, result)
        if not result.problems:  # a file that could not be read would make its companies look unknown
            if not db.value(
                "from raw.vendor_prices select 1 union all from raw.listed_prices select 1 limit 1"
            ):
                cause = "there are no prices. Add feeds/vendor_prices.csv, or try `vc-index demo`."
                raise InputError(Problem(str(project.feeds), cause))
            if result.read or result.removed:
                result.problems += validation.company_problems(db)
                result.problems += listed_problems(db)
            result.problems += validation.override_problems(db, config)
        if result.problems:
            raise InputError(*sorted(result.problems, key=lambda problem: (problem.file, problem.row or 0)))
    return result
