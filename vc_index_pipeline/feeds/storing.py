"""Replaces the rows of some files in a feed's raw table, a file at a time, looking only at their days."""

from collections.abc import Iterable, Set
from datetime import date
from itertools import groupby

import numpy as np
import pyarrow as pa

from vc_index_pipeline.errors import Problem
from vc_index_pipeline.feeds.cells.columns import ARROW_TYPES
from vc_index_pipeline.feeds.changes import earliest_change
from vc_index_pipeline.feeds.checks import validation
from vc_index_pipeline.feeds.checks.validation import quoted
from vc_index_pipeline.feeds.discovery import FETCHED_FILE, FeedFile
from vc_index_pipeline.feeds.reading_log import ReadingLog
from vc_index_pipeline.schemas.declaration import Feed
from vc_index_pipeline.schemas.records import FEED_FILES, IGNORED_ROWS
from vc_index_pipeline.schemas.validation import validate
from vc_index_pipeline.settings.calendar import CalendarSettings
from vc_index_pipeline.warehouse.database import Database

_TEXT = pa.dictionary(pa.int32(), pa.string())
_BATCH_ROWS = 250_000  # small files are checked and stored together, since each check has a fixed cost
_CHECKED_AT_ONCE = 1_000_000
_GROUPED_AT_ONCE = 2_000_000  # rows, past which keys are compared a year at a time


