"""Arguments, dispatch and exit status."""

import argparse
import gc
import importlib
import os
from collections.abc import Sequence

from vc_index_pipeline import __version__
from vc_index_pipeline.cli.arguments import analysis, delivery, fetch, project, publication
from vc_index_pipeline.cli.printing import progress
from vc_index_pipeline.errors import VcIndexError
from vc_index_pipeline.project import PROJECT_VARIABLE, Project

# Read by the libraries as they load. Our matrices are tiny, so BLAS threads only take a core from DuckDB,
# and our large arrays are short-lived, so clearing huge pages for them costs more than it saves.
TUNING = {"OPENBLAS_NUM_THREADS": "1", "NUMPY_MADVISE_HUGEPAGE": "0", "ARROW_DEFAULT_MEMORY_POOL": "system"}


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="vc-index",
        description="Daily indexes of private companies, from vendors' quotes.",
        epilog="Exit status: 0 done; 1 a run or a blocking check failed; 2 unusable input or settings.",
    )
    parser.add_argument("--version", action="version", version=f"vc-index {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        """Its code is `main(project, arguments)` in the module of the same name."""
        added = commands.add_parser(name, help=summary, description=summary)
        where = f"the project folder (default: ${PROJECT_VARIABLE}, else the working directory)"
        added.add_argument("--project", metavar="DIR", help=where)
        return added

    for area in (project, fetch, analysis, publication, delivery):
        area.add_commands(command)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    arguments = build_parser().parse_args(argv)
    for name, value in TUNING.items():
        os.environ.setdefault(name, value)
    try:
        command = importlib.import_module(f"vc_index_pipeline.cli.{arguments.command.replace('-', '_')}")
        command.main(Project.locate(arguments.project), arguments)
    except VcIndexError as error:
        progress(f"error: {error}")
        return error.exit_code
    except OSError as error:
        progress(f"error: {error}. Check the path, its permissions and free disk space.")
        return 1
    except (KeyboardInterrupt, RuntimeError) as error:
        if isinstance(error, RuntimeError) and "Query interrupted" not in str(error):  # DuckDB's Ctrl-C
            raise
        progress("Interrupted. What was committed is kept; run again to continue.")
        return 130
    return 0


def entry() -> int:
    """`main`, for a process of its own. Imports make a million objects that are never garbage."""
    gc.set_threshold(200_000)
    try:
        return main()
    finally:
        gc.freeze()
