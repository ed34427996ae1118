"""`vc-index restatements`."""

from argparse import Namespace

import pandas as pd

from vc_index_pipeline.cli.opening import ingested
from vc_index_pipeline.cli.printing import SIMULATED, progress, show, show_table, user_name
from vc_index_pipeline.errors import InputError
from vc_index_pipeline.project import Project
from vc_index_pipeline.publication import decisions, records
from vc_index_pipeline.stages.revisions import stored_config
from vc_index_pipeline.warehouse.database import Database
from vc_index_pipeline.warehouse.reading import open_for_reading, require_warehouse

SHOWN_CAUSES = 5


def show_restatement(db: Database, lines: pd.DataFrame, causes: int | None = SHOWN_CAUSES) -> None:
    """`lines` are one restatement's rows of `restatement_lines`."""
    head = lines.iloc[0]
    number, moment = (
        int(head["restatement_id"]),
        head["decided_at" if pd.notna(head["decided_at"]) else "proposed_at"],
    )
    by = f" by {head['decided_by']}" if pd.notna(head["decided_by"]) else ""
    status = "published at once" if head["status"] == "automatic" else head["status"]
    reason = f": {head['reason']}" if head["status"] in ("approved", "lapsed") else ""
    show(f"Restatement {number}, {status}{by} on {moment:%Y-%m-%d %H:%M} UTC{reason}")
    if head["status"] == "lapsed" and causes is not None:
        return
    rows = [
        (
            line.index_id,
            line.first_day.date(),
            line.last_day.date(),
            f"{line.days:,}",
            "" if pd.isna(line.largest_basis_points) else f"{line.largest_basis_points:+,.2f} bp",
            f"{line.withdrawn:,} withdrawn" if line.withdrawn else "",
        )
        for line in lines.itertuples()
    ]
    show_table([("index", "from", "to", "days", "largest change", ""), *rows], right=(3, 4))
    found = records.causes(db, number)
    for cause in found.iloc[:causes].itertuples():
        show(f"  {cause.place}, {cause.change}: {cause.detail}")
    if causes is not None and len(found) > causes:
        show(f"  All {len(found):,} changes: vc-index restatements show {number}")
    if head["status"] == "proposed":
        show(f'  To publish it: vc-index restatements approve {number} --reason "..."')


def _approve(project: Project, number: int, reason: str) -> None:
    require_warehouse(project)
    with ingested(project, "vc-index restatements approve") as taken_in:
        count = decisions.approve_restatement(
            taken_in.inputs, project.output, number, reason, user_name(), progress
        )
    show(f"Published restatement {number}: a new version of {count:,} level{'s' * (count > 1)}.")


def main(project: Project, arguments: Namespace) -> None:
    if arguments.action and arguments.id is None:
        raise InputError(f"Say which: `vc-index restatements {arguments.action} ID`.")
    if arguments.reason is not None and arguments.action != "approve":
        raise InputError('--reason goes with an approval: `vc-index restatements approve ID --reason "..."`.')
    if arguments.action == "approve":
        if not (arguments.reason or "").strip():
            raise InputError('An approval needs a reason, for the record. Add --reason "...".')
        _approve(project, arguments.id, arguments.reason)
        return
    with open_for_reading(project, progress, brief=True, wait=True) as db:
        lines = records.restatement_lines(db, number=arguments.id)
        if lines.empty and arguments.id:
            raise InputError(f"There is no restatement {arguments.id}. `vc-index restatements` lists them.")
        if len(lines) and stored_config(db).settings.simulated:
            show(SIMULATED)
        # The one that needs a decision comes first, then the latest.
        for _, of_one in sorted(
            lines.groupby("restatement_id"), key=lambda g: (g[1]["status"].iloc[0] != "proposed", -g[0])
        ):
            show_restatement(db, of_one, None if arguments.id else SHOWN_CAUSES)
            show()
        if not arguments.id and not (lines["status"] == "proposed").any():
            show("No restatement is waiting for approval.")
