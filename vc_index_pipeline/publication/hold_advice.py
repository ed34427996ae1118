"""Advice on a hold, and how several pieces of it become one text whose lines can be pasted."""

import csv
import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

PASTED = "    "  # starts each line that is to be pasted into a file
_SHOWN_CAUSES, _SHOWN_ROWS = 3, 6


class Rejection(NamedTuple):
    first: date
    company_id: str
    vendor: str
    until: date


class Split(NamedTuple):
    feed: str
    date: date
    company_id: str
    ratio: float


@dataclass
class Advice:
    cause: str
    evidence: list[str] = field(default_factory=list)  # rows of the feeds
    remedies: list[str] = field(default_factory=list)  # lines of text
    rejections: list[Rejection] = field(default_factory=list)
    splits: list[Split] = field(default_factory=list)


def _file_to_add(condition: str, path: str, header: str, rows: Iterable[Sequence[object]]) -> list[str]:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    lines = (header, *text.getvalue().splitlines())
    return [f"{condition}, add these lines as {path}:", *(PASTED + line for line in lines)]


def _splits(splits: Sequence[Split], number: int) -> Iterable[str]:
    for feed, column in (("corporate_actions", "company_id"), ("listed_actions", "security_id")):
        if rows := [(s.date, s.company_id, "split", f"{s.ratio:.6g}") for s in splits if s.feed == feed]:
            header = f"date,{column},action,ratio"
            yield from _file_to_add("If it split", f"feeds/{feed}/hold_{number}.csv", header, rows)


def _rejections(rejections: Sequence[Rejection], number: int) -> list[str]:
    """One file has them all, or saving one member's would overwrite another's."""
    lasts = any(r.until > r.first for r in rejections)
    latest = {r[:3]: r for r in sorted(rejections)}.values()
    rows = [
        (r.first, r.company_id, "reject_price", r.vendor, f"hold {number}", *[r.until] * lasts)
        for r in latest
    ]
    header = "date,company_id,action,vendor,reason" + ",until" * lasts
    return _file_to_add("If the price is wrong", f"feeds/overrides/hold_{number}.csv", header, rows) * bool(
        rows
    )


def _first_few(lines: Iterable[str], count: int, what: str) -> list[str]:
    distinct = list(dict.fromkeys(lines))
    return distinct[:count] + [f"And {len(distinct) - count:,} more {what}."] * (len(distinct) > count)


def as_text(found: Sequence[Advice], number: int) -> str:
    """The causes, then the rows behind them, then the remedies. The lines to paste are all there."""
    remedies = dict.fromkeys("\n".join(advice.remedies) for advice in found if advice.remedies)
    return "\n".join(
        [
            *_first_few((f"Likely cause: {advice.cause}." for advice in found), _SHOWN_CAUSES, "causes"),
            *_first_few((row for advice in found for row in advice.evidence), _SHOWN_ROWS, "rows"),
            *remedies,
            *_splits(sorted({split for advice in found for split in advice.splits}), number),
            *_rejections([rejection for advice in found for rejection in advice.rejections], number),
        ]
    )
