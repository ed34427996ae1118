"""What every step does: take its turn at the warehouse, do its work, and tell Dagster which days are done.

Steps pass nothing through memory. Each finds its inputs in the warehouse, so any executor can run them.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date, timedelta
from typing import Any

import dagster as dg

from vc_index_pipeline.orchestration import checks, metadata
from vc_index_pipeline.orchestration.internals.runs import marking_partitions
from vc_index_pipeline.orchestration.marking import WAITING, Marks, days_to_mark
from vc_index_pipeline.orchestration.namespace import Namespace
from vc_index_pipeline.orchestration.partitions import keys_between, range_tags, request_of
from vc_index_pipeline.orchestration.resources import Warehouse, turn_at_warehouse
from vc_index_pipeline.publication import index_files
from vc_index_pipeline.publication.steps import PUBLISHING
from vc_index_pipeline.schemas.declaration import Table
from vc_index_pipeline.schemas.indexes import INDEX_LEVELS
from vc_index_pipeline.schemas.validation import SchemaViolation
from vc_index_pipeline.stages import bookmarks, calculation, planning
from vc_index_pipeline.stages.graph import prerequisites
from vc_index_pipeline.stages.indexes import INDEXES
from vc_index_pipeline.stages.stage import Inputs, Stage

Results = Iterator[dg.MaterializeResult | dg.AssetCheckResult]
_ONE_DAY = timedelta(days=1)


def is_repeated(context: Any) -> bool:
    """Whether the run re-executes another. Its steps then look for input that has been mended since."""
    return context.run.parent_run_id is not None


def runs_step_of(context: Any, key: dg.AssetKey) -> bool:
    """Whether the run has the step of this asset, which must have one to itself."""
    steps = context.run.step_keys_to_execute
    in_job = key in context.job_def.asset_layer.executable_asset_keys
    return in_job and (steps is None or key.to_python_identifier() in steps)


class Step:
    """One step of a run, during its turn at the warehouse."""

    def __init__(self, context: Any, names: Namespace, name: str, inputs: Inputs) -> None:
        self.context, self.names, self.name, self.inputs = context, names, name, inputs
        self.warehouse: Warehouse = getattr(context.resources, names.resource)
        self.output, self.request = self.warehouse.project.output, request_of(context.run)

    @property
    def is_materializing(self) -> bool:
        """False if only the step's checks were launched."""
        return bool(self.context.selected_asset_keys)

    @property
    def is_repeated(self) -> bool:
        return is_repeated(self.context)

    def say(self, message: str) -> None:
        self.context.log.info(message)
        self.warehouse.echo(message)

    def warn(self, message: str) -> None:
        self.context.log.warning(message)
        self.warehouse.echo(f"warning: {message}")

    def catch_up(self, parents: Iterable[Stage], last: date) -> None:
        """Repeats the steps that came before it, if new input has been taken in since their turns."""
        in_run = self.context.job_def.asset_layer.executable_asset_keys
        # A backfill gives the assets without partitions a run of their own, after that of the stages.
        follows_a_run = self.is_repeated or (self.request.is_backfill and self.request.last == date.max)
        late = planning.behind(self.inputs, parents, last)
        for stage in planning.with_ancestors(late) if late else ():
            if follows_a_run or any(self.names.key(asset) in in_run for asset in stage.assets):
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

    def materialized(self, tables: Mapping[str, Table], details: Mapping[str, Any]) -> Results:
        """A result for each selected asset, given with its main table. `details` describe the last day."""
        context = self.context
        selected = {
            key: t
            for asset, t in tables.items()
            if (key := self.names.key(asset)) in context.selected_asset_keys
        }
        marks = days_to_mark(self.names, self.inputs, context.instance, self.name, selected, self.request)
        start = self.names.partitions.start.date()
        if self.name not in PUBLISHING and marks.last < start <= self.request.partitions[1]:
            marks = marks._replace(last=start)  # Its days all precede the partitions, and it must mark one.
        tags = range_tags(self.names.partitions, marks.first, marks.last)
        if not tags and self.name in PUBLISHING and self.request.partitions[0] < date.max:
            context.log.warning(f"{self.name}: none of the run's days is ready, so no later step runs.")
            return
        label = {"data": "simulated"} if self.inputs.config.settings.simulated else {}
        with marking_partitions(context, tags):
            for key, table in selected.items():
                for day, figures in self._metadata_by_day(table, marks, details).items():
                    context.add_asset_metadata(figures, asset_key=key, partition_key=day)
                yield dg.MaterializeResult(asset_key=key, metadata=label)
        if len(selected) == len(tables):
            marks.forget(self.inputs, self.name)

    def _metadata_by_day(self, table: Table, marks: Marks, details: Mapping[str, Any]) -> dict[str, Any]:
        db, partitions = self.inputs.db, self.names.partitions
        first_waiting = max(marks.first, marks.settled + _ONE_DAY)
        by_day: dict[str, Any] = dict.fromkeys(keys_between(partitions, first_waiting, marks.last), WAITING)
        if settled := range_tags(partitions, marks.first, marks.settled):
            first, last = map(date.fromisoformat, settled.values())
            by_day |= metadata.levels_by_day(db, first, last) if table is INDEX_LEVELS else {}
            by_day[str(last)] = {
                **by_day.get(str(last), {}),
                **metadata.row_counts(db, table, last),
                **details,
            }
        return by_day


@contextmanager
def open_step(context: Any, names: Namespace, name: str, read_feeds: bool = False) -> Iterator[Step]:
    """Holds the warehouse for the step of an asset or of checks."""
    read_feeds = read_feeds or is_repeated(context)
    with turn_at_warehouse(context, names, name, read_feeds) as inputs:
        step = Step(context, names, name, inputs)
        if read_feeds:
            index_files.finish_interrupted(inputs, step.output, step.say)
        yield step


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
        marked = "marked as empty" if request.is_backfill else "not marked as materialized"
        step.context.log.warning(
            f"The prices end on {inputs.last_day}. The days after it are waiting for prices, so they were "
            f"not calculated, and are {marked}."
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
