"""Who gets a seat at a review, at what weight, and why everyone else does not."""

from collections.abc import Mapping, Set
from dataclasses import dataclass

import numpy as np

from vc_index_pipeline.methodology.rulebook import Rulebook
from vc_index_pipeline.methodology.schedule import Review
from vc_index_pipeline.methodology.screens import Facts, screens
from vc_index_pipeline.methodology.weighting import weigh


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


class _Verdicts:
    """Starts with everyone who fails a screen out, and takes a verdict for each of the rest."""

    def __init__(self, facts: Facts, rules: Rulebook, review: Review) -> None:
        count = len(facts.ids)
        self.selected, self.rank = np.zeros(count, dtype=bool), np.full(count, np.nan)
        self.rule, self.reason = [""] * count, [""] * count
        self.eligible = np.ones(count, dtype=bool)
        for screen in screens(facts, rules, review):
            self.eligible &= screen.passed
            for at in np.flatnonzero(~screen.passed).tolist():
                self.rule[at] = self.rule[at] or screen.rule
                self.reason[at] += ("; " if self.reason[at] else "") + screen.explain(at)

    def give(self, at: int, selected: bool, rule: str, reason: str) -> None:
        self.selected[at], self.rule[at], self.reason[at] = selected, rule, reason


def _fill_seats(verdicts: _Verdicts, facts: Facts, rules: Rulebook, locked: np.ndarray) -> None:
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
    facts: Facts, rules: Rulebook, review: Review, held: Mapping[str, float], locked_up: Set[str]
) -> Decision:
    """`held` is the value of each member that is not leaving by the review close."""
    verdicts = _Verdicts(facts, rules, review)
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

    chosen, weights = np.flatnonzero(verdicts.selected), np.zeros(len(facts.ids))
    if review.kind == "frozen" and rules.freeze and not rules.freeze.reweight:
        values = np.array([held[facts.ids[at]] for at in chosen])
        weights[chosen] = values / (values.sum() or 1)
    else:
        by = rules.weighting.by
        weights[chosen] = weigh(np.ones(len(chosen)) if by == "equal" else facts[by][chosen], rules.weighting)
        if rules.weighting.cap and weights.max(initial=0) > rules.weighting.cap + 1e-12:
            for at in chosen.tolist():
                verdicts.reason[at] += "; equally weighted, as there are too few members for the cap"
    return Decision(facts.ids, weights, verdicts.rank, verdicts.rule, verdicts.reason, facts.member)
