"""The funds, securities and filings behind a price that `vc-index fetch nport` made.

They are not in the warehouse. They are read from the files that the fetch wrote under `nport/`.
"""

import csv
from collections.abc import Iterable
from datetime import date
from math import isclose
from pathlib import Path

from vc_index_pipeline.analysis.results import Record
from vc_index_pipeline.errors import InputError, Problem
from vc_index_pipeline.project import Project
from vc_index_pipeline.sources.nport.output import MARKS, VENDOR, VOTES


def _rows(path: Path, company_id: str) -> list[dict[str, str]]:
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        return [row for row in csv.DictReader(file, restval="") if row["company_id"] == company_id]


def _mark(row: dict[str, str]) -> Record:
    return {
        **{name: row[name] for name in ("family", "registrant", "issuer", "title", "accession", "dated_by")},
        "fund": row["registrant"] if row["series_name"] in ("", "N/A") else row["series_name"],
        "valued_on": date.fromisoformat(row["period"]),
        "filed_on": date.fromisoformat(row["filing_date"]),
        "filed_price": float(row["price"]) if row["price"] else None,
        "left_out": row["left_out"] or None,
    }


def _latest(rows: Iterable[dict[str, str]], column: str, day: date) -> list[dict[str, str]]:
    """The rows of the last date up to the day."""
    known = [row for row in rows if date.fromisoformat(row[column]) <= day]
    last = max((row[column] for row in known), default="")
    return [row for row in known if row[column] == last]


def _calculated_price(found: Record) -> float | None:
    """The fetched price as the warehouse has it, unless an override stands in for it."""
    quotes = [q for kind in ("evaluated", "consolidated") for q in (found[kind] or {}).get("quotes", ())]
    origins = (origin for quote in quotes for origin in quote["origins"])
    return next((o["price"] for o in origins if o["vendor"] == VENDOR and not o["override"]), None)


def _trace(project: Project, found: Record) -> Record | None:
    marks = {row["mark"]: row for row in _rows(project.root / MARKS, found["company_id"])}
    if not (filed := _latest(marks.values(), "filing_date", found["date"])):
        return None
    votes = _latest(_rows(project.root / VOTES, found["company_id"]), "date", found["date"])
    price, calculated = float(votes[0]["price"]) if votes else None, _calculated_price(found)
    return {
        "date": date.fromisoformat(votes[0]["date"]) if votes else None,
        "price": price,
        "in_use": bool(price and calculated and isclose(price, calculated)),
        "votes": [{"price": float(vote["vote"]), **_mark(marks[vote["mark"]])} for vote in votes],
        "latest_filed": [_mark(row) for row in filed],
    }


def with_fund_marks(project: Project, found: Record) -> Record:
    """A company's explanation with the key `fund_marks` added, if any fund had filed a holding of it."""
    if found["kind"] != "company" or not all((project.root / name).exists() for name in (MARKS, VOTES)):
        return found
    try:
        trace = _trace(project, found)
    except (KeyError, ValueError, csv.Error):
        cause = f"this file or {VOTES} is not as a fetch wrote it. Run `vc-index fetch nport` again."
        raise InputError(Problem(MARKS, cause)) from None
    return {**found, "fund_marks": trace} if trace else found
