"""The rules of holds that judge a vendor's deliveries: that they have stopped, or are unlike those before."""

import math
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from itertools import groupby
from statistics import median
from typing import NamedTuple

from vc_index_pipeline.methodology.rules.holds import Holds
from vc_index_pipeline.publication.hold_candidates import Candidate
from vc_index_pipeline.publication.hold_records import Move
from vc_index_pipeline.publication.waiting import LISTED, Arrivals, vendors_on
from vc_index_pipeline.stages.data_span import as_lists, periods
from vc_index_pipeline.stages.stage import Inputs
from vc_index_pipeline.warehouse import models

# A first publication that is not held only lists what would have been. For deliveries it lists these days.
HISTORY_DAYS = 20
_FEWEST_EARLIER = 5  # deliveries, before anything is usual


class Delivery(NamedTuple):
    """A row of the model `vendor_deliveries`."""

    vendor: str
    date: date
    rows: int
    has_come: bool
    prices: int
    ratios: int
    unchanged: int
    ratio: float | None
    others_ratio: float | None


def deliveries(inputs: Inputs, arrivals: Arrivals) -> list[Delivery]:
    """Those from the first day of `arrivals` on, and enough before to say what is usual."""
    usual, pricing = inputs.config.settings.holds.usual_deliveries, inputs.config.settings.pricing
    listings = [
        (vendor, max(first, start), last)
        for first, last in periods(inputs.config)
        for vendor in (*pricing.on(first).listed, LISTED)
        if (start := arrivals.delivery_before(vendor, usual + 1))
    ]
    if not listings:
        return []
    variables = as_lists(listings, "vendors", "firsts", "lasts") | {"usual": usual}
    first_day = min(first for _, first, _ in listings)
    found = models.rows(
        inputs.db, "vendor_deliveries", first_day=first_day, start_date=arrivals.since, **variables
    )
    return [Delivery(*row) for row in found[1] if row[1] <= inputs.last_day]


def _is_apart(ratio: float, other: float, factor: float) -> bool:
    return max(ratio / other, other / ratio) >= factor * (1 - 1e-9)


def _shift(today: Delivery, same_day: Sequence[Delivery], rules: Holds) -> float | None:
    """How far its prices moved against the other vendors', if that is too far.

    A large vendor's error also moves the median that the others are compared with. So a vendor is not blamed
    if it has hardly moved, and another agrees with it.
    """
    if not (today.ratio and today.others_ratio) or today.ratios < rules.min_shifted_prices:
        return None
    if not _is_apart(today.ratio, today.others_ratio, rules.shift_factor):
        return None
    near = math.sqrt(rules.shift_factor)
    agreeing = [d for d in same_day if d.ratio and not _is_apart(d.ratio, today.ratio, near)]
    is_innocent = len(agreeing) > 1 and not _is_apart(today.ratio, 1, near)
    return None if is_innocent else today.ratio / today.others_ratio


def _unusual(
    today: Delivery, earlier: Sequence[Delivery], rules: Holds
) -> Iterator[tuple[str, float | None]]:
    """The rules that a delivery breaks against the vendor's earlier ones, each with its factor."""
    if len(earlier) < _FEWEST_EARLIER:
        return
    usual_rows = median(delivery.rows for delivery in earlier)
    is_short = usual_rows >= rules.min_usual_rows and today.rows < rules.row_share * usual_rows - 1e-9
    if is_short and today.has_come and today.vendor != LISTED:
        yield "few_rows", round(today.rows / usual_rows, 6)
    if today.unchanged == today.prices >= rules.min_unchanged_prices:
        shares = [delivery.unchanged / delivery.ratios for delivery in earlier if delivery.ratios]
        if shares and median(shares) < rules.usual_unchanged_share:
            yield "repeated", None


def _faults(inputs: Inputs, arrivals: Arrivals) -> Iterator[Move]:
    """Each unusual delivery from the first day of `arrivals` on, as a move of no index yet."""
    rules, found = inputs.config.settings.holds, deliveries(inputs, arrivals)
    by_day: dict[date, list[Delivery]] = {}
    for delivery in found:
        by_day.setdefault(delivery.date, []).append(delivery)
    for vendor, grouped in groupby(found, key=lambda delivery: delivery.vendor):
        series = list(grouped)
        for at, today in enumerate(series):
            if today.date >= arrivals.since:
                earlier = series[max(at - rules.usual_deliveries, 0) : at]
                for rule, factor in _unusual(today, earlier, rules):
                    if rule != "few_rows" or today.date > arrivals.complete_through(vendor):
                        yield Move("", today.date, rule, factor=factor, vendor=vendor)
                if shift := _shift(today, by_day[today.date], rules):
                    yield Move("", today.date, "shifted", factor=float(f"{shift:.6g}"), vendor=vendor)


def moves(inputs: Inputs, candidates: Mapping[str, Candidate]) -> Iterator[Move]:
    """The outages and unusual deliveries of each index's vendors."""
    recent, starts = inputs.calendar.shift(inputs.last_day, -HISTORY_DAYS), {}
    for index_id, candidate in candidates.items():
        if not candidate.rules.underlyings:
            is_history = all(candidate.is_history(first) for first, _ in candidate.periods)
            starts[index_id] = max(candidate.first_day, recent if is_history else date.min)
    if not starts:
        return
    arrivals = Arrivals(inputs, min(starts.values()))
    faults = list(_faults(inputs, arrivals))
    for index_id, start in starts.items():
        rules = candidates[index_id].rules
        outages = [Move("", day, "silence", vendor=vendor) for vendor, day in arrivals.outages(rules)]
        for move in (*outages, *faults):
            if move.date >= start and move.vendor in vendors_on(inputs.config, rules, move.date):
                yield move._replace(index_id=index_id)
