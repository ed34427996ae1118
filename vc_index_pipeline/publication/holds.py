"""Keeps the table of holds in step with the calculated levels.

A hold stops an index at its first day that breaks one of the `hold_rules`. It changes no calculated number.
When its figures change it lapses, and a new hold takes its place if one is needed. So a release always
covers exactly the figures that were shown under that id, and it is spent once they are published or mended.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable
from datetime import date, datetime

import pandas as pd
import pyarrow as pa

from vc_index_pipeline.errors import InputError
from vc_index_pipeline.publication import hold_causes, hold_rules, restatements
from vc_index_pipeline.publication.hold_records import Move, moves_by_hold
from vc_index_pipeline.publication.hold_records import held_from as held_from
from vc_index_pipeline.publication.indexes import rulebook_id
from vc_index_pipeline.schemas.holds import HOLD_MOVES
from vc_index_pipeline.stages.revisions import current_revision, utc_now
from vc_index_pipeline.stages.stage import Inputs
from vc_index_pipeline.warehouse.database import Database


def _causes(inputs: Inputs, move: Move) -> tuple[date, str, str]:
    """What moves of one cause share: the day, and a member, a vendor, a market or changed history."""
    if move.rule == "step":
        return move.date, "", "(step)"
    feed = inputs.indexes[rulebook_id(inputs, move.index_id)].market.price_feed
    return move.date, feed, move.company_id or f"({move.vendor or move.rule})"


def _wanted(inputs: Inputs, held: Iterable[Move]) -> list[frozenset[Move]]:
    """The moves of each hold that should be open. Indexes that one cause stops share a hold."""
    released = {move.figures for moves in moves_by_hold(inputs.db, "released").values() for move in moves}
    by_index = defaultdict(list)
    for move in {move for move in held if move.figures not in released}:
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


def _spend_releases(db: Database, held: Collection[Move], moment: datetime) -> None:
    """Ends the release of figures that are no longer up for publication, so that their return is held.

    The release of an outage lasts.
    """
    standing = set(held)
    sql = """update hold_moves set spent_at = ?
             where hold_id = ? and index_id = ? and rule = ? and company_id is not distinct from ?
                 and vendor is not distinct from ?"""
    for number, moves in moves_by_hold(db, "released").items():
        for move in moves - standing:
            if move.rule != "silence":
                db.execute(sql, [moment, number, move.index_id, move.rule, move.company_id, move.vendor])


def update(inputs: Inputs, held: Collection[Move], moment: datetime) -> None:
    """Opens the holds that these moves call for, and lets the others lapse."""
    db = inputs.db
    _spend_releases(db, held, moment)
    wanted, standing = _wanted(inputs, held), moves_by_hold(db, "open")
    for number, moves in standing.items():
        if moves not in wanted:
            _decide(db, number, "lapsed", moment, "its figures no longer stand", None)
        else:  # Later days may have repeated the error, and the remedy must cover them.
            cause = hold_causes.describe(inputs, moves, number)
            db.execute("update holds set cause = $1 where hold_id = $2 and cause <> $1", [cause, number])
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
    return set(wanted) != set(moves_by_hold(inputs.db, "open").values())


def release_notes(db: Database, held: Iterable[Move]) -> dict[tuple[str, date], str]:
    """By index and day, what to add to the reason of a level that a release lets through."""
    notes, moves = {}, {move.figures for move in held}
    for number, released in sorted(moves_by_hold(db, "released").items()) if moves else ():
        for move in {move.figures for move in released} & moves:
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
