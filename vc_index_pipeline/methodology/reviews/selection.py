"""Ranks the eligible candidates, and gives out the seats."""

from collections.abc import Mapping, Sequence

import numpy as np

from vc_index_pipeline.methodology.reviews.decision import Verdicts
from vc_index_pipeline.methodology.rules.rulebook import Selection


def rank(verdicts: Verdicts, figures: Sequence[np.ndarray]) -> np.ndarray:
    """The places of the eligible candidates, largest first by each figure in turn, and then by id."""
    # Candidates arrive in order of id, and the sort is stable. NaN sorts last.
    keys = [-figure for figure in reversed(figures)]
    order = np.lexsort(keys) if keys else np.arange(len(verdicts.facts.ids))
    ranking = order[verdicts.eligible[order]]
    verdicts.rank[ranking] = np.arange(1, len(ranking) + 1)
    return ranking


def fill_seats(verdicts: Verdicts, ranking: np.ndarray, rules: Selection, locked_up: np.ndarray) -> None:
    """Gives out the seats that no locked-up member holds: to members in the buffer, then down the ranking."""
    facts = verdicts.facts
    seats = (rules.count or len(facts.ids)) - int(locked_up.sum())
    exits = facts["exit_when_known" if rules.replace_exits else "exit_since_data_date"]
    spin_offs = facts["spin_off_since_data_date"] & rules.drop_spin_offs
    in_buffer = facts.member[ranking] & (verdicts.rank[ranking] <= (rules.keep_within or 0))
    ranking = np.concatenate([ranking[in_buffer], ranking[~in_buffer]])
    for place, at in enumerate(ranking.tolist()):
        if seats <= 0:
            rest, taken = ranking[place:], f"and all {rules.count} seats were taken"
            verdicts.rule[rest] = "ranking"
            verdicts.reason[rest] = [f"ranked {lower:.0f}, {taken}" for lower in verdicts.rank[rest].tolist()]
            break
        if locked_up[at]:
            continue
        if (exited := isinstance(exits[at], str)) or spin_offs[at]:
            rule, what = ("late_exit", exits[at]) if exited else ("late_spin_off", "a spin-off")
            fate = "passed over" if rules.replace_exits else "dropped and not replaced"
            standing = f"ranked {verdicts.rank[at]:.0f}" if rules.rank_by else "eligible"
            verdicts.give(at, False, rule, f"{standing}, but {fate}: {what}, after the data date")
            seats -= not rules.replace_exits
        else:
            kept = bool(place < in_buffer.sum() and verdicts.rank[at] > (rules.count or 0))
            verdicts.give(at, True, "selected", f", within the {rules.keep_within} that keep a member" * kept)
            seats -= 1


def keep_members(verdicts: Verdicts, staying: Mapping[str, float]) -> None:
    """For a frozen index: selects the members that are still eligible, and says why nobody else is."""
    exits = verdicts.facts["exit_when_known"]
    for at, company in enumerate(verdicts.facts.ids):
        if company in staying:
            if verdicts.eligible[at]:
                verdicts.give(at, True, "selected", "a member of a frozen index")
        elif isinstance(exits[at], str):
            verdicts.give(at, False, "exited", f"exit: {exits[at]} (needs none)")
        else:
            verdicts.give(at, False, "frozen", "the index is frozen, and takes no new members")
