"""A listed index's review: membership on one day's data, and weights on another's."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from vc_index_pipeline.methodology.reviews.decision import Decision, Verdicts
from vc_index_pipeline.methodology.reviews.listed import screens as listed_screens
from vc_index_pipeline.methodology.reviews.screens import Facts, Screen, usd
from vc_index_pipeline.methodology.rules.rulebook import Rulebook
from vc_index_pipeline.methodology.weights.limits import InfeasibleReview, percent


@dataclass(frozen=True)
class Candidates:
    """The same securities on two days. Without a `membership_date`, only the weights are reset."""

    on_data_date: Facts
    data_date: date
    on_membership_date: Facts
    membership_date: date | None


def _passing(screens: list[Screen]) -> np.ndarray:
    return np.logical_and.reduce([screen.passed for screen in screens])


def _weight_screens(facts: Facts, by: str, when: str = "") -> Iterator[Screen]:
    """The screens for the figures that a base weight is made of."""
    closes = facts["close"]
    yield Screen("priced", f"close{when}", closes, "one", facts.known("close"), "{:.6g}".format)
    if by == "purity_float_market_cap":
        purity = facts["purity"]
        yield Screen("purity", f"purity{when}", purity, "a known one above 0", purity > 0, percent)
    if by.endswith("float_market_cap"):
        floating = facts["free_float"]
        yield Screen("free_float", f"free float{when}", floating, "above 0", floating > 0, percent)


def _require_rates(facts: Facts, needed: np.ndarray) -> None:
    """Fails the review if a candidate that matters cannot be valued in USD."""
    for at in np.flatnonzero(needed & facts.known("missing_rate"))[:1]:
        raise InfeasibleReview(facts["missing_rate"][at])


def _waived(screen: Screen, out: np.ndarray) -> Screen:
    """The screen, passed untested by the candidates that are `out` for another reason."""
    return replace(
        screen, passed=screen.passed | out, waived=out if screen.waived is None else screen.waived | out
    )


def screens(candidates: Candidates, rules: Rulebook) -> tuple[list[Screen], float | None]:
    """Every screen, in the order in which reasons are given, and what is left of the size thresholds."""
    latest, listed, by = candidates.on_data_date, rules.listed, rules.weighting.by
    found = [
        Screen("exited", "exit", latest["exit"], "none", ~latest.known("exit")),
        Screen("excluded", "exclusion by override", latest["exclusion"], "none", ~latest.known("exclusion")),
    ]
    facts, day = candidates.on_membership_date, candidates.membership_date
    if day is None:
        needs, member = "yes, as this review only resets the weights", np.where(latest.member, "yes", "no")
        found.append(Screen("membership", "member", member, needs, latest.member))
        return [*found, *_weight_screens(latest, by)], None
    described, taken = facts.known("snapshot_on"), facts.days("snapshot_on")
    found.append(Screen("snapshot", "reference data", taken, f"a row by {day}", described))
    fixed = [*listed_screens.universe(facts, listed, day), *listed_screens.exposure(facts, listed)]
    fixed += _weight_screens(facts, by)
    for steps_left in range(listed.relaxation_steps, -1, -1):
        applied = [*fixed, *listed_screens.size(facts, listed, steps_left)]
        if listed.one_class:
            applied.append(listed_screens.share_class(facts, _passing(found + applied)))
        if _passing(found + applied).sum() >= (listed.target_count or 0):
            break
    if day != candidates.data_date:
        # One failure is reason enough: only those still in are tested again on the weights' data.
        out = ~_passing(found + applied)
        again = _weight_screens(latest, by, f" on {candidates.data_date}")
        applied += [_waived(screen, out) for screen in again]
    found += [_waived(screen, ~described) for screen in applied]
    return found, steps_left / listed.relaxation_steps


def _sizes(facts: Facts, by: str, eligible: np.ndarray) -> np.ndarray:
    """The figure that each candidate's base weight is in proportion to."""
    if by != "market_cap":
        return np.ones(len(facts.ids)) if by == "equal" else facts[by]
    # A company counts once, however many of its classes have a seat.
    own, issuers = np.where(eligible, facts["class_market_cap"], 0), pd.factorize(facts["issuer_id"])[0]
    seated = np.bincount(issuers, own)[issuers]
    return facts[by] * np.divide(own, seated, out=np.zeros(len(own)), where=eligible)


def _labels(facts: Facts, column: str) -> np.ndarray:
    labels = facts["issuer_id" if column == "company_id" else column]
    return np.where(labels == "GBX", "GBP", labels) if column == "currency" else labels


def decide_listed(candidates: Candidates, rules: Rulebook, current: Mapping[str, float] | None) -> Decision:
    """Selects every eligible security, and weights them within the limits.

    `current` is the weights at the data date's close, or None at the index's first review.
    """
    facts, weighting = candidates.on_data_date, rules.weighting
    applied, threshold_factor = screens(candidates, rules)
    if candidates.membership_date:
        screened = candidates.on_membership_date
        but_for_size = _passing([screen for screen in applied if screen.rule != "market_cap"])
        _require_rates(screened, but_for_size)
    verdicts = Verdicts(facts, applied)
    _require_rates(facts, verdicts.eligible)
    sizes = _sizes(facts, weighting.by, verdicts.eligible)
    order = np.argsort(-sizes, kind="stable")
    standing = "eligible" if candidates.membership_date else "a member"
    if threshold_factor is not None and threshold_factor < 1:
        standing += f" with the size thresholds relaxed to {percent(threshold_factor)}"
    for rank, at in enumerate(order[verdicts.eligible[order]].tolist(), start=1):
        verdicts.rank[at] = rank
        basis = "" if weighting.by == "equal" else f" on {usd(sizes[at])}"
        verdicts.give(at, True, "selected", f"{standing}, and ranked {rank}{basis}")
    columns: set[str] = {group.by for group in weighting.group_limits.values()}
    labels = {column: _labels(facts, column) for column in columns}
    decision = verdicts.weigh(sizes, weighting, labels, current)
    return replace(decision, membership_date=candidates.membership_date, threshold_factor=threshold_factor)
