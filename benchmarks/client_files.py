"""What the clients' files add to one more day, with 20 indexes that were launched a year before."""

import re
import shutil
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from statistics import median

from benchmarks import projects
from benchmarks.measuring import Row, process, vc_index

INDEXES, LIVE_DAYS, REPEATS = 20, 252, 9
# Timing the files inside the run is steadier than the difference between two runs.
TIMED_RUN = """
import sys, time
from vc_index_pipeline.cli import main
from vc_index_pipeline.publication.client_files import writing
write = writing.write
def timed(*arguments):
    started = time.perf_counter()
    written = write(*arguments)
    print(f"client files: {len(written)} in {time.perf_counter() - started} s")
    return written
writing.write = timed
sys.argv[1:] = ["run", "--project", sys.argv[1]]
sys.exit(main.entry())
"""


def _settings(launch: date) -> str:
    """Indexes of private companies, and one in five of listed securities. None launches vintages."""
    built_in = ("unicorn_20", "unicorn_20_vintage_2025", "venture_20", "listed_pe_select")
    lines = ["simulated = true", *(f"[indexes.{name}]\nenabled = false" for name in built_in)]
    for number in range(INDEXES):
        rules = f'extends = "unicorn_20"\nselection.count = {20 + number}'
        if number % 5 == 4:
            rules = 'extends = "listed_pe_select"'
        lines.append(f"[indexes.index_{number}]\n{rules}\nenabled = true\nlaunch_date = {launch}")
    return "\n".join([*lines, "[holds]\nenabled = false\n"])


def one_more_day(feeds: Path, scratch: Path, repeats: int = REPEATS) -> Iterator[Row]:
    project, days = scratch / "client_files", projects.price_days(feeds)
    deliveries = projects.split(feeds, project, date.min, days[-repeats:])
    (project / "vc_index.toml").write_text(_settings(days[-LIVE_DAYS]), encoding="utf-8")
    vc_index("run", "--project", project)
    turns = []
    for delivery in deliveries:
        shutil.copytree(delivery, project, dirs_exist_ok=True)
        usage = process("-c", TIMED_RUN, project)
        calls = re.findall(r"^client files: (\d+) in (\S+) s$", usage.output, re.MULTILINE)
        assert sum(int(files) for files, _ in calls) >= 2 * INDEXES, usage.output
        seconds = sum(float(seconds) for _, seconds in calls)
        turns.append((seconds, usage.seconds - seconds))
    files, rest = map(median, zip(*turns, strict=True))
    figures = f"{files:.2f} s", f"the rest of the run {rest:.1f} s", f"{files / rest:.2f} times"
    yield Row(
        f"one more day's files for clients, {INDEXES} indexes", *figures, "0.1 times", files <= rest / 10
    )
