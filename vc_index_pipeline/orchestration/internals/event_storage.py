"""Dagster's SQLite storage for a standalone project: in the project's folder, and quick on long backfills.

A backfill logs two events for each asset and day, and the stock storage opens a database engine and a
transaction for each. This one keeps its engine, and stores an asset's days with one insert (`event_series`).
The tables and their rows are the stock ones. Dagster sends materializations in batches when
DAGSTER_EVENT_BATCH_SIZE is set.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import cache, lru_cache
from itertools import groupby
from typing import Any

import dagster as dg
import sqlalchemy
from dagster._core.events import StepMaterializationData
from dagster._core.storage.event_log import ConsolidatedSqliteEventLogStorage
from dagster._core.storage.event_log.polling_event_watcher import SqlPollingEventWatcher
from dagster._core.storage.event_log.schema import AssetEventTagsTable, SqlEventLogStorageTable
from dagster._core.storage.sqlite_storage import DagsterSqliteStorage
from dagster._serdes import ConfigurableClassData

from vc_index_pipeline.orchestration.home import dagster_home
from vc_index_pipeline.orchestration.internals import event_series
from vc_index_pipeline.project import Project

_TESTED_RELEASE = "1.13."
_INSERT_EVENT = """
    insert into event_logs (run_id, dagster_event_type, step_key, asset_key, partition, timestamp, event)
    values (?, ?, ?, ?, ?, ?, ?)"""
_INSERT_TAG = """
    insert into asset_event_tags (event_id, asset_key, key, value, event_timestamp)
    select id, asset_key, ?, ?, timestamp from event_logs where id > ?"""


@lru_cache(maxsize=1)  # The days of a plan share their time.
def _as_stored(time: float) -> str:
    """A time as SQLAlchemy writes it to SQLite."""
    return datetime.fromtimestamp(time, UTC).replace(tzinfo=None).isoformat(" ", "microseconds")


class BatchingEventStorage(ConsolidatedSqliteEventLogStorage):
    def __init__(self, base_dir: str, inst_data: ConfigurableClassData | None = None) -> None:
        self._engine: sqlalchemy.Engine | None = None
        self._poller = SqlPollingEventWatcher(self)  # The stock file watch misses writes to an open log.
        self.has_table = cache(self.has_table)  # type: ignore[method-assign]
        super().__init__(base_dir, inst_data)

    @contextmanager
    def _connect(self) -> Iterator[sqlalchemy.Connection]:
        if self._engine is None:
            options = {"timeout": 60, "check_same_thread": False}
            self._engine = sqlalchemy.create_engine(self._conn_string, connect_args=options, max_overflow=-1)
        with self._engine.begin() as connection:
            yield connection

    def _store_asset_check_evaluation_planned(self, event: dg.EventLogEntry, event_id: int | None) -> None:
        """Dagster plans even a check without partitions for each day of a run, in rows that stay unresolved.

        Our own checks get one row, as in a run without partitions. Any other gets what Dagster planned.
        """
        from vc_index_pipeline.orchestration.checks import is_own_check

        inner = event.get_dagster_event()
        planned = inner.asset_check_planned_data
        if is_own_check(planned.asset_check_key):
            once = type(planned)(asset_key=planned.asset_key, check_name=planned.check_name)
            event = event._replace(dagster_event=inner._replace(event_specific_data=once))
        super()._store_asset_check_evaluation_planned(event, event_id)

    @property
    def supports_partition_subset_in_asset_materialization_planned_events(self) -> bool:
        """Dagster then sends one plan for each asset. It is stored by day, so that failed days show."""
        return True

    def store_event(self, event: dg.EventLogEntry) -> None:
        if event.dagster_event and event.dagster_event.is_asset_materialization_planned:
            self._store_series([event_series.of_plan(event)])
        else:
            super().store_event(event)

    def store_event_batch(self, events: Sequence[dg.EventLogEntry]) -> None:
        def materialized(event: dg.EventLogEntry) -> dg.AssetKey | None:
            data = event.dagster_event and event.dagster_event.event_specific_data
            return data.materialization.asset_key if isinstance(data, StepMaterializationData) else None

        for asset, alike in groupby(events, key=materialized):
            if asset:
                self._store_series(event_series.of_materializations(alike))
            else:
                super().store_event_batch(list(alike))

    def _store_series(self, of_one_asset: Iterable[event_series.Series]) -> None:
        """Stores the events and their tags in one transaction, and notes the asset's latest event."""
        with self._connect() as connection:
            latest = None
            for series in (series for series in of_one_asset if series.places):
                row = self._event_to_row(series.last)
                texts = series.serialized() if len(series.places) > 1 else [row["event"]]
                shared = (row["run_id"], row["dagster_event_type"], row["step_key"], row["asset_key"])
                rows = [
                    (*shared, partition, _as_stored(time), text)
                    for (partition, time), text in zip(series.places, texts, strict=True)
                ]
                connection.exec_driver_sql(_INSERT_EVENT, rows)
                # SQLite has one writer at a time, so the new rows have consecutive ids.
                last_id = connection.exec_driver_sql("select last_insert_rowid()").scalar_one()
                for key, value in self._tags_for_asset_event(series.event).items():
                    connection.exec_driver_sql(_INSERT_TAG, (key, value, last_id - len(rows)))
                latest = series.last, last_id
            if latest:
                self._store_asset_event(connection, *latest)

    def watch(self, run_id: str, cursor: str | None, callback: Any) -> None:
        self._poller.watch_run(run_id, cursor, callback)

    def end_watch(self, run_id: str, handler: Any) -> None:
        self._poller.unwatch_run(run_id, handler)

    def dispose(self) -> None:
        self._poller.close()
        if self._engine is not None:
            self._engine.dispose()


def _fits() -> bool:
    """Whether the installed Dagster has the methods, columns and events that the storage above relies on."""
    stock = ConsolidatedSqliteEventLogStorage
    methods = (
        *("_connect", "_event_to_row", "_tags_for_asset_event", "_store_asset_event"),
        *("_store_asset_check_evaluation_planned", "store_event_batch"),
    )
    columns = {
        SqlEventLogStorageTable: "id run_id event dagster_event_type timestamp step_key asset_key partition",
        AssetEventTagsTable: "id event_id asset_key key value event_timestamp",
    }
    return (
        dg.__version__.startswith(_TESTED_RELEASE)
        and all(hasattr(stock, method) for method in methods)
        and all(set(table.columns.keys()) == set(names.split()) for table, names in columns.items())
    )


class ProjectStorage(DagsterSqliteStorage):
    """Named in `dagster.yaml`. Keeps everything in the current project's `.dagster` folder.

    With a Dagster that `BatchingEventStorage` does not fit, the stock storage writes the same file.
    """

    def __init__(self, base_dir: str, inst_data: ConfigurableClassData | None = None) -> None:
        super().__init__(base_dir, inst_data)
        storage = BatchingEventStorage if _fits() else ConsolidatedSqliteEventLogStorage
        self._event_log_storage = storage(base_dir)  # type: ignore[assignment]

    @classmethod
    def config_type(cls) -> Mapping[str, Any]:
        return {}

    @classmethod
    def from_config_value(cls, inst_data: ConfigurableClassData, config_value: Any) -> "ProjectStorage":
        return cls.from_local(str(dagster_home(Project.locate())), inst_data)
