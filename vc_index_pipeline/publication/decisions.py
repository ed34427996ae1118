"""What a person can decide: to approve a restatement, or to release a hold.

Each decision and the levels that it lets through are one transaction. The files follow, and a run that dies
before they are written leaves them for the next.
"""

from datetime import date
from pathlib import Path

from vc_index_pipeline.errors import InputError, VcIndexError
from vc_index_pipeline.publication import (
    hold_rules,
    holds,
    index_files,
    ledger,
    pro_forma_files,
    restatements,
)
from vc_index_pipeline.stages import coverage, planning
from vc_index_pipeline.stages.indexes import INDEXES
from vc_index_pipeline.stages.stage import Inputs
from vc_index_pipeline.warehouse.lock import Say


def _for_the_record(reason: str, decision: str) -> str:
    if not reason.strip():
        raise InputError(f"{decision} needs a reason, for the record.")
    return reason.strip()


def _write_files(inputs: Inputs, output: Path, say: Say, was_held: bool) -> None:
    index_files.write(inputs, output, say)
    if was_held:
        pro_forma_files.issue(inputs, output, planning.settled_through(inputs, INDEXES))


def approve_restatement(inputs: Inputs, output: Path, number: int, reason: str, by: str, say: Say) -> int:
    """Publishes the proposal, and the days that it was holding. Returns its number of levels."""
    db, reason = inputs.db, _for_the_record(reason, "An approval")
    with db.transaction():
        count = restatements.approve(inputs, number, reason, by, ledger.next_moment(db))
        if was_held := bool(holds.held_from(inputs)) and not coverage.load(db, INDEXES).stale:
            ledger.publish_differences(inputs, restatements.compare(inputs), date.max)
    _write_files(inputs, output, say, was_held)
    return count


def release_hold(inputs: Inputs, output: Path, number: int, reason: str, by: str, say: Say) -> int:
    """Releases a hold if its figures still stand, and returns the number of levels that this published."""
    db, reason, count = (
        inputs.db,
        _for_the_record(reason, "A release"),
        "select count(*) from published_levels",
    )
    if coverage.load(db, INDEXES).must_discard(inputs.last_day):
        raise VcIndexError(
            "The input has changed since the levels were calculated, so nothing was released. "
            "Use `vc-index run`, then look at `vc-index holds` again."
        )
    before = db.value(count)
    with db.transaction():
        differences, moment = restatements.compare(inputs), ledger.next_moment(db)
        holds.update(inputs, hold_rules.judge(inputs, differences).held, moment)
        holds.release(db, number, reason, by, moment)
        ledger.publish_differences(inputs, differences, date.max)
    _write_files(inputs, output, say, was_held=True)
    return db.value(count) - before
