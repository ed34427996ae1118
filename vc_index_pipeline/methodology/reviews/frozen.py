"""The review of a frozen index: nobody joins, a member that fails a screen leaves, and the weights drift."""

from collections.abc import Mapping

import numpy as np

from vc_index_pipeline.methodology.reviews.decision import Verdicts


def keep_members(verdicts: Verdicts, staying: Mapping[str, float]) -> None:
    """Selects the members that are still eligible, and says why nobody else is."""
    exits = verdicts.facts["exit_when_known"]
    for at, company in enumerate(verdicts.facts.ids):
        if company in staying:
            if verdicts.eligible[at]:
                verdicts.give(at, True, "selected", "a member of a frozen index")
        elif isinstance(exits[at], str):
            verdicts.give(at, False, "exited", f"exit: {exits[at]} (needs none)")
        else:
            verdicts.give(at, False, "frozen", "the index is frozen, and takes no new members")


def drifted_weights(verdicts: Verdicts, staying: Mapping[str, float]) -> np.ndarray:
    """Each candidate's weight when the selected keep their values, and share the leavers' pro rata."""
    ids = verdicts.facts.ids
    chosen, weights = np.flatnonzero(verdicts.selected), np.zeros(len(ids))
    values = np.array([staying[ids[at]] for at in chosen])
    weights[chosen] = values / (values.sum() or 1)
    return weights
