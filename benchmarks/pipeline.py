"""Whole processes, each with a persistent Dagster instance, beside stock Dagster doing nothing."""

import re
import shutil
from collections.abc import Iterator
from datetime import date
from functools import cached_property
from pathlib import Path
from statistics import median

from benchmarks import (
    client_files,
    families,
    holds,
    many_files,
    nport_archive,
    postgres,
    projects,
    record_growth,
    ui,
)
from benchmarks.measuring import Row, Usage, at_most, process, ratio, vc_index

STOCK_DAYS = 250  # the stock backfill is measured over this many days, and scaled
BACKFILLS = 3
REPEATS = 9
REVISIONS = 60
DEMO = """
import sys
from functools import partial
from vc_index_pipeline.cli import demo, main
demo.write_demo = partial(demo.write_demo, listed=sys.argv[1] == "True")
sys.exit(main.main(["demo", "--project", sys.argv[2]]))
"""


class Bench:
    def __init__(self, scratch: Path, companies: int) -> None:
        self.scratch, self.companies = scratch, companies

    @cached_property
    def feeds(self) -> Path:
        return projects.simulated(self.scratch / "feeds", self.companies)

    @cached_property
    def days(self) -> list[date]:
        return projects.price_days(self.feeds)

    def _backfill(self, name: str) -> tuple[Path, Usage]:
        project = projects.copy(self.feeds, self.scratch / name)
        return project, vc_index("run", "--project", project)

    @cached_property
    def backfilled(self) -> tuple[Path, Usage]:
        return self._backfill("backfill")

    def _stock(self, home: str, days: int) -> float:
        return process(Path(__file__).with_name("stock.py"), self.scratch / home, days).seconds

    def _stock_backfill(self, name: str) -> float:
        one, many = self._stock(f"{name}_stock_one", 1), self._stock(f"{name}_stock_many", STOCK_DAYS)
        return one + (many - one) * (len(self.days) - 1) / (STOCK_DAYS - 1)

    def backfill(self) -> Iterator[Row]:
        """Ours and the stock backfill take turns, and the turn with the median ratio is reported."""
        turns = [
            (self._backfill(f"turn_{at}"), self._stock_backfill(f"turn_{at}")) for at in range(BACKFILLS)
        ]
        turns.sort(key=lambda turn: turn[0][1].seconds / turn[1])
        self.backfilled, stock = turns[len(turns) // 2]
        project, usage = self.backfilled
        yield ratio(f"backfill, {len(self.days):,} days, `vc-index run`", usage.seconds, "stock", stock, 0.12)
        for name, ((_, other), its_stock) in (("best", turns[0]), ("worst", turns[-1])):
            yield ratio(f"the {name} of {BACKFILLS} turns", other.seconds, "stock", its_stock)
        yield at_most("its peak memory", usage.gigabytes, 2, "GB")
        stages = re.findall(r"^(\w+): ([\d,]+) rows, .* in ([\d.]+) s$", usage.output, re.MULTILINE)
        for stage, rows, seconds in stages:
            yield Row(f"stage `{stage}`, {rows} rows", f"{seconds} s")
        rest = usage.seconds - sum(float(seconds) for *_, seconds in stages)
        yield Row("start-up, reading the feeds, publication and Dagster", f"{rest:.1f} s")
        floor, count = projects.floor(project, self.scratch / "floor.duckdb")
        yield ratio(
            f"backfill, over DuckDB storing its {count / 1e6:.0f} million rows", usage.seconds, "floor", floor
        )
        yield Row("warehouse", f"{(project / 'warehouse.duckdb').stat().st_size / 1e6:,.0f} MB")

    def from_ui(self) -> Iterator[Row]:
        usage = ui.backfill(projects.copy(self.feeds, self.scratch / "ui"), self.days[-1])
        yield ratio("backfill from the UI", usage.seconds, "stock", self._stock_backfill("ui"))
        yield at_most("its largest process", usage.gigabytes, 2, "GB")

    def daily(self) -> Iterator[Row]:
        """The three kinds of run take turns, so that a change in the machine's speed reaches all of them."""
        starts = {"long": date.min, "short": self.days[-252 - REPEATS]}
        deliveries, seconds = {}, {name: list[float]() for name in (*starts, "stock")}
        for name, first in starts.items():
            deliveries[name] = projects.split(self.feeds, self.scratch / name, first, self.days[-REPEATS:])
            vc_index("run", "--project", self.scratch / name)
        self._stock("stock_daily", 1)
        for turn in range(REPEATS):
            for name in starts:
                shutil.copytree(deliveries[name][turn], self.scratch / name, dirs_exist_ok=True)
                seconds[name].append(vc_index("run", "--project", self.scratch / name).seconds)
            seconds["stock"].append(self._stock("stock_daily", 1))
        long, short, stock = map(median, seconds.values())
        yield ratio("one more day", long, "stock", stock, 2.5)
        yield ratio("one more day, after the whole history", long, "after 1 year", short, 1.2)

    def families(self) -> Iterator[Row]:
        yield from families.two_hundred(self.feeds, self.scratch)

    def derived(self) -> Iterator[Row]:
        yield from families.derived_on_the_demo(self.scratch)

    def holds(self) -> Iterator[Row]:
        yield from holds.one_more_day(self.feeds, self.scratch, self.days[-REPEATS - 1 :])

    def client_files(self) -> Iterator[Row]:
        yield from client_files.one_more_day(self.feeds, self.scratch)

    def commands(self) -> Iterator[Row]:
        project = self.backfilled[0]
        commands = {
            "explain": lambda: vc_index("explain", "SIM0002", "--project", project),
            "imports": lambda: process("-c", "import duckdb, pandas"),
        }
        turns = [[command().seconds for command in commands.values()] for _ in range(REPEATS)]
        ours, theirs = map(median, zip(*turns, strict=True))
        yield ratio("`vc-index explain`", ours, "importing duckdb and pandas", theirs)

    def verify(self) -> Iterator[Row]:
        """The revisions are published without Dagster, which `verify` does not use, to save time."""
        project = self.scratch / "verify"
        deliveries = projects.split(self.feeds, project, date.min, self.days[-REVISIONS:])
        projects.publish(project)
        for delivery in deliveries:
            shutil.copytree(delivery, project, dirs_exist_ok=True)
            projects.publish(project)
        usage = vc_index("verify", "--project", project)
        assert f"({REVISIONS + 1} of {REVISIONS + 1})" in usage.output, usage.output
        measure = f"`vc-index verify` of a backfill and {REVISIONS} daily revisions"
        yield ratio(measure, usage.seconds, "backfill", self.backfilled[1].seconds, 3)

    def postgres(self) -> Iterator[Row]:
        yield from postgres.backfill(self.feeds, self.scratch)

    def many_files(self) -> Iterator[Row]:
        yield from many_files.many_files()

    def nport(self) -> Iterator[Row]:
        (self.scratch / "nport").mkdir()
        yield from nport_archive.archive_rows(self.scratch / "nport")

    def record(self) -> Iterator[Row]:
        yield from record_growth.rewritten_daily(self.scratch / "record")

    def listed(self) -> Iterator[Row]:
        from benchmarks import listed_review

        solved = listed_review.measure()
        yield at_most("solving a review of the listed market, mean", solved["mean_seconds"], 1, "s")
        yield at_most("solving a review with 120 members, mean", solved["mean_seconds_120_members"], 1, "s")
        both, private = (process("-c", DEMO, on, self.scratch / f"demo_{on}").seconds for on in (True, False))
        yield ratio("`vc-index demo`", both, "without listed securities", private, 2)

    def scale(self) -> Iterator[Row]:
        usual = self.backfilled[1].seconds
        usage = vc_index("run", "--project", projects.simulated(self.scratch / "large", self.companies * 10))
        yield ratio(f"backfill, {self.companies * 10:,} companies", usage.seconds, "usual size", usual, 11)
        yield at_most("its peak memory", usage.gigabytes, 6, "GB")
