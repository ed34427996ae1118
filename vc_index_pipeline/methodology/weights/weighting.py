"""Weights for the companies that a review has selected."""

import math
from dataclasses import dataclass

import numpy as np

from vc_index_pipeline.methodology.rules.weighting import Weighting
from vc_index_pipeline.methodology.weights.concentration import Optimum, optimise
from vc_index_pipeline.methodology.weights.feasibility import NoVerdict, conflicts, least_widening
from vc_index_pipeline.methodology.weights.limit_checks import Measured, breaches, measure
from vc_index_pipeline.methodology.weights.limits import Limits, Portfolio, formulate
from vc_index_pipeline.methodology.weights.projection import distance


class InfeasibleReview(Exception):
    """The rulebook's limits cannot all hold. The message names them."""


@dataclass(frozen=True)
class Weighed:
    weights: np.ndarray
    limits: list[Measured]
    liquidity_factor: float | None
    distance: float
    optimal: bool


def weigh(sizes: np.ndarray, rules: Weighting) -> np.ndarray:
    """Weights in proportion to `sizes`, with any excess over the cap spread pro rata."""
    count = len(sizes)
    weights = sizes / sizes.sum() if count else sizes
    if rules.cap is None or not count:
        return weights
    if count * rules.cap < 1 - 1e-12:
        if rules.if_too_few == "equal":
            return np.full(count, 1 / count)
        raise InfeasibleReview(
            f"a cap of {rules.cap * 100:g}% needs {math.ceil(1 / rules.cap - 1e-9)} members, and {count} "
            'were selected. Raise weighting.cap, set weighting.if_too_few = "equal", or a later base_date.'
        )
    capped = np.zeros(count, dtype=bool)
    while (over := ~capped & (weights > rules.cap)).any():
        capped |= over
        weights[capped] = rules.cap
        weights[~capped] = sizes[~capped] * (1 - rules.cap * capped.sum()) / (sizes[~capped].sum() or 1)
    return weights


def _solve(limits: Limits) -> tuple[Optimum, float]:
    """The best weights, and the factor by which the liquidity bands had to be widened for them."""
    if found := optimise(limits):
        return found, 1.0
    # The 5/40 rule seldom adds to the widening, and without it that is found far sooner.
    widened = least_widening(limits.without("concentration"))
    if widened and limits.concentration:
        if widened.factor > 1 and (found := optimise(limits, widened.factor)):
            return found, widened.factor
        widened = least_widening(limits)
    if widened is None and (named := conflicts(limits)):
        raise InfeasibleReview(
            f"with {len(limits.base)} members, {'. Also, '.join(named)}. "
            "Loosen a limit that is named here, admit more members, or set a later base_date."
        )
    if widened and (found := optimise(limits, widened.factor, widened.large)):
        return found, widened.factor
    raise InfeasibleReview("its limits leave so little room that the solver found no weights. Loosen one.")


def weigh_within_limits(portfolio: Portfolio, rules: Weighting, sizes: np.ndarray | None = None) -> Weighed:
    """The weights nearest to the base weights that meet every limit, checked after solving.

    `sizes` are the base weights before they were scaled to sum to 1.
    """
    ids = portfolio.ids
    if not ids:
        return Weighed(np.empty(0), [], None, 0.0, True)
    if not rules.needs_solver:
        found, factor = Optimum(weigh(portfolio.base if sizes is None else sizes, rules), True), 1.0
    else:
        cap = max(rules.cap, 1 / len(ids)) if rules.cap and rules.if_too_few == "equal" else rules.cap
        try:
            found, factor = _solve(formulate(portfolio, rules, cap))
        except NoVerdict as error:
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
    return Weighed(found.weights, measured, factor if trading else None, moved, found.proven)
