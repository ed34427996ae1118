"""The review of an index of private companies: screen the candidates, rank them, fill the seats, weight."""

from dataclasses import replace

import numpy as np

from vc_index_pipeline.methodology.reviews import frozen
from vc_index_pipeline.methodology.reviews.decision import Decision, Membership, Verdicts
from vc_index_pipeline.methodology.reviews.schedule import Review
from vc_index_pipeline.methodology.reviews.screens import Facts, screens
from vc_index_pipeline.methodology.rules.rulebook import Rulebook, Selection


def decide(facts: Facts, rules: Rulebook, review: Review, membership: Membership) -> Decision:
    """Who is in the index after the review, at what weight, and why everyone else is not."""
    verdicts = Verdicts(facts, screens(facts, rules, review))
    locked_up = np.array([company in membership.locked_up for company in facts.ids], dtype=bool)
    if review.kind == "frozen":
        frozen.keep_members(verdicts, membership.staying)
    else:
        _fill_seats(verdicts, rules.selection, locked_up)
    for at in np.flatnonzero(locked_up).tolist():
        verdicts.give(at, True, "lock_up", "keeps its seat during its IPO lock-up")

    if review.kind == "frozen" and rules.freeze and not rules.freeze.reweight:
        return verdicts.decision(frozen.drifted_weights(verdicts, membership.staying))
    weighting = rules.weighting
    sizes = np.ones(len(facts.ids)) if weighting.by == "equal" else facts[weighting.by]
    labels: dict[str, np.ndarray] = {group.by: facts[group.by] for group in weighting.group_limits.values()}
    decision = verdicts.weigh(sizes, weighting, labels, membership.current_weights)
    if not (weighting.cap or weighting.needs_solver):
        return replace(decision, solution=None)
    return replace(decision, membership_date=review.data_date)


def _fill_seats(verdicts: Verdicts, rules: Selection, locked_up: np.ndarray) -> None:
    """Ranks the eligible, and gives the seats that no locked-up member holds down the ranking."""
    facts = verdicts.facts
    # Candidates arrive in order of company_id, and the sort is stable. NaN sorts last.
    keys = [-facts[measure] for measure in reversed(rules.rank_by)]
    order = np.lexsort(keys) if keys else np.arange(len(facts.ids))
    ranking = order[verdicts.eligible[order]]
    verdicts.rank[ranking] = np.arange(1, len(ranking) + 1)
    seats = (rules.count or len(facts.ids)) - int(locked_up.sum())
    exits = facts["exit_when_known" if rules.replace_exits else "exit_since_data_date"]
    spin_offs = facts["spin_off_since_data_date"] & rules.drop_spin_offs
    for rank, at in enumerate(ranking.tolist(), start=1):
        if seats <= 0:
            rest, taken = ranking[rank - 1 :], f"and all {rules.count} seats were taken"
            verdicts.rule[rest] = "ranking"
            verdicts.reason[rest] = [f"ranked {lower}, {taken}" for lower in range(rank, len(ranking) + 1)]
            break
        if locked_up[at]:
            continue
        if (exited := isinstance(exits[at], str)) or spin_offs[at]:
            rule, what = ("late_exit", exits[at]) if exited else ("late_spin_off", "a spin-off")
            fate = "passed over" if rules.replace_exits else "dropped and not replaced"
            verdicts.give(at, False, rule, f"ranked {rank}, but {fate}: {what}, after the data date")
            if not rules.replace_exits:
                seats -= 1
        else:
            verdicts.give(at, True, "selected", f"eligible, and ranked {rank}")
            seats -= 1
