"""The assets. One op calculates whichever are selected, as dagster-dbt does for a dbt project.

A run then takes the warehouse's lock once, and can report exactly the days that it calculated: fewer
than asked when prices have not arrived, more when it fills a hole or refreshes stale days.
"""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, nullcontext
from datetime import date
from functools import partial
from typing import Any

import dagster as dg
from pydantic import Field

from vc_index_pipeline.errors import VcIndexError
from vc_index_pipeline.orchestration import checks, dead_runs
from vc_index_pipeline.orchestration.partitions import FIRST_TAG, LAST_TAG, ONLY_PENDING_TAG
from vc_index_pipeline.orchestration.reporting import Reporter
from vc_index_pipeline.orchestration.resources import Warehouse
from vc_index_pipeline.orchestration.specs import asset_specs, table_metadata
from vc_index_pipeline.publication import index_files, ledger, pro_forma_files
from vc_index_pipeline.publication.backlog import STEPS
from vc_index_pipeline.schemas.indexes import PRO_FORMA
from vc_index_pipeline.schemas.ledger import PUBLISHED_LEVELS
from vc_index_pipeline.schemas.validation import SchemaViolation
from vc_index_pipeline.settings.model import Settings
from vc_index_pipeline.stages import coverage, progress
from vc_index_pipeline.stages.graph import STAGES
from vc_index_pipeline.stages.head_start import Turns
from vc_index_pipeline.stages.pipeline import Pipeline
from vc_index_pipeline.stages.provenance import current_revision
from vc_index_pipeline.stages.stage import Stage
from vc_index_pipeline.warehouse.connection import write_failures
from vc_index_pipeline.warehouse.lock import Say

OP = "calculate"
Event = dg.MaterializeResult | dg.AssetCheckResult


class Options(dg.Config):
    publish_incomplete: str = Field("", description="A reason to publish the days that wait for a vendor.")


