"""Weights for the companies that a review has selected."""

from dataclasses import dataclass

import numpy as np

from vc_index_pipeline.methodology.rules.weighting import Weighting
from vc_index_pipeline.methodology.weights.cap import capped_weights
from vc_index_pipeline.methodology.weights.concentration_5_40 import Optimum, best_weights
from vc_index_pipeline.methodology.weights.feasibility import SolverError, conflicts, least_widening
from vc_index_pipeline.methodology.weights.limit_checks import LimitCheck, breaches, measure
from vc_index_pipeline.methodology.weights.limits import InfeasibleReview, Limits, Portfolio, formulate
from vc_index_pipeline.methodology.weights.nearest_weights import distance


@dataclass(frozen=True)
class Solution:
    """The final weights, and how they stand against the limits."""

    weights: np.ndarray
    limits: list[LimitCheck]
    liquidity_factor: float | None  # By how much the liquidity bounds were widened. None if they were off.
    distance: float  # from the base weights
    optimal: bool  # It is proven that no weights within the limits are nearer.


def _solve(limits: Limits) -> tuple[Optimum, float]:
    """The best weights, and the factor by which the liquidity bands had to be widened for them."""
    if found := best_weights(limits):
        return found, 1.0
    # The 5/40 rule seldom adds to the widening, and without it that is found far sooner.
    widened = least_widening(limits.without("concentration"))
    if widened and limits.concentration:
        if widened.factor > 1 and (found := best_weights(limits, widened.factor)):
            return found, widened.factor
        widened = least_widening(limits)
    if widened is None and (named := conflicts(limits)):
        raise InfeasibleReview(
            f"with {len(limits.base)} members, {'. Also, '.join(named)}. "
            "Loosen a limit that is named here, admit more members, or set a later base_date."
        )
    if widened and (found := best_weights(limits, widened.factor, widened.large)):
        return found, widened.factor
    raise InfeasibleReview("its limits leave so little room that the solver found no weights. Loosen one.")


def weigh_within_limits(portfolio: Portfolio, rules: Weighting, sizes: np.ndarray | None = None) -> Solution:
    """The weights nearest to the base weights that meet every limit, checked after solving.

    `sizes` are the base weights before they were scaled to sum to 1.
    """
    ids = portfolio.ids
    if not ids:
        return Solution(np.empty(0), [], None, 0.0, True)
    if not rules.needs_solver:
        capped = capped_weights(portfolio.base if sizes is None else sizes, rules)
        found, factor = Optimum(capped, proven=True), 1.0
    else:
        cap = max(rules.cap, 1 / len(ids)) if rules.cap and rules.if_too_few == "equal" else rules.cap
        try:
            found, factor = _solve(formulate(portfolio, rules, cap))
        except SolverError as error:
            raise InfeasibleReview(
                f"the solver could not tell whether its limits can hold {error}. Loosen one."
            ) from None
    weights = dict(zip(ids, found.weights.tolist(), strict=True))
    labels = {name: dict(zip(ids, values, strict=True)) for name, values in portfolio.attributes.items()}
    trading = {}
    if rules.liquidity and portfolio.current is not None and portfolio.adtv is not None:
        trading = dict(zip(ids, np.column_stack([portfolio.current, portfolio.adtv]).tolist(), strict=True))
    measured = measure(weights, rules, labels, trading, factor)
    if broken := breaches(weights, measured):
        raise InfeasibleReview(f"the solver's weights failed their check: {'; '.join(broken)}.")
    moved = distance(found.weights, portfolio.base)
    return Solution(found.weights, measured, factor if trading else None, moved, found.proven)
