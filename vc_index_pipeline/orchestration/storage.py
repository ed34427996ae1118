"""Dagster's SQLite storage, kept in the project folder and made fit for long backfills.

A backfill logs two events for each asset and day. The stock storage opens a database engine and a
transaction for each. This one keeps the engine, and writes a run of such events together. The tables
and their contents are the stock ones. This is the only module that relies on Dagster's internals.
"""

import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import sqlalchemy
from dagster import DagsterEventType, EventLogEntry
from dagster._core.storage.event_log import ConsolidatedSqliteEventLogStorage
from dagster._core.storage.event_log.polling_event_watcher import SqlPollingEventWatcher
from dagster._core.storage.event_log.schema import AssetEventTagsTable, SqlEventLogStorageTable
from dagster._core.storage.sqlite_storage import DagsterSqliteStorage
from dagster._serdes import ConfigurableClassData

from vc_index_pipeline.project import Project

_PER_PARTITION = (DagsterEventType.ASSET_MATERIALIZATION, DagsterEventType.ASSET_MATERIALIZATION_PLANNED)
_BATCH = 2000


class BatchingEventStorage(ConsolidatedSqliteEventLogStorage):
    """Holds per-partition events back until any other event or query arrives. Order is kept."""

    def __init__(self, base_dir: str, inst_data: ConfigurableClassData | None = None) -> None:
        self._held: list[EventLogEntry] = []
        self._holding = threading.RLock()
        self._engine: sqlalchemy.Engine | None = None
        self._poller = SqlPollingEventWatcher(self)  # the stock file watch misses writes to an open WAL
        super().__init__(base_dir, inst_data)

    def _begin(self) -> Any:
        if self._engine is None:
            options = {"timeout": 60, "check_same_thread": False}
            self._engine = sqlalchemy.create_engine(self._conn_string, connect_args=options, max_overflow=-1)
        return self._engine.begin()

    @contextmanager
    def _connect(self) -> Iterator[sqlalchemy.Connection]:
        self._flush()
        with self._begin() as connection:
            yield connection

    def store_event(self, event: EventLogEntry) -> None:
        if event.dagster_event_type not in _PER_PARTITION or not event.get_dagster_event().partition:
            super().store_event(event)
            return
        with self._holding:
            self._held.append(event)
            if len(self._held) >= _BATCH:
                self._flush()

    def _flush(self) -> None:
        with self._holding:
            events, self._held = self._held, []
            if events:
                with self._begin() as connection:
                    self._write(connection, events)

    def _write(self, connection: sqlalchemy.Connection, events: Sequence[EventLogEntry]) -> None:
        rows = [self._event_to_row(event) for event in events]
        connection.execute(SqlEventLogStorageTable.insert(), rows)
        # This transaction has held SQLite's write lock since its first row, so the ids are consecutive.
        last_id = connection.exec_driver_sql("select last_insert_rowid()").scalar_one()
        stored = list(zip(events, rows, range(last_id - len(rows) + 1, last_id + 1), strict=True))
        tags = [
            {"event_id": id_, "asset_key": row["asset_key"], "event_timestamp": row["timestamp"]}
            | {"key": key, "value": value}
            for event, row, id_ in stored
            for key, value in self._tags_for_asset_event(event).items()
        ]
        if tags:
            connection.execute(AssetEventTagsTable.insert(), tags)
        latest = {(row["asset_key"], row["dagster_event_type"]): (id_, event) for event, row, id_ in stored}
        for id_, event in sorted(latest.values(), key=lambda pair: pair[0]):
            self._store_asset_event(connection, event, id_)

    def watch(self, run_id: str, cursor: str | None, callback: Any) -> None:
        self._poller.watch_run(run_id, cursor, callback)

    def end_watch(self, run_id: str, handler: Any) -> None:
        self._poller.unwatch_run(run_id, handler)

    def dispose(self) -> None:
        self._flush()
        self._poller.close()
        if self._engine is not None:
            self._engine.dispose()


class ProjectStorage(DagsterSqliteStorage):
    """Named in `dagster.yaml`. Keeps everything in the current project's `.dagster` folder."""

    def __init__(self, base_dir: str, inst_data: ConfigurableClassData | None = None) -> None:
        super().__init__(base_dir, inst_data)
        self._event_log_storage = BatchingEventStorage(base_dir)  # type: ignore[assignment]

    @classmethod
    def config_type(cls) -> Mapping[str, Any]:
        return {}

    @classmethod
    def from_config_value(cls, inst_data: ConfigurableClassData, config_value: Any) -> "ProjectStorage":
        return cls.from_local(str(Project.locate().dagster_home), inst_data)
