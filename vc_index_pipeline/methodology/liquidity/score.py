"""The liquidity score: each company's factors against those of all active companies on the same day."""

from collections.abc import Mapping

import numpy as np

from vc_index_pipeline.methodology.rules.parameters import Liquidity

FACTORS = ("trade_volume", "order_volume", "two_sided_share", "contributors")


def _z_scores(values: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Standardises each day's values. They come one day after another, and `sizes` counts each day's.

    A day is summed on its own, so its result does not depend on which other days are calculated with it.
    """
    starts = np.cumsum(sizes) - sizes
    # Measured from the day's first value, equal values have a deviation of exactly zero.
    centred = values - values[starts].repeat(sizes)
    centred -= (np.add.reduceat(centred, starts) / sizes).repeat(sizes)
    deviation = np.sqrt(np.add.reduceat(centred * centred, starts) / np.maximum(sizes - 1, 1))
    return centred / np.where(deviation > 0, deviation, np.inf).repeat(sizes)


def liquidity_scores(
    factors: Mapping[str, np.ndarray], active: np.ndarray, rules: Liquidity
) -> dict[str, np.ndarray]:
    """The score and each factor's clipped z-score, from (day, company) arrays and as such arrays.

    A company that is not `active` is left out of the mean and the deviation, and has NaN.
    """
    sizes = active.sum(axis=1)
    found = {"score": np.zeros(sizes.sum())}
    for factor in FACTORS:
        z = np.clip(_z_scores(factors[factor][active], sizes[sizes > 0]), -rules.z_limit, rules.z_limit)
        multiple = np.where(z >= 0, 1 + z, 1 / (1 + np.abs(z)))
        found["score"] += getattr(rules, f"{factor}_weight") * multiple
        found[f"{factor}_z"] = z
    grids = {name: np.full(active.shape, np.nan) for name in found}
    for name, values in found.items():
        grids[name][active] = values
    return grids