class Replacement:
    """Replaces some files of one feed. Call `remove` and `add` for each, then `settle`, then `finish`.

    Meanwhile the temporary table `before` collects the rows that were in force, to find what changed.
    """

    def __init__(self, db: Database, feed: Feed, stored: Set[str]) -> None:
        self.db, self.feed, self.raw, self.stored = db, feed, f"raw.{feed.name}", stored
        self.has_begun = False
        self.days: list[date] = []
        self.added: dict[str, int] = {}
        self.records: list[dict[str, object]] = []
        self.ignored: list[tuple[object, ...]] = []
        self.removed: list[str] = []  # files whose stored rows are still to be deleted
        self.waiting_files: list[str] = []
        self.waiting_rows = 0
        self.waiting: list[pa.Table] = []
        kinds = ARROW_TYPES | {"text": _TEXT}
        self.schema = pa.schema([(column.name, kinds[column.kind]) for column in feed.raw_table.columns])

    def _begin(self) -> None:
        if not self.has_begun:
            self.db.execute(f"create or replace temp table before as from {self.raw} limit 0")
        self.has_begun = True

    def _between(self, days: list[date]) -> str:
        if not self.feed.dated:
            return "true"
        return f"date between '{min(days)}' and '{max(days)}'" if days else "false"

    @property
    def touched(self) -> str:
        """A predicate that holds for every row that came or went, and for those that share its key."""
        return self._between(self.days)

    def remove(self, path: str) -> None:
        self._begin()
        if path in self.stored:
            self.removed.append(path)

    def keep_only(self, present: Iterable[str]) -> list[str]:
        """Removes the stored files that have gone, and returns them."""
        gone = sorted(self.stored - set(present))
        for path in gone:
            self.remove(path)
        return gone

    def _delete_removed(self) -> None:
        db, paths, self.removed = self.db, [self.removed], []
        among = "in (select unnest(?::varchar[]))"
        span = db.rows(
            f"select min(first_date), max(last_date) from meta.feed_files where path {among}", paths
        )
        days = [day for day in span[0] if day]
        stored = f"{self.raw} where {self._between(days)} and source_file {among}"
        db.execute(f"insert into before from {stored} and not superseded", paths)
        db.execute(f"delete from {stored}", paths)
        for table in (FEED_FILES, IGNORED_ROWS):
            db.execute(f"delete from {table.name} where path {among}", paths)
        self.days += days

    def add(self, file: FeedFile, rows: pa.Table, log: ReadingLog, identity: dict[str, str]) -> None:
        """A file with problems gets no record. Its sound rows go in, so that all problems show at once."""
        count = self.added[file.name] = len(rows)
        dates = rows["date"].to_numpy() if self.feed.dated and count else None
        days = [] if dates is None else [dates.min().item(), dates.max().item()]
        self.days += days
        self.waiting.append(rows)
        self.waiting_files.append(file.name)
        self.waiting_rows += count
        if self.waiting_rows >= _BATCH_ROWS:
            self._store_waiting()
        if log.problems:
            return
        self.ignored += [(file.name, reason, *rest) for reason, rest in log.ignored.items()]
        self.records.append(
            {
                "path": file.name,
                "feed": self.feed.name,
                **identity,
                "rows": count,
                "rows_read": log.read,
                "rows_used": count,
                "rows_superseded": 0,
                "rows_ignored": sum(number for number, _ in log.ignored.values()),
                "first_date": min(days, default=None),
                "last_date": max(days, default=None),
                "understood_as": "; ".join(log.notes),
            }
        )

    def _store_waiting(self) -> None:
        """Deletes the rows of removed files, and stores those of added files."""
        if self.removed:
            self._delete_removed()
        if not self.waiting:
            return
        counts = [len(table) for table in self.waiting]
        files = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
        read = pa.schema(field for field in self.schema if field.name not in ("source_file", "superseded"))
        alike = groupby(self.waiting, lambda table: table.schema)
        rows = pa.concat_tables(pa.concat_tables(same).combine_chunks().cast(read) for _, same in alike)
        rows = rows.append_column("source_file", pa.DictionaryArray.from_arrays(files, self.waiting_files))
        rows = rows.append_column("superseded", pa.repeat(False, len(rows)))
        self.waiting, self.waiting_files, self.waiting_rows = [], [], 0
        for start in range(0, len(rows), _CHECKED_AT_ONCE):
            frame = rows.slice(start, _CHECKED_AT_ONCE).to_pandas(date_as_object=False, use_threads=False)
            validate(self.feed.raw_table, frame)
        self.db.insert(self.feed.raw_table, rows)

    def settle(self, calendar: CalendarSettings) -> list[Problem]:
        """Stores what is left, marks superseded rows, and checks rows. `calendar` bounds their dates."""
        db = self.db
        self._store_waiting()
        db.insert(FEED_FILES, pa.Table.from_pylist(self.records))
        named = [dict(zip(IGNORED_ROWS.names, row, strict=True)) for row in self.ignored]
        db.insert(IGNORED_ROWS, pa.Table.from_pylist(named))
        if self.stored:
            db.execute(
                f"""insert into before from {self.raw} where {self.touched} and not superseded
                    and source_file not in (select unnest(?::varchar[]))""",
                [list(self.added)],
            )
        return [*self._mark_superseded(), *validation.row_problems(db, self.feed, self.touched, calendar)]

    def finish(self, compare: bool) -> date | None:
        """Returns the earliest date on which the rows in force now differ, if `compare` asks for it."""
        earliest = earliest_change(self.db, self.feed, self.touched) if compare else None
        self.db.execute("drop table before")
        return earliest

    def _mark_superseded(self) -> list[Problem]:
        """Of rows that share a key, one stays in force.

        The user's files beat fetched ones, the folder beats the single file, and then the later name wins.
        """
        db, raw, key, touched = self.db, self.raw, quoted(self.feed.key), self.touched
        same_key = " and ".join(
            f'feed."{name}" is not distinct from shared."{name}"' for name in self.feed.key
        )
        changed = db.value(f"update {raw} set superseded = false where superseded and {touched}")
        periods = [touched]
        if self.days and sum(self.added.values()) > _GROUPED_AT_ONCE:
            years = range(min(self.days).year, max(self.days).year + 1)
            periods = [f"{touched} and date between '{year}-01-01' and '{year}-12-31'" for year in years]
        db.execute(f"create or replace temp table contested as select rowid as row_id, * from {raw} limit 0")
        contested = sum(
            db.value(
                f"""insert into contested select * from (select rowid, * from {raw} where {period}) as feed
                    semi join (select {key} from {raw} where {period} group by {key} having count(*) > 1)
                    as shared on {same_key}"""
            )
            for period in periods
        )
        problems = []
        if contested:
            problems = list(validation.duplicate_problems(db, self.feed, "contested"))
            in_folder = "source_file like 'feeds/%/%'"
            db.execute(
                f"""update {raw} set superseded = true where {touched} and rowid in (
                        select row_id from contested qualify row_number() over (partition by {key}
                            order by regexp_matches(source_file, ?), {in_folder} desc,
                                source_file desc, source_row) > 1)""",
                [FETCHED_FILE],
            )
        if self.feed.name == "companies":  # The user's row for a company also beats later fetched ones.
            changed += db.value(
                f"""update {raw} as fetched set superseded = true
                    where regexp_matches(source_file, $1) and exists (
                        from {raw} as written where not regexp_matches(written.source_file, $1)
                        and written.company_id = fetched.company_id
                        and (written.date is null or written.date <= fetched.date))""",
                [FETCHED_FILE],
            )
        if contested or changed:
            db.execute(
                f"""update meta.feed_files set rows_superseded = n, rows_used = rows - n from (
                        select path, count(source_file) as n from meta.feed_files
                        left join (select source_file from {raw} where superseded) on source_file = path
                        where feed = ? group by path) as counts
                    where feed_files.path = counts.path""",
                [self.feed.name],
            )
        db.execute("drop table contested")
        return problems
