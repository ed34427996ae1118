"""The assets that leave the warehouse: published levels, pro forma files and the report."""

from collections.abc import Iterator
from datetime import date, datetime
from typing import Any

import dagster as dg

from vc_index_pipeline.orchestration import checks, metadata, refreshing, status
from vc_index_pipeline.orchestration.assets import indexes
from vc_index_pipeline.orchestration.assets.declaring import FRESHNESS, daily_spec, daily_step
from vc_index_pipeline.orchestration.delivery import deliver_new
from vc_index_pipeline.orchestration.namespace import Namespace
from vc_index_pipeline.orchestration.publication_log import log_publication
from vc_index_pipeline.orchestration.steps import Step, is_repeated, open_step, runs_step_of
from vc_index_pipeline.publication import index_files, ledger, records
from vc_index_pipeline.publication import pro_forma_files as pro_formas
from vc_index_pipeline.schemas.indexes import PRO_FORMA
from vc_index_pipeline.schemas.ledger import PUBLISHED_LEVELS
from vc_index_pipeline.stages import bookmarks, planning
from vc_index_pipeline.stages.alerts import ALERTS
from vc_index_pipeline.stages.graph import STAGES
from vc_index_pipeline.stages.indexes import INDEXES
from vc_index_pipeline.stages.revisions import current_revision, utc_now

_PUBLISHED_LEVELS = (
    "Publishes each new level, unless it is held or its day waits for a vendor. Corrects recent levels, "
    "proposes restatements of older ones, and writes the index files under `output/`."
)
LEDGER, _PUBLISHED_BY = "index_ledger", "published_by"
_PRO_FORMA = "Issues each review's pro forma on its date, as a file under `output/pro_forma/`."


def _incomplete_reason(step: Step) -> str | None:
    """The option may be given to `published_levels`, or to the step that calculates the indexes."""
    ops: Any = step.context.run.run_config.get("ops") or {}
    options = ((ops.get(step.names.name(op)) or {}).get("config") or {} for op in (ledger.ASSET, indexes.OP))
    return next(filter(None, (str(given.get("publish_incomplete", "")).strip() for given in options)), None)


def publish(step: Step) -> datetime:
    """Appends to the ledger in one transaction, and then writes the files. Returns when that began.

    Several steps of a run need this done. The first does it, and the others find its note.
    """
    inputs, db, last = step.inputs, step.inputs.db, step.request.last
    if last == date.max:
        last = inputs.last_day if step.is_repeated else planning.settled_through(inputs, INDEXES)
    turn, started = f"{step.context.run.run_id} {current_revision(db)}", utc_now()
    noted, _, moment = (bookmarks.mark(db, _PUBLISHED_BY) or "").rpartition(" ")
    if noted == turn:
        return datetime.fromisoformat(moment)
    step.catch_up(STAGES if step.is_repeated else [INDEXES, ALERTS], ledger.needed_through(inputs, last))
    ledger.publish(inputs, last, _incomplete_reason(step))
    index_files.write(inputs, step.output, step.say)
    bookmarks.set_mark(db, _PUBLISHED_BY, f"{turn} {started.isoformat()}")
    return started


def refreshed_if_repeated(context: Any, names: Namespace, results: Iterator) -> Iterator:
    """A step's results. Dagster re-executes only the steps that failed, so such a one speaks for the rest."""
    stopped = None
    try:
        yield from results
    except dg.Failure as failure:
        if "index_stopped" not in failure.metadata:
            raise
        stopped = failure
    if is_repeated(context) and not runs_step_of(context, names.key(refreshing.REPORT)):
        yield from refreshing.refresh(context, names)
        deliver_new(names, context.log.info, context.log.warning)
    if stopped:
        raise stopped


def publication_assets(names: Namespace) -> list[dg.AssetsDefinition]:
    alerts = names.key("price_alerts")  # Pro formas list the open ones.
    ledger_tables = {ledger.ASSET: [PUBLISHED_LEVELS]}
    levels = {
        "deps": [names.key("index_levels"), alerts],
        "description": _PUBLISHED_LEVELS,
        "freshness_policy": FRESHNESS,
    }
    files = {"deps": [names.key("selections"), alerts], "description": _PRO_FORMA}

    def results(context: dg.AssetExecutionContext) -> Iterator:
        with open_step(context, names, ledger.ASSET) as step:
            inputs = step.inputs
            if step.is_materializing:
                log_publication(context.log, inputs, publish(step))
                details = {"revision": current_revision(inputs.db), "files": str(step.output)}
                yield from step.materialized({ledger.ASSET: PUBLISHED_LEVELS}, details)
                if not step.is_repeated and not runs_step_of(context, names.key(status.ASSET)):
                    yield status.materialization(names, inputs)
            yield from step.checked(ledger_tables)
            yield from checks.evaluate(checks.OF_PUBLICATION, names, context, inputs)
            if held := records.hold_lines(inputs.db):  # The run fails even if the check was left out.
                raise metadata.Held(names, held)

    @daily_step(
        names,
        ledger.ASSET,
        [daily_spec(names, ledger.ASSET, PUBLISHED_LEVELS, "publication", "python", **levels)],
        [*checks.schema_specs(names, ledger_tables), *(check.spec(names) for check in checks.OF_PUBLICATION)],
    )
    def published_levels(context: dg.AssetExecutionContext, config: indexes.Options) -> Iterator:
        """Publishes, unless `index_ledger` just has. Marks the published days, and fails on a hold."""
        yield from refreshed_if_repeated(context, names, results(context))

    @daily_step(
        names,
        pro_formas.ASSET,
        [daily_spec(names, pro_formas.ASSET, PRO_FORMA, "publication", "csv", **files)],
    )
    def pro_forma_files(context: dg.AssetExecutionContext) -> Iterator:
        """Writes the pro formas that are due, and warns of any whose review is cancelled."""
        with open_step(context, names, pro_formas.ASSET) as step:
            inputs, last = step.inputs, step.request.last
            step.catch_up([INDEXES, ALERTS], ledger.needed_through(inputs, last))
            if issued := pro_formas.issue(inputs, step.output, last):
                step.say(f"{step.name}: issued {issued[0] if len(issued) == 1 else f'{len(issued)} files'}")
            for warning in pro_formas.cancelled(inputs, step.output):
                context.log.warning(warning)
            yield from step.materialized({pro_formas.ASSET: PRO_FORMA}, {"issued": len(issued)})

    return [published_levels, pro_forma_files]


def ledger_asset(names: Namespace) -> dg.AssetsDefinition:
    """It stands beside `published_levels`, and not before it, which would split a backfill in three runs."""

    @dg.asset(
        key=names.key(LEDGER),
        deps=[names.key("index_levels"), names.key("price_alerts")],
        group_name=names.name(metadata.GROUPS["publication"]),
        kinds={"duckdb", "python"},
        required_resource_keys={names.resource},
        pool=names.pool,
    )
    def ledger_step(context: dg.AssetExecutionContext) -> dg.MaterializeResult:
        """Publishes what can be published, and opens holds on the rest. A hold does not fail it."""
        with open_step(context, names, LEDGER) as step:
            log_publication(context.log, step.inputs, publish(step))
            return dg.MaterializeResult(metadata={"revision": current_revision(step.inputs.db)})

    return ledger_step
