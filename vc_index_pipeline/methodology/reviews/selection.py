"""Who gets a seat at a review, at what weight, and why everyone else does not."""

from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from vc_index_pipeline.methodology.reviews.schedule import Review
from vc_index_pipeline.methodology.reviews.screens import Facts, Screen, screens
from vc_index_pipeline.methodology.rules.rulebook import Rulebook
from vc_index_pipeline.methodology.rules.weighting import Weighting
from vc_index_pipeline.methodology.weights.limits import Portfolio, percent
from vc_index_pipeline.methodology.weights.weighting import Weighed, weigh_within_limits


@dataclass(frozen=True)
class Decision:
    """One entry a candidate. Whoever has a weight is selected."""

    company_id: list[str]
    weight: np.ndarray
    rank: np.ndarray
    rule: list[str]
    reason: list[str]
    was_member: np.ndarray
    base_weight: np.ndarray | None = None  # if not `weight`
    weighed: Weighed | None = None  # with a row in `review_outcomes`
    membership_date: date | None = None
    threshold_factor: float | None = None


class Verdicts:
    """Starts with everyone who fails a screen out, and takes a verdict for each of the rest."""

    def __init__(self, facts: Facts, applied: Iterable[Screen]) -> None:
        self.facts, count = facts, len(facts.ids)
        self.selected, self.rank = np.zeros(count, dtype=bool), np.full(count, np.nan)
        self.rule, self.reason = [""] * count, [""] * count
        self.eligible = np.ones(count, dtype=bool)
        for screen in applied:
            self.eligible &= screen.passed
            for at in np.flatnonzero(~screen.passed).tolist():
                self.rule[at] = self.rule[at] or screen.rule
                self.reason[at] += ("; " if self.reason[at] else "") + screen.explain(at)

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
        """Weights the selected. `current` is None at an index's first review."""
        facts, chosen = self.facts, np.flatnonzero(self.selected & (sizes != 0))
        ids = [facts.ids[at] for at in chosen]
        portfolio = Portfolio(
            ids,
            sizes[chosen] / (sizes[chosen].sum() or 1),
            {column: values[chosen] for column, values in labels.items()},
            None if current is None else np.array([current.get(member, 0.0) for member in ids]),
            facts["adtv"][chosen] if rules.liquidity else None,
        )
        weighed = weigh_within_limits(portfolio, rules, sizes[chosen])
        weights, base = np.zeros((2, len(facts.ids)))
        weights[chosen], base[chosen] = weighed.weights, portfolio.base
        illiquid = {limit.subject for limit in weighed.limits if limit.rule == "liquidity" and limit.binding}
        for at in chosen.tolist():
            if weights[at] == 0:
                self.give(at, False, "limits", f"{self.reason[at]}, but the limits leave it no weight")
            elif rules.cap and weights[at] > rules.cap + 1e-12:
                self.reason[at] += "; equally weighted, as there are too few members for the cap"
            elif rules.needs_solver:
                self.reason[at] += _held_by(weights[at], rules, facts.ids[at] in illiquid)
        return replace(self.decision(weights), base_weight=base, weighed=weighed)


def _held_by(weight: float, rules: Weighting, illiquid: bool) -> str:
    if weight == rules.cap:
        return f"; held at the cap of {percent(weight)}"
    if rules.concentration and weight == rules.concentration.above:
        return f"; held at {percent(weight)} by the concentration limit"
    return "; held by its liquidity bound" if illiquid else ""


def _fill_seats(verdicts: Verdicts, facts: Facts, rules: Rulebook, locked: np.ndarray) -> None:
    policy = rules.selection
    # Candidates arrive in company_id order, and the sort is stable. NaN sorts last.
    keys = [-facts[measure] for measure in reversed(policy.rank_by)]
    order = np.lexsort(keys) if keys else np.arange(len(facts.ids))
    seats = (policy.count or len(facts.ids)) - int(locked.sum())
    exits = facts["exit_when_known" if policy.replace_exits else "exit_since_data_date"]
    spin_offs = facts["spin_off_since_data_date"] & policy.drop_spin_offs
    for rank, at in enumerate(order[verdicts.eligible[order]].tolist(), start=1):
        verdicts.rank[at] = rank
        exited = isinstance(exits[at], str)
        if locked[at]:
            continue
        if seats <= 0:
            verdicts.give(at, False, "ranking", f"ranked {rank}, and all {policy.count} seats were taken")
        elif exited or spin_offs[at]:
            rule, what = ("late_exit", exits[at]) if exited else ("late_spin_off", "a spin-off")
            fate = "passed over" if policy.replace_exits else "dropped and not replaced"
            verdicts.give(at, False, rule, f"ranked {rank}, but {fate}: {what}, after the data date")
            seats -= not policy.replace_exits
        else:
            verdicts.give(at, True, "selected", f"eligible, and ranked {rank}")
            seats -= 1


def decide(
    facts: Facts,
    rules: Rulebook,
    review: Review,
    held: Mapping[str, float],
    locked_up: Set[str],
    current: Mapping[str, float] | None = None,
) -> Decision:
    """`held` is the value of each member that is not leaving by the review close.

    `current` is the weights at the data date's close, or None at an index's first review.
    """
    verdicts = Verdicts(facts, screens(facts, rules, review))
    locked = np.array([company in locked_up for company in facts.ids], dtype=bool)
    if review.kind == "frozen":
        exits = facts["exit_when_known"]
        for at, company in enumerate(facts.ids):
            if company in held:
                if verdicts.eligible[at]:
                    verdicts.give(at, True, "selected", "a member of a frozen index")
            elif isinstance(exits[at], str):
                verdicts.give(at, False, "exited", f"exit: {exits[at]} (needs none)")
            else:
                verdicts.give(at, False, "frozen", "the index is frozen, and takes no new members")
    else:
        _fill_seats(verdicts, facts, rules, locked)
    for at in np.flatnonzero(locked).tolist():
        verdicts.give(at, True, "lock_up", "keeps its seat during its IPO lock-up")

    if review.kind == "frozen" and rules.freeze and not rules.freeze.reweight:
        chosen, weights = np.flatnonzero(verdicts.selected), np.zeros(len(facts.ids))
        values = np.array([held[facts.ids[at]] for at in chosen])
        weights[chosen] = values / (values.sum() or 1)
        return verdicts.decision(weights)
    weighting = rules.weighting
    sizes = np.ones(len(facts.ids)) if weighting.by == "equal" else facts[weighting.by]
    labels: dict[str, np.ndarray] = {group.by: facts[group.by] for group in weighting.group_limits.values()}
    decision = verdicts.weigh(sizes, weighting, labels, current)
    if not (weighting.cap or weighting.needs_solver):
        return replace(decision, weighed=None)
    return replace(decision, membership_date=review.data_date)
