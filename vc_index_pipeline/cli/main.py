"""Arguments, dispatch and exit status."""

import argparse
import gc
import importlib
import os
from collections.abc import Callable, Sequence
from datetime import date

from vc_index_pipeline import __version__
from vc_index_pipeline.cli.printing import progress
from vc_index_pipeline.errors import VcIndexError
from vc_index_pipeline.project import PROJECT_VARIABLE, Project

# Read by the libraries as they load. Our matrices are tiny, so BLAS threads only take a core from DuckDB,
# and our large arrays are short-lived, so clearing huge pages for them costs more than it saves.
TUNING = {"OPENBLAS_NUM_THREADS": "1", "NUMPY_MADVISE_HUGEPAGE": "0", "ARROW_DEFAULT_MEMORY_POOL": "system"}


def day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a date. Write it as YYYY-MM-DD.") from None


def whole_number(least: int, most: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (text.isdecimal() and least <= int(text) <= most):
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {least:,} to {most:,}.")
        return int(text)

    return parse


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

    demo = command("demo", "write a simulated market from 2014 on, and calculate it")
    demo.add_argument(
        "--companies", type=whole_number(1, 100_000), default=300, metavar="N", help="default: 300"
    )
    demo.add_argument("--seed", type=whole_number(0, 2**63), default=1, metavar="S", help="default: 1")
    demo.add_argument("--feeds-only", action="store_true", help="write the feeds, and stop")

    init = command("init", "write a commented settings file and empty feed templates")
    init.add_argument("--template", choices=("nport",), help="instead, an index priced from SEC filings")
    command("check", "read and validate the feeds and settings, and change nothing")

    fetch = command("fetch", "write a vendor's new data, or funds' marks from SEC filings, into feeds/")
    fetch.add_argument(
        "vendor", choices=("caplight", "nport"), help="they need $CAPLIGHT_API_KEY and $SEC_USER_AGENT"
    )
    fetch.add_argument(
        "--base-url", metavar="URL", help="default: $CAPLIGHT_BASE_URL or $SEC_BASE_URL, else the setting"
    )
    fetch.add_argument(
        "--files", nargs="+", action="extend", metavar="PATH", help="nport: archives and filings on disk"
    )
    fetch.add_argument("--full", action="store_true", help="read every history again from its beginning")
    fetch.add_argument(
        "--spend-companies",
        type=whole_number(0, 100_000),
        default=0,
        metavar="N",
        help="ask for the rounds of up to N more companies, out of the account's annual limit; default: 0",
    )
    fetch.add_argument(
        "--accept-empty", action="store_true", help="withdraw the rows of a history that is now empty"
    )

    run = command("run", "bring the warehouse up to date, through Dagster")
    run.add_argument(
        "--from", dest="first", type=day, metavar="DATE", help="default: the first missing or changed"
    )
    run.add_argument("--to", dest="last", type=day, metavar="DATE", help="default: the last day with prices")
    run.add_argument(
        "--publish-incomplete", metavar="REASON", help="publish days that wait for a vendor, too"
    )
    run.add_argument(
        "--dagster-home", metavar="DIR", help="report to the Dagster instance that is set up there"
    )
    run.add_argument("--key-prefix", metavar="PREFIX", help="the project's key prefix in that instance")

    ui = command("ui", "start the Dagster UI and daemon for the project, on loopback")
    ui.add_argument("--port", type=whole_number(1, 65535), default=3000, metavar="N", help="default: 3000")

    explain = command("explain", "say why a company has its price, score and seat, or why an index moved")
    explain.add_argument(
        "company", nargs="?", metavar="COMPANY", help="a company's id or name, or an index's id"
    )
    explain.add_argument("--date", type=day, metavar="D", help="default: the last calculated day")
    explain.add_argument(
        "--from", dest="first", type=day, metavar="D", help="an index's return since this close"
    )
    explain.add_argument("--index", metavar="ID", help="only this index; without COMPANY, its return")
    explain.add_argument("--json", action="store_true", help="write JSON")

    command("report", "write output/report.html")

    command("backup", "write the whole project to a new file, and check it").add_argument(
        "file", metavar="FILE"
    )
    command("restore", "unpack a backup into a new or empty project folder").add_argument(
        "file", metavar="FILE"
    )

    restatements = command("restatements", "list corrections of published levels, or show or approve one")
    restatements.add_argument("action", nargs="?", choices=("show", "approve"))
    restatements.add_argument("id", nargs="?", type=whole_number(1, 10**9), metavar="ID")
    restatements.add_argument("--reason", metavar="TEXT", help="for the record; an approval needs one")

    holds = command("holds", "list the levels that are held as plainly wrong, or release a hold")
    holds.add_argument("action", nargs="?", choices=("release",))
    holds.add_argument("id", nargs="?", type=whole_number(1, 10**9), metavar="ID")
    holds.add_argument("--reason", metavar="TEXT", help="for the record; a release needs one")
    holds.add_argument("--json", action="store_true", help="write JSON")

    verify = command("verify", "recalculate published levels from the inputs on record, and compare")
    verify.add_argument("index", nargs="?", metavar="INDEX", help="default: all")
    verify.add_argument("--date", type=day, metavar="D", help="default: every published day")

    published = command("published", "show published levels, and the files, settings and code behind one")
    published.add_argument("index", nargs="?", metavar="INDEX", help="default: the latest level of each")
    published.add_argument("--date", type=day, metavar="D", help="that day's versions, and what they rest on")
    published.add_argument(
        "--as-of", metavar="TIME", help="as published at this ISO time; UTC unless it says"
    )
    published.add_argument("--json", action="store_true", help="write JSON")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    arguments = build_parser().parse_args(argv)
    for name, value in TUNING.items():
        os.environ.setdefault(name, value)
    try:
        command = importlib.import_module(f"vc_index_pipeline.cli.{arguments.command}")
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
