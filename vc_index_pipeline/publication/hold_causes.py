"""Finds the rows of the feeds behind a hold, names the likely cause, and says how to mend it.

This is only advice. Whether a level is held never depends on it.
"""

import json
import math
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from itertools import groupby

from vc_index_pipeline.publication import hold_deliveries, hold_valuations, restatements
from vc_index_pipeline.publication.hold_advice import PASTED, Advice, Rejection, as_text
from vc_index_pipeline.publication.hold_members import member_advice
from vc_index_pipeline.publication.hold_records import Move
from vc_index_pipeline.publication.indexes import rules_of
from vc_index_pipeline.publication.waiting import Arrivals
from vc_index_pipeline.stages.stage import Inputs
from vc_index_pipeline.warehouse import models


def _vendors(moves: Iterable[Move], *rules: str) -> list[str]:
    return sorted({move.vendor for move in moves if move.vendor and move.rule in rules})


def _silence(inputs: Inputs, vendors: Sequence[str], day: date) -> Advice:
    """The change is effective on the held day, so it restates nothing."""
    settings, names = inputs.config.settings, " and ".join(vendors)
    in_force = settings.pricing.on(day)
    remaining = {
        name: [vendor for vendor in listed if vendor not in vendors]
        for name, listed in (("vendors", in_force.vendors), ("providers", in_force.providers))
        if set(listed) & set(vendors)
    }
    lines = [f"{name} = {json.dumps(kept, ensure_ascii=False)}" for name, kept in remaining.items() if kept]
    remedies = ["If the files are only late, add them."]
    if lines and any(change.effective == day for change in settings.pricing.changes):
        remedies += [
            f"If it has stopped for good, set this in the change of {day}:",
            *(PASTED + x for x in lines),
        ]
    elif lines:
        reason = json.dumps(f"{names} stopped delivering", ensure_ascii=False)
        lines = ["[[pricing.changes]]", f"effective = {day}", f"reason = {reason}", *lines]
        remedies += ["If it has stopped for good, add these lines to the end of vc_index.toml:"]
        remedies += [PASTED + line for line in lines]
    if not (remaining and all(remaining.values())):
        remedies.append("An index that is left with no vendor needs another, or an end_date.")
    days = settings.holds.silent_days
    return Advice(f"{names} stopped delivering, and {day} is business day {days} without a row", [], remedies)


def _shifted_vendors(inputs: Inputs, moves: Sequence[Move], day: date) -> list[str]:
    """Of vendors that moved apart, those whose own prices moved. They need not be those of the held index."""
    if not _vendors(moves, "shifted"):
        return []
    found = hold_deliveries.deliveries(inputs, Arrivals(inputs, day))
    sizes = {d.vendor: abs(math.log(d.ratio)) for d in found if d.date == day and d.ratio}
    edge = min(math.log(inputs.config.settings.holds.shift_factor) / 2, max(sizes.values()))
    return sorted(vendor for vendor, size in sizes.items() if size >= edge)


def _deliveries(inputs: Inputs, moves: Sequence[Move], shifted: Sequence[str], day: date) -> Iterator[Advice]:
    for vendors, cause, remedy in (
        (_vendors(moves, "few_rows"), "only part of the delivery from {} has come", "Add the other rows"),
        (_vendors(moves, "repeated"), "an earlier file from {} came again under this date", "Replace it"),
        (shifted, "all prices from {} are in another currency or unit", "Replace it"),
    ):
        rows = (models.rows(inputs.db, "delivery_files", vendor=vendor, day=day)[1] for vendor in vendors)
        if files := sorted({file for of_vendor in rows for (file,) in of_vendor}):
            more = f" and {len(files) - 3} more" * (len(files) > 3)
            evidence = f"The rows of {day} are in {', '.join(files[:3])}{more}."
            remedies = [f"{remedy}, or add a corrected file whose name sorts later."]
            yield Advice(cause.format(" and ".join(vendors)), [evidence], remedies)


def _valuation(inputs: Inputs, found: hold_valuations.Valuation) -> Advice:
    """Names each series that is far from where it stood at the previous review, from its first such row."""
    company, name = found.company_id, found.measure.replace("market_cap", "market cap").replace("_", "-")
    advice = Advice(
        f"the {name} of {company} is in the wrong unit", [], ["If that row is wrong, correct it."]
    )
    variables = {"company_id": company, "measure": found.measure, "end_date": found.used_on}
    edge = min(abs(math.log(found.factor)) / 2, math.log(2))
    for series, grouped in groupby(models.rows(inputs.db, "valuation_rows", **variables)[1], lambda r: r[0]):
        rows = [row[1:] for row in grouped]
        earlier = [row for row in rows if row[0] <= found.previous_data_date][-1:] or rows[:1]
        then, usual, *_ = earlier[0]
        far = []
        while rows and abs(math.log(rows[-1][1] / usual)) >= edge:
            far.append(rows.pop())
        if far:
            day, figure, file, row = far[0]
            advice.evidence.append(
                f"{file}, row {row}: {series} has {figure:.6g} on {day}, after {usual:.6g} on {then}."
            )
            if series in inputs.config.vendors:
                advice.rejections.append(Rejection(far[-1][0], company, series, day))
    return advice


def _valuations(inputs: Inputs, moves: Sequence[Move]) -> Iterator[Advice]:
    held = {move[:4] for move in moves if move.rule in ("market_cap", "post_money")}
    for found in sorted(hold_valuations.valuations(inputs, {(name, day) for name, day, *_ in held})):
        if found[:4] in held:
            yield _valuation(inputs, found)


def _level(inputs: Inputs, move: Move) -> Advice:
    rules, explain = rules_of(inputs, move.index_id), f"`vc-index explain {move.index_id} --date {move.date}`"
    if not (rules and (in_force := rules.on(move.date)).blend):
        return Advice("many members moved together", [], [f"See {explain}."])
    sources = [*in_force.blend, *[f"the rate of {in_force.currency}"] * (in_force.currency != "USD")]
    return Advice(f"a move of {' or '.join(sources)}", [], [f"If that is wrong, correct it. See {explain}."])


def describe(inputs: Inputs, moves: Iterable[Move], number: int) -> str:
    """A hold's `cause`: the likely cause, the rows behind it and the remedy."""
    ordered = sorted(moves, key=lambda move: (-abs(move.basis_points), move.index_id, move.rule))
    day, shifted = ordered[0].date, _shifted_vendors(inputs, ordered, ordered[0].date)
    found = [_silence(inputs, silent, day)] if (silent := _vendors(ordered, "silence")) else []
    found += [*_deliveries(inputs, ordered, shifted, day), *_valuations(inputs, ordered)]
    of_members = [move for move in ordered if move.company_id and move.rule in ("member", "reports", "level")]
    found += member_advice(inputs, of_members, shifted)
    if any(move.rule == "step" for move in ordered):
        cause = f"published history has changed ({restatements.standing_cause(inputs.db, day)})"
        remedy = "Undo that change, or approve or decline its restatement: see `vc-index restatements`."
        found.append(Advice(cause, [], [remedy]))
    return as_text(found or [_level(inputs, ordered[0])], number)
