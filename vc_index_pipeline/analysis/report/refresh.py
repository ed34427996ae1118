"""Keeps a project's report in step with its ledger."""

from vc_index_pipeline.project import Project
from vc_index_pipeline.warehouse.lock import Say


def refresh_report(project: Project, say: Say) -> None:
    """Rewrites the report after a decision, if the project has one. Close the warehouse first.

    The decision is already stored, so a failure here is only a warning.
    """
    if not (project.output / "report.html").exists():
        return
    try:
        # A project without a report never loads pandas and Jinja for it.
        from vc_index_pipeline.analysis.report.page import write_report

        say(f"Rewrote the report: {write_report(project, say).path}")
    except Exception as error:
        say(f"warning: the report still shows the earlier state: {error}. Run `vc-index report`.")
