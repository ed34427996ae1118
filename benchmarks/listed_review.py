"""Times the weighting of the simulated listed market's reviews: `python benchmarks/listed_review.py`."""

import time
from datetime import date
from statistics import mean
from tempfile import TemporaryDirectory
from typing import Any
from unittest import mock

import numpy as np

from benchmarks.projects import ingested
from vc_index_pipeline.demo import listed_market
from vc_index_pipeline.demo.listed_firms import firms
from vc_index_pipeline.demo.writer import HORIZON, write_feed
from vc_index_pipeline.methodology.reviews import decision
from vc_index_pipeline.methodology.weights.limits import Portfolio
from vc_index_pipeline.methodology.weights.weighting import Solution, weigh_within_limits
from vc_index_pipeline.project import Project
from vc_index_pipeline.settings.calendar import load_exchange
from vc_index_pipeline.settings.load import load_config
from vc_index_pipeline.settings.model import CalendarSettings
from vc_index_pipeline.stages.calculation import catch_up

LAST_DAY = date(2026, 9, 30)
FULL_REVIEWS = 40


class _Timed:
    """Solving and checking, in seconds of wall time. The first call also imports the solvers."""

    def __init__(self) -> None:
        self.seconds: list[float] = []

    def __call__(self, *arguments: Any) -> Solution:
        started = time.perf_counter()
        solution = weigh_within_limits(*arguments)
        self.seconds.append(time.perf_counter() - started)
        return solution


def _demo_reviews(project: Project) -> list[float]:
    sessions = load_exchange(CalendarSettings()).calendar.between(listed_market.FIRST_DAY, HORIZON)
    project.feeds.mkdir()
    for name, rows in listed_market.simulate_listed(1, sessions, LAST_DAY).items():
        write_feed(project, name, rows)
    timed = _Timed()
    with (
        mock.patch.object(decision, "weigh_within_limits", timed),
        ingested(project.root) as inputs,
    ):
        catch_up(inputs, lambda message: None)
    return timed.seconds


def _full_reviews(project: Project) -> list[float]:
    """The screens never pass all 120, so these reviews seat them all, on sizes that move at random."""
    rules, everyone = load_config(project).rulebooks["listed_pe_select"].weighting, firms()
    labels = {
        group.by: np.array([getattr(firm, group.by) for firm in everyone], dtype=object)
        for group in rules.group_limits.values()
    }
    rng, timed, current = np.random.default_rng(1), _Timed(), None
    ids, sizes = [firm.security_id for firm in everyone], np.array([firm.market_cap for firm in everyone])
    for _ in range(FULL_REVIEWS):
        moves = rng.lognormal(0, 0.2, len(ids))
        sizes = sizes * moves
        drifted = None if current is None else current * moves / (current @ moves)
        adtv = sizes * np.array([firm.turnover for firm in everyone])
        current = timed(Portfolio(ids, sizes / sizes.sum(), labels, drifted, adtv), rules).weights
    return timed.seconds


def measure() -> dict[str, float]:
    with TemporaryDirectory() as scratch:
        project = Project.locate(scratch)
        demo, full = _demo_reviews(project), _full_reviews(project)
    return {
        "reviews": len(demo),
        "mean_seconds": mean(demo),
        "max_seconds": max(demo),
        "mean_seconds_120_members": mean(full),
        "max_seconds_120_members": max(full),
    }


if __name__ == "__main__":
    for name, value in measure().items():
        print(f"{name}: {value:.3g}")
