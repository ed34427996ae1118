"""Simulated projects for the benchmark, and the least that DuckDB needs to store one's rows."""

import shutil
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from datetime import date, timedelta
from pathlib import Path

import duckdb

from benchmarks.measuring import vc_index
from vc_index_pipeline.project import Project
from vc_index_pipeline.publication import ledger
from vc_index_pipeline.settings.load import load_config
from vc_index_pipeline.stages.calculation import catch_up
from vc_index_pipeline.stages.ingestion import ingest_feeds
from vc_index_pipeline.stages.stage import Inputs
from vc_index_pipeline.warehouse.connection import open_for_writing


def simulated(folder: Path, companies: int) -> Path:
    vc_index("demo", "--project", folder, "--companies", companies, "--feeds-only")
    time.sleep(2)  # or the run would wait for the new files to settle
    return folder


def copy(source: Path, target: Path) -> Path:
    return Path(shutil.copytree(source, target))


def _reader(path: Path) -> str:
    return "read_parquet($source)" if path.suffix == ".parquet" else "read_csv($source, all_varchar = true)"


def _files(project: Path) -> list[Path]:
    return sorted(path for path in (project / "feeds").rglob("[!.]*") if path.is_file())


def price_days(project: Path) -> list[date]:
    files = [str(path) for path in project.glob("feeds/vendor_prices/*")]
    return [
        day
        for (day,) in duckdb.execute(
            "select distinct date from read_parquet(?) order by 1", [files]
        ).fetchall()
    ]


def split(source: Path, target: Path, first: date, held_back: Sequence[date]) -> list[Path]:
    """A project with prices and activity from `first`, and for each day held back a folder of its files."""
    deliveries = [target.with_name(f"{target.name}_{day}") for day in held_back]
    copy(source, target)
    for path in _files(source):
        if path.suffix != ".parquet":
            continue
        name = path.relative_to(source)
        (target / name).unlink()
        # The first day's closes may need an earlier day's exchange rate.
        parts = [
            (target / name, date.min if "fx_rates" in name.parts else first, held_back[0] - timedelta(days=1))
        ]
        parts += [
            (folder / name.with_stem(f"{day}"), day, day)
            for folder, day in zip(deliveries, held_back, strict=True)
        ]
        for destination, start, end in parts:
            rows = f"from {_reader(path)} where date between '{start}' and '{end}'"
            if duckdb.execute(f"{rows} limit 1", {"source": str(path)}).fetchall():
                destination.parent.mkdir(parents=True, exist_ok=True)
                duckdb.sql(rows, params={"source": str(path)}).write_parquet(str(destination))
    time.sleep(2)
    return deliveries


@contextmanager
def ingested(folder: Path) -> Iterator[Inputs]:
    """The project's warehouse in this process, with its feeds taken in."""
    project = Project.locate(folder)
    config = load_config(project)
    with open_for_writing(project, "a benchmark", 0, print) as db:
        yield ingest_feeds(db, project, config, lambda message: None).inputs


def publish(folder: Path) -> None:
    """Calculates and publishes what is new, without Dagster."""
    with ingested(folder) as inputs:
        catch_up(inputs, lambda message: None)
        ledger.publish(inputs, date.max)


def floor(project: Path, scratch: Path) -> tuple[float, int]:
    """Seconds for DuckDB to load the feeds and copy the calculated tables, and the rows written."""
    with closing(duckdb.connect(project / "warehouse.duckdb", read_only=True)) as warehouse:
        sql = "select table_name from duckdb_tables() where schema_name = 'main'"
        tables = {name: warehouse.table(name).to_arrow_table() for (name,) in warehouse.sql(sql).fetchall()}
    started, count = time.perf_counter(), 0
    with closing(duckdb.connect(scratch)) as bare:
        for number, path in enumerate(_files(project)):
            count += bare.execute(
                f"create table f{number} as from {_reader(path)}", {"source": str(path)}
            ).fetchall()[0][0]
        for name, rows in tables.items():
            bare.from_arrow(rows).create(name)
            count += len(rows)
    return time.perf_counter() - started, count
