"""The screens of `[eligibility]`, and those for the figures that a ranking or a weight is made of."""

from collections.abc import Container, Iterator
from datetime import date

import numpy as np

from vc_index_pipeline.methodology.calendar import months_before
from vc_index_pipeline.methodology.reviews.candidates import Facts
from vc_index_pipeline.methodology.reviews.screens.screen import Screen, usd
from vc_index_pipeline.methodology.rules.rulebook import Eligibility, Rulebook
from vc_index_pipeline.methodology.weights.limits import percent

# For each column that a figure is made from: its label, what a candidate needs, and how it is shown.
_INGREDIENTS = {
    "post_money": ("post-money", "one", usd),
    "market_cap": ("market cap", "one", usd),
    "liquidity_score": ("liquidity score", "one", "{:.6g}".format),
    "purity": ("purity", "a known one above 0", percent),
    "free_float": ("free float", "above 0", percent),
    "shares_outstanding": ("shares outstanding", "a number", "{:,.0f}".format),
}


def priced(facts: Facts, rules: Rulebook, when: str = "") -> Screen:
    label = "close" if rules.market.on_exchange else f"{rules.price} price"
    return Screen("priced", label + when, facts["price"], "one", facts.known("price"), "{:.6g}".format)


def known_figures(
    facts: Facts, rules: Rulebook, tested: Container[str] = (), when: str = ""
) -> Iterator[Screen]:
    """Nobody can be ranked or weighted by a figure that is unknown. `tested` names the screens so far."""
    figures = (*rules.selection.rank_by[:1], rules.weighting.by)
    for column in dict.fromkeys(part for figure in figures for part in rules.market.figures.get(figure, ())):
        if column not in tested:
            label, needs, show = _INGREDIENTS[column]
            yield Screen(column, label + when, facts[column], needs, facts[column] > 0, show)


def reported_within(facts: Facts, day: date, months: int) -> Screen:
    last, edge = facts.days("last_reported"), months_before(day, months)
    return Screen(
        "recent_price", "last reported price", last, f"one after {edge}", last > np.datetime64(edge)
    )


def sector_and_country(facts: Facts, rules: Eligibility) -> Iterator[Screen]:
    for column, allowed in (("sector", rules.sectors), ("country", rules.countries)):
        if allowed:
            folded = {name.casefold() for name in allowed}
            passed = np.array([isinstance(v, str) and v.casefold() in folded for v in facts[column]], bool)
            yield Screen(column, column, facts[column], " or ".join(allowed), passed)


def _size(facts: Facts, rules: Eligibility) -> Iterator[Screen]:
    if rules.min_post_money is not None:
        values, floor = facts["post_money"], rules.min_post_money
        yield Screen("post_money", "post-money", values, f"at least {usd(floor)}", values >= floor, usd)
    if rules.market_cap_above is not None:
        values, floor = facts["market_cap"], rules.market_cap_above
        yield Screen("market_cap", "market cap", values, f"above {usd(floor)}", values > floor, usd)


def _liquidity(facts: Facts, rules: Eligibility) -> Iterator[Screen]:
    floor, member_floor = rules.liquidity_score_above, rules.member_liquidity_score_above
    if floor is not None:
        score = facts["liquidity_score"]
        passed, needs = score > floor, [f"above {floor:g}"]
        if member_floor is not None:
            passed = np.where(facts.member, score > member_floor, passed)
            needs.append(f"above {member_floor:g} for a member")
        yield Screen(
            "liquidity_score", "liquidity score", score, ", or ".join(needs), passed, "{:.6g}".format
        )
    for side, least in (("ask", rules.min_ask_count), ("bid", rules.min_bid_count)):
        if least:
            counts, label = facts[f"{side}_count"], f"{side}s in {rules.order_months} months"
            yield Screen(f"{side}_count", label, counts, f"at least {least}", counts >= least)
    if not (rules.require_trade or rules.exclude_forward_only):
        return
    trades, label = facts["trade_count"], f"trades other than forwards in {rules.trade_months} months"
    if rules.require_trade:
        yield Screen("trade", label, trades, "at least 1", trades > 0)
    if rules.exclude_forward_only:
        passed = (trades > 0) | (facts["forward_trade_count"] == 0)
        yield Screen("forward_only", label, trades, "at least 1 if it trades by forwards", passed)


def thresholds(facts: Facts, rules: Eligibility, day: date) -> Iterator[Screen]:
    """The screens on a candidate's reports, size, liquidity and registration."""
    if rules.reported_within_months:
        yield reported_within(facts, day, rules.reported_within_months)
    if rules.all_providers_in_month:
        since, label = facts.days("all_reported_since"), "price and market cap from every provider since"
        passed = since >= np.datetime64(day.replace(day=1))
        yield Screen("all_providers", label, since, f"a day in {day:%Y-%m}", passed)
    yield from _size(facts, rules)
    yield from _liquidity(facts, rules)
    if rules.exclude_registered:
        filed = facts.days("registered_on")
        yield Screen("registered", "IPO registration", filed, "none", np.isnat(filed))
