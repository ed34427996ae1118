"""Times a process or a function, and holds a result beside its target."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from statistics import median
from typing import TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class Row:
    measure: str
    ours: str
    baseline: str = ""
    result: str = ""
    target: str = ""
    met: bool | None = None

    def __str__(self) -> str:
        verdict = {None: "", True: "met", False: "**missed**"}[self.met]
        return (
            f"| {' | '.join((self.measure, self.ours, self.baseline, self.result, self.target, verdict))} |"
        )


@dataclass(frozen=True)
class Usage:
    seconds: float
    gigabytes: float  # peak resident memory
    output: str


def process(*arguments: object) -> Usage:
    """Runs Python with these arguments, from start-up to exit."""
    started = time.perf_counter()
    command = [sys.executable, *map(str, arguments)]
    child = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    output = child.stdout.read() if child.stdout else ""
    _, status, usage = os.wait4(child.pid, 0)
    seconds, child.returncode = time.perf_counter() - started, os.waitstatus_to_exitcode(status)
    if child.returncode:
        sys.exit(f"{' '.join(command)} failed:\n{output}")
    return Usage(seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9, output)


def vc_index(*arguments: object) -> Usage:
    return process("-m", "vc_index_pipeline", *arguments)


def timed(function: Callable[[], T], repeats: int) -> tuple[float, T]:
    """The median seconds, and the last result."""
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = function()
        seconds.append(time.perf_counter() - started)
    return median(seconds), result


def ratio(measure: str, ours: float, baseline: str, theirs: float, most: float | None = None) -> Row:
    figures = (f"{ours:.1f} s", f"{baseline} {theirs:.1f} s", f"{ours / theirs:.3g} times")
    return (
        Row(measure, *figures, f"{most:g} times", ours <= most * theirs) if most else Row(measure, *figures)
    )


def at_most(measure: str, ours: float, most: float, unit: str) -> Row:
    return Row(measure, f"{ours:.2f} {unit}", target=f"{most:g} {unit}", met=ours <= most)
