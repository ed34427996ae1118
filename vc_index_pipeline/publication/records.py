"""Answers an auditor's questions from the ledger. It only reads."""

import json
from datetime import date, datetime
from typing import Any

import pandas as pd

from vc_index_pipeline.publication import hold_text
from vc_index_pipeline.publication.hold_records import Move
from vc_index_pipeline.warehouse import models
from vc_index_pipeline.warehouse.database import Database

SHOWN_MOVES = 40


def restatement_lines(db: Database, status: str | None = None, number: int | None = None) -> pd.DataFrame:
    """A row for each restatement and index."""
    return models.query(db, "restatement_lines", status=status, number=number)


def causes(db: Database, number: int) -> pd.DataFrame:
    """The changes of input behind a restatement, the likeliest cause first."""
    first, last = db.rows(
        "select first_revision, revision from restatements where restatement_id = ?", [number]
    )[0]
    return models.query(db, "restatement_causes", first_revision=first, last_revision=last, end_date=date.max)


def hold_lines(db: Database, status: str | None = "open", number: int | None = None) -> list[dict[str, Any]]:
    """A row for each hold, index and move, with the move in words."""
    header, rows = models.rows(db, "hold_lines", status=status, number=number)
    lines = [dict(zip(header, row, strict=True)) for row in rows]
    return [line | {"move": str(Move(*map(line.__getitem__, Move._fields)))} for line in lines]


def describe_holds(lines: list[dict[str, Any]]) -> str:
    """The holds of `hold_lines` as text: what each stops, its likely cause, and how to release it."""
    return hold_text.describe(lines)


def describe_unheld_moves(db: Database, since: datetime) -> list[str]:
    """The moves since then that broke a rule of holds and were published: a paragraph for each reason."""
    sql = f"""select {", ".join(Move._fields)}, recorded_at = first_published from hold_moves
              join (select index_id, min(published_at) as first_published from published_levels group by all)
              using (index_id) where hold_id is null and recorded_at >= ?
              order by date, index_id, rule desc"""
    headings = {
        True: "A first publication is history, and is not held. These days would have been "
        "(holds.first_publication = true holds them):",
        False: "These days are published, but would be held with `enabled = true` under [holds] in "
        "vc_index.toml (holds.enabled = false ends this warning):",
    }
    rows, paragraphs = db.rows(sql, [since]), []
    for is_history, heading in headings.items():
        moves = [Move(*move) for *move, is_first in rows if is_first == is_history]
        lines = [f"  {move.date} {move.index_id}: {move}." for move in moves[:SHOWN_MOVES]]
        lines += [f"  {len(moves) - SHOWN_MOVES:,} more are in the table `hold_moves`."] * (
            len(moves) > SHOWN_MOVES
        )
        paragraphs += ["\n".join([heading, *lines])] * bool(moves)
    return paragraphs


def published(db: Database, index_id: str | None, day: date | None, as_of: datetime) -> list[dict[str, Any]]:
    """Every version of a day's levels; without a day, one index's history or each index's latest level."""
    parameters: list[object] = [as_of]
    if day:
        rows = "published_levels where published_at <= ? and coalesce(index_id = ?, true) and date = ?"
        parameters += [index_id, day]
    elif index_id:
        rows = "published_as_of(?) where index_id = ?"
        parameters += [index_id]
    else:
        rows = (
            "published_as_of(?) where level is not null qualify date = max(date) over (partition by index_id)"
        )
    sql = f"""select levels.*, coalesce(date < launch_date, false) as back_test
              from (from {rows}) as levels left join indexes using (index_id)
              order by index_id, date, version"""
    return db.records(sql, parameters)


def history(db: Database, index_id: str | None = None) -> list[dict[str, Any]]:
    """The events of one index's life, or of each, in the order of their dates."""
    return db.records("from index_history where coalesce(index_id = ?, true)", [index_id])


def revision(db: Database, number: int) -> dict[str, Any]:
    """The code, settings and files of one state of the input."""
    (found,) = db.records("from revisions where revision = ?", [number])
    files = db.records(
        """select path, sha256 from revision_files
           where ? between first_revision and coalesce(last_revision, ?) order by path""",
        [number, number],
    )
    return found | {"settings": json.loads(found["settings"]), "files": files}
