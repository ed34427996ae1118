"""Tells Dagster which days are materialized.

The warehouse notes the days in the transaction that stores them, and the note is cleared here. So the
partitions come right after any failure, and a day that waits for prices is never marked.
"""

from collections.abc import Iterator, Mapping
from datetime import date, timedelta
from typing import Any

import dagster as dg

from vc_index_pipeline.orchestration.storage import record_days
from vc_index_pipeline.schemas.declaration import Table
from vc_index_pipeline.settings.calendar import last_closed_day
from vc_index_pipeline.stages import progress
from vc_index_pipeline.stages.pipeline import Pipeline

ROW_COUNT = "dagster/partition_row_count"


def _metadata_by_day(pipeline: Pipeline, table: Table, days: list[str]) -> dict[str, dict[str, Any]]:
    """Each day's row count, and its levels, which the UI plots."""
    db, span = pipeline.db, [date.fromisoformat(days[0]), date.fromisoformat(days[-1])]
    sql = f"select {table.day_column} as day from {table.name} where day between ? and ?"
    counts = dict(db.rows(f"select day::varchar, count(*) from ({sql}) group by day", span))
    by_day: dict[str, dict[str, Any]] = {day: {ROW_COUNT: counts.get(day, 0)} for day in days}
    if table.name == "index_levels":
        sql = "select date::varchar, index_id, round(level, 2) from index_levels where date between ? and ?"
        for day, index_id, level in db.rows(f"{sql} order by index_id", span):
            by_day.get(day, {})[index_id] = level
    by_day[days[-1]]["dagster/row_count"] = db.value(f"select count(*) from {table.name}")
    return by_day


class Reporter:
    def __init__(self, context: dg.AssetExecutionContext, pipeline: Pipeline) -> None:
        self.context, self.pipeline = context, pipeline
        self.selected = {key.to_user_string() for key in context.selected_asset_keys}
        ranged = context.has_partition_key or context.has_partition_key_range
        self.asked = list(context.partition_keys) if ranged else []

    def advance(self, step: str, last: date, waiting_from: date = date.max) -> date:
        """A publishing step has dealt with every day up to `last`. Returns the day up to which it is done."""
        pipeline, name, one_day = self.pipeline, f"{step}_through", timedelta(days=1)
        before = date.fromisoformat(progress.mark(pipeline.db, name) or str(date.min))
        through = min(max(last, before), pipeline.last_day, waiting_from - one_day)
        with pipeline.db.transaction():
            progress.add_unreported(pipeline.db, [step], max(before + one_day, pipeline.first_day), through)
            progress.set_mark(pipeline.db, name, through)
        return through

    def report(
        self, step: str, tables: Mapping[str, Table], through: date, metadata: Mapping[str, Any]
    ) -> Iterator[dg.MaterializeResult]:
        """Marks the step's unreported days up to `through`. `tables` has each asset's main table."""
        pipeline, settings = self.pipeline, self.pipeline.config.settings
        first, last = progress.unreported(pipeline.db).get(step, (date.max, date.min))
        # Days before the first data have no rows to wait for.
        through = min(max(through, pipeline.first_day - timedelta(days=1)), pipeline.last_day)
        closed = last_closed_day(settings.calendar)  # later days are not partitions yet
        owed = pipeline.calendar.between(
            max(first, settings.calendar.first_partition), min(last, through, closed)
        )
        days = sorted({*map(str, owed), *(day for day in self.asked if day <= str(through))})
        for asset, table in tables.items() if days else ():
            by_day = _metadata_by_day(pipeline, table, days)
            latest = (
                by_day.pop(days[-1]) | dict(metadata) | ({"data": "simulated"} if settings.simulated else {})
            )
            record_days(self.context, asset, by_day)
            # A result marks every day that was asked for, one slow event at a time.
            if asset in self.selected and self.asked == days[-1:]:
                yield dg.MaterializeResult(asset_key=asset, metadata=latest)
            else:
                self.context.log_event(dg.AssetMaterialization(asset, partition=days[-1], metadata=latest))
        progress.set_unreported(pipeline.db, step, max(first, closed + timedelta(days=1)), min(last, through))
