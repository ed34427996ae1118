"""Finds the rows of the feeds behind a held move, names the likely cause, and says how to mend it.

This is only advice. Whether a level is held never depends on it.
"""

import csv
import io
import math
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from typing import NamedTuple

from vc_index_pipeline.publication import restatements
from vc_index_pipeline.publication.hold_rules import Move
from vc_index_pipeline.publication.indexes import rulebook_id
from vc_index_pipeline.stages.stage import Inputs
from vc_index_pipeline.warehouse import models

EXPLAINED_MEMBERS = 10
_SUSPECT_FACTOR = 1.1  # A series that moved less than this is not named, unless none moved more.
_SPLIT_RATIOS = (1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 50)
_TOLERANCE = 0.12  # How near a move must be to a round factor, in logs, to be taken for it.


class Quote(NamedTuple):
    """A row of the model `member_quotes`."""

    feed: str
    series: str
    quoted_on: date
    figure: float
    source_file: str
    source_row: int
    previous_figure: float | None
    previous_on: date | None
    previous_file: str | None = None
    previous_row: int | None = None
    older_figure: float | None = None
    older_on: date | None = None

    def suspect(self) -> "Quote":
        """The figure before this one, if this one only returns to where the series was. Else this one."""
        if not (self.older_figure and _near(self.figure, self.older_figure) and not _near(self.factor, 1)):
            return self
        before = (self.previous_on, self.previous_figure, self.previous_file, self.previous_row)
        return Quote(self.feed, self.series, *before, self.older_figure, self.older_on)  # type: ignore[arg-type]

    @property
    def factor(self) -> float:
        return self.figure / self.previous_figure if self.previous_figure else 1.0

    def __str__(self) -> str:
        before = f", after {self.previous_figure:.6g} on {self.previous_on}" if self.previous_figure else ""
        what = f"the rate of {self.series} is" if self.feed == "fx_rates" else f"{self.series} has"
        place = f"{self.source_file}, row {self.source_row}"
        return f"{place}: {what} {self.figure:.6g} on {self.quoted_on}{before}."


def _near(factor: float, round_factor: float) -> bool:
    return abs(math.log(factor / round_factor)) < _TOLERANCE


def _split_ratio(factor: float) -> float | None:
    """The new shares for each old one that would move a price by this factor, if that is a usual ratio."""
    ratios = (*_SPLIT_RATIOS, *(1 / ratio for ratio in _SPLIT_RATIOS))
    nearest = min(ratios, key=lambda ratio: abs(math.log(ratio * factor)))
    return nearest if _near(1 / factor, nearest) else None


def _likely_cause(quote: Quote, is_alone: bool) -> str:
    """`is_alone` says that another vendor, or the next report, does not bear the move out."""
    factor = quote.factor
    if quote.feed == "fx_rates":
        inverted = _near(quote.figure * (quote.previous_figure or 1), 1)
        return "the rate is upside down: it must be USD for one unit" if inverted else "a wrong exchange rate"
    if _near(factor, 100):
        return "a price in cents or pence, where dollars or pounds are needed"
    if _near(factor, 0.01):
        return "a price in pounds where pence are needed, or a misplaced decimal point"
    digit = "a lost or added digit" if any(_near(factor, 10.0**n) for n in (-3, -1, 1, 3)) else None
    split = None if is_alone or not _split_ratio(factor) else "a split that is not recorded"
    return ", or ".join(filter(None, (split, digit))) or (
        "one vendor's error" if is_alone else "a wrong price"
    )


def _file_to_add(path: str, header: str, rows: Iterable[Sequence[object]]) -> list[str]:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return [
        f"add these lines as {path}:",
        *(f"    {line}" for line in (header, *text.getvalue().splitlines())),
    ]


def _remedies(company: str, suspects: Sequence[Quote], is_alone: bool, number: int) -> Iterator[str]:
    largest = suspects[0]
    if largest.feed != "fx_rates" and not is_alone and (ratio := _split_ratio(largest.factor)):
        feed, column = (
            ("listed_actions", "security_id")
            if largest.feed == "listed_prices"
            else ("corporate_actions", "company_id")
        )
        row = (largest.quoted_on, company, "split", f"{ratio:.6g}")
        opening, *rest = _file_to_add(f"feeds/{feed}/hold_{number}.csv", f"date,{column},action,ratio", [row])
        yield from (f"If it split, {opening}", *rest)
    if reports := [quote for quote in suspects if quote.feed == "vendor_prices"]:
        rows = [(q.quoted_on, company, "reject_price", q.series, f"hold {number}") for q in reports]
        header = "date,company_id,action,vendor,reason"
        opening, *rest = _file_to_add(f"feeds/overrides/hold_{number}.csv", header, rows)
        yield from (f"If the price is wrong, {opening}", *rest)
    else:
        yield "If that row is wrong, correct it."


