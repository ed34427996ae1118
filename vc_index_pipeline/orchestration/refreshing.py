"""Brings what Dagster shows up to date after a change that no asset's step has reported.

That is a decision, or a re-executed step that has done the work of the steps before it.
"""

from collections.abc import Iterator
from typing import Any

import dagster as dg

from vc_index_pipeline.orchestration import checks, status
from vc_index_pipeline.orchestration.marking import WAITING, days_to_mark
from vc_index_pipeline.orchestration.namespace import Namespace
from vc_index_pipeline.orchestration.partitions import NO_REQUEST, keys_between
from vc_index_pipeline.orchestration.resources import as_failure, turn_at_warehouse
from vc_index_pipeline.publication import ledger
from vc_index_pipeline.publication.steps import STEPS, settled_through
from vc_index_pipeline.stages import findings
from vc_index_pipeline.stages.stage import Inputs

Event = dg.AssetMaterialization | dg.AssetCheckEvaluation
REPORT = "report"


def _days(names: Namespace, inputs: Inputs, instance: dg.DagsterInstance, step: str) -> Iterator[Event]:
    """The step's days that have changed or are wrongly red, and then its assets' checks.

    The UI shows a check beside its asset only if it comes with the asset's latest materialization.
    """
    keys, request = [names.key(asset) for asset in STEPS[step]], NO_REQUEST
    if step == ledger.ASSET:  # A decision may change its checks, and none of its days.
        day = inputs.calendar.on_or_before(settled_through(inputs, names.project.output, step))
        request = request._replace(partitions=(day, day))
    marks = days_to_mark(names, inputs, instance, step, keys, request)
    days = keys_between(names.partitions, marks.first, marks.last)
    label = {"data": "simulated"} if inputs.config.settings.simulated else {}
    for asset, key in zip(STEPS[step], keys, strict=True):
        for partition in days:
            shown = label | (WAITING if partition > str(marks.settled) else {})
            yield dg.AssetMaterialization(key, partition=partition, metadata=shown)
        if days or step == ledger.ASSET:
            yield from checks.evaluations(names, inputs, asset)
    marks.forget(inputs, step)


def events(names: Namespace, inputs: Inputs, instance: dg.DagsterInstance) -> Iterator[Event]:
    """What makes the partitions, the checks, the indexes' own assets and the status true."""
    for step in STEPS:
        yield from _days(names, inputs, instance, step)
    stopped = {*ledger.held_from(inputs), *findings.failed_reviews(inputs.db)["index_id"]}
    for index_id in names.index_assets:
        if index_id not in stopped and (latest := status.latest_level(inputs, index_id)):
            yield dg.AssetMaterialization(names.index_key(index_id), metadata=latest)
    yield status.materialization(names, inputs)


def write_report(names: Namespace, log: Any) -> dict[str, Any]:
    """Writes the report, and returns its asset's metadata. The warehouse must be closed."""
    from vc_index_pipeline.analysis.report import page  # No other step needs Jinja.

    with as_failure(REPORT):
        written = page.write_report(names.project, log.info)
    for warning in written.warnings:
        log.warning(warning)
    log.info(f"Wrote {written.path}: {written.indexes} indexes, up to {written.last_day or 'no day yet'}.")
    return {
        **status.report_link(),
        "path": dg.MetadataValue.path(str(written.path)),
        "megabytes": round(written.path.stat().st_size / 1e6, 2),
        "last_day": str(written.last_day or "none"),
        "indexes": written.indexes,
        "member_charts": written.member_charts,
        **({"data": "simulated"} if written.simulated else {}),
    }


def refresh(context: Any, names: Namespace) -> Iterator[Event]:
    """`events`, and a new report, for any kind of step to yield while it does not hold the warehouse."""
    with turn_at_warehouse(context, names, "refresh") as inputs:
        yield from events(names, inputs, context.instance)
    yield dg.AssetMaterialization(names.key(REPORT), metadata=write_report(names, context.log))
