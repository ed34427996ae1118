"""`vc-index run`: ingests, plans, has Dagster run the steps, sums up, notifies and delivers."""

import time
from argparse import Namespace
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from vc_index_pipeline.analysis.report.refresh import refresh_report
from vc_index_pipeline.cli.deliver import deliver_in_dagster, warn
from vc_index_pipeline.cli.opening import ingested
from vc_index_pipeline.cli.printing import progress
from vc_index_pipeline.cli.summary import summarise
from vc_index_pipeline.delivery import notifications
from vc_index_pipeline.errors import InputError, VcIndexError
from vc_index_pipeline.project import Project
from vc_index_pipeline.publication import index_files, steps
from vc_index_pipeline.stages import planning
from vc_index_pipeline.stages.findings import IndexStopped
from vc_index_pipeline.stages.ingestion import Ingested
from vc_index_pipeline.stages.revisions import utc_now
from vc_index_pipeline.stages.stage import Inputs


@dataclass(frozen=True)
class Options:
    first: date | None = None  # From this day on, even the days that are up to date are calculated.
    last: date | None = None
    incomplete_reason: str | None = None
    dagster_home: Path | None = None  # of a team's instance
    key_prefix: str | None = None
    report: bool = False  # Write the report even if the settings do not ask for it.
    skipped: bool = False  # Name every built-in index that is skipped.


@dataclass(frozen=True)
class Plan:
    steps: set[str]
    first: date
    last: date
    calculates: bool
    recalculates: bool  # even the days that are up to date


def _plan(inputs: Inputs, output: Path, options: Options) -> Plan:
    """Dagster wants the range before the run starts, and the range depends on what the files changed."""
    calendar, first = inputs.calendar, options.first and max(options.first, inputs.first_day)
    last = calendar.on_or_before(min(options.last or date.max, inputs.last_day))
    recalculates = bool(first and calendar.between(first, last))
    if first and not recalculates:
        progress(f"warning: no day from {options.first} on has prices in this range, so --from adds nothing.")
    pending = (
        dict.fromkeys(steps.STEPS, first) if first and recalculates else planning.pending_stages(inputs, last)
    )
    publishing = (
        steps.PUBLISHING
        if pending
        else steps.pending_publication(inputs, output, last, options.incomplete_reason)
    )
    concerned = {*pending, *publishing, *steps.steps_with_unmarked_days(inputs, output, last)}
    return Plan(concerned, min([last, *pending.values()]), last, bool(pending), recalculates)


def _launch(project: Project, taken_in: Ingested, plan: Plan, options: Options) -> None:
    """Even with nothing to calculate, a run may be needed to clear days that Dagster shows as failed."""
    from vc_index_pipeline.orchestration import (  # Dagster takes a second to import.
        launch,
        namespace,
        resources,
    )

    prefix, inputs = namespace.prefix_parts(options.key_prefix), taken_in.inputs
    names = namespace.Namespace(project, inputs.config, prefix, pooled=False)
    with launch.open_instance(project, options.dagster_home) as instance:
        if concerned := {*plan.steps, *launch.steps_wrongly_shown_as_failed(instance, names, inputs)}:
            warehouse, days = resources.OpenWarehouse(project, taken_in, progress), (plan.first, plan.last)
            launch.launch(
                instance,
                names,
                warehouse,
                sorted(concerned),
                days,
                plan.recalculates,
                options.incomplete_reason,
            )


def _calculate_and_publish(project: Project, options: Options) -> tuple[Inputs, str]:
    """Also returns the error to end with, if an index is held or has stopped."""
    with ingested(project, "vc-index run") as taken_in:
        started, inputs = utc_now(), taken_in.inputs
        for warning in taken_in.warnings:
            warn(str(warning))
        index_files.finish_interrupted(inputs, project.output, progress)
        plan = _plan(inputs, project.output, options)
        _launch(project, taken_in, plan, options)
        calculated_from = plan.first if plan.calculates else None
        last = options.last or date.max
        return inputs, summarise(inputs, project.output, calculated_from, started, last, options.skipped)


def run(project: Project, options: Options | None = None) -> None:
    options = options or Options()
    if options.first and options.last and options.first > options.last:
        raise InputError(f"--from {options.first} is after --to {options.last}. Swap them.")
    if options.incomplete_reason is not None and not options.incomplete_reason.strip():
        raise InputError("--publish-incomplete needs a reason, for the record.")
    if options.key_prefix and not options.dagster_home:
        raise InputError("--key-prefix names the project in a team's Dagster. Add --dagster-home DIR.")
    started = time.time()
    try:
        inputs, stopped = _calculate_and_publish(project, options)
    except Exception as error:
        text = str(error) if isinstance(error, VcIndexError | OSError) else repr(error)
        notifications.tell_failure(project, "run", text, warn)
        raise
    notifications.tell_standing(project, started, warn)
    publication, undelivered = inputs.config.settings.publication, ""
    if publication.deliver_to:
        try:
            deliver_in_dagster(project, options.dagster_home, options.key_prefix)
        except VcIndexError as error:
            undelivered = str(error)
    if options.report or publication.report:
        from vc_index_pipeline.cli.report import report

        report(project)  # It also says which indexes have stopped.
    elif stopped:
        refresh_report(project, progress)
    if undelivered:
        raise VcIndexError(f"{stopped}\n{undelivered}".strip())
    if stopped:
        raise IndexStopped(stopped)


def main(project: Project, arguments: Namespace) -> None:
    home = Path(arguments.dagster_home).expanduser().resolve() if arguments.dagster_home else None
    run(
        project,
        Options(
            arguments.first,
            arguments.last,
            arguments.publish_incomplete,
            home,
            arguments.key_prefix,
            skipped=arguments.skipped,
        ),
    )
