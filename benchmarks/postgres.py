"""A year's backfill on Dagster's PostgreSQL storage, beside as many empty assets there.

Both are whole processes with event batching, and each has a new database on one throwaway server.
`python -m benchmarks.postgres --companies N` prints the row.
"""

import argparse
import json
import os
import sys
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest import mock

import dagster as dg

from benchmarks import projects
from benchmarks.measuring import Row, process, vc_index
from examples.own_deployment import servers

YEAR = 252  # business days
TARGET = 1.5
# A chain of empty assets, over a range of weekdays, in one run and one process.
EMPTY = """
import sys
import dagster as dg

home, count, first, last = sys.argv[1:]
weekdays = dg.TimeWindowPartitionsDefinition(start=first, fmt="%Y-%m-%d", cron_schedule="0 0 * * 1-5")
assets = [
    dg.asset(
        lambda: dg.MaterializeResult(),
        name=f"empty_{number}",
        deps=[f"empty_{number - 1}"] if number else [],
        partitions_def=weekdays,
        backfill_policy=dg.BackfillPolicy.single_run(),
    )
    for number in range(int(count))
]
with dg.DagsterInstance.from_config(home) as instance:
    dg.materialize(
        assets,
        instance=instance,
        run_config={"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}},
        tags={"dagster/asset_partition_range_start": first, "dagster/asset_partition_range_end": last},
    )
"""


def _home(folder: Path, url: str) -> Path:
    """The folder of a Dagster instance whose tables are already created. Neither side captures stdout."""
    settings = {
        "storage": {"postgres": {"postgres_url": url}},
        "compute_logs": {
            "module": "dagster._core.storage.noop_compute_log_manager",
            "class": "NoOpComputeLogManager",
        },
        "telemetry": {"enabled": False},
    }
    folder.mkdir()
    (folder / "dagster.yaml").write_text(json.dumps(settings))
    dg.DagsterInstance.from_config(str(folder)).dispose()
    return folder


def _marked(home: Path) -> list[set[str]]:
    """The materialized partitions of each asset that has any."""
    with dg.DagsterInstance.from_config(str(home)) as instance:
        return [
            days for key in instance.get_asset_keys() if (days := instance.get_materialized_partitions(key))
        ]


def _last_year(feeds: Path, target: Path) -> tuple[date, date]:
    """Copies the project with one year of prices and of partitions. Gives their first and last day."""
    *days, held_back = projects.price_days(feeds)[-YEAR - 1 :]
    projects.split(feeds, target, days[0], [held_back])
    with (target / "vc_index.toml").open("a") as settings:
        settings.write(f"\n[calendar]\nfirst_partition = {days[0]}\n")
    return days[0], days[-1]


def backfill(feeds: Path, scratch: Path) -> Iterator[Row]:
    """`feeds` is a simulated project that has not been run."""
    first, last = _last_year(feeds, project := scratch / "postgres_project")
    with (
        servers.postgres("ours", "stock") as (our_url, stock_url),
        mock.patch.dict(os.environ, DAGSTER_EVENT_BATCH_SIZE="5000"),
    ):
        our_home, stock_home = (
            _home(scratch / "postgres_ours", our_url),
            _home(scratch / "postgres_stock", stock_url),
        )
        ours = vc_index("run", "--project", project, "--dagster-home", our_home).seconds
        marked = _marked(our_home)
        stock = process("-c", EMPTY, stock_home, len(marked), first, last).seconds
        if _marked(stock_home) != marked:
            sys.exit("The two runs did not materialize the same partitions, so their times do not compare.")
    yield Row(
        f"a year's backfill on PostgreSQL storage, {len(marked[0])} partitions",
        f"{ours:.1f} s",
        f"{len(marked)} empty assets {stock:.1f} s",
        f"{ours / stock:.3g} times",
        f"{TARGET:g} times",
        ours <= TARGET * stock,
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.postgres", description=__doc__)
    parser.add_argument("--companies", type=int, default=1500)
    companies = parser.parse_args().companies
    with TemporaryDirectory(prefix="vc-index-bench-") as name:
        print(*backfill(projects.simulated(Path(name, "feeds"), companies), Path(name)))


if __name__ == "__main__":
    main()
