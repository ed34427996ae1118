"""Many indexes, derived indexes and dated changes, each beside the same project without them."""

import shutil
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from pathlib import Path
from statistics import median

from benchmarks import projects
from benchmarks.measuring import Row, Usage, at_most, ratio, vc_index

REPEATS = 5
BUILT_IN = ("unicorn_20", "venture_20", "listed_pe_select")


def with_rulebooks(count: int) -> str:
    """Variants of the private-company indexes, with 10 to 30 members."""
    return "".join(
        f'[indexes.variant_{n}]\nextends = "{BUILT_IN[n % 2]}"\nselection.count = {10 + n % 21}\n'
        for n in range(count)
    )


def derived(count: int, underlyings: Sequence[str]) -> str:
    """In turn: less a fee, in euros, and blended with another."""

    def settings(n: int) -> str:
        name, other = underlyings[n % len(underlyings)], underlyings[(n + 1) % len(underlyings)]
        return (
            f'underlying = "{name}"\ndecrement.rate = {n / 10_000}',
            f'underlying = "{name}"\ncurrency = "EUR"',
            f"underlying = {{ {name} = 0.6, {other} = 0.4 }}",
        )[n % 3]

    return "".join(f"[indexes.derived_{n}]\n{settings(n)}\n" for n in range(count))


def changes(count: int) -> str:
    """Two a year from 2016: a quarter of them to the pricing, and the rest to a rulebook."""

    def change(n: int) -> str:
        table, setting = (
            ("pricing", f"carry_days = {4 + n % 8}")
            if n % 4 == 0
            else (f"indexes.{BUILT_IN[n % 2]}", f"selection.count = {15 + n}")
        )
        effective = date(2016 + n // 2, 2 + 6 * (n % 2), 1)
        return f'[[{table}.changes]]\neffective = {effective}\nreason = "a benchmark"\n{setting}\n'

    return "".join(map(change, range(count)))


def _add(project: Path, settings: str) -> None:
    with (project / "vc_index.toml").open("a", encoding="utf-8") as file:
        file.write(f"\n{settings}")


def _side_by_side(
    feeds: Path, scratch: Path, variants: Mapping[str, str]
) -> tuple[dict[str, Usage], dict[str, float]]:
    """For each variant of the settings, its backfill and the median seconds of one more day, in turns."""
    held_back, deliveries, backfills = projects.price_days(feeds)[-REPEATS:], {}, {}
    for name, settings in variants.items():
        deliveries[name] = projects.split(feeds, scratch / name, date.min, held_back)
        _add(scratch / name, settings)
        backfills[name] = vc_index("run", "--project", scratch / name)
    seconds = {name: list[float]() for name in variants}
    for turn in range(REPEATS):
        for name in variants:
            shutil.copytree(deliveries[name][turn], scratch / name, dirs_exist_ok=True)
            seconds[name].append(vc_index("run", "--project", scratch / name).seconds)
    return backfills, {name: median(times) for name, times in seconds.items()}


def two_hundred(feeds: Path, scratch: Path) -> Iterator[Row]:
    many = with_rulebooks(100) + derived(100, [f"variant_{n}" for n in range(100)])
    backfills, days = _side_by_side(feeds, scratch, {"few": "", "many": many, "changed": changes(20)})
    few = backfills["few"].seconds
    yield ratio(
        "backfill with 200 more indexes, half of them derived", backfills["many"].seconds, "without", few, 4
    )
    yield at_most("its peak memory", backfills["many"].gigabytes, 3, "GB")
    yield ratio("one more day with those", days["many"], "without", days["few"], 2)
    yield ratio("backfill with 20 dated changes", backfills["changed"].seconds, "without", few, 1.1)
    _add(scratch / "few", with_rulebooks(1))
    yield ratio(
        "adding one index", vc_index("run", "--project", scratch / "few").seconds, "backfill", few, 0.2
    )


def derived_on_the_demo(scratch: Path) -> Iterator[Row]:
    feeds = projects.simulated(scratch / "demo_feeds", 300)
    backfills, days = _side_by_side(feeds, scratch, {"demo": "", "demo_derived": derived(100, BUILT_IN)})
    more, plain = backfills["demo_derived"].seconds, backfills["demo"].seconds
    yield ratio("the demo's backfill with 100 derived indexes", more, "without", plain, 1.2)
    yield ratio("one more day with those", days["demo_derived"], "without", days["demo"], 1.2)
