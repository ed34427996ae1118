"""What awaits someone's attention, over all indexes: holds, restatements and alerts."""

import re
from collections.abc import Sequence
from itertools import groupby
from operator import itemgetter

from vc_index_pipeline.analysis.report.wording import name_of
from vc_index_pipeline.analysis.results import Company, Record, Results
from vc_index_pipeline.publication.open_alerts import open_alerts


def _listing(names: Sequence[str], things: str) -> str:
    return " and ".join(names) if len(names) <= 2 else f"{len(names)} {things}"


def holds(results: Results) -> list[Record]:
    found = []
    for number, moves in groupby(results.query("held_indexes"), itemgetter("hold_id")):
        rows = [row for row in moves if row["index_id"] in results.indexes]
        moved = {
            results.company(company_id, results.indexes[row["index_id"]].listed).name
            for row in rows
            for company_id in filter(None, row["company_ids"])
        }
        if rows:
            found.append(
                {
                    "id": number,
                    "date": min(row["date"] for row in rows),
                    "cause": "".join(re.findall("^Likely cause.*", rows[0]["cause"], re.MULTILINE)[:1]),
                    "indexes": _listing([name_of(results, row["index_id"]) for row in rows], "indexes"),
                    "companies": _listing(sorted(moved), "members"),
                }
            )
    return found


def proposals(results: Results, restatements: Sequence[Record]) -> list[Record]:
    """Each restatement that awaits a decision, over the indexes for which it still does."""
    by_id, found = itemgetter("restatement_id"), []
    for number, group in groupby(
        sorted((r for r in restatements if r["status"] == "proposed"), key=by_id), by_id
    ):
        rows = list(group)
        found.append(
            {
                "id": number,
                "indexes": _listing([name_of(results, row["index_id"]) for row in rows], "indexes"),
                "first_date": min(row["first_date"] for row in rows),
                "basis_points": max(abs(row["basis_points"] or 0) for row in rows),
            }
        )
    return found


def alerts(results: Results, holders: dict[Company, list[str]]) -> dict[Company, Record]:
    """The members with open alerts, the latest first. `holders` names the indexes that hold each member."""
    in_words = open_alerts(results.db, results.settings)
    members = sorted((c for c in holders if c.id in in_words), key=lambda c: in_words[c.id][0], reverse=True)
    return {c: {"indexes": _listing(holders[c], "indexes"), "alerts": in_words[c.id]} for c in members}
