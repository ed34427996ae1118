"""Finds prices that look wrong. Arrays are (day, vendor, company), with NaN for no report."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from vc_index_pipeline.methodology.actions import Adjustments
from vc_index_pipeline.methodology.prices.gap_filling import Quotes
from vc_index_pipeline.methodology.rules.alerts import Alerts

PUBLIC = "(public)"  # exchange closes, which are checked for jumps as one more vendor
LISTED = "(listed)"  # the closes of listed securities
ROUNDS = "(rounds)"  # funding rounds, which have no vendor
RATES = "(rates)"  # exchange rates, whose currency stands for the company
SPLIT_RATIOS = (2, 3, 4, 5, 10, 20, 25, 50, 100)
UNIT_RATIOS = (100, 1000, 1_000_000)
# Over a longer gap, a private company's price can honestly double.
_REVERSE_SPLIT_DAYS = 20


class Alert(NamedTuple):
    """`row`, `vendor` and `company` are places on the three axes of the reports."""

    row: int
    vendor: int
    company: int
    kind: str
    message: str
    since: int  # the row of the report that it is measured from


def _nearest_ratio(factor: float, ratios: Sequence[int], tolerance: float) -> int | None:
    """The ratio nearest to `factor`, if it is within the tolerance."""
    ratio = min(ratios, key=lambda ratio: abs(np.log(factor / ratio)))
    return ratio if abs(np.log(factor / ratio)) <= np.log1p(tolerance) else None


def _likely_causes(price: float, previous: float, gap: float, tolerance: float) -> list[str]:
    """The splits and wrong units that would explain a move between two reports, `gap` days apart."""
    factor = max(price / previous, previous / price)
    causes = []
    if split := _nearest_ratio(factor, SPLIT_RATIOS, tolerance):
        if price < previous:
            causes.append(f"likely split {split}:1 (ratio {split})")
        elif gap <= _REVERSE_SPLIT_DAYS:
            causes.append(f"likely split 1:{split} (reverse, ratio {1 / split:.4g})")
    if units := _nearest_ratio(factor, UNIT_RATIOS, tolerance):
        causes.append(f"wrong units, by a factor of {units:,}")
    return causes


def _jump_message(price: float, previous: float, causes: Sequence[str], source: str = "") -> str:
    move = f"{previous:.6g}{source} to {price:.6g} ({price / previous - 1:+.0%}) with no action behind it"
    return f"{move}: {', or '.join(causes)}" if causes else move


def _factor(prices: np.ndarray, others: np.ndarray) -> np.ndarray:
    """How many times apart two prices are, whichever is higher."""
    return np.maximum(prices / others, others / prices)


def _cells(mask: np.ndarray) -> list[list[int]]:
    """Where a mask is true. On most days that is nowhere, which `any` finds far sooner than `argwhere`."""
    return np.argwhere(mask).tolist() if mask.any() else []


def _moves(
    row: int, today: np.ndarray, before: np.ndarray, gap: np.ndarray, vendors: Sequence[str], rules: Alerts
) -> Iterator[Alert]:
    """Compares each report with the vendor's own last one, and with a fresher one from another vendor."""
    ages = np.where(np.isnan(gap), np.inf, gap)
    freshest, age = ages[:-1].argmin(axis=0), ages[:-1].min(axis=0)
    other = before[freshest, np.arange(len(age))]
    behind, far = ages > np.maximum(age, rules.recent_days), _factor(today, other) >= rules.jump_factor
    jumped = _factor(today, before) >= rules.jump_factor
    # A vendor that is back after a gap, and agrees with the others, has only caught up.
    for v, c in _cells(jumped & (far | ~behind)):
        causes = _likely_causes(today[v, c], before[v, c], gap[v, c], rules.split_tolerance)
        yield Alert(row, v, c, "jump", _jump_message(today[v, c], before[v, c], causes), row - int(gap[v, c]))

    for v, c in _cells(far & behind & ~jumped):
        causes = _likely_causes(today[v, c], other[c], age[c], rules.split_tolerance)
        message = _jump_message(today[v, c], other[c], causes, f" (from {vendors[freshest[c]]})")
        if vendors[v] == PUBLIC:
            if causes:  # an IPO explains a jump, but not a split on the way to it
                yield Alert(row, v, c, "jump", message, row)
        elif age[c] <= rules.recent_days:
            continue  # recent reports are compared as `vendors_apart`
        elif np.isnan(before[v, c]):
            yield Alert(row, v, c, "jump", message, row - int(age[c]))
        elif _factor(today[v, c], other[c]) >= rules.apart_factor:
            message = _apart_message(today[v, c], other[c], vendors[freshest[c]])
            yield Alert(row, v, c, "vendors_apart", message, row)


def _apart_message(price: float, other: float, vendor: str) -> str:
    return (
        f"{price:.6g} against {other:.6g} from {vendor}: {max(price / other, other / price):.3g} times apart"
    )


def _outlying_vendor(prices: np.ndarray, before: np.ndarray, vendors: Sequence[str]) -> tuple[int, str]:
    """The vendor to name for a disagreement, and the message.

    It is the highest or the lowest, whichever is further from the median of the earlier prices.
    """
    low, high = int(np.nanargmin(prices)), int(np.nanargmax(prices))
    known = before if not np.isnan(before).all() else prices
    distance = np.abs(np.log(prices) - np.nanmedian(np.log(known)))
    odd, other = (low, high) if distance[low] >= distance[high] - 1e-12 else (high, low)
    return odd, _apart_message(prices[odd], prices[other], vendors[other])


