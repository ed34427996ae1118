"""The eligibility rules of a review, each with its value and threshold for every candidate."""

from collections.abc import Callable, Container, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from vc_index_pipeline.methodology.calendar import months_before
from vc_index_pipeline.methodology.reviews.schedule import Review
from vc_index_pipeline.methodology.rules.rulebook import Eligibility, Rulebook

LABELS = {"post_money": "post-money", "market_cap": "market cap", "liquidity_score": "liquidity score"}


def usd(amount: float) -> str:
    """An amount as a reason gives it, such as $1.5bn."""
    for size, suffix in ((1e12, "tn"), (1e9, "bn"), (1e6, "m")):
        if amount >= size:
            return f"${amount / size:.6g}{suffix}"
    return f"${amount:,.0f}"


@dataclass(frozen=True)
class Screen:
    """One rule of eligibility, with every candidate's value and whether that passes."""

    rule: str
    label: str
    values: np.ndarray
    threshold: str
    passed: np.ndarray
    show: Callable[[Any], str] = str
    waived: np.ndarray | None = None  # Candidates that are out for another reason pass untested.

    def value(self, candidate: int) -> str:
        value = self.values[candidate]
        return "none" if value is None or value != value else self.show(value)

    def explain(self, candidates: np.ndarray) -> np.ndarray:
        """For each of these candidates, its value and the threshold in words."""
        codes, distinct = pd.factorize(self.values[candidates])  # An empty value has the code -1.
        shown = [*map(self.show, distinct.tolist()), "none"]
        return np.array([f"{self.label}: {value} (needs {self.threshold})" for value in shown], object)[codes]


class Facts:
    """What is known about one review's candidates, by column, and which of them are members."""

    def __init__(self, rows: pd.DataFrame | Mapping[str, np.ndarray], members: Container[str]) -> None:
        self._rows = rows
        self.ids: list[str] = rows["company_id"].tolist()
        self.member = np.array([company in members for company in self.ids], dtype=bool)

    def __getitem__(self, column: str) -> np.ndarray:
        return np.asarray(self._rows[column])

    def known(self, column: str) -> np.ndarray:
        return pd.notna(self[column])

    def days(self, column: str) -> np.ndarray:
        return self[column].astype("datetime64[D]")


def _absent(facts: Facts, rule: str, label: str, column: str) -> Screen:
    """A screen that only a candidate with nothing in this column passes."""
    return Screen(rule, label, facts[column], "none", ~facts.known(column))


def _reported_within(facts: Facts, price: str, day: date, months: int) -> Screen:
    last, edge = facts.days(f"{price}_last_reported"), months_before(day, months)
    return Screen(
        "recent_price", "last reported price", last, f"one after {edge}", last > np.datetime64(edge)
    )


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
    trades, label = facts["trade_count"], f"trades other than forwards in {rules.trade_months} months"
    if rules.require_trade:
        yield Screen("trade", label, trades, "at least 1", trades > 0)
    if rules.exclude_forward_only:
        passed = (trades > 0) | (facts["forward_trade_count"] == 0)
        yield Screen("forward_only", label, trades, "at least 1 if it trades by forwards", passed)


def _full_review(facts: Facts, rules: Rulebook, day: date) -> Iterator[Screen]:
    wanted = rules.eligibility
    yield _absent(facts, "exited", "exit", "exit_on_data_date")
    yield _absent(facts, "excluded", "exclusion by override", "exclusion")
    for column, allowed in (("sector", wanted.sectors), ("country", wanted.countries)):
        if allowed:
            folded = {name.casefold() for name in allowed}
            passed = np.array([isinstance(v, str) and v.casefold() in folded for v in facts[column]], bool)
            yield Screen(column, column, facts[column], " or ".join(allowed), passed)
    price = f"{rules.price}_price"
    yield Screen("priced", f"{rules.price} price", facts[price], "one", facts.known(price), "{:.6g}".format)
    if wanted.reported_within_months:
        yield _reported_within(facts, rules.price, day, wanted.reported_within_months)
    if wanted.all_providers_in_month:
        since, label = facts.days("all_reported_since"), "price and market cap from every provider since"
        passed = since >= np.datetime64(day.replace(day=1))
        yield Screen("all_providers", label, since, f"a day in {day:%Y-%m}", passed)
    yield from _size(facts, wanted)
    yield from _liquidity(facts, wanted)
    if wanted.exclude_registered:
        filed = facts.days("registered_on")
        yield Screen("registered", "IPO registration", filed, "none", np.isnat(filed))


def screens(facts: Facts, rules: Rulebook, review: Review) -> list[Screen]:
    """Every screen that applies at this review, in the order in which reasons are given."""
    if review.kind == "frozen" and rules.freeze:
        return [
            _absent(facts, "excluded", "exclusion by override", "exclusion"),
            _reported_within(facts, rules.price, review.data_date, rules.freeze.reported_within_months),
        ]
    found = list(_full_review(facts, rules, review.data_date))
    # Nobody can be ranked or weighted by a figure that is unknown.
    for measure in dict.fromkeys([*rules.selection.rank_by[:1], rules.weighting.by]):
        if measure in LABELS and not any(screen.rule == measure for screen in found):
            show = "{:.6g}".format if measure == "liquidity_score" else usd
            found.append(Screen(measure, LABELS[measure], facts[measure], "one", facts.known(measure), show))
    return found
