"""The assets. One op calculates whichever are selected, as dagster-dbt does for a dbt project.

A run then takes the warehouse's lock once, and can report exactly the days that it calculated: fewer
than asked when prices have not arrived, more when it fills a hole or refreshes stale days.
"""

from collections.abc import Callable, Iterator
from datetime import date
from typing import Any

import dagster as dg

from vc_index_pipeline.errors import VcIndexError
from vc_index_pipeline.orchestration import checks
from vc_index_pipeline.orchestration.partitions import FIRST_TAG, LAST_TAG
from vc_index_pipeline.orchestration.resources import Warehouse
from vc_index_pipeline.orchestration.specs import asset_specs, table_metadata
from vc_index_pipeline.orchestration.storage import record_days
from vc_index_pipeline.schemas.declaration import Table
from vc_index_pipeline.schemas.indexes import INDEX_LEVELS
from vc_index_pipeline.schemas.validation import SchemaViolation
from vc_index_pipeline.stages.graph import STAGES
from vc_index_pipeline.stages.pipeline import Outcome, Pipeline
from vc_index_pipeline.stages.stage import Stage
from vc_index_pipeline.warehouse.lock import Say

Event = dg.MaterializeResult | dg.AssetCheckResult
ROW_COUNT = "dagster/partition_row_count"


def _metadata_by_day(pipeline: Pipeline, table: Table, days: list[date]) -> dict[str, dict[str, Any]]:
    """Each day's row count, and its levels, which the UI plots."""
    span = [days[0], days[-1]]
    by_day: dict[str, dict[str, Any]] = {str(day): {ROW_COUNT: 0} for day in days}
    sql = f"select {table.day_column} as d, count(*) from {table.name} where d between ? and ? group by d"
    for day, count in pipeline.db.rows(sql, span):
        by_day[str(day)][ROW_COUNT] = count
    if table is INDEX_LEVELS:
        sql = "select date, index_id, level from index_levels where date between ? and ?"
        for day, index_id, level in pipeline.db.rows(sql, span):
            by_day[str(day)][index_id] = round(level, 2)
    by_day[str(days[-1])]["dagster/row_count"] = pipeline.db.value(f"select count(*) from {table.name}")
    return by_day


class _Run:
    def __init__(self, context: dg.AssetExecutionContext, pipeline: Pipeline, say: Say) -> None:
        self.context, self.pipeline, self.say = context, pipeline, say
        self.selected = {key.to_user_string() for key in context.selected_asset_keys}
        self.checks = set(context.selected_asset_check_keys)
        ranged = context.has_partition_key or context.has_partition_key_range
        self.asked = list(context.partition_keys) if ranged else []
        tagged = filter(None, map(context.run.tags.get, (FIRST_TAG, LAST_TAG)))
        days = [date.fromisoformat(day) for day in (*self.asked[:1], *self.asked[-1:], *tagged)]
        self.first, self.last = min(days, default=None), max(days, default=pipeline.last_day)
        self.calculated: dict[str, list[date]] = {}

    def events(self) -> Iterator[Event]:
        for warning in self.pipeline.warnings:
            self.context.log.warning(str(warning))
        for stage in STAGES:
            if self.selected & stage.assets.keys():
                yield from self._materialize(stage)
            for key, table in checks.schema_keys(stage).items():
                if key in self.checks:
                    yield checks.check_stored(self.pipeline, key, table, self.first or date.min, self.last)
        for finding in checks.FINDINGS:
            if finding.key in self.checks:
                days = self.calculated.get(finding.asset) or [self.first or date.min, self.last]
                yield finding.evaluate(self.pipeline, days[0], days[-1])
        if self.last > self.pipeline.last_day:
            self.context.log.warning(
                f"The days after {self.pipeline.last_day} are waiting for prices, and were not calculated."
            )

    def _materialize(self, stage: Stage) -> Iterator[Event]:
        schema_checks = {key: table for key, table in checks.schema_keys(stage).items() if key in self.checks}
        self.checks -= schema_checks.keys()
        try:
            outcome = self.pipeline.materialize(stage, self.first or date.max, self.last)
        except SchemaViolation as violation:
            for key, table in schema_checks.items():
                if table is violation.table:
                    yield checks.result(key, violation.offending)
            raise
        for asset in stage.assets:
            yield from self._report(stage, asset, outcome)
        yield from map(checks.result, schema_checks)
        if outcome.days:
            rows, days = sum(outcome.rows.values()), outcome.days
            self.say(f"{stage.name}: {rows:,} rows, {days[0]} to {days[-1]}, in {outcome.seconds:.1f} s")

    def _report(self, stage: Stage, asset: str, outcome: Outcome) -> Iterator[Event]:
        """Marks the days that were calculated, and those asked for that can have no rows."""
        pipeline, self.calculated[asset] = self.pipeline, outcome.days
        days = [day for day in outcome.days if day >= pipeline.config.settings.calendar.first_partition]
        by_day = {day: {ROW_COUNT: 0} for day in self.asked if day <= str(pipeline.last_day)}
        by_day |= _metadata_by_day(pipeline, stage.assets[asset][0], days) if days else {}
        if not by_day:
            return
        *earlier, last = sorted(by_day)
        record_days(self.context, asset, {day: by_day[day] for day in earlier})
        metadata = by_day[last] | self._run_metadata(stage, outcome)
        # A result marks every day that was asked for, one slow event at a time.
        if asset in self.selected and self.asked == [last]:
            yield dg.MaterializeResult(asset_key=asset, metadata=metadata)
        else:
            self.context.log_event(dg.AssetMaterialization(asset, partition=last, metadata=metadata))

    def _run_metadata(self, stage: Stage, outcome: Outcome) -> dict[str, Any]:
        metadata: dict[str, Any] = {"seconds": round(outcome.seconds, 2)}
        if self.pipeline.config.settings.simulated:
            metadata["data"] = "simulated"
        if stage is STAGES[0]:
            sql = "select feed, count(*) as files, sum(rows)::bigint as rows from meta.feed_files group by 1"
            metadata["feeds"] = table_metadata(self.pipeline.db.frame(sql))
        return metadata


def pipeline_assets(
    partitions: dg.PartitionsDefinition, echo: Callable[[str], None] | None
) -> dg.AssetsDefinition:
    @dg.multi_asset(
        name="calculate",
        specs=list(asset_specs(partitions)),
        check_specs=list(checks.check_specs()),
        can_subset=True,
        backfill_policy=dg.BackfillPolicy.single_run(),
    )
    def calculate(context: dg.AssetExecutionContext, warehouse: Warehouse):  # type: ignore[no-untyped-def]
        def say(message: str) -> None:
            context.log.info(message)
            if echo:
                echo(message)

        read_feeds = dg.AssetKey(STAGES[0].name) in context.selected_asset_keys
        try:
            with warehouse.pipeline(f"Dagster run {context.run.run_id}", say, read_feeds) as pipeline:
                yield from _Run(context, pipeline, say).events()
        except VcIndexError as error:
            raise dg.Failure(str(error), {"exit_code": error.exit_code}, allow_retries=False) from None

    return calculate
