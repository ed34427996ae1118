"""`vc-index what-if`."""

from argparse import Namespace
from datetime import date

import pandas as pd

from vc_index_pipeline.analysis.results import Record, open_results
from vc_index_pipeline.analysis.what_if import effect, proposal
from vc_index_pipeline.cli.answers import number, show_answer
from vc_index_pipeline.cli.printing import progress, show, show_table
from vc_index_pipeline.project import Project

SHOWN_REVIEWS = 8
SIDES = ("with", "without")


def _records(rows: pd.DataFrame) -> list[Record]:
    days = {name: rows[name].dt.date for name in rows.select_dtypes("datetime")}
    plain = rows.assign(**days).astype(object).where(rows.notna(), None)
    return [{str(name): value for name, value in row.items()} for row in plain.to_dict("records")]


def _levels(levels: list[Record]) -> None:
    """The first and the last close, and between them the one with the largest difference."""
    worst = max(levels, key=lambda day: abs(day["basis_points"] or 0))
    rows = [["level on", "with", "without", "bp", ""]]
    for day in {day["date"]: day for day in (levels[0], worst, levels[-1])}.values():
        figures = [number(day[f"level_{side}"], ",.2f") for side in SIDES]
        largest = "the largest difference" * (day is worst and abs(day["basis_points"] or 0) >= 0.005)
        rows.append([day["date"], *figures, number(day["basis_points"], "+z,.2f"), largest])
    show_table(rows, right=(1, 2, 3))


def _reviews(reviews: list[Record], members: list[Record]) -> None:
    rows = [["review effective", "members with", "without", "turnover with", "without", "join", "leave"]]
    for review in reviews[:SHOWN_REVIEWS]:
        changes = [m["change"] for m in members if m["effective_date"] == review["effective_date"]]
        rows.append(
            [
                f"{review['effective_date']}{' (projected)' * review['projected']}",
                *(number(review[f"members_{side}"], ",.0f") for side in SIDES),
                *(number(review[f"turnover_{side}"], ".2%") for side in SIDES),
                *(str(changes.count(change)) for change in ("joins", "leaves")),
            ]
        )
    if len(reviews) > 1:
        totals = (sum(review[f"turnover_{side}"] or 0 for review in reviews) for side in SIDES)
        rows.append([f"all {len(reviews):,}", "", "", *(f"{total:.2%}" for total in totals), "", ""])
    show()
    show_table(rows, right=range(1, 7))
    moved = [member for member in members if member["change"] != "stays"]
    if not moved:
        if any(review["members_with"] for review in reviews):
            show("\n  Nobody joins or leaves because of the change.")
        return
    first = moved[0]["effective_date"]
    show(f"\n  Because of the change, effective {first}:")
    show_table(
        (
            m["change"],
            m["company_id"],
            m["name"],
            f"{m['weight_with'] or m['weight_without']:.2%}",
            m["reason"] or "",
        )
        for m in sorted(moved, key=lambda member: member["change"])
        if m["effective_date"] == first
    )


def _show(found: Record) -> None:
    if not found["level_effect"]:
        show("The change reaches no level.")
    for index_id in dict.fromkeys(day["index_id"] for day in found["level_effect"]):
        levels, reviews, members = (
            [row for row in found[name] if row["index_id"] == index_id]
            for name in ("level_effect", "review_effect", "member_effect")
        )
        when = f" effective {found['effective']}" if found["effective"] else ""
        show(f"\n{index_id}, with and without the change{when}")
        _levels(levels)
        if reviews:
            _reviews(reviews, members)


def main(project: Project, arguments: Namespace) -> None:
    with open_results(project, progress) as results:
        change = proposal.propose(
            results, proposal.read(arguments.change), arguments.index, arguments.effective
        )
        with effect.tried(results, change, progress) as tried:
            found = {
                "simulated": results.settings.simulated,
                "notes": [*results.warnings(), *tried.failures, *tried.notes],
                "effective": None if change.effective == date.min else change.effective,
                **{name: _records(rows) for name, rows in tried.tables.items()},
            }
    show_answer(found, arguments.json, _show)
