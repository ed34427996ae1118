"""`vc-index compare`."""

from argparse import Namespace
from collections.abc import Sequence
from datetime import date
from textwrap import fill

from vc_index_pipeline.analysis.comparison import Terms, compare
from vc_index_pipeline.analysis.results import Record, open_results
from vc_index_pipeline.cli.answers import number, show_answer
from vc_index_pipeline.cli.printing import progress, show, show_table
from vc_index_pipeline.errors import VcIndexError
from vc_index_pipeline.project import Project

SHOWN_DAYS = 10


def _some(days: Sequence[date]) -> str:
    shown = days if len(days) <= 4 else [days[0], "...", *days[-2:]]
    return f"{len(days):,} business day{'s' * (len(days) > 1)}: {', '.join(map(str, shown))}"


def _returns(sides: Sequence[Record]) -> None:
    rows = [["", "first level", "last level", "return", "a year"]]
    for side in sides:
        levels = (number(side[name], ",.2f") for name in ("first_level", "last_level"))
        rows.append([side["id"], *levels, *(number(side[n], "+z.2%") for n in ("return", "annualised"))])
    show_table(rows, right=range(1, 5))
    for side in sides:
        if days := side["back_tested_days"]:
            why = (
                f"it was launched on {side['launch_date']}" if side["launch_date"] else "it is not published"
            )
            show(f"{side['id']} is back-tested on {days:,} of these days: {why}.")
        if side["missing_days"]:
            show(f"{side['id']} has no level on {_some(side['missing_days'])}.")


def _risk(found: Record) -> None:
    forms = {"returns": ",", "tracking_error": ".4%", "correlation": "z.4f", "beta": "z.4f"}
    rows = [
        (name.replace("_", " "), number(found[name], form), number(found["monthly"][name], form))
        for name, form in forms.items()
    ]
    show_table([("", "daily", "monthly"), *rows], right=(1, 2))
    show(fill(f"Tracking errors are annualised. {found['why_monthly']}", 100))


def _show(found: Record) -> None:
    sides, worst, outside = (found["index"], found["other"]), found["worst"], found["outside"]
    names = [side["id"] for side in sides]
    kind = f"{'published' if found['published'] else 'unrounded'} {found['series'].replace('_', ' ')}s"
    show(
        f"{' against '.join(names)}: {found['days']:,} common day{'s' * (found['days'] > 1)} from "
        f"{found['first_date']} to {found['last_date']}, on {kind}\n"
    )
    _returns(sides)
    how = f"rebased on {found['first_date']}" if found["rebased"] else "not rebased"
    show(f"\nWorst difference, {how}: {worst['basis_points']:+z,.4f} bp on {worst['date']}\n")
    _risk(found)
    if outside:
        first = f", the first {SHOWN_DAYS}" * (len(outside) > SHOWN_DAYS)
        show(f"\nOutside the tolerance{first}")
        rows = [
            (day["date"], number(day["level"]), number(day["other_level"]), f"{day['basis_points']:+,.4f}")
            for day in outside[:SHOWN_DAYS]
        ]
        show_table([("date", *names, "bp"), *rows], right=(1, 2, 3))
    if found["passed"]:
        show(f"\nEvery common day is within {found['tolerance']:g} bp.")


def main(project: Project, arguments: Namespace) -> None:
    terms = Terms(
        arguments.first,
        arguments.last,
        arguments.series,
        arguments.published,
        arguments.rebase,
        arguments.tolerance,
    )
    # A check must not pass on an old copy, so it waits for a run that is at work.
    with open_results(project, progress, brief=True, wait=terms.tolerance is not None) as results:
        found = compare(results, arguments.index, arguments.other, terms)
    show_answer(found, arguments.json, _show)
    if found["failures"]:
        raise VcIndexError(" ".join(found["failures"]))
