"""Times `vc-index check` on daily files against one file of the same rows: `python -m benchmarks.many_files`.

The prices are simulated. The time is CPU time, from start-up to exit, and the least of three runs.
"""

import os
import resource
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.measuring import Row, vc_index

DAYS, COMPANIES, TARGET = 3000, 100, 3
HEADER = "date,vendor,company_id,price\n"


def _write(path: Path, text: str) -> None:
    """The file looks a minute old, so that `check` does not wait for it to finish arriving."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    os.utime(path, (time.time() - 60,) * 2)


def write_projects(one: Path, many: Path, companies: int) -> None:
    """Writes the same prices as one file under `one`, and as a file a day under `many`."""
    days = np.busday_offset("2014-01-02", np.arange(DAYS))
    prices = 50 * np.exp(np.random.default_rng(1).normal(0, 0.01, (DAYS, companies)).cumsum(axis=0))
    texts = [
        "".join(f"{day},caplight,c{company},{price:.2f}\n" for company, price in enumerate(row))
        for day, row in zip(days, prices, strict=True)
    ]
    _write(one / "feeds/vendor_prices.csv", HEADER + "".join(texts))
    for day, text in zip(days, texts, strict=True):
        _write(many / f"feeds/vendor_prices/{day}.csv", HEADER + text)


def _check(project: Path) -> tuple[float, int]:
    """The CPU seconds that one `check` takes, and the number of lines that it prints."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    output = vc_index("check", "--project", project).output
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, len(output.splitlines())


def many_files(companies: int = COMPANIES) -> Iterator[Row]:
    with TemporaryDirectory(prefix="vc-index-bench-") as scratch:
        one, many = Path(scratch, "one"), Path(scratch, "many")
        write_projects(one, many, companies)
        runs = [(_check(one), _check(many)) for _ in range(3)]
    (single, _), (daily, lines) = (min(results) for results in zip(*runs, strict=True))
    yield Row(
        f"`check` of {DAYS:,} daily files of {companies} rows",
        f"{daily:.1f} s of CPU, {lines:,} lines",
        f"one file of the same rows: {single:.1f} s",
        f"{daily / single:.1f} times",
        f"at most {TARGET} times",
        daily <= TARGET * single,
    )


if __name__ == "__main__":
    for result in many_files():
        print(result)
