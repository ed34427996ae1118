"""The cap on a member's weight, for an index that has no other limit."""

import math

import numpy as np

from vc_index_pipeline.methodology.rules.weighting import Weighting
from vc_index_pipeline.methodology.weights.limits import InfeasibleReview


def capped_weights(sizes: np.ndarray, rules: Weighting) -> np.ndarray:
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