class _Run:
    def __init__(
        self, context: dg.AssetExecutionContext, options: Options, pipeline: Pipeline, say: Say
    ) -> None:
        self.context, self.options, self.pipeline, self.say = context, options, pipeline, say
        self.reporter = Reporter(context, pipeline)
        self.checks = set(context.selected_asset_check_keys)
        asked, tags = self.reporter.asked, context.run.tags
        tagged = filter(None, map(tags.get, (FIRST_TAG, LAST_TAG)))
        days = [date.fromisoformat(day) for day in (*asked[:1], *asked[-1:], *tagged)]
        self.first, self.last = min(days, default=date.min), max(days, default=pipeline.last_day)
        self.redo_from = self.first if days and not tags.get(ONLY_PENDING_TAG) else date.max
        self.calculated: dict[str, list[date]] = {}
        self.steps = [step for step, assets in STEPS.items() if self.reporter.selected.intersection(assets)]
        self.turns = Turns(pipeline, self.steps, self.redo_from, self.last)

    def events(self) -> Iterator[Event]:
        pipeline = self.pipeline
        for warning in pipeline.warnings:
            self.context.log.warning(str(warning))
        if self.reporter.asked:  # should this run fail, Dagster shows these days as failed
            progress.add_unreported(pipeline.db, self.steps, self.first, min(self.last, pipeline.last_day))
        work: dict[str, Callable[[], Iterator[Event]]] = {
            **{stage.name: partial(self._calculate, stage) for stage in STAGES},
            ledger.ASSET: self._publish,
            pro_forma_files.ASSET: self._issue,
        }
        for step in STEPS:
            schemas = {key: table for key, table in checks.schema_keys(step).items() if key in self.checks}
            if step not in self.steps:
                for key, table in schemas.items():
                    yield checks.check_stored(pipeline, key, table, self.first, self.last)
                continue
            try:
                yield from work[step]()
            except SchemaViolation as violation:
                failed = [key for key, table in schemas.items() if table is violation.table]
                yield from (checks.result(key, violation.offending) for key in failed)
                raise
            yield from map(checks.result, schemas)
        for finding in checks.FINDINGS:
            if finding.key in self.checks:
                days = self.calculated.get(finding.asset) or [self.first, self.last]
                yield finding.evaluate(pipeline, days[0], days[-1])
        if self.last > pipeline.last_day:
            self.context.log.warning(
                f"The days after {pipeline.last_day} are waiting for prices, and were not calculated."
            )

    def _calculate(self, stage: Stage) -> Iterator[Event]:
        pipeline = self.pipeline
        outcome = self.turns.take(stage)
        self.calculated |= dict.fromkeys(stage.assets, outcome.days)
        metadata: dict[str, Any] = {"seconds": round(outcome.seconds, 2)}
        if stage is STAGES[0]:
            sql = (
                "select feed, count(*) as files, sum(rows)::bigint as rows from meta.feed_files group by feed"
            )
            metadata["feeds"] = table_metadata(pipeline.db.frame(f"{sql} order by feed"))
        through = coverage.load(pipeline.db, stage).valid_through or date.min
        tables = {asset: own[0] for asset, own in stage.assets.items()}
        yield from self.reporter.report(stage.name, tables, through, metadata)
        if outcome.days:
            rows, days = sum(outcome.rows.values()), outcome.days
            self.say(f"{stage.name}: {rows:,} rows, {days[0]} to {days[-1]}, in {outcome.seconds:.1f} s")

    def _publish(self) -> Iterator[Event]:
        pipeline = self.pipeline
        found = ledger.publish(pipeline, self.last, self.options.publish_incomplete.strip() or None)
        index_files.write(pipeline)
        for wait in found.waits:
            vendors = " and ".join(wait.vendors)
            self.context.log.warning(f"{wait.index_id}: {wait.date} is waiting for prices from {vendors}.")
        through = self.reporter.advance(
            ledger.ASSET, self.last, ledger.new_days(pipeline, date.max).first_waiting
        )
        metadata = {"revision": current_revision(pipeline.db), "files": str(pipeline.project.output)}
        yield from self.reporter.report(ledger.ASSET, {ledger.ASSET: PUBLISHED_LEVELS}, through, metadata)

    def _issue(self) -> Iterator[Event]:
        asset, issued = pro_forma_files.ASSET, pro_forma_files.issue(self.pipeline, self.last)
        if issued:
            self.say(f"{asset}: issued {issued[0] if len(issued) == 1 else f'{len(issued)} files'}")
        for warning in pro_forma_files.cancelled(self.pipeline):
            self.context.log.warning(warning)
        through = self.reporter.advance(asset, self.last, pro_forma_files.first_held(self.pipeline))
        yield from self.reporter.report(asset, {asset: PRO_FORMA}, through, {"issued": len(issued)})


@contextmanager
def as_failure() -> Iterator[None]:
    """Our errors are messages, so the UI shows them without a cause or a retry."""
    try:
        yield
    except VcIndexError as error:
        raise dg.Failure(str(error), {"exit_code": error.exit_code}, allow_retries=False) from None
    except OSError as error:
        message = f"{error}. Check the path, its permissions and free disk space, then run again."
        raise dg.Failure(message, {"exit_code": VcIndexError.exit_code}) from None


def pipeline_assets(settings: Settings, opened: Pipeline | None = None) -> dg.AssetsDefinition:
    """`vc-index run` has the pipeline open already, and wants the progress messages too."""

    @dg.multi_asset(
        name=OP,
        specs=list(asset_specs(settings)),
        check_specs=list(checks.check_specs()),
        can_subset=True,
        backfill_policy=dg.BackfillPolicy.single_run(),
    )
    def calculate(context: dg.AssetExecutionContext, config: Options, warehouse: Warehouse):  # type: ignore[no-untyped-def]
        def say(message: str) -> None:
            context.log.info(message)
            if opened:
                opened.say(message)

        project, run_id = warehouse.project, context.run.run_id
        read_feeds = dg.AssetKey(STAGES[0].name) in context.selected_asset_keys
        with as_failure(), dead_runs.alive(project, run_id):
            dead_runs.bury(project, context.instance)
            opening = (
                nullcontext(opened)
                if opened
                else warehouse.pipeline(f"Dagster run {run_id}", say, read_feeds)
            )
            with write_failures(), opening as pipeline:
                run = _Run(context, config, pipeline, say)
                with closing(run.turns):
                    yield from run.events()

    return calculate
