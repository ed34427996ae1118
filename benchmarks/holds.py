"""What the rules of holds add to one more day: whole runs of the simulated market, with them and without."""

import shutil
from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path
from statistics import median

from benchmarks import projects
from benchmarks.measuring import Row, timed, vc_index
from vc_index_pipeline.publication import hold_rules, restatements
from vc_index_pipeline.stages.calculation import catch_up

ON, OFF = "[holds]\nenabled = true", "[holds]\nenabled = false"
MOST = 1.05


def _judging_seconds(project: Path) -> float:
    """The rules alone, on the days that the project has not published yet."""
    with projects.ingested(project) as inputs:
        catch_up(inputs, lambda message: None)
        differences = restatements.compare(inputs)
        return timed(lambda: hold_rules.judge(inputs, differences), 5)[0]


def one_more_day(feeds: Path, scratch: Path, days: Sequence[date]) -> Iterator[Row]:
    """Delivers `days` one by one. The two projects take turns, so both meet the machine at one speed."""
    held, unheld = scratch / "holds_on", scratch / "holds_off"
    *deliveries, last = projects.split(feeds, held, date.min, days)
    settings = (projects.copy(held, unheld) / "vc_index.toml").read_text()
    assert ON in settings
    (unheld / "vc_index.toml").write_text(settings.replace(ON, OFF))
    seconds = {project: list[float]() for project in (held, unheld)}
    for project in seconds:
        vc_index("run", "--project", project)
    for delivery in deliveries:
        for project, taken in seconds.items():
            shutil.copytree(delivery, project, dirs_exist_ok=True)
            taken.append(vc_index("run", "--project", project).seconds)
    on, off = map(median, seconds.values())
    figures = (f"{on:.2f} s", f"without holds {off:.2f} s", f"{on / off:.3f} times", f"{MOST} times")
    yield Row("one more day, with holds", *figures, on <= MOST * off)
    shutil.copytree(last, held, dirs_exist_ok=True)
    judging = _judging_seconds(held)
    yield Row("of that, the rules of holds", f"{judging:.3f} s", result=f"{judging / off:.1%}")
