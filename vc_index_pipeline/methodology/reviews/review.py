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
from vc_index_pipeline.methodology.weights.limits import InfeasibleReview, percent


def decide(candidates: Candidates, review: Review, membership: Membership) -> Decision:
    """Who is in the index after the review, at what weight, and why everyone else is not.

    The engine then trades into those weights.
    """
    rules, basket, frozen = review.rules, review.basket, review.kind == "frozen"
    facts, weighting = candidates.on_data_date, rules.weighting
    if basket and (mistake := basket.mistake(weighting.by == "basket")):
        raise InfeasibleReview(mistake)
    if rules.selection.basket and not basket and not membership.first_review:
        raise InfeasibleReview("the feed baskets has no rows for this index by then. Add its members.")
    seated = membership.locked_up & basket.rows.keys() if basket else membership.locked_up
    locked_up = np.array([company in seated for company in facts.ids], dtype=bool)

    # 1. Screens say who is eligible. One that failed for want of an exchange rate would be an accident.
    screens, threshold_factor = screen(candidates, review)
    verdicts = Verdicts(facts, screens)
    if candidates.membership_date and not frozen:
        _require_rates(candidates.on_membership_date, passing([s for s in screens if s.rule != "market_cap"]))
        _require_rates(facts, verdicts.eligible)

    # 2. The eligible are ranked, and 3. the seats go down the ranking. A lock-up keeps its seat regardless.
    if frozen:
        selection.keep_members(verdicts, membership.staying)
    else:
        by_weight = rules.market.on_exchange and not rules.selection.rank_by
        figures = [facts[figure] for figure in rules.selection.rank_by]
        if by_weight:
            figures = [sizes := _sizes(facts, review, membership, verdicts.eligible)]
        selection.fill_seats(verdicts, selection.rank(verdicts, figures), rules.selection, locked_up)
        standing = "eligible" if candidates.membership_date else "a member"
        standing = f"in the basket of {basket.effective_date}" if basket else standing
        if threshold_factor is not None and threshold_factor < 1:
            standing += f" with the size thresholds relaxed to {percent(threshold_factor)}"
        for at in np.flatnonzero(verdicts.selected).tolist():
            basis = f" on {usd(sizes[at])}" if by_weight and weighting.by in rules.market.figures else ""
            place = f", and ranked {verdicts.rank[at]:.0f}{basis}" if rules.selection.rank_by or basis else ""
            verdicts.reason[at] = standing + place + verdicts.reason[at]
    for at in np.flatnonzero(locked_up).tolist():
        verdicts.give(at, True, "lock_up", "keeps its seat during its IPO lock-up")
    if frozen and rules.freeze and not rules.freeze.reweight:
        return verdicts.decision(_drifted_weights(verdicts, membership.staying))

    # 4. Base weights follow one figure, and 5. the limits move them as little as they can.
    _require_rates(facts, verdicts.selected)
    labels = {str(group.by): _labels(facts, group.by) for group in weighting.group_limits.values()}
    sizes = _sizes(facts, review, membership, verdicts.selected)
    decision = verdicts.weigh(sizes, weighting, labels, membership.current_weights)
    if not (weighting.cap or weighting.needs_solver or rules.market.on_exchange):
        return replace(decision, solution=None)
    return replace(decision, membership_date=candidates.membership_date, threshold_factor=threshold_factor)


def _require_rates(facts: Facts, needed: np.ndarray) -> None:
    """Fails the review if a candidate that matters cannot be valued in USD."""
    if "missing_rate" in facts:
        for at in np.flatnonzero(needed & facts.known("missing_rate"))[:1]:
            raise InfeasibleReview(facts["missing_rate"][at])


def _sizes(facts: Facts, review: Review, membership: Membership, seated: np.ndarray) -> np.ndarray:
    """The figure that each of the seated's base weight is in proportion to."""
    by, basket, ids = (
        review.rules.weighting.by,
        review.basket,
        [facts.ids[at] for at in np.flatnonzero(seated)],
    )
    sizes = np.ones(len(facts.ids)) if by in ("equal", "price", "basket") else _figure(facts, by, seated)
    if by == "price":
        sizes[seated] = membership.prices(ids)
    elif by == "basket" and basket and any(row.units is not None for row in basket.rows.values()):
        units = np.array([basket.rows[member].units for member in ids], dtype=float)
        sizes[seated] = units * membership.shares_since(ids, basket.close) * membership.prices(ids)
    elif by == "basket" and basket:
        sizes[seated] = [basket.rows[member].weight for member in ids]
    for at in np.flatnonzero(seated & np.isnan(sizes))[:1]:
        member, day = facts.ids[at], min(review.fixing_date, membership.known_on)
        if basket and by in ("price", "basket"):
            raise InfeasibleReview(basket.no_price(member, day))
        place, day = (
            f"{basket.rows[member].place}: " if basket else "",
            day if by == "price" else review.data_date,
        )
        raise InfeasibleReview(f"{place}{member!r} has no {by} on {day} to be weighted by. Supply it.")
    return sizes


def _figure(facts: Facts, by: str, seated: np.ndarray) -> np.ndarray:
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
