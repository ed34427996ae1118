"""Keeps the table of holds in step with the calculated levels.

A hold stops an index at its first day that breaks one of the `hold_rules`. It changes no calculated number.
When its figures change it lapses, and a new hold takes its place if one is needed. So a release always
covers exactly the figures that were shown under that id.
"""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date, datetime

import pandas as pd
import pyarrow as pa

from vc_index_pipeline.errors import InputError
from vc_index_pipeline.publication import hold_causes, hold_rules, restatements
from vc_index_pipeline.publication.hold_rules import Move
from vc_index_pipeline.publication.indexes import progress, rulebook_id
from vc_index_pipeline.schemas.holds import HOLD_MOVES
from vc_index_pipeline.stages.revisions import current_revision, utc_now
from vc_index_pipeline.stages.stage import Inputs
from vc_index_pipeline.warehouse.database import Database


def _moves_by_hold(db: Database, status: str) -> dict[int, frozenset[Move]]:
    figures = ", ".join(f"hold_moves.{name}" for name in Move._fields)
    sql = f"select hold_id, {figures} from hold_moves join holds using (hold_id) where status = ?"
    found = defaultdict(set)
    for number, *move in db.rows(sql, [status]):
        found[number].add(Move(*move))
    return {number: frozenset(moves) for number, moves in found.items()}


def _causes(inputs: Inputs, move: Move) -> tuple[date, str, str]:
    """What moves of one cause have in common: the day, and a member, a market or changed history."""
    feed = inputs.indexes[rulebook_id(inputs, move.index_id)].market.price_feed
    return move.date, feed, move.company_id or f"({move.rule})"


def _wanted(inputs: Inputs, held: Iterable[Move]) -> list[frozenset[Move]]:
    """The moves of each hold that should be open. Indexes that one cause stops share a hold."""
    released = frozenset[Move]().union(*_moves_by_hold(inputs.db, "released").values())
    by_index = defaultdict(list)
    for move in set(held) - released:
        by_index[move.index_id].append(move)
    groups: list[frozenset[Move]] = []
    for _, moves in sorted(by_index.items()):
        first_day = min(move.date for move in moves)
        earliest = frozenset(move for move in moves if move.date == first_day)
        causes = {_causes(inputs, move) for move in earliest}
        related = [group for group in groups if any(_causes(inputs, move) in causes for move in group)]
        groups = [*(group for group in groups if group not in related), earliest.union(*related)]
    return groups


def record_moves(db: Database, number: int | None, moves: Iterable[Move], moment: datetime) -> None:
    rows = [move._asdict() | {"hold_id": number, "recorded_at": moment} for move in moves]
    db.insert(HOLD_MOVES, pa.Table.from_pylist(rows))


def _decide(db: Database, number: int, status: str, moment: datetime, reason: str, by: str | None) -> None:
    sql = "update holds set status = ?, decided_at = ?, reason = ?, decided_by = ? where hold_id = ?"
    db.execute(sql, [status, moment, reason, by, number])


def update(inputs: Inputs, held: Iterable[Move], moment: datetime) -> None:
    """Opens the holds that these moves call for, and lets the others lapse."""
    db = inputs.db
    wanted, standing = _wanted(inputs, held), _moves_by_hold(db, "open")
    for number, moves in standing.items():
        if moves not in wanted:
            _decide(db, number, "lapsed", moment, "its figures no longer stand", None)
    for moves in wanted:
        if moves not in standing.values():
            number = int(db.value("select coalesce(max(hold_id), 0) + 1 from holds"))
            day, cause = next(iter(moves)).date, hold_causes.describe(inputs, moves, number)
            db.execute(
                "insert into holds values (?, 'open', ?, ?, ?, ?, null, null, null)",
                [number, day, cause, moment, current_revision(db)],
            )
            record_moves(db, number, moves, moment)


def refresh(inputs: Inputs) -> None:
    """Judges the levels as soon as they are calculated, for the steps that do not wait for publication."""
    with inputs.db.transaction():
        update(inputs, hold_rules.judge(inputs, restatements.compare(inputs)).held, utc_now())


def is_pending(inputs: Inputs, differences: pd.DataFrame) -> bool:
    """Whether `update` would open a hold, or let one lapse."""
    wanted = _wanted(inputs, hold_rules.judge(inputs, differences).held)
    return set(wanted) != set(_moves_by_hold(inputs.db, "open").values())


def held_from(inputs: Inputs) -> dict[str, date]:
    """The first day of each index that may not be published. A vintage is not launched from a held day."""
    held = {
        move.index_id: move.date for moves in _moves_by_hold(inputs.db, "open").values() for move in moves
    }
    for index_id, index in progress(inputs).items() if held else ():
        if index.calculated_from and index.calculated_from >= held.get(
            rulebook_id(inputs, index_id), date.max
        ):
            held[index_id] = index.calculated_from
    return held


def release_notes(db: Database, held: Iterable[Move]) -> dict[tuple[str, date], str]:
    """By index and day, what to add to the reason of a level that a release lets through."""
    notes, moves = {}, set(held)
    for number, released in sorted(_moves_by_hold(db, "released").items()) if moves else ():
        for move in released & moves:
            by, reason = db.rows("select decided_by, reason from holds where hold_id = ?", [number])[0]
            notes[move.index_id, move.date] = f"; hold {number} released by {by}: {reason}"
    return notes


def release(db: Database, number: int, reason: str, by: str, moment: datetime) -> None:
    """Puts the release of an open hold on record."""
    found = db.rows("select status from holds where hold_id = ?", [number])
    if not found:
        raise InputError(f"There is no hold {number}. `vc-index holds` lists them.")
    if found[0][0] != "open":
        fate = (
            "is already released" if found[0][0] == "released" else "has lapsed, as its figures have changed"
        )
        raise InputError(f"Hold {number} {fate}. Use `vc-index run`, then look at `vc-index holds` again.")
    _decide(db, number, "released", moment, reason, by)
