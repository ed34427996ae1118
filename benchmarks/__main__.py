"""`make bench`: prints the table of docs/reference/performance.md. All of its data is simulated."""

import argparse
import compileall
import os
import platform
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import arithmetic
from benchmarks.pipeline import Bench
from vc_index_pipeline.project import PACKAGE

PARTS = (
    "backfill",
    "from_ui",
    "daily",
    "families",
    "derived",
    "holds",
    "client_files",
    "commands",
    "verify",
    "postgres",
    "scale",
    "kalman",
    "levels",
    "listed",
    "many_files",
    "nport",
    "record",
)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--companies", type=int, default=1500)
    arguments = parser.parse_args()
    compileall.compile_dir(PACKAGE, quiet=1)  # as an installation does
    machine = f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}"
    print(f"{arguments.companies:,} simulated companies; {machine}\n")
    print("| measure | vc-index | baseline | result | target | |\n|---|---|---|---|---|---|", flush=True)
    with TemporaryDirectory(prefix="vc-index-bench-") as scratch:
        bench = Bench(Path(scratch), arguments.companies)
        for part in arguments.only:
            for row in (getattr(bench, part, None) or getattr(arithmetic, part))():
                print(row, flush=True)


main()
