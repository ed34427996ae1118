"""`vc-index published`."""

import json
from argparse import Namespace
from datetime import UTC, date, datetime, time
from typing import Any

from vc_index_pipeline.cli.printing import SIMULATED, progress, show, show_table
from vc_index_pipeline.errors import InputError, did_you_mean
from vc_index_pipeline.project import Project
from vc_index_pipeline.publication import records
from vc_index_pipeline.schemas.ledger import SERIES
from vc_index_pipeline.stages.revisions import stored_config
from vc_index_pipeline.warehouse.reading import open_for_reading


def _moment(text: str | None) -> datetime:
    """In UTC. A bare date means the end of that day."""
    try:
        if text is None or len(text) <= len("YYYY-MM-DD"):
            return datetime.combine(date.max if text is None else date.fromisoformat(text), time.max)
        moment = datetime.fromisoformat(text)
        return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment
    except (ValueError, OverflowError):
        raise InputError(
            f"--as-of {text!r} is not a time. Write it as 2026-03-31T21:00, or as a date."
        ) from None


def _show(levels: list[dict[str, Any]], revisions: list[dict[str, Any]]) -> None:
    rows = [
        (
            row["index_id"],
            row["date"],
            *("withdrawn" if row[name] is None else f"{row[name]:,.2f}" for name in SERIES),
            row["version"],
            f"{row['published_at']:%Y-%m-%d %H:%M:%S}",
            row["revision"],
            "back-tested" if row["back_test"] else "live",
            row["reason"],
        )
        for row in levels
    ]
    header = (
        "index",
        "date",
        "level",
        "total",
        "net",
        "version",
        "published (UTC)",
        "revision",
        "",
        "reason",
    )
    show_table([header, *rows], right=(2, 3, 4, 5, 7))
    for revision in revisions:
        show()
        show(f"Revision {revision['revision']}: vc-index {revision['release']} ({revision['code_version']})")
        show_table((file["sha256"], file["path"]) for file in revision["files"])
    if revisions:
        show("Add --json for every setting and rulebook of each revision.")


def main(project: Project, arguments: Namespace) -> None:
    as_of = _moment(arguments.as_of)
    with open_for_reading(project, progress, brief=True, wait=True) as db:
        known = [name for (name,) in db.rows("select distinct index_id from published_levels")]
        if arguments.index and arguments.index not in known:
            hint = did_you_mean(arguments.index, known) or " `vc-index published` lists the indexes."
            raise InputError(f"Nothing is published for {arguments.index!r}.{hint}")
        levels = records.published(db, arguments.index, arguments.date, as_of)
        numbers = sorted({row["revision"] for row in levels}) if arguments.date else []
        revisions = [records.revision(db, number) for number in numbers]
        simulated = bool(known) and stored_config(db).settings.simulated
    if arguments.json:
        show(
            json.dumps(
                {"simulated": simulated, "levels": levels, "revisions": revisions}, indent=1, default=str
            )
        )
    elif not levels:
        show("Nothing was published for that day, or by that time.")
    else:
        if simulated:
            show(SIMULATED)
        _show(levels, revisions)
