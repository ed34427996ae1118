"""`vc-index fetch`."""

from argparse import Namespace
from pathlib import Path

from vc_index_pipeline.cli.printing import progress, show, show_table
from vc_index_pipeline.errors import InputError
from vc_index_pipeline.project import Project
from vc_index_pipeline.sources.caplight import fetch as caplight
from vc_index_pipeline.sources.fetching import Fetched
from vc_index_pipeline.sources.nport import fetch as nport
from vc_index_pipeline.sources.nport.output import MARKS, UNMATCHED
from vc_index_pipeline.sources.nport.watch_list import FILE_NAME

SHOWN_UNMATCHED = 10
_FLAGS = {  # those that are for one vendor only, by their names in the arguments
    "caplight": {"full": "--full", "spend_companies": "--spend-companies", "accept_empty": "--accept-empty"},
    "nport": {"files": "--files", "first": "--from"},
}


def _show_changes(fetched: Fetched) -> None:
    rows = [(c.feed, f"{c.new:,}", f"{c.corrected:,}", f"{c.withdrawn:,}") for c in fetched.changes]
    show_table([("rows of", "new", "corrected", "withdrawn"), *rows], right=(1, 2, 3))


def _caplight(project: Project, arguments: Namespace) -> Fetched:
    options = caplight.Options(
        arguments.base_url, arguments.full, arguments.spend_companies, arguments.accept_empty
    )
    fetched = caplight.fetch(project, options, progress)
    show(f"Fetched {fetched.companies:,} companies from Caplight, in {fetched.requests:,} requests.")
    _show_changes(fetched)
    show(f"Companies asked for under the annual limit: {fetched.spent:,}.")
    return fetched


def _nport(project: Project, arguments: Namespace) -> Fetched:
    files = [Path(name).expanduser() for name in arguments.files or ()]
    fetched = nport.fetch(project, nport.Options(arguments.base_url, files, arguments.first), progress)
    if files:
        show(f"New files read: {fetched.files:,}.")
    else:
        show(f"Downloaded {fetched.archives:,} archives and {fetched.filings:,} single filings from the SEC.")
    through = f", through {fetched.through}" if fetched.companies else ""
    show(f"Priced {fetched.companies:,} companies from {fetched.marks:,} marks{through}.")
    _show_changes(fetched)
    if fetched.events:
        show("\nSplits and exits")
        show_table((event,) for event in fetched.events)
    if fetched.left_out:
        show(f"\nHoldings that are left out (see {MARKS})")
        show_table(((f"{count:,}", reason) for reason, count in fetched.left_out.most_common()), right=(0,))
    if largest := fetched.unmatched[:SHOWN_UNMATCHED]:
        show(f"\nThe largest unmatched private holdings, which {FILE_NAME} lacks (all are in {UNMATCHED})")
        rows = [(r.issuer, f"${r.value_usd:,.0f}", r.funds, r.last_filed, r.line_to_add) for r in largest]
        show_table([("issuer", "value", "funds", "last filed", "the line to add"), *rows], right=(1, 2))
    show()
    return fetched


def main(project: Project, arguments: Namespace) -> None:
    for vendor, flags in _FLAGS.items():
        for name, flag in flags.items():
            if getattr(arguments, name) and arguments.vendor != vendor:
                raise InputError(f"{flag} is for `fetch {vendor}` only. Leave it out.")
    fetched = (_nport if arguments.vendor == "nport" else _caplight)(project, arguments)
    for warning in fetched.warnings:
        show(f"warning: {warning}")
    show("`vc-index run` takes the changes in." if fetched.has_news else "Nothing is new.")
