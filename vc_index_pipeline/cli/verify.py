"""`vc-index verify`."""

from argparse import Namespace
from typing import Any

from vc_index_pipeline import __version__
from vc_index_pipeline.cli.printing import SIMULATED, progress, show, show_table
from vc_index_pipeline.errors import VcIndexError
from vc_index_pipeline.project import Project
from vc_index_pipeline.publication.verification import verify
from vc_index_pipeline.schemas.ledger import SERIES
from vc_index_pipeline.stages.revisions import code_digest


def _levels(count: int) -> str:
    return f"{count:,} published level{'s' * (count != 1)}"


def _difference(row: dict[str, Any]) -> tuple[object, ...]:
    """The first of the three series that differs."""
    series = zip(SERIES, row["published_series"], row["calculated_series"], strict=True)
    name, *levels = next(figures for figures in series if figures[1] != figures[2])
    shown = ("none" if level is None else f"{level:,.2f}" for level in levels)
    return (row["index_id"], row["date"], row["version"], row["revision"], name, *shown)


def main(project: Project, arguments: Namespace) -> None:
    found = verify(project, arguments.index, arguments.date, progress)
    if found.simulated:
        show(SIMULATED)
    if found.other_code:
        show(
            "The code has changed since: levels were published by vc-index "
            f"{', '.join(sorted(found.other_code))}, and are recalculated by {__version__} ({code_digest()})."
        )
    if found.other_libraries:
        show(f"Libraries have changed since: {', '.join(sorted(found.other_libraries))}.")
    if found.agreeing:
        show(f"Verified {_levels(found.agreeing)}: the recorded inputs give the same figures.")
    if found.unrecorded:
        show(f"Not verified: {_levels(found.unrecorded)} from before the record of inputs began.")
    if found.differing:
        header = ("index", "date", "version", "revision", "series", "published", "recalculated")
        show_table([header, *map(_difference, found.differing)], right=(2, 3, 5, 6))
    failures = [f"The recorded inputs do not give {_levels(len(found.differing))}."] * bool(found.differing)
    if failures or found.errors:
        raise VcIndexError("\n".join([*failures, *found.errors]))