def _quotes(inputs: Inputs, move: Move) -> list[Quote]:
    """The series that price the member in this index, the latest and then the one that moved most first."""
    rules = inputs.indexes[rulebook_id(inputs, move.index_id)]
    rows = models.rows(inputs.db, "member_quotes", company_id=move.company_id, end_date=move.date)[1]
    quotes = [
        Quote(*row) for row in rows if (row[0] in ("listed_prices", "fx_rates")) == rules.market.on_exchange
    ]
    vendors = inputs.config.vendors_of(rules)
    used = [q for q in quotes if q.feed not in ("vendor_prices", "overrides") or q.series in vendors]
    day_before = inputs.calendar.before(move.date)
    used.sort(key=lambda quote: (quote.quoted_on <= day_before, -abs(math.log(quote.factor))))
    return [quote.suspect() for quote in used]


def _member_causes(inputs: Inputs, move: Move, number: int) -> Iterator[str]:
    quotes = _quotes(inputs, move)
    suspects = [quote for quote in quotes if abs(math.log(quote.factor)) > math.log(_SUSPECT_FACTOR)]
    suspects = [quote for quote in suspects if quote.quoted_on == suspects[0].quoted_on]
    since = min([inputs.calendar.before(move.date), *(q.previous_on for q in quotes[:1] if q.previous_on)])
    _, actions = models.rows(
        inputs.db, "member_actions", company_id=move.company_id, start_date=since, end_date=move.date
    )
    yield from map(str, suspects or quotes[:1])
    for _, day, _, action, ratio, file, row in actions:
        yield f"{file}, row {row}: a {action}{f' of {ratio:g}' if ratio else ''} is recorded on {day}."
    if actions and not (
        suspects and _near(suspects[0].factor, move.factor or 1) and actions[0][3] == "split"
    ):
        yield "Likely cause: the prices do not follow that action, or its terms are wrong."
        yield "If it did not happen as recorded, correct or remove its row."
    elif suspects:
        same_day = [q for q in quotes if q.quoted_on == suspects[0].quoted_on and q.feed != "fx_rates"]
        # A figure that the series has left again was no split.
        has_returned = suspects[0].previous_figure and not suspects[0].previous_file
        is_alone = bool(has_returned) or any(
            not _near(quote.factor, suspects[0].factor) for quote in same_day
        )
        yield f"Likely cause: {_likely_cause(suspects[0], is_alone)}."
        yield from _remedies(move.company_id or "", suspects, is_alone, number)
    else:
        yield f"No single row explains it. See `vc-index explain` for the member, with --date {move.date}."


def describe(inputs: Inputs, moves: Iterable[Move], number: int) -> str:
    """A hold's `cause`: for each member the rows behind its move, the likely cause and the remedy."""
    ordered = sorted(moves, key=lambda move: (abs(move.basis_points), move.index_id))
    members = {move.company_id: move for move in ordered if move.company_id}
    largest = sorted(members.values(), key=lambda move: -abs(move.basis_points))[:EXPLAINED_MEMBERS]
    # One wrong exchange rate moves many members, and is named once.
    causes = dict.fromkeys("\n".join(_member_causes(inputs, move, number)) for move in largest)
    lines = list(causes)
    if len(members) > len(largest):
        lines.append(
            f"{len(members) - len(largest)} more members moved. The table `hold_moves` has them all."
        )
    for move in [move for move in ordered if move.rule == "step"][:1]:
        change = restatements.standing_cause(inputs.db, move.date)
        lines += [
            f"Likely cause: published history has changed ({change}).",
            "Undo that change, or approve its restatement: see `vc-index restatements`.",
        ]
    if not lines:
        index_id, day = ordered[-1].index_id, ordered[-1].date
        lines.append(f"Many members moved together. See `vc-index explain {index_id} --date {day}`.")
    return "\n".join(lines)
