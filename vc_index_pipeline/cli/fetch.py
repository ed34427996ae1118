"""`vc-index fetch`."""

from argparse import Namespace

from vc_index_pipeline.cli.printing import progress, show, show_table
from vc_index_pipeline.project import Project
from vc_index_pipeline.sources.caplight.fetch import Options, fetch


def main(project: Project, arguments: Namespace) -> None:
    options = Options(arguments.base_url, arguments.full, arguments.spend_companies, arguments.accept_empty)
    fetched = fetch(project, options, progress)
    show(f"Fetched {fetched.companies:,} companies from Caplight, in {fetched.requests:,} requests.")
    counts = [(c.feed, f"{c.new:,}", f"{c.corrected:,}", f"{c.withdrawn:,}") for c in fetched.changes]
    show_table([("rows of", "new", "corrected", "withdrawn"), *counts], right=(1, 2, 3))
    show(f"Companies asked for under the annual limit: {fetched.spent:,}.")
    for warning in fetched.warnings:
        show(f"warning: {warning}")
    changed = any(change.staged for change in fetched.changes)
    show("`vc-index run` takes the changes in." if changed else "Nothing is new.")
