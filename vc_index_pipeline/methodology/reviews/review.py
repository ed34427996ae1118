"""The one sequence that decides every review, whatever the market."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from vc_index_pipeline.methodology.reviews import selection
from vc_index_pipeline.methodology.reviews.candidates import Candidates, Facts
from vc_index_pipeline.methodology.reviews.decision import Decision, Membership, Verdicts
from vc_index_pipeline.methodology.reviews.schedule import Review
from vc_index_pipeline.methodology.reviews.screens.screen import passing, usd
from vc_index_pipeline.methodology.reviews.screens.sequence import screen
from vc_index_pipeline.methodology.rules.rulebook import Rulebook
from vc_index_pipeline.methodology.weights.limits import InfeasibleReview, percent


def decide(candidates: Candidates, rules: Rulebook, review: Review, membership: Membership) -> Decision:
    """Who is in the index after the review, at what weight, and why everyone else is not.

    The engine then trades into those weights.
    """
    facts, weighting, frozen = candidates.on_data_date, rules.weighting, review.kind == "frozen"
    locked_up = np.array([company in membership.locked_up for company in facts.ids], dtype=bool)

    # 1. Screens say who is eligible. One that failed for want of an exchange rate would be an accident.
    screens, threshold_factor = screen(candidates, rules, review)
    verdicts = Verdicts(facts, screens)
    if candidates.membership_date and not frozen:
        _require_rates(candidates.on_membership_date, passing([s for s in screens if s.rule != "market_cap"]))
        _require_rates(facts, verdicts.eligible)

    # 2. The eligible are ranked, and 3. the seats go down the ranking. A lock-up keeps its seat regardless.
    if frozen:
        selection.keep_members(verdicts, membership.staying)
    else:
        by_weight = rules.market.on_exchange and not rules.selection.rank_by
        sizes = _sizes(facts, weighting.by, verdicts.eligible)
        figures = [sizes] if by_weight else [facts[figure] for figure in rules.selection.rank_by]
        selection.fill_seats(verdicts, selection.rank(verdicts, figures), rules.selection, locked_up)
        standing = "eligible" if candidates.membership_date else "a member"
        if threshold_factor is not None and threshold_factor < 1:
            standing += f" with the size thresholds relaxed to {percent(threshold_factor)}"
        for at in np.flatnonzero(verdicts.selected).tolist():
            basis = f" on {usd(sizes[at])}" if by_weight and weighting.by != "equal" else ""
            verdicts.reason[at] = f"{standing}, and ranked {verdicts.rank[at]:.0f}{basis}"
    for at in np.flatnonzero(locked_up).tolist():
        verdicts.give(at, True, "lock_up", "keeps its seat during its IPO lock-up")
    if frozen and rules.freeze and not rules.freeze.reweight:
        return verdicts.decision(_drifted_weights(verdicts, membership.staying))

    # 4. Base weights follow one figure, and 5. the limits move them as little as they can.
    _require_rates(facts, verdicts.selected)
    labels = {str(group.by): _labels(facts, group.by) for group in weighting.group_limits.values()}
    sizes = _sizes(facts, weighting.by, verdicts.selected)
    decision = verdicts.weigh(sizes, weighting, labels, membership.current_weights)
    if not (weighting.cap or weighting.needs_solver or rules.market.on_exchange):
        return replace(decision, solution=None)
    return replace(decision, membership_date=candidates.membership_date, threshold_factor=threshold_factor)


def _require_rates(facts: Facts, needed: np.ndarray) -> None:
    """Fails the review if a candidate that matters cannot be valued in USD."""
    if "missing_rate" in facts:
        for at in np.flatnonzero(needed & facts.known("missing_rate"))[:1]:
            raise InfeasibleReview(facts["missing_rate"][at])


def _sizes(facts: Facts, by: str, seated: np.ndarray) -> np.ndarray:
    """The figure that each candidate's base weight is in proportion to."""
    if by == "equal":
        return np.ones(len(facts.ids))
    if by != "market_cap" or "class_market_cap" not in facts:
        return facts[by]
    # A company counts once, however many of its classes have a seat.
    classes, issuers = np.where(seated, facts["class_market_cap"], 0), pd.factorize(facts["issuer_id"])[0]
    of_issuer = np.bincount(issuers, classes)[issuers]
    return facts[by] * np.divide(classes, of_issuer, out=np.zeros(len(classes)), where=seated)


def _labels(facts: Facts, column: str) -> np.ndarray:
    labels = facts["issuer_id" if column == "company_id" else column]
    return np.where(labels == "GBX", "GBP", labels) if column == "currency" else labels


def _drifted_weights(verdicts: Verdicts, staying: Mapping[str, float]) -> np.ndarray:
    """Each candidate's weight when the selected keep their values, and share the leavers' pro rata."""
    ids = verdicts.facts.ids
    chosen, weights = np.flatnonzero(verdicts.selected), np.zeros(len(ids))
    values = np.array([staying[ids[at]] for at in chosen])
    weights[chosen] = values / (values.sum() or 1)
    return weights
