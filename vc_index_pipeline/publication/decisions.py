"""What a person can decide: to approve or decline a restatement, or to release a hold.

Each decision and the levels that it lets through are one transaction. The files follow, and a run that dies
before they are written leaves them for the next.
"""

from datetime import date
from pathlib import Path
from typing import NamedTuple

from vc_index_pipeline.errors import InputError, VcIndexError, did_you_mean
from vc_index_pipeline.publication import (
    approvals,
    derived_decisions,
    hold_rules,
    holds,
    index_files,
    ledger,
    pro_forma_files,
    records,
    restatements,
)
from vc_index_pipeline.publication.approvals import Verdict
from vc_index_pipeline.publication.indexes import underlyings_first
from vc_index_pipeline.stages import coverage, planning
from vc_index_pipeline.stages.indexes import INDEXES
from vc_index_pipeline.stages.stage import Inputs
from vc_index_pipeline.warehouse.database import Database
from vc_index_pipeline.warehouse.lock import Say


class Decision(NamedTuple):
    took_effect: bool  # false while it needs another name
    published: int  # the number of levels that it let through
    message: str
    open_holds: str  # those that are open afterwards, in words


def _ledger_size(db: Database) -> int:
    return db.value("select count(*) from published_levels")


def _levels(count: int) -> str:
    return f"{count:,} level{'s' * (count != 1)}"


def _open_holds(db: Database) -> str:
    return records.describe_holds(records.hold_lines(db))


def _awaiting(inputs: Inputs, what: str, given: list[Verdict]) -> str:
    missing = inputs.config.settings.publication.approvals - len(given)
    return (
        f"{what} is {given[0].status} by {approvals.together(given).decided_by}, and needs {missing} more "
        f"name{'s' * (missing > 1)} to take effect (publication.approvals)."
    )


def _write_files(inputs: Inputs, output: Path, say: Say, was_held: bool) -> None:
    index_files.write(inputs, output, say)
    if was_held:
        pro_forma_files.issue(inputs, output, planning.settled_through(inputs, INDEXES))


def _require_decidable(number: int, index_id: str, statuses: dict[str, str], awaited: list[str]) -> None:
    if index_id not in statuses:
        hint = (
            did_you_mean(index_id, statuses) or f" `vc-index restatements show {number}` lists its indexes."
        )
        raise InputError(f"Restatement {number} does not change {index_id!r}.{hint}")
    if statuses[index_id] != "proposed":
        raise InputError(f"Restatement {number} is already {statuses[index_id]} for {index_id}.")
    if awaited:
        raise InputError(
            f"{index_id} is restated only through {' and '.join(awaited)}, and takes the same decision. "
            f"Decide that first: --index {awaited[0]}"
        )


def _verdicts(
    inputs: Inputs, number: int, index_id: str | None, verdict: Verdict
) -> tuple[dict[str, Verdict], dict[str, list[Verdict]]]:
    """Records a name. Returns the indexes that are now decided, and those that need more names."""
    db = inputs.db
    lines = records.restatement_lines(db, number=number)
    statuses = dict(zip(lines["index_id"], lines["status"], strict=True))
    undecided = [name for name, status in statuses.items() if status == "proposed"]
    earlier = {
        i: v for i, v in derived_decisions.earlier_verdicts(inputs, number).items() if i not in undecided
    }
    followed = derived_decisions.followed(inputs, number, undecided, set(earlier))
    if index_id is not None:
        _require_decidable(
            number, index_id, statuses, [i for i in followed.get(index_id, ()) if i in undecided]
        )
    asked = undecided if index_id is None else [index_id]
    approvals.record(db, number, asked, verdict, ledger.next_moment(db))
    names, decided, short = approvals.standing(db, number, verdict.status), dict[str, Verdict](), {}
    for name in underlyings_first(inputs, undecided):
        theirs = [found for i in followed.get(name, ()) if (found := decided.get(i) or earlier.get(i))]
        if len(theirs) < len(followed.get(name, ())):
            continue
        if decided.keys() & followed.get(name, ()) and {found.status for found in theirs} == {verdict.status}:
            decided[name] = approvals.together(theirs)
        elif name in asked and len(names[name]) >= inputs.config.settings.publication.approvals:
            decided[name] = approvals.together(names[name])
        elif name in asked:
            short[name] = names[name]
    return decided, short


