"""`vc-index demo`."""

from argparse import Namespace

from vc_index_pipeline.cli.printing import SIMULATED, progress, show
from vc_index_pipeline.demo.writer import write_demo
from vc_index_pipeline.project import Project


def main(project: Project, arguments: Namespace) -> None:
    progress(f"Simulating {arguments.companies:,} companies from 2014, with seed {arguments.seed}")
    rows = write_demo(project, arguments.companies, arguments.seed)
    progress(f"Wrote {rows['vendor_prices']:,} simulated prices to {project.feeds}")
    if arguments.feeds_only:
        show(SIMULATED)
        return
    from vc_index_pipeline.cli.run import Options, run

    run(project, Options(report=True))
