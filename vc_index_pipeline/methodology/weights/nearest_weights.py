"""The convex problem: the weights nearest to the base weights within linear limits.

Minimise the sum of (w - base)^2 / (2 base), with sum(w) = 1, A @ w <= b and lower <= w <= upper.
Clarabel finds the optimum to about 1e-9. Given the multipliers y of the rows, each weight is
clip(base * (1 - y @ rows), lower, upper), so Newton steps on y take it to machine precision.
"""

from dataclasses import dataclass

import numpy as np

_ACCEPTED = 1e-11  # the largest error in the optimality conditions


@dataclass(frozen=True)
class Projection:
    """`multipliers` are those of the sum and then of A. If `infeasible`, they are its proof."""

    weights: np.ndarray | None  # None also if the solver reached no verdict
    multipliers: np.ndarray
    infeasible: bool = False


def distance(weights: np.ndarray, base: np.ndarray) -> float:
    return float(((weights - base) ** 2 / base).sum())


def _polish(
    base: np.ndarray, lower: np.ndarray, upper: np.ndarray, rows: np.ndarray, ends: np.ndarray, y: np.ndarray
) -> Projection | None:
    """Newton steps from the multipliers `y`. Returns None if they do not reach the optimum."""
    best, least = None, _ACCEPTED
    equality = np.arange(len(y)) == 0
    for _ in range(12):
        weights = np.clip(base * (1 - y @ rows), lower, upper)
        excess = rows @ weights - ends
        error = np.where(equality | (y > 0), abs(excess), excess).max()
        if error < least:
            best, least = Projection(weights, y), error
        if error < 1e-15:
            break
        active = equality | (y + excess > 0)
        y = np.where(active, y, 0.0)
        wanted = base * (1 - y @ rows)
        free = rows[active] * ((wanted > lower) & (wanted < upper))
        excess = rows[active] @ np.clip(wanted, lower, upper) - ends[active]
        y[active] += np.linalg.lstsq((free * base) @ free.T, excess, rcond=1e-13)[0]
        y[1:] = np.maximum(y[1:], 0)
    return best


def project(
    base: np.ndarray, lower: np.ndarray, upper: np.ndarray, matrix: np.ndarray, ceilings: np.ndarray
) -> Projection:
    """The weights nearest to `base`, between `lower` and `upper` and with matrix @ weights <= ceilings."""
    import clarabel
    from scipy import sparse

    count = len(base)
    rows, ends = np.vstack([np.ones(count), matrix]), np.append(1.0, ceilings)
    scale = np.sqrt(base)  # the variables are (w - base) / scale
    identity = sparse.eye_array(count, format="csc")
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = 1e-11
    found = clarabel.DefaultSolver(
        identity,
        np.zeros(count),
        sparse.vstack([sparse.csc_array(rows * scale), identity, -identity], format="csc"),
        np.concatenate([ends - rows @ base, (upper - base) / scale, (base - lower) / scale]),
        [clarabel.ZeroConeT(1), clarabel.NonnegativeConeT(len(ceilings) + 2 * count)],
        settings,
    ).solve()
    y = np.nan_to_num(np.array(found.z[: len(ends)]))
    y[1:] = np.maximum(y[1:], 0)
    # The solver's status is not relied on: each verdict is checked here.
    ray = y / (abs(y).max() or 1)
    if np.minimum(ray @ rows * lower, ray @ rows * upper).sum() - ray @ ends > _ACCEPTED:
        return Projection(None, ray, infeasible=True)
    if polished := _polish(base, lower, upper, rows, ends, y):
        return polished
    weights = np.clip(base + scale * np.array(found.x), lower, upper)
    within = abs(weights.sum() - 1) < 1e-10 and (matrix @ weights <= ceilings + 1e-10).all()
    return Projection(weights if within and found.status == clarabel.SolverStatus.Solved else None, y)