def _decide(
    inputs: Inputs, output: Path, number: int, index_id: str | None, verdict: Verdict, say: Say
) -> Decision:
    db, before, was_held = inputs.db, _ledger_size(inputs.db), bool(holds.held_from(inputs))
    with db.transaction():
        differences = restatements.standing_differences(inputs, number)
        decided, short = _verdicts(inputs, number, index_id, verdict)
        if decided:
            restatements.decide(db, number, decided, differences, ledger.next_moment(db))
            if was_held and not coverage.load(db, INDEXES).stale:
                ledger.publish_differences(inputs, restatements.compare(inputs), date.max)
    count, lines = _ledger_size(db) - before, []
    if decided:
        _write_files(inputs, output, say, was_held)
        lines.append(
            f"{verdict.status.capitalize()} restatement {number} for {', '.join(decided)}, "
            f"and published {_levels(count)}."
        )
    for given in dict.fromkeys(map(tuple, short.values())):
        indexes = ", ".join(name for name in short if tuple(short[name]) == given)
        lines.append(_awaiting(inputs, f"Restatement {number} of {indexes}", list(given)))
    if left := [i for i in records.restatement_lines(db, "proposed", number)["index_id"] if i not in short]:
        lines.append(f"It is still proposed for {', '.join(left)}.")
    return Decision(bool(decided), count, "\n".join(lines), _open_holds(db))


def approve(
    inputs: Inputs, output: Path, number: int, reason: str, by: str, say: Say, index_id: str | None = None
) -> Decision:
    """Publishes the proposal, for one index or all that are undecided, and the days that it held."""
    return _decide(inputs, output, number, index_id, approvals.given("approved", by, reason), say)


def decline(
    inputs: Inputs, output: Path, number: int, reason: str, by: str, say: Say, index_id: str | None = None
) -> Decision:
    """Lets the published levels stand. Later days go on from them, with the corrected returns."""
    return _decide(inputs, output, number, index_id, approvals.given("declined", by, reason), say)


def release(inputs: Inputs, output: Path, number: int, reason: str, by: str, say: Say) -> Decision:
    """Releases a hold if its figures still stand, and publishes the levels that it stopped."""
    db, verdict, before = inputs.db, approvals.given("released", by, reason), _ledger_size(inputs.db)
    if coverage.load(db, INDEXES).must_discard(inputs.last_day):
        raise VcIndexError(
            "The input has changed since the levels were calculated, so nothing was released. "
            "Use `vc-index run`, then look at `vc-index holds` again."
        )
    with db.transaction():
        differences, moment = restatements.compare(inputs), ledger.next_moment(db)
        holds.update(inputs, hold_rules.judge(inputs, differences).held, moment)
        approvals.record(db, number, [None], verdict, moment)
        given = approvals.standing(db, number, verdict.status)[None]
        if len(given) < inputs.config.settings.publication.approvals and records.hold_lines(
            db, number=number
        ):
            return Decision(False, 0, _awaiting(inputs, f"Hold {number}", given), _open_holds(db))
        verdict = approvals.together(given)
        holds.release(
            db, number, verdict.reason, verdict.decided_by, moment
        )  # It refuses one that is not open.
        ledger.publish_differences(inputs, differences, date.max)
    _write_files(inputs, output, say, was_held=True)
    count = _ledger_size(db) - before
    return Decision(True, count, f"Released hold {number}, and published {_levels(count)}.", _open_holds(db))
