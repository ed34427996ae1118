"""Why a derived index moved: its underlyings, the exchange rates and the decrement."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from itertools import pairwise
from math import fsum
from typing import NamedTuple

from vc_index_pipeline.analysis.results import Index, Record, Results
from vc_index_pipeline.methodology.rules.families import currency_of
from vc_index_pipeline.stages.derived import Family
from vc_index_pipeline.stages.indexes import INDEXES
from vc_index_pipeline.stages.stage import Window


class _Day(NamedTuple):
    """One day's move. The mappings are by underlying."""

    close: date
    opening_weights: dict[str, float]
    growth: dict[str, float]  # in its own currency
    conversion: dict[str, float]  # the factor that exchange rates add to that
    currencies: set[str]  # those whose rates were used
    weights: dict[str, float]  # at the close
    weights_set_on: date


def _days(results: Results, index: Index, started: date, first: date, last: date) -> Iterator[_Day]:
    """Each day from `first` to `last`. Weights drift from the last close at which the stated ones held."""
    calendar, rulebooks = results.calendar, results.config.rulebooks
    family = Family(Window(results.inputs, INDEXES, [last], []), {index.id: index.rules}, None)
    resets = dict(family.resets(index.rules, calendar.position(started)))
    set_at = max(row for row in resets if row <= calendar.position(first))
    weights = dict(resets[set_at])
    if (set_on := calendar.sessions[set_at]) == first:
        yield _Day(first, {}, {}, {}, set(), weights, set_on)
    for row in range(set_at + 1, calendar.position(last) + 1):
        day, opening, growth, conversion = calendar.sessions[row], weights, {}, {}
        target, used = currency_of(index.rules, rulebooks, day), set[str]()
        for name in opening:
            before, now = family.levels[name][row - 1 : row + 1, 0].tolist()
            growth[name], conversion[name] = now / before if before else 0.0, 1.0
            if (source := currency_of(rulebooks.get(name), rulebooks, day)) != target:
                rates = family.rates[source][row - 1 : row + 1] / family.rates[target][row - 1 : row + 1]
                conversion[name], used = float(rates[1] / rates[0]), used | {source, target}
        values = {name: opening[name] * growth[name] * conversion[name] for name in opening}
        weights = {name: value / (fsum(values.values()) or 1) for name, value in values.items()}
        if row in resets:
            weights, set_on = dict(resets[row]), day
        if day >= first:
            yield _Day(day, opening, growth, conversion, used - {"USD"}, weights, set_on)


def _outside_row(results: Results, feed: str, key: str, name: str, day: date) -> Record | None:
    return results.record(
        f"""select * exclude ({key}, superseded, source_file, source_row),
                source_file as file, source_row as row
            from raw.{feed} where {key} = ? and date <= ? and not superseded order by date desc limit 1""",
        [name, day],
    )


def _level(results: Results, name: str, day: date) -> Record | None:
    if name not in results.indexes:
        return _outside_row(results, "benchmarks", "benchmark_id", name, day)
    return results.record("select date, level from index_levels where index_id = ? and date = ?", [name, day])


def parts(results: Results, index: Index, first: date, last: date) -> Record:
    """Each day's parts are worked out from the stored close before it, so they check the stored levels."""
    levels = dict(results.db.rows("select date, level from index_levels where index_id = ?", [index.id]))
    days = list(_days(results, index, min(levels), first, last))
    points: dict[str, float] = defaultdict(float, dict.fromkeys(days[0].weights, 0.0))
    currency = decrement = 0.0
    for before, day in pairwise(days):
        value = 0.0
        for name, weight in day.opening_weights.items():
            held = levels[before.close] * weight
            points[name] += held * (day.growth[name] - 1)
            currency += held * day.growth[name] * (day.conversion[name] - 1)
            value += held * day.growth[name] * day.conversion[name]
        if fee := index.rules.on(day.close).decrement:
            a_year = levels[before.close] * (fee.rate or 0) + (fee.points or 0)
            decrement -= min(a_year * (day.close - before.close).days / fee.day_count, value)
    fee = index.rules.on(last).decrement
    return {
        "by_cause": {"underlyings": fsum(points.values()), "currency": currency, "decrement": decrement},
        "underlyings": [
            {
                "id": name,
                "kind": "index" if name in results.indexes else "benchmark",
                "start": _level(results, name, first),
                "end": _level(results, name, last),
                "start_weight": days[0].weights.get(name, 0.0),
                "end_weight": days[-1].weights.get(name, 0.0),
                "points": earned,
            }
            for name, earned in points.items()
        ],
        "weights_set_on": days[-1].weights_set_on,
        "rates": [
            {
                "currency": name,
                "start": _outside_row(results, "fx_rates", "currency", name, first),
                "end": _outside_row(results, "fx_rates", "currency", name, last),
            }
            for name in sorted({name for day in days[1:] for name in day.currencies})
        ],
        "decrement": fee and fee.model_dump() | {"calendar_days": (last - first).days},
    }
