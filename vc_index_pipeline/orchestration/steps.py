"""What every step does: take its turn at the warehouse, do its work, and tell Dagster which days are done.

Steps pass nothing through memory. Each finds its inputs in the warehouse, so any executor can run them.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date, timedelta
from typing import Any

import dagster as dg

from vc_index_pipeline.orchestration import checks, metadata
from vc_index_pipeline.orchestration.internals.runs import failed_days, marking_partitions
from vc_index_pipeline.orchestration.namespace import Namespace
from vc_index_pipeline.orchestration.partitions import range_tags, request_of
from vc_index_pipeline.orchestration.resources import Warehouse, as_failure
from vc_index_pipeline.publication.steps import PUBLISHING, settled_through
from vc_index_pipeline.schemas.declaration import Table
from vc_index_pipeline.schemas.indexes import INDEX_LEVELS
from vc_index_pipeline.schemas.validation import SchemaViolation
from vc_index_pipeline.stages import bookmarks, calculation, planning
from vc_index_pipeline.stages.graph import prerequisites
from vc_index_pipeline.stages.indexes import INDEXES
from vc_index_pipeline.stages.stage import Inputs, Stage

Results = Iterator[dg.MaterializeResult | dg.AssetCheckResult]
_ONE_DAY = timedelta(days=1)


class Step:
    """One step of a run, during its turn at the warehouse."""

    def __init__(
        self, context: dg.AssetExecutionContext, names: Namespace, name: str, inputs: Inputs
    ) -> None:
        self.context, self.names, self.name, self.inputs = context, names, name, inputs
        self.warehouse: Warehouse = getattr(context.resources, names.resource)
        self.output, self.request = self.warehouse.project.output, request_of(context.run)

    @property
    def is_materializing(self) -> bool:
        """False if only the step's checks were launched."""
        return bool(self.context.selected_asset_keys)

    def say(self, message: str) -> None:
        self.context.log.info(message)
        self.warehouse.echo(message)

    def warn(self, message: str) -> None:
        self.context.log.warning(message)
        self.warehouse.echo(f"warning: {message}")

    def catch_up(self, parents: Iterable[Stage], last: date) -> None:
        """Repeats earlier steps of this run, if another run has taken in new input since their turns."""
        in_run = self.context.job_def.asset_layer.executable_asset_keys
        late = planning.behind(self.inputs, parents, last)
        for stage in planning.with_ancestors(late) if late else ():
            if any(self.names.key(asset) in in_run for asset in stage.assets):
                calculation.calculate(self.inputs, stage, date.max, last, self.say)

    def checked(
        self, tables: Mapping[str, Iterable[Table]], violation: SchemaViolation | None = None
    ) -> Results:
        """The results of the schema checks. New rows have been checked by now, as they were stored."""
        for asset, of_asset in tables.items():
            for table in of_asset:
                key = checks.schema_key(self.names, asset, table)
                if key not in self.context.selected_asset_check_keys:
                    continue
                if not self.is_materializing:
                    yield checks.result(
                        key, checks.stored_violations(self.inputs, table, self.request.partitions)
                    )
                elif violation is None or violation.table is table:
                    yield checks.result(key, violation.offending if violation else None)

    def _days_to_mark(self, keys: Iterable[dg.AssetKey]) -> tuple[date, date]:
        """The days that were asked for, changed or shown as failed, as far as they are now settled."""
        calendar, settled = self.inputs.calendar, settled_through(self.inputs, self.output, self.name)
        spans = [self.request.partitions, *(failed_days(self.context.instance, key) for key in keys)]
        first, last = bookmarks.unmarked_days(self.inputs.db, self.name)
        if first <= last:
            spans.append((calendar.before(first) + _ONE_DAY, last))  # with any holiday that precedes them
        # A holiday after the settled days has no rows to wait for.
        last = min(max(last for _, last in spans), calendar.after(settled) - _ONE_DAY)
        first = min(first for first, _ in spans)
        # A stage with no new day marks its latest again, or Dagster would skip the steps that follow.
        return (first if self.name in PUBLISHING else min(first, calendar.on_or_before(last))), last

    def materialized(self, tables: Mapping[str, Table], details: Mapping[str, Any]) -> Results:
        """A result for each selected asset, given with its main table. `details` describe the last day."""
        context, db = self.context, self.inputs.db
        selected = {
            key: t
            for asset, t in tables.items()
            if (key := self.names.key(asset)) in context.selected_asset_keys
        }
        first, last = self._days_to_mark(selected)
        tags = range_tags(self.names.partitions, first, last)
        if not tags and self.name in PUBLISHING and self.request.partitions[0] < date.max:
            context.log.warning(f"{self.name}: none of the run's days is ready, so no later step runs.")
            return
        label = {"data": "simulated"} if self.inputs.config.settings.simulated else {}
        with marking_partitions(context, tags):
            for key, table in selected.items():
                if tags:
                    end = max(tags.values())
                    by_day = metadata.levels_by_day(db, first, last) if table is INDEX_LEVELS else {}
                    latest = {
                        **by_day.pop(end, {}),
                        **metadata.row_counts(db, table, date.fromisoformat(end)),
                        **details,
                    }
                    for day, figures in {**by_day, end: latest}.items():
                        if day >= min(tags.values()):
                            context.add_asset_metadata(figures, asset_key=key, partition_key=day)
                yield dg.MaterializeResult(asset_key=key, metadata=label)
        if len(selected) == len(tables):
            noted_first, noted_last = bookmarks.unmarked_days(db, self.name)
            bookmarks.set_unmarked_days(db, self.name, max(noted_first, last + _ONE_DAY), noted_last)


