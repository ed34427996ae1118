"""The assets that leave the warehouse: published levels, pro forma files and the report."""

from collections.abc import Iterator

import dagster as dg

from vc_index_pipeline.orchestration import checks, metadata
from vc_index_pipeline.orchestration.assets import indexes
from vc_index_pipeline.orchestration.assets.declaring import FRESHNESS, daily_spec, daily_step
from vc_index_pipeline.orchestration.namespace import Namespace
from vc_index_pipeline.orchestration.resources import as_failure
from vc_index_pipeline.orchestration.steps import turn
from vc_index_pipeline.publication import index_files, ledger, records
from vc_index_pipeline.publication import pro_forma_files as pro_formas
from vc_index_pipeline.schemas.indexes import PRO_FORMA
from vc_index_pipeline.schemas.ledger import PUBLISHED_LEVELS
from vc_index_pipeline.stages.findings import IndexStopped
from vc_index_pipeline.stages.indexes import INDEXES
from vc_index_pipeline.stages.revisions import current_revision, utc_now

_PUBLISHED_LEVELS = (
    "Publishes each new level, unless it is held or its day waits for a vendor. Corrects recent levels, "
    "proposes restatements of older ones, and writes the index files under `output/`."
)
_REPORT_WAITS = 40  # Each is longer than the last, and together they come to about half an hour.
_PRO_FORMA = "Issues each review's pro forma on its date, as a file under `output/pro_forma/`."


def _incomplete_reason(
    context: dg.AssetExecutionContext, names: Namespace, config: indexes.Options
) -> str | None:
    """The option may be given to this step, or to the step that calculates the indexes."""
    ops = context.run.run_config.get("ops") or {}
    theirs = (ops.get(names.name(indexes.OP)) or {}).get("config") or {}  # type: ignore[attr-defined]
    return (config.publish_incomplete or str(theirs.get("publish_incomplete", ""))).strip() or None


def publication_assets(names: Namespace) -> list[dg.AssetsDefinition]:
    ledger_tables = {ledger.ASSET: [PUBLISHED_LEVELS]}
    levels = {
        "deps": [names.key("index_levels")],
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
        """Appends to the ledger in one transaction, and then writes the files."""
        with turn(context, names, ledger.ASSET) as step:
            inputs, last, started = step.inputs, step.request.last, utc_now()
            if step.is_materializing:
                step.catch_up([INDEXES], ledger.needed_through(inputs, last))
                for wait in ledger.publish(inputs, last, _incomplete_reason(context, names, config)):
                    context.log.warning(str(wait))
                index_files.write(inputs, step.output, step.say)
                for warning in records.describe_unheld_moves(inputs.db, started):
                    context.log.warning(warning)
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
        with turn(context, names, pro_formas.ASSET) as step:
            inputs, last = step.inputs, step.request.last
            step.catch_up([INDEXES], ledger.needed_through(inputs, last))
            if issued := pro_formas.issue(inputs, step.output, last):
                step.say(f"{step.name}: issued {issued[0] if len(issued) == 1 else f'{len(issued)} files'}")
            for warning in pro_formas.cancelled(inputs, step.output):
                context.log.warning(warning)
            yield from step.materialized({pro_formas.ASSET: PRO_FORMA}, {"issued": len(issued)})

    return [published_levels, pro_forma_files]


def _wait_for_publication(context: dg.AssetExecutionContext, names: Namespace) -> None:
    """The report says what is published, so it steps back while this run has yet to publish."""
    step, run = names.name(ledger.ASSET), context.run
    in_job = names.key(ledger.ASSET) in context.job_def.asset_layer.executable_asset_keys
    if (
        not in_job
        or step not in (run.step_keys_to_execute or [step])
        or context.retry_number >= _REPORT_WAITS
    ):
        return
    endings = {dg.DagsterEventType[f"STEP_{how}"] for how in ("SUCCESS", "FAILURE", "SKIPPED")}
    if not any(event.step_key == step for event in context.instance.all_logs(run.run_id, of_type=endings)):
        raise dg.RetryRequested(max_retries=_REPORT_WAITS, seconds_to_wait=2 * (context.retry_number + 1))


def report_asset(names: Namespace) -> dg.AssetsDefinition:
    """It depends on the levels and not their publication, so that a held day does not skip it."""

    @dg.asset(
        key=names.key("report"),
        deps=[names.key("index_levels")],
        group_name=names.name(metadata.GROUPS["report"]),
        kinds={"python", "plotly"},
        pool=names.pool,
        op_tags={"dagster/priority": "-1"},
    )
    def report(context: dg.AssetExecutionContext) -> dg.MaterializeResult:
        """`output/report.html`: every index and member, in one file that works offline."""
        from vc_index_pipeline.analysis.report.page import write_report  # No other step needs Jinja.

        _wait_for_publication(context, names)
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
