"""Dagster's SQLite storage, kept in the project folder and made fit for long backfills.

A backfill logs two events for each asset and day. The stock storage opens a database engine and a
transaction for each. This one keeps the engine, and writes an asset's days together, from one
serialized event. The tables and their contents are the stock ones. This relies on Dagster's internals.
"""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import Any

import dagster as dg
import sqlalchemy
from dagster._core.events import AssetMaterializationPlannedData, StepMaterializationData
from dagster._core.storage.event_log import ConsolidatedSqliteEventLogStorage
from dagster._core.storage.event_log.polling_event_watcher import SqlPollingEventWatcher
from dagster._core.storage.sqlite_storage import DagsterSqliteStorage
from dagster._serdes import ConfigurableClassData, serialize_value

from vc_index_pipeline.orchestration.backfill_pace import wake_on_news
from vc_index_pipeline.project import Project

Figures = Mapping[str, int | float]  # a day's metadata
MakeEvent = Callable[[str, Figures], dg.EventLogEntry]


def _with_data(event: dg.EventLogEntry, data: Any) -> dg.EventLogEntry:
    return event._replace(dagster_event=event.get_dagster_event()._replace(event_specific_data=data))


class BulkEventStorage(ConsolidatedSqliteEventLogStorage):
    supports_partition_subset_in_asset_materialization_planned_events = True

    def __init__(self, base_dir: str, inst_data: ConfigurableClassData | None = None) -> None:
        self._engine: sqlalchemy.Engine | None = None
        self._poller = SqlPollingEventWatcher(self)  # the stock file watch misses writes to an open WAL
        super().__init__(base_dir, inst_data)

    @contextmanager
    def _connect(self) -> Iterator[sqlalchemy.Connection]:
        if self._engine is None:
            options = {"timeout": 60, "check_same_thread": False}
            self._engine = sqlalchemy.create_engine(self._conn_string, connect_args=options, max_overflow=-1)
        with self._engine.begin() as connection:
            yield connection

    def store_event(self, event: dg.EventLogEntry) -> None:
        data: Any = event.dagster_event and event.dagster_event.event_specific_data
        if getattr(data, "partitions_subset", None) is None:
            super().store_event(event)
        elif isinstance(data, AssetMaterializationPlannedData):
            days: dict[str, Figures] = {day: {} for day in data.partitions_subset.get_partition_keys()}  # type: ignore[union-attr]
            self.store_days(days, lambda day, _: _with_data(event, type(data)(data.asset_key, day)))
        else:
            # Dagster plans even an unpartitioned check for each day, in rows that it never resolves.
            once = type(data)(asset_key=data.asset_key, check_name=data.check_name)
            super().store_event(_with_data(event, once))

    def store_days(self, days: Mapping[str, Figures], make_event: MakeEvent) -> None:
        """Stores `make_event(day, figures)` for each day."""

        @cache
        def template(*kinds: Any) -> str:
            marks = {name: kind(7_777_777_777_000 + at) for at, (name, kind) in enumerate(kinds)}
            text = serialize_value(make_event("<day>", marks)).replace("{", "{{").replace("}", "}}")
            for at, mark in enumerate(("<day>", *marks.values())):
                text = text.replace(str(mark), f"{{{at}}}")
            return text

        *earlier, (last_day, last_figures) = days.items()
        last = make_event(last_day, last_figures)
        shared = self._event_to_row(last)
        shared["timestamp"] = f"{shared['timestamp']:%Y-%m-%d %H:%M:%S.%f}"  # as SQLAlchemy writes it
        del shared["partition"], shared["event"]
        rows = []
        for day, figures in earlier:
            text = template(*zip(figures, map(type, figures.values()), strict=True))
            rows.append((day, text.format(day, *figures.values()), *shared.values()))
        if rows:
            columns = ", ".join(("partition", "event", *shared))
            with self._connect() as connection:
                connection.exec_driver_sql("pragma cache_size = -64000")
                connection.exec_driver_sql(
                    f"insert into event_logs ({columns}) values (?, ?{', ?' * len(shared)})", rows
                )
        super().store_event(last)  # the stock path also brings the asset's own record up to date

    def watch(self, run_id: str, cursor: str | None, callback: Any) -> None:
        self._poller.watch_run(run_id, cursor, callback)

    def end_watch(self, run_id: str, handler: Any) -> None:
        self._poller.unwatch_run(run_id, handler)

    def dispose(self) -> None:
        self._poller.close()
        if self._engine is not None:
            self._engine.dispose()


def record_days(context: dg.AssetExecutionContext, asset: str, days: Mapping[str, Figures]) -> None:
    """Marks an asset's days as materialized, on any storage."""
    storage, now = context.instance.event_log_storage, time.time()
    run, step = context.run, context.get_step_execution_context().step.key

    def event(day: str, figures: Figures) -> dg.EventLogEntry:
        data = StepMaterializationData(dg.AssetMaterialization(asset, partition=day, metadata=figures))
        kind, message = dg.DagsterEventType.ASSET_MATERIALIZATION.value, f"Materialized value {asset}."
        inner = dg.DagsterEvent(kind, run.job_name, event_specific_data=data, message=message, step_key=step)
        return dg.EventLogEntry(None, 10, "", run.run_id, now, step, run.job_name, inner)

    if days and isinstance(storage, BulkEventStorage):
        storage.store_days(days, event)
    else:
        for day, figures in days.items():
            context.log_event(dg.AssetMaterialization(asset, partition=day, metadata=figures))


@cache
def _remember_partition_hashes() -> None:
    """A partitions definition prints all its holidays to hash itself, several times for each partition."""
    slow_hash, latest = dg.TimeWindowPartitionsDefinition.__hash__, [(None, 0)]

    def remembered_hash(partitions: Any) -> int:
        known, value = latest[0]
        if known is not partitions:
            latest[0] = (partitions, value := slow_hash(partitions))
        return value

    dg.TimeWindowPartitionsDefinition.__hash__ = remembered_hash  # type: ignore[method-assign]


class ProjectStorage(DagsterSqliteStorage):
    """Named in `dagster.yaml`. Keeps everything in the current project's `.dagster` folder."""

    def __init__(self, base_dir: str, inst_data: ConfigurableClassData | None = None) -> None:
        super().__init__(base_dir, inst_data)
        _remember_partition_hashes()
        wake_on_news()
        self._event_log_storage = BulkEventStorage(base_dir)  # type: ignore[assignment]

    @classmethod
    def config_type(cls) -> Mapping[str, Any]:
        return {}

    @classmethod
    def from_config_value(cls, inst_data: ConfigurableClassData, config_value: Any) -> "ProjectStorage":
        return cls.from_local(str(Project.locate().dagster_home), inst_data)
