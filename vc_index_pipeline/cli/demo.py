"""`vc-index demo`."""

from argparse import Namespace
from contextlib import suppress

from vc_index_pipeline.cli.printing import SIMULATED, progress, show
from vc_index_pipeline.demo.writer import write_demo
from vc_index_pipeline.errors import VcIndexError
from vc_index_pipeline.project import Project


def main(project: Project, arguments: Namespace) -> None:
    progress(f"Simulating {arguments.companies:,} companies from 2014, with seed {arguments.seed}")
    rows = write_demo(project, arguments.companies, arguments.seed)
    progress(f"Wrote {rows['vendor_prices']:,} simulated prices to {project.feeds}")
    if arguments.feeds_only:
        show(SIMULATED)
        return
    from vc_index_pipeline.cli.report import report
    from vc_index_pipeline.cli.run import run

    try:
        run(project)
    except VcIndexError:
        # A failed review stops one index, and the report says so. The run's error is the one to show.
        with suppress(VcIndexError):
            report(project)
        raise
    report(project)