@contextmanager
def open_step(
    context: dg.AssetExecutionContext, names: Namespace, name: str, read_feeds: bool = False
) -> Iterator[Step]:
    """Holds the warehouse for a step. An error inside fails the step, with a message that names it."""
    warehouse: Warehouse = getattr(context.resources, names.resource)
    purpose = f"{name} in Dagster run {context.run.run_id}"
    with (
        as_failure(name),
        warehouse.locked(purpose, context.log.info, context.log.warning, read_feeds) as inputs,
    ):
        yield Step(context, names, name, inputs)


def _calculate(step: Step, stage: Stage) -> calculation.Outcome:
    """Calculates the run's days of a stage, and any day that is missing before them or stale after them."""
    inputs, request = step.inputs, step.request
    step.catch_up(prerequisites(stage), planning.last_to_calculate(inputs, stage, request.last))
    outcome = calculation.calculate(inputs, stage, request.recalculate_from, request.last, step.say)
    if outcome.warning:
        step.warn(outcome.warning)
    if days := outcome.days:
        if stage is INDEXES:  # These days are settled for publication too, even those before a first level.
            bookmarks.add_unmarked_days(inputs.db, PUBLISHING, days[0], days[-1])
        rows = outcome.rows.total()
        step.say(f"{stage.name}: {rows:,} rows, {days[0]} to {days[-1]}, in {outcome.seconds:.1f} s")
    if inputs.calendar.after(inputs.last_day) <= request.last < date.max:
        step.context.log.warning(
            f"The prices end on {inputs.last_day}. The days after it are waiting for prices, so they were "
            "not calculated, and are not marked as materialized."
        )
    return outcome


def materialize(step: Step, stage: Stage, **details: Any) -> Results:
    """Runs a stage as this step. Rows that break their schema fail its check, and are not committed."""
    if step.is_materializing:
        try:
            outcome = _calculate(step, stage)
        except SchemaViolation as violation:
            yield from step.checked(stage.assets, violation)
            raise
        main_tables = {asset: tables[0] for asset, tables in stage.assets.items()}
        yield from step.materialized(main_tables, {"seconds": round(outcome.seconds, 2), **details})
    yield from step.checked(stage.assets)