def revival_message(post_money: float, ended_exit: str) -> str:
    """`ended_exit` reads like "acquisition on 2024-03-01"."""
    return (
        f"a round at ${post_money:,.0f} makes the company private again after its {ended_exit}, so an index "
        "may select it. If that is wrong, remove the round or exclude the company"
    )


def listed_alerts(
    prices: np.ndarray, adjusting: Adjustments, rules: Alerts
) -> Iterator[tuple[int, int, str, str]]:
    """The row, column, kind and message of each alert on (day, security) prices.

    They are in USD, so that a wrong exchange rate shows too, and a change of currency does not.
    """
    before = np.vstack([prices[:1] * np.nan, prices[:-1]])
    for row, actions in adjusting.items():
        for column, action in actions:
            before[row, column] = action.adjust(before[row, column])
    for row, column in np.argwhere(_factor(prices, before) >= rules.jump_factor).tolist():
        price, previous = prices[row, column], before[row, column]
        causes = _likely_causes(price, previous, 1, rules.split_tolerance)
        yield row, column, "jump", f"in USD, {_jump_message(price, previous, causes)}"


def market_cap_alerts(prices: np.ndarray, market_caps: np.ndarray, rules: Alerts) -> Iterator[Alert]:
    """Market caps that jump without their price, against the vendor's last within the days of warm-up.

    A split moves the price and not the market cap, so the market cap itself must have jumped too.
    """
    last_cap, last_price, last_row = (np.full(prices.shape[1:], np.nan) for _ in range(3))
    for row, (price, cap) in enumerate(zip(prices, market_caps, strict=True)):
        if (known := ~np.isnan(price * cap)).any():
            jump = np.minimum(_factor(cap, last_cap), _factor(cap / price, last_cap / last_price))
            for v, c in _cells((jump >= rules.market_cap_factor) & (row - last_row <= warm_up_days(rules))):
                message = (
                    f"the market cap goes from ${last_cap[v, c]:,.0f} to ${cap[v, c]:,.0f}, while the price "
                    f"moves {price[v, c] / last_price[v, c] - 1:+.0%}"
                )
                yield Alert(row, v, c, "market_cap", message, int(last_row[v, c]))
            last_cap[known], last_price[known], last_row[known] = cap[known], price[known], row


def warm_up_days(rules: Alerts) -> int:
    """The days of reports that must precede a day for its alerts to be complete."""
    return rules.frozen_days + rules.recent_days


def find_alerts(
    reports: np.ndarray,
    opening: Quotes,
    adjusting: Adjustments,
    first_day: int,
    months: Sequence[int],
    vendors: Sequence[str],
    unlisted_vendors: np.ndarray,
    rules: Alerts,
) -> Iterator[Alert]:
    """Walks the days, comparing each report with the latest ones, as adjusted for recorded actions.

    The last vendor is PUBLIC. `months` numbers each day's month: a condition that lasts is raised
    once in each. A vendor's last prices are forgotten on a day when it is among the `unlisted_vendors`.
    """
    latest, last_reported = opening.price.copy(), opening.last_reported.copy()
    unchanged_since = last_reported.copy()
    raised: set[tuple[int | str, ...]] = set()

    def is_new(*key: int | str) -> bool:
        before = len(raised)
        raised.add(key)
        return len(raised) > before

    for row, today in enumerate(reports):
        day = first_day + row
        for column, action in adjusting.get(row, ()):
            latest[:, column] = action.adjust(latest[:, column])
        latest[unlisted_vendors[row]] = np.nan
        reported, gap, before = ~np.isnan(today), day - last_reported, latest.copy()
        gap[unlisted_vendors[row]] = np.nan
        unlisted = gap[-1] > rules.recent_days  # a close from an earlier listing is no guide
        before[-1, unlisted] = gap[-1, unlisted] = np.nan

        moves = list(_moves(row, today, before, gap, vendors, rules))

        unchanged_since[reported & ~((today == before) & (gap <= rules.recent_days))] = day
        np.copyto(latest, today, where=reported)
        last_reported[reported] = day

        for v, c in _cells((reported & (day - unchanged_since >= rules.frozen_days))[:-1]):
            if is_new(months[row], "frozen", v, c):
                message = f"frozen at {today[v, c]:.6g} for at least {rules.frozen_days} business days"
                yield Alert(row, v, c, "frozen", message, row)

        recent = np.where(day - last_reported <= rules.recent_days, latest, np.nan)[:-1]
        spread = np.fmax.reduce(recent) / np.fmin.reduce(recent)
        for c in np.flatnonzero((spread >= rules.apart_factor) & reported[:-1].any(axis=0)).tolist():
            if is_new(months[row], "vendors_apart", 0, c):
                v, message = _outlying_vendor(recent[:, c], before[:-1, c], vendors)
                yield Alert(row, v, c, "vendors_apart", message, row)

        for alert in moves:
            if alert.kind == "jump" or is_new(months[row], alert.kind, 0, alert.company):
                yield alert

        for c in np.flatnonzero(day - np.fmax.reduce(last_reported[:-1]) == rules.silent_days).tolist():
            message = f"no vendor has reported for {rules.silent_days} business days; the price is carried"
            yield Alert(row, int(np.nanargmax(last_reported[:-1, c])), c, "silent", message, row)
