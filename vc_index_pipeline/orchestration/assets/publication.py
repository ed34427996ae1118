"""The assets that leave the warehouse: published levels, pro forma files and the report."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import dagster as dg

from vc_index_pipeline.orchestration import checks, metadata
from vc_index_pipeline.orchestration.assets import indexes
from vc_index_pipeline.orchestration.assets.declaring import FRESHNESS, daily_spec, daily_step
from vc_index_pipeline.orchestration.namespace import Namespace
from vc_index_pipeline.orchestration.resources import as_failure
from vc_index_pipeline.orchestration.steps import Step, open_step
from vc_index_pipeline.publication import index_files, ledger, records
from vc_index_pipeline.publication import pro_forma_files as pro_formas
from vc_index_pipeline.schemas.indexes import PRO_FORMA
from vc_index_pipeline.schemas.ledger import PUBLISHED_LEVELS
from vc_index_pipeline.stages import planning
from vc_index_pipeline.stages.findings import IndexStopped
from vc_index_pipeline.stages.indexes import INDEXES
from vc_index_pipeline.stages.revisions import current_revision, utc_now

_PUBLISHED_LEVELS = (
    "Publishes each new level, unless it is held or its day waits for a vendor. Corrects recent levels, "
    "proposes restatements of older ones, and writes the index files under `output/`."
)
LEDGER = "ledger"
_PRO_FORMA = "Issues each review's pro forma on its date, as a file under `output/pro_forma/`."


def _incomplete_reason(step: Step) -> str | None:
    """The option may be given to `published_levels`, or to the step that calculates the indexes."""
    ops: Any = step.context.run.run_config.get("ops") or {}
    options = ((ops.get(step.names.name(op)) or {}).get("config") or {} for op in (ledger.ASSET, indexes.OP))
    return next(filter(None, (str(given.get("publish_incomplete", "")).strip() for given in options)), None)


def _publish(step: Step, last: date) -> None:
    """Appends to the ledger in one transaction, and then writes the files."""
    inputs, started, log = step.inputs, utc_now(), step.context.log
    step.catch_up([INDEXES], ledger.needed_through(inputs, last))
    for wait in ledger.publish(inputs, last, _incomplete_reason(step)):
        log.warning(str(wait))
    index_files.write(inputs, step.output, step.say)
    for warning in records.describe_unheld_moves(inputs.db, started):
        log.warning(warning)


def publication_assets(names: Namespace) -> list[dg.AssetsDefinition]:
    ledger_tables = {ledger.ASSET: [PUBLISHED_LEVELS]}
    levels = {
        "deps": [names.key("index_levels"), names.key(LEDGER)],
        "description": _PUBLISHED_LEVELS,
        "freshness_policy": FRESHNESS,
    }
    files = {"deps": [names.key("selections")], "description": _PRO_FORMA}

    @daily_step(
        names,
        ledger.ASSET,
        [daily_spec(names, ledger.ASSET, PUBLISHED_LEVELS, "publication", "python", **levels)],
        [*checks.schema_specs(names, ledger_tables), *(check.spec(names) for check in checks.OF_PUBLICATION)],
    )
    def published_levels(context: dg.AssetExecutionContext, config: indexes.Options) -> Iterator:
        """Publishes whatever `ledger` has not, marks the published days, and fails on a hold."""
        with open_step(context, names, ledger.ASSET) as step:
            inputs = step.inputs
            if step.is_materializing:
                _publish(step, step.request.last)
                details = {"revision": current_revision(inputs.db), "files": str(step.output)}
                yield from step.materialized({ledger.ASSET: PUBLISHED_LEVELS}, details)
            yield from step.checked(ledger_tables)
            yield from checks.evaluate(
                checks.OF_PUBLICATION, names, context.selected_asset_check_keys, inputs
            )
            if held := records.hold_lines(inputs.db):  # The run fails even if the check was left out.
                raise IndexStopped(records.describe_holds(held))

    @daily_step(
        names,
        pro_formas.ASSET,
        [daily_spec(names, pro_formas.ASSET, PRO_FORMA, "publication", "csv", **files)],
    )
    def pro_forma_files(context: dg.AssetExecutionContext) -> Iterator:
        """Writes the pro formas that are due, and warns of any whose review is cancelled."""
        with open_step(context, names, pro_formas.ASSET) as step:
            inputs, last = step.inputs, step.request.last
            step.catch_up([INDEXES], ledger.needed_through(inputs, last))
            if issued := pro_formas.issue(inputs, step.output, last):
                step.say(f"{step.name}: issued {issued[0] if len(issued) == 1 else f'{len(issued)} files'}")
            for warning in pro_formas.cancelled(inputs, step.output):
                context.log.warning(warning)
            yield from step.materialized({pro_formas.ASSET: PRO_FORMA}, {"issued": len(issued)})

    return [published_levels, pro_forma_files]


def ledger_asset(names: Namespace) -> dg.AssetsDefinition:
    """A hold fails `published_levels`, and Dagster then skips what follows it. The report follows this."""

    @dg.asset(
        key=names.key(LEDGER),
        deps=[names.key("index_levels")],
        group_name=names.name(metadata.GROUPS["publication"]),
        kinds={"duckdb", "python"},
        required_resource_keys={names.resource},
        pool=names.pool,
    )
    def ledger_step(context: dg.AssetExecutionContext) -> dg.MaterializeResult:
        """Publishes what can be published, and opens holds on the rest. A hold does not fail it."""
        with open_step(context, names, LEDGER) as step:
            last = step.request.last
            _publish(step, last if last < date.max else planning.settled_through(step.inputs, INDEXES))
            return dg.MaterializeResult(metadata={"revision": current_revision(step.inputs.db)})

    return ledger_step


def report_asset(names: Namespace) -> dg.AssetsDefinition:
    @dg.asset(
        key=names.key("report"),
        deps=[names.key(LEDGER)],
        group_name=names.name(metadata.GROUPS["report"]),
        kinds={"python", "plotly"},
        pool=names.pool,
    )
    def report(context: dg.AssetExecutionContext) -> dg.MaterializeResult:
        """`output/report.html`: every index and member, in one file that works offline."""
        from vc_index_pipeline.analysis.report.page import write_report  # No other step needs Jinja.

        with as_failure("report"):
            written = write_report(names.project, context.log.info)
        for warning in written.warnings:
            context.log.warning(warning)
        return dg.MaterializeResult(
            metadata={
                "path": dg.MetadataValue.path(str(written.path)),
                "megabytes": round(written.path.stat().st_size / 1e6, 2),
                "last_day": str(written.last_day or "none"),
                "indexes": written.indexes,
                "member_charts": written.member_charts,
                **({"data": "simulated"} if written.simulated else {}),
            }
        )

    return report
