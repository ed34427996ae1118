"""The rules in force on a day, and the changes that led to them."""

import re
from datetime import date

from vc_index_pipeline.analysis.results import Index, Record
from vc_index_pipeline.methodology.rules.dated import Dated

_RANK = re.compile(r"^ranked \d+, but ")


def changes_by(settings: Dated, day: date) -> list[Record]:
    return [
        {"effective": change.effective, "reason": change.reason, "settings": change.settings}
        for change in settings.changes
        if change.effective <= day
    ]


def rulebook_on(index: Index, day: date) -> Record:
    """The settings that differ from the defaults."""
    settings = index.rules.on(day).model_dump(
        mode="json", by_alias=True, exclude_defaults=True, exclude={"name", "holds"}
    )
    return {"date": day, "settings": settings, "changes": changes_by(index.rules, day)}


def without_idle_rank(reason: str, index: Index, effective: date) -> str:
    """A review that ranks by nothing numbers its candidates in order of id, which is no reason for a seat."""
    rules = index.rules.on(effective)
    is_ranked = rules.selection.rank_by or (index.listed and rules.weighting.by != "equal")
    return reason if is_ranked or not index.rulebook_id else _RANK.sub("", reason)
