"""`vc-index restatements`."""

import json
from argparse import Namespace
from functools import partial
from typing import Any

import pandas as pd

from vc_index_pipeline.cli.deciding import carry_out
from vc_index_pipeline.cli.printing import SIMULATED, progress, show, show_table
from vc_index_pipeline.errors import InputError
from vc_index_pipeline.project import Project
from vc_index_pipeline.publication import approvals, decisions, records, undated_edits
from vc_index_pipeline.stages.revisions import stored_config
from vc_index_pipeline.warehouse.database import Database
from vc_index_pipeline.warehouse.reading import open_for_reading

SHOWN_CAUSES = 5
DECISIONS = {"approve": decisions.approve, "decline": decisions.decline}


def _names_so_far(db: Database, number: int) -> dict[str | None, list[str]]:
    """By index, the names that have been given for it, each with its verdict."""
    found: dict[str | None, list[str]] = {}
    for status in ("approved", "declined"):
        for index_id, verdicts in approvals.standing(db, number, status).items():
            found.setdefault(index_id, []).extend(f"{status} by {verdict.decided_by}" for verdict in verdicts)
    return found


def _standing(line: Any, names: list[str]) -> str:
    """Where one index of a restatement stands, if the heading does not say it."""
    notes = [f"{line.withdrawn:,} withdrawn"] * bool(line.withdrawn)
    if line.status == "proposed" and names:
        notes.append(f"so far {', '.join(names)}")
    elif line.status != line.restatement_status:
        notes.append(f"{line.status} by {line.decided_by}: {line.reason}")
    return "; ".join(notes)


def _head(db: Database, number: int) -> dict[str, Any]:
    return db.records("from restatements where restatement_id = ?", [number])[0]


def show_restatement(db: Database, lines: pd.DataFrame, causes: int | None = SHOWN_CAUSES) -> None:
    """`lines` are one restatement's rows of `restatement_lines`."""
    number = int(lines["restatement_id"].iloc[0])
    head, names = _head(db, number), _names_so_far(db, number)
    by = f" by {head['decided_by']}" if head["decided_by"] else ""
    status = "published at once" if head["status"] == "automatic" else head["status"]
    reason = "" if head["status"] in ("proposed", "automatic") else f": {head['reason']}"
    moment = head["decided_at"] or head["proposed_at"]
    show(f"Restatement {number}, {status}{by} on {moment:%Y-%m-%d %H:%M} UTC{reason}")
    if head["status"] == "lapsed" and causes is not None and (lines["status"] == "lapsed").all():
        return
    rows = [
        (
            line.index_id,
            line.first_day.date(),
            line.last_day.date(),
            f"{line.days:,}",
            "" if pd.isna(line.largest_basis_points) else f"{line.largest_basis_points:+,.2f} bp",
            _standing(line, names.get(line.index_id, [])),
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
        show(f'  To correct only from now on: vc-index restatements decline {number} --reason "..."')
        if advice := undated_edits.advice(db, number):
            show(f"\n{advice}\n")


def _as_json(db: Database, lines: pd.DataFrame) -> dict[str, Any]:
    number = int(lines["restatement_id"].iloc[0])
    head, names = _head(db, number), _names_so_far(db, number)
    of_index = lines.drop(columns=["restatement_id", "restatement_status", "cause", "proposed_at"])
    of_index = of_index.assign(first_day=lines["first_day"].dt.date, last_day=lines["last_day"].dt.date)
    indexes = [
        line | {"names_given": names.get(line["index_id"], [])}
        for line in of_index.astype(object).where(of_index.notna(), None).to_dict("records")
    ]
    advice = undated_edits.advice(db, number) if head["status"] == "proposed" else ""
    return head | {"indexes": indexes, "advice": advice or None}


def _list(project: Project, number: int | None, as_json: bool) -> None:
    with open_for_reading(project, progress, brief=True, wait=True) as db:
        lines = records.restatement_lines(db, number=number)
        if lines.empty and number:
            raise InputError(f"There is no restatement {number}. `vc-index restatements` lists them.")
        simulated = len(lines) > 0 and stored_config(db).settings.simulated
        each = [of_one for _, of_one in lines.groupby("restatement_id")]
        if as_json:
            listed = [_as_json(db, of_one) | {"simulated": simulated} for of_one in each]
            show(json.dumps(listed, indent=1, default=str))
            return
        if simulated:
            show(SIMULATED)
        # The one that needs a decision comes first, then the latest.
        for of_one in sorted(each, key=lambda rows: "proposed" in set(rows["status"]))[::-1]:
            show_restatement(db, of_one, None if number else SHOWN_CAUSES)
            show()
        if not number and not (lines["status"] == "proposed").any():
            show("No restatement is waiting for approval.")


def main(project: Project, arguments: Namespace) -> None:
    if arguments.action and arguments.id is None:
        raise InputError(f"Say which: `vc-index restatements {arguments.action} ID`.")
    if arguments.action in DECISIONS:
        if not (arguments.reason or "").strip():
            raise InputError('A decision needs a reason, for the record. Add --reason "...".')
        carry_out(project, arguments, partial(DECISIONS[arguments.action], index_id=arguments.index))
        return
    for flag in ("reason", "by", "index"):
        if getattr(arguments, flag) is not None:
            raise InputError(f"--{flag} goes with a decision: `vc-index restatements approve|decline ID`.")
    _list(project, arguments.id, arguments.json)
