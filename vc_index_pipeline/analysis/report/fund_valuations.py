"""When the funds valued the marks behind each N-PORT price. The price itself is dated by their filing."""

import csv
from datetime import date
from pathlib import Path

from vc_index_pipeline.analysis.results import Record
from vc_index_pipeline.project import Project
from vc_index_pipeline.sources.nport.output import MARKS, VENDOR, VOTES


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        return list(csv.DictReader(file, restval=""))


def valuations(project: Project) -> list[Record]:
    """Each price's company_id, vendor and date, with `valued_on`: the valuation date of its newest mark.

    It is empty if the files that the fetch wrote are gone or unreadable. The page then says so.
    """
    newest: dict[tuple[str, date], date] = {}
    try:
        valued = {row["mark"]: date.fromisoformat(row["period"]) for row in _rows(project.root / MARKS)}
        for vote in _rows(project.root / VOTES):
            price = vote["company_id"], date.fromisoformat(vote["date"])
            newest[price] = max(newest.get(price, date.min), valued[vote["mark"]])
    except (OSError, KeyError, ValueError, csv.Error):
        return []
    return [
        {"company_id": company_id, "vendor": VENDOR, "date": day, "valued_on": valued_on}
        for (company_id, day), valued_on in newest.items()
    ]
