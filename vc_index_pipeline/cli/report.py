"""`vc-index report`."""

from argparse import Namespace

from vc_index_pipeline.analysis.report.page import write_report
from vc_index_pipeline.cli.printing import progress, show
from vc_index_pipeline.project import Project


def report(project: Project) -> None:
    written = write_report(project, progress)
    for warning in written.warnings:
        progress(f"warning: {warning}")
    size = written.path.stat().st_size / 1e6
    show(f"Wrote the report{' on simulated data' * written.simulated}: {written.path} ({size:.1f} MB)")


def main(project: Project, arguments: Namespace) -> None:
    report(project)
