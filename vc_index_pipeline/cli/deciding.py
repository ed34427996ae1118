"""What the commands that release a hold or decide a restatement have in common."""

from argparse import Namespace
from collections.abc import Callable

from vc_index_pipeline.analysis.report.refresh import refresh_report
from vc_index_pipeline.cli.deliver import deliver_and_notify
from vc_index_pipeline.cli.opening import ingested
from vc_index_pipeline.cli.printing import progress, show, user_name
from vc_index_pipeline.cli.ui import tell_dagster
from vc_index_pipeline.project import Project
from vc_index_pipeline.publication.decisions import Decision
from vc_index_pipeline.stages.findings import IndexStopped
from vc_index_pipeline.warehouse.reading import require_warehouse


def carry_out(project: Project, arguments: Namespace, decide: Callable[..., Decision]) -> None:
    """`decide` is a function of `publication.decisions`. The command fails if it leaves a hold open."""
    require_warehouse(project)
    by = user_name() if arguments.by is None else arguments.by
    with ingested(project, f"vc-index {arguments.command} {arguments.action}") as taken_in:
        decision = decide(taken_in.inputs, project.output, arguments.id, arguments.reason, by, progress)
        show(decision.message)
        tell_dagster(project, taken_in.inputs)
    refresh_report(project, progress)
    deliver_and_notify(project)
    if decision.took_effect and decision.open_holds:
        show(decision.open_holds)
        raise IndexStopped("The decision is on record, but a hold is still open. `vc-index holds` shows it.")
