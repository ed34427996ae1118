"""Says in a step's log what was published, corrected, proposed or held, and what waits."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

import pandas as pd

from vc_index_pipeline.publication import hold_text, records, status, undated_edits
from vc_index_pipeline.stages.stage import Inputs
from vc_index_pipeline.warehouse import models
from vc_index_pipeline.warehouse.database import Database


def _days(row: Any) -> str:
    first, last = row.first_day.date(), row.last_day.date()
    return f"{row.index_id}, {first}" + f" to {last} ({row.days:,} days)" * (last > first)


def _level(level: float | None) -> str:
    return "no level" if level is None else f"{level:,.2f}"


def _corrections(db: Database, verb: str, rows: pd.DataFrame) -> Iterator[str]:
    for number, of_one in rows.groupby("restatement_id"):
        found = models.rows(db, "largest_corrections", number=int(number))[1]
        largest = {i: f"on {day}, from {_level(old)} to {_level(new)}" for i, day, old, new in found}
        cause = db.value("select cause from restatements where restatement_id = ?", [int(number)])
        lines = [f"  {_days(row)}; the most {largest[row.index_id]}" for row in of_one.itertuples()]
        yield "\n".join([f"{verb} restatement {number}: {cause}", *lines])


def log_publication(log: Any, inputs: Inputs, since: datetime) -> None:
    db = inputs.db
    outcome = status.since(db, since)
    if len(outcome.published):
        latest = {row[0]: row[5] for row in models.rows(db, "index_status")[1]}
        lines = (
            f"  {_days(row)}, at {_level(latest.get(row.index_id))}" for row in outcome.published.itertuples()
        )
        log.info("\n".join(["Published:", *lines]))
    else:
        log.info("No new day was published.")
    for text in _corrections(db, "Corrected, as", outcome.corrected):
        log.warning(text)
    for text in _corrections(db, "Proposed", outcome.proposed):
        log.warning(f"{text}\nThe jobs approve_restatement and decline_restatement decide it.")
    for number in set(outcome.proposed["restatement_id"]):
        if advice := undated_edits.advice(db, int(number)):
            log.warning(advice)
    if held := records.hold_lines(db):
        log.warning(hold_text.describe(held))
    for wait in status.waiting_days(inputs).itertuples():
        log.warning(f"{wait.index_id}: {wait.waiting_from} is waiting for prices from {wait.waiting_for}.")
    for warning in records.describe_unheld_moves(db, since):
        log.warning(warning)
