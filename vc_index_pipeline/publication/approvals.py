"""The names behind a release or a decision. They are recorded as given, and not authenticated.

A name counts for one hold or restatement. Those lapse when their figures change, so all the names that a
decision rests on have seen the same figures.
"""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

import pyarrow as pa

from vc_index_pipeline.errors import InputError
from vc_index_pipeline.schemas.ledger import APPROVALS
from vc_index_pipeline.warehouse.database import Database


class Verdict(NamedTuple):
    status: str  # released, approved or declined
    decided_by: str
    reason: str


def given(status: str, by: str, reason: str) -> Verdict:
    """One person's verdict. Raises unless it has a name and a reason."""
    for what, text in (("a reason", reason), ("a name", by)):
        if not text.strip():
            raise InputError(
                f"A {'release' if status == 'released' else 'decision'} needs {what}, for the record."
            )
    return Verdict(status, " ".join(by.split()), reason.strip())


def record(
    db: Database, number: int, indexes: Sequence[str | None], verdict: Verdict, moment: datetime
) -> None:
    rows = [
        dict(zip(APPROVALS.names, (moment, verdict.status, number, index_id, *verdict[1:]), strict=True))
        for index_id in indexes
    ]
    db.insert(APPROVALS, pa.Table.from_pylist(rows))


def standing(db: Database, number: int, status: str) -> dict[str | None, list[Verdict]]:
    """By index, or under None for a hold, those whose last word on it is this verdict."""
    sql = """select index_id, decision, given_by, reason from approvals
             where number = ? and (decision = 'released') = ? order by given_at"""
    latest = {
        (index_id, by.casefold()): Verdict(decision, by, reason)
        for index_id, decision, by, reason in db.rows(sql, [number, status == "released"])
    }
    found = defaultdict(list)
    for (index_id, _), verdict in latest.items():
        if verdict.status == status:
            found[index_id].append(verdict)
    return found


def together(verdicts: Sequence[Verdict]) -> Verdict:
    """Several like verdicts as one."""
    statuses, names, reasons = map(dict.fromkeys, zip(*verdicts, strict=True))
    return Verdict(next(iter(statuses)), " and ".join(names), "; ".join(reasons))
