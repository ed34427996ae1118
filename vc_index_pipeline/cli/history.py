"""`vc-index history`."""

import json
from argparse import Namespace
from itertools import groupby
from typing import Any

from vc_index_pipeline.cli.printing import SIMULATED, progress, show, show_table
from vc_index_pipeline.errors import InputError, did_you_mean
from vc_index_pipeline.project import Project
from vc_index_pipeline.publication import records
from vc_index_pipeline.stages.revisions import stored_config
from vc_index_pipeline.warehouse.reading import open_for_reading


def _cells(event: dict[str, Any]) -> tuple[object, ...]:
    return (
        event["date"],
        event["event"].replace("_", " "),
        f"{event['recorded_at']:%Y-%m-%d %H:%M}" if event["recorded_at"] else "",
        event["decided_by"] or "",
        event["detail"] + (f". Why: {event['reason']}" if event["reason"] else ""),
    )


def main(project: Project, arguments: Namespace) -> None:
    with open_for_reading(project, progress, brief=True, wait=True) as db:
        known = [name for (name,) in db.rows("select index_id from indexes")]
        if arguments.index and arguments.index not in known:
            hint = did_you_mean(arguments.index, known) or " `vc-index history` shows them all."
            raise InputError(f"There is no index {arguments.index!r}.{hint}")
        events = records.history(db, arguments.index)
        simulated = bool(events) and stored_config(db).settings.simulated
    if arguments.json:
        show(json.dumps([event | {"simulated": simulated} for event in events], indent=1, default=str))
        return
    if simulated:
        show(SIMULATED)
    for index_id, of_index in groupby(events, key=lambda event: event["index_id"]):
        show(index_id)
        show_table([("date", "event", "recorded (UTC)", "by", "what"), *map(_cells, of_index)])
    if not events:
        show("Nothing has been published yet.")
