"""What a review starts from, and what it decides: a weight for each member and a reason for everyone."""

from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from vc_index_pipeline.methodology.reviews.candidates import Facts
from vc_index_pipeline.methodology.reviews.screens.screen import Screen
from vc_index_pipeline.methodology.rules.weighting import Weighting
from vc_index_pipeline.methodology.weights.limits import Portfolio, percent
from vc_index_pipeline.methodology.weights.weighting import Solution, weigh_within_limits


@dataclass(frozen=True)
class Membership:
    """The index's own members, as a review sees them on its pro forma date or at its close."""

    known_on: date
    data_date_weights: Mapping[str, float]
    staying: Mapping[str, float]  # the value of each member that does not leave by the review close
    locked_up: Set[str]
    first_review: bool  # No earlier review has selected anyone.
    # For some candidates: their prices on the fixing day, or today if that is sooner; NaN for none.
    prices: Callable[[Sequence[str]], np.ndarray]
    # For the same and an earlier close: the shares on that day of pricing for each share at that close.
    shares_since: Callable[[Sequence[str], date], np.ndarray]

    @property
    def current_weights(self) -> Mapping[str, float] | None:
        """The weights that the liquidity bounds start from. Those bounds are off at the first review."""
        return None if self.first_review else self.data_date_weights


@dataclass(frozen=True)
class Decision:
    """The result of a review, with one entry for each candidate. Whoever has a weight is selected."""

    company_id: list[str]
    weight: np.ndarray
    rank: np.ndarray
    rule: np.ndarray
    reason: np.ndarray
    was_member: np.ndarray
    base_weight: np.ndarray | None = None  # The weight before any limit. None means the same as `weight`.
    solution: Solution | None = None  # How the limits stand. A review without limits has none.
    membership_date: date | None = None
    threshold_factor: float | None = None


class Verdicts:
    """A decision in the making. Whoever fails a screen starts out, and the rest are each given a verdict."""

    def __init__(self, facts: Facts, screens: Iterable[Screen]) -> None:
        self.facts, count = facts, len(facts.ids)
        self.selected, self.rank = np.zeros(count, dtype=bool), np.full(count, np.nan)
        self.rule, self.reason = np.array([""], dtype=object).repeat(2 * count).reshape(2, count)
        self.eligible = np.ones(count, dtype=bool)
        for screen in screens:
            if len(failed := np.flatnonzero(~screen.passed)):
                first_failure = self.eligible[failed]
                self.rule[failed[first_failure]] = screen.rule
                self.reason[failed[~first_failure]] += "; "
                self.reason[failed] += screen.explain(failed)
                self.eligible[failed] = False

    def give(self, at: int, selected: bool, rule: str, reason: str) -> None:
        self.selected[at], self.rule[at], self.reason[at] = selected, rule, reason

    def decision(self, weights: np.ndarray) -> Decision:
        return Decision(self.facts.ids, weights, self.rank, self.rule, self.reason, self.facts.member)

    def weigh(
        self,
        sizes: np.ndarray,
        rules: Weighting,
        labels: Mapping[str, np.ndarray],
        current: Mapping[str, float] | None,
    ) -> Decision:
        """Weights the selected in proportion to `sizes`, within the limits, and adds those to the reasons.

        `labels` has every candidate's value in each column that a group limit is on.
        """
        facts, chosen = self.facts, np.flatnonzero(self.selected & (sizes != 0))
        for at in np.flatnonzero(self.selected & (sizes == 0)).tolist() if rules.by == "basket" else ():
            self.give(at, False, "basket", f"{self.reason[at]}, with no weight")
        ids = [facts.ids[at] for at in chosen]
        portfolio = Portfolio(
            ids,
            sizes[chosen] / (sizes[chosen].sum() or 1),
            {column: values[chosen] for column, values in labels.items()},
            None if current is None else np.array([current.get(member, 0.0) for member in ids]),
            facts["adtv"][chosen] if rules.liquidity else None,
        )
        solution = weigh_within_limits(portfolio, rules, sizes[chosen])
        weights, base = np.zeros((2, len(facts.ids)))
        weights[chosen], base[chosen] = solution.weights, portfolio.base
        illiquid = {limit.subject for limit in solution.limits if limit.rule == "liquidity" and limit.binding}
        has_limits = rules.needs_solver
        for at, weight in zip(chosen.tolist(), solution.weights.tolist(), strict=True):
            if weight == 0:
                self.give(at, False, "limits", f"{self.reason[at]}, but the limits leave it no weight")
            elif rules.cap and weight > rules.cap + 1e-12:
                self.reason[at] += "; equally weighted, as there are too few members for the cap"
            elif has_limits:
                self.reason[at] += _binding_limit(weight, rules, facts.ids[at] in illiquid)
        return replace(self.decision(weights), base_weight=base, solution=solution)


def _binding_limit(weight: float, rules: Weighting, illiquid: bool) -> str:
    if weight == rules.cap:
        return f"; held at the cap of {percent(weight)}"
    if rules.concentration and weight == rules.concentration.above:
        return f"; held at {percent(weight)} by the concentration limit"
    return "; held by its liquidity bound" if illiquid else ""
