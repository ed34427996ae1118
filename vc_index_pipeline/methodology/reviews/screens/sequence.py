"""Every screen of a review, in the order in which reasons are given."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

import numpy as np

from vc_index_pipeline.methodology.reviews.candidates import Candidates, Facts
from vc_index_pipeline.methodology.reviews.schedule import Review
from vc_index_pipeline.methodology.reviews.screens import eligibility, securities
from vc_index_pipeline.methodology.reviews.screens.screen import Screen, absent, passing
from vc_index_pipeline.methodology.rules.rulebook import Rulebook


class Screening(NamedTuple):
    screens: list[Screen]
    threshold_factor: float | None = None  # what is left of the thresholds that can be relaxed


def _weighable(facts: Facts, rules: Rulebook, when: str = "") -> list[Screen]:
    return [eligibility.priced(facts, rules, when), *eligibility.known_figures(facts, rules, when=when)]


def _unrelaxed(facts: Facts, rules: Rulebook, day: date) -> Iterator[Screen]:
    found = [
        *eligibility.sector_and_country(facts, rules.eligibility),
        *securities.universe(facts, rules.listed, day),
        *securities.exposure(facts, rules.listed),
        *[eligibility.priced(facts, rules)] * (not rules.selection.basket),
        *eligibility.thresholds(facts, rules.eligibility, day),
    ]
    yield from found
    if not rules.selection.basket:  # A basket's member that lacks a price or a figure is an error.
        yield from eligibility.known_figures(facts, rules, {screen.rule for screen in found})


def screen(candidates: Candidates, review: Review) -> Screening:
    latest, rules, listed = candidates.on_data_date, review.rules, review.rules.listed
    excluded = absent(latest, "excluded", "exclusion by override", "exclusion")
    if review.kind == "frozen" and rules.freeze:
        months = rules.freeze.reported_within_months
        return Screening([excluded, eligibility.reported_within(latest, review.data_date, months)])

    # A security that has left its exchange is not even ranked, unless its seat is to stay empty.
    at_once = rules.market.on_exchange and rules.selection.replace_exits
    found = [
        absent(latest, "exited", "exit", "exit_when_known" if at_once else "exit_on_data_date"),
        excluded,
    ]
    if rules.selection.basket:
        named = np.array([bool(review.basket and c in review.basket.rows) for c in latest.ids], dtype=bool)
        found.insert(0, Screen("basket", "in the basket", np.where(named, "yes", "no"), "yes", named))
    facts, day = candidates.on_membership_date, candidates.membership_date
    if day is None:
        needs, member = "yes, as this review only resets the weights", np.where(latest.member, "yes", "no")
        found.append(Screen("membership", "member", member, needs, latest.member))
        return Screening([*found, *_weighable(latest, rules)])
    fixed = list(_unrelaxed(facts, rules, day))
    if "snapshot_on" not in facts:  # The rest is about reference data.
        return Screening(found + fixed)

    described, taken = facts.known("snapshot_on"), facts.days("snapshot_on")
    if rules.selection.basket:
        described = np.ones(len(taken), dtype=bool)
    else:
        found.append(Screen("snapshot", "reference data", taken, f"a row by {day}", described))
    for steps_left in range(listed.relaxation_steps, -1, -1):
        applied = [*fixed, *securities.size(facts, listed, steps_left)]
        if listed.one_class:
            applied.append(securities.share_class(facts, passing(found + applied)))
        if passing(found + applied).sum() >= (listed.target_count or 0):
            break
    if day != review.data_date:
        # One failure is reason enough: only those still in are tested again on the weights' data.
        out = ~passing(found + applied)
        applied += [again.waived_for(out) for again in _weighable(latest, rules, f" on {review.data_date}")]
    found += [tested.waived_for(~described) for tested in applied]
    return Screening(found, steps_left / listed.relaxation_steps)
