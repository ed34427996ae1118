"""Answers an auditor's questions from the ledger. It only reads."""

import json
from datetime import date, datetime
from typing import Any

import pandas as pd

from vc_index_pipeline.warehouse.database import Database


def restatement_lines(db: Database, status: str | None = None, number: int | None = None) -> pd.DataFrame:
    """A row for each restatement and index."""
    return db.frame(
        """select restatement_id, status, index_id, min(date) as first_day, max(date) as last_day,
               count(*) as days, count(*) - count(level) as withdrawn,
               round(arg_max(basis_points, abs(basis_points)), 2) as largest_basis_points,
               cause, reason, decided_by, proposed_at, decided_at
           from restatements join restatement_levels using (restatement_id)
           where coalesce(status = $status, true) and coalesce(restatement_id = $number, true)
           group by all order by restatement_id, index_id""",
        {"status": status, "number": number},
    )


def causes(db: Database, number: int) -> pd.DataFrame:
    """The changes of input behind a restatement, earliest first."""
    return db.frame(
        """select coalesce(source_file || ', row ' || source_row, feed) as place, change, detail
           from input_changes as changes join restatements
               on changes.revision between first_revision and restatements.revision
           where restatement_id = ? order by date nulls first, changes.revision, source_file, source_row""",
        [number],
    )


def published(db: Database, index_id: str | None, day: date | None, as_of: datetime) -> list[dict[str, Any]]:
    """Every version of a day's levels; without a day, one index's history or each index's latest level."""
    if day:
        sql = """from published_levels where published_at <= ? and coalesce(index_id = ?, true) and date = ?
                 order by index_id, version"""
        return db.records(sql, [as_of, index_id, day])
    if index_id:
        return db.records("from published_as_of(?) where index_id = ? order by date", [as_of, index_id])
    sql = """from published_as_of(?) where level is not null
             qualify date = max(date) over (partition by index_id) order by index_id"""
    return db.records(sql, [as_of])


def revision(db: Database, number: int) -> dict[str, Any]:
    """The code, settings and files of one state of the input."""
    (found,) = db.records("from revisions where revision = ?", [number])
    files = db.records(
        """select path, sha256 from revision_files
           where ? between first_revision and coalesce(last_revision, ?) order by path""",
        [number, number],
    )
    return found | {"settings": json.loads(found["settings"]), "files": files}
