"""`vc-index run`."""

from argparse import Namespace
from dataclasses import dataclass
from datetime import date

from vc_index_pipeline.cli.printing import progress
from vc_index_pipeline.cli.summary import summarise
from vc_index_pipeline.errors import InputError
from vc_index_pipeline.orchestration import dead_runs
from vc_index_pipeline.project import Project
from vc_index_pipeline.publication import backlog
from vc_index_pipeline.publication.waiting import check_wait_for
from vc_index_pipeline.stages.pipeline import Pipeline, open_pipeline
from vc_index_pipeline.stages.progress import add_unreported
from vc_index_pipeline.stages.provenance import utc_now

PURPOSE = "vc-index run"


@dataclass(frozen=True)
class Plan:
    steps: list[str]
    first: date
    last: date
    calculates: bool
    redo: bool  # even the days that are up to date


def _plan(pipeline: Pipeline, first: date | None, last: date | None, despite: str | None) -> Plan:
    """Dagster wants the range before the run starts, and the range depends on what the files changed."""
    calendar, last_day = pipeline.calendar, pipeline.last_day
    end = calendar.on_or_before(min(last or last_day, last_day))
    pending = backlog.to_calculate(pipeline, end)
    redo = first is not None and bool(calendar.between(max(first, pipeline.first_day), end))
    if first and not redo:
        progress(f"warning: no day from {first} on has prices in this range, so --from adds nothing.")
    if first and redo:
        pending = dict.fromkeys(backlog.STEPS, max(first, pipeline.first_day))
    calculates = bool(pending)
    if calculates:
        pending |= dict.fromkeys(backlog.PUBLISHING, min(pending.values()))
    else:
        pending = backlog.to_publish(pipeline, end, despite)
    concerned = {*pending, *backlog.to_report(pipeline, end)}
    steps = [step for step in backlog.STEPS if step in concerned]
    start = min([end, *pending.values()])
    add_unreported(pipeline.db, steps, start, end)  # should the run die before its first step
    return Plan(steps, start, end, calculates, redo)


def run(
    project: Project, first: date | None = None, last: date | None = None, despite: str | None = None
) -> None:
    if first and last and first > last:
        raise InputError(f"--from {first} is after --to {last}. Swap them.")
    if despite is not None and not despite.strip():
        raise InputError("--publish-incomplete needs a reason, for the record.")
    with open_pipeline(project, PURPOSE, progress) as pipeline:
        started = utc_now()
        check_wait_for(pipeline)
        for warning in pipeline.warnings:
            progress(f"warning: {warning}")
        plan = _plan(pipeline, first, last, despite)
        if plan.steps or dead_runs.notes(project):
            from vc_index_pipeline.orchestration.launch import launch  # importing Dagster takes a second
            from vc_index_pipeline.orchestration.partitions import range_tags

            assets = [asset for step in plan.steps for asset in backlog.STEPS[step]]
            tags = range_tags(pipeline.config.settings.calendar, plan.first, plan.last, plan.redo)
            launch(pipeline, assets, tags, despite)
        summarise(pipeline, plan.first if plan.calculates else None, started, last or date.max)


def main(project: Project, arguments: Namespace) -> None:
    run(project, arguments.first, arguments.last, arguments.publish_incomplete)
