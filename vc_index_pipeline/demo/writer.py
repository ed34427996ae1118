"""Writes the simulated market into a project, and never over a user's own files."""

import hashlib
import json
from datetime import date
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from vc_index_pipeline.demo import listed_market
from vc_index_pipeline.demo.benchmark import BENCHMARK_ID, simulate_benchmark
from vc_index_pipeline.demo.market import simulate
from vc_index_pipeline.errors import InputError
from vc_index_pipeline.project import Project
from vc_index_pipeline.schemas.feeds import FEEDS
from vc_index_pipeline.settings.calendar import CalendarSettings, last_closed_day, load_exchange

FIRST_DAY = date(2014, 1, 1)
HORIZON = date(2032, 12, 31)  # simulated in full and then cut, so that tomorrow's demo extends today's
PARQUET_FEEDS = ("vendor_prices", "market_activity", "listed_prices", "fx_rates")
MANIFEST = ".simulated.json"

SETTINGS = """\
# Written by `vc-index demo`. Everything under feeds/ is simulated.
simulated = true

# A level that moves suspiciously is held until someone releases it. See `vc-index holds`.
[holds]
enabled = true

# An index of your own takes a few lines. Remove the #s, and `vc-index run`.
# [indexes.fintech_10]
# eligibility.sectors = ["Fintech"]
# selection = { rank_by = ["post_money"], count = 10 }
# weighting = { by = "post_money", cap = 0.15 }
"""
IN_EUROS = """
# A derived index: in euros, and net of a fee of 1.5% a year.
[indexes.unicorn_20_eur_net]
name = "Unicorn 20 in euros, net of fees"
underlying = "unicorn_20"
currency = "EUR"
decrement.rate = 0.015
"""
WITH_BENCHMARK = f"""\
# Written by `vc-index demo`. It adds to the built-in rulebook. Try `vc-index compare unicorn_20`.
benchmark = "{BENCHMARK_ID}"
"""


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _clear_earlier_demo(project: Project) -> None:
    """Removes the files that an earlier demo wrote, provided that there is nothing else."""
    manifest = project.feeds / MANIFEST
    written = json.loads(manifest.read_text(encoding="utf-8")) if manifest.exists() else None
    files = [path for path in project.feeds.rglob("[!.]*") if path.is_file()]
    if written is None:
        foreign = [path for path in (*files, project.settings_file, project.warehouse) if path.exists()]
    else:
        foreign = [p for p in files if written.get(p.relative_to(project.feeds).as_posix()) != _sha256(p)]
    if foreign:
        raise InputError(
            f"{foreign[0]} is not the demo's, and simulated data must not replace or mix with yours. "
            "Give the demo an empty folder with --project."
        )
    for path in files:
        path.unlink()


def write_feed(project: Project, name: str, rows: pd.DataFrame) -> list[Path]:
    """Large feeds as a Parquet file a year, the others as one CSV file."""
    columns = [column for column in FEEDS[name].columns if column.name in rows]
    rows = rows[[column.name for column in columns]]
    if name not in PARQUET_FEEDS:
        rows = rows.astype({column.name: "Int64" for column in columns if column.kind == "integer"})
        rows.to_csv(project.feeds / f"{name}.csv", index=False, float_format="%.15g")
        return [project.feeds / f"{name}.csv"]
    (project.feeds / name).mkdir(exist_ok=True)
    paths = []
    for year, part in rows.groupby(rows["date"].dt.year):
        table = pa.Table.from_pandas(part, preserve_index=False).replace_schema_metadata()
        paths.append(project.feeds / name / f"{year}.parquet")
        pyarrow.parquet.write_table(table.set_column(0, "date", table["date"].cast(pa.date32())), paths[-1])
    return paths


def write_demo(
    project: Project, companies: int, seed: int, last: date | None = None, listed: bool = True
) -> dict[str, int]:
    """Simulates up to `last`, by default the latest close, as Dagster's partitions do. Returns rows by feed.

    `listed` adds 120 listed securities, from 2012, with the exchange rates that an index in euros needs too.
    """
    calendar = load_exchange(CalendarSettings()).calendar
    last = last or last_closed_day(CalendarSettings())
    _clear_earlier_demo(project)
    sessions = calendar.between(FIRST_DAY, max(HORIZON, last))
    feeds = simulate(companies, seed, sessions, last) | {
        "benchmarks": simulate_benchmark(seed, sessions, last)
    }
    if listed:
        sessions = calendar.between(listed_market.FIRST_DAY, max(HORIZON, last))
        feeds |= listed_market.simulate_listed(seed, sessions, last)
    project.feeds.mkdir(parents=True, exist_ok=True)
    paths = [path for name, rows in feeds.items() for path in write_feed(project, name, rows)]
    written = {path.relative_to(project.feeds).as_posix(): _sha256(path) for path in paths}
    (project.feeds / MANIFEST).write_text(json.dumps(written, indent=1), encoding="utf-8")
    if not project.settings_file.exists():
        project.settings_file.write_text(SETTINGS + IN_EUROS * listed, encoding="utf-8")
        project.rulebooks.mkdir(exist_ok=True)
        if not (rulebook := project.rulebooks / "unicorn_20.toml").exists():
            rulebook.write_text(WITH_BENCHMARK, encoding="utf-8")
    return {name: len(rows) for name, rows in feeds.items()}
