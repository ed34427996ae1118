"""Whether the limits can hold at all: the least widening of the liquidity bands, or what conflicts.

Both are mixed-integer linear programs, solved by HiGHS.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from vc_index_pipeline.methodology.weights.limits import GroupBound, Limits, max_large_members, percent

# HiGHS's tolerances are absolute, so weights are scaled up, but only so far that a choice which is
# whole within its tolerance also meets the rows within theirs.
_SCALE = 10.0
_MOST_CONFLICTS = 8
_INFEASIBLE = 2  # scipy's status


class SolverError(Exception):
    """HiGHS failed, which says nothing of whether the limits can hold."""


@dataclass(frozen=True)
class Feasible:
    weights: np.ndarray
    factor: float
    large: np.ndarray  # who may exceed the 5/40 rule's threshold


def _solve(limits: Limits, weight_costs: np.ndarray | float = 0, factor_cost: float = 0) -> Feasible | None:
    """The variables: weights, their excess over the threshold, `large`, `at_cap`, and the factor."""
    from scipy import sparse
    from scipy.optimize import Bounds, LinearConstraint, milp

    count, cap, current = len(limits.base), limits.cap * _SCALE, limits.current * _SCALE
    # Each picks its variables out of all, and `ones @` adds them up.
    weight, excess, large, at_cap = (sparse.eye_array(count, 4 * count + 1, k=n * count) for n in range(4))
    ones, factor = np.ones(count), np.append(np.zeros(4 * count), 1)
    matrix, ceilings = limits.rows
    rows: list[tuple[Any, np.ndarray | float]] = [(matrix @ weight, ceilings * _SCALE)] if len(matrix) else []
    upper = cap * ones @ (weight + excess) + np.where(factor, np.inf, 0)
    if rule := limits.concentration:
        above = rule.above * _SCALE
        upper += ones @ large
        rows += [
            (weight - excess, above),
            (excess - max(cap - above, 0) * large, 0),
            (ones @ large, max_large_members(rule)),
            (ones @ (excess + above * large), rule.max * _SCALE),
        ]
    if limits.band is not None:
        # A member above the cap either stays within its band, or is cut to the cap exactly.
        reach = sparse.csr_array(limits.band[:, None] * _SCALE) @ sparse.csr_array(factor[None, :])
        over = np.maximum(current - cap, 0)
        upper += np.sign(over) @ at_cap
        rows += [
            (weight - reach, current),
            (-weight - reach - sparse.diags_array(over) @ at_cap, -current),
            (cap * at_cap - weight, 0),
        ]
    constraints = [LinearConstraint(ones @ weight, _SCALE, _SCALE)]
    constraints += [LinearConstraint(left, ub=right) for left, right in rows]
    costs = (weight_costs * ones) @ weight + factor_cost * factor
    binary = ones @ (large + at_cap) > 0
    for presolve in (True, False):
        options = {"mip_rel_gap": 0, "presolve": presolve}
        found = milp(
            costs,
            constraints=constraints,
            integrality=binary,
            bounds=Bounds(factor, upper),
            options=options,
        )
        if found.status == _INFEASIBLE:
            return None
        if found.success:
            break
    else:
        raise SolverError(found.message)
    # With the choices fixed, the simplex method gives the vertex exactly.
    fixed = Bounds(np.where(binary, found.x.round(), factor), np.where(binary, found.x.round(), upper))
    exact = milp(costs, constraints=constraints, bounds=fixed).x
    x = found.x if exact is None else exact
    return Feasible(weight @ x / _SCALE, max(float(x[-1]), 1.0), large @ x > 0.5)


def least_widening(limits: Limits) -> Feasible | None:
    """Weights that need the smallest factor on the liquidity bands, or None if no factor is enough."""
    return _solve(limits, factor_cost=1e4)


def _each_limit(limits: Limits) -> list[str | GroupBound]:
    present = {
        "liquidity": limits.band is not None,
        "concentration": limits.concentration,
        "cap": limits.cap < 1,
    }
    return [*(name for name, used in present.items() if used), *limits.groups]


def _describe(limits: Limits, limit: str | GroupBound) -> str:
    if isinstance(limit, GroupBound):
        side = "at most" if limit.sign > 0 else "at least"
        return f"weighting.groups.{limit.name} ({limit.definition}: {side} {percent(limit.bound)})"
    if limit == "concentration" and (rule := limits.concentration):
        return (
            f"weighting.concentration (the {rule.above * 100:g}/{rule.max * 100:g} rule: "
            f"those above {percent(rule.above)} hold at most {percent(rule.max)})"
        )
    if limit == "cap":
        return f"weighting.cap (each at most {percent(limits.cap)})"
    return "weighting.liquidity (no widening moves a member that has not traded)"


def _carriers(group: GroupBound) -> tuple[np.ndarray, float]:
    """The members that must carry weight for the group's bound to hold, and how much they must carry."""
    return (~group.members, 1 - group.bound) if group.sign > 0 else (group.members, group.bound)


def _shortfall(group: GroupBound, most: float) -> str:
    carriers, needed = _carriers(group)
    return (
        f"the {carriers.sum()} members {'outside' if group.sign > 0 else 'in'} {group.name} can carry at "
        f"most {percent(max(most, 0) + 0.0)}, and must carry {percent(needed)}"
    )


def _capacity(limits: Limits, count: int) -> float:
    """The most that so many members can carry under the cap and the 5/40 rule."""
    if (rule := limits.concentration) is None or rule.above >= limits.cap:
        return count * limits.cap
    return max(min(large * limits.cap, rule.max) + (count - large) * rule.above for large in range(count + 1))


def _too_few(limits: Limits) -> Iterator[str]:
    """With too few members in all, every set of limits fails. These groups would still fail with more."""
    for group in limits.groups:
        carriers, needed = _carriers(group)
        most = _capacity(limits, int(carriers.sum()))
        if most < needed - 1e-12 and not carriers.all():
            yield f"{_describe(limits, group)} cannot hold: {_shortfall(group, most)}"


def conflicts(limits: Limits) -> list[str]:
    """Sets of limits that cannot hold together, and from which none can be left out."""
    found: list[str] = []
    while len(found) < _MOST_CONFLICTS and _solve(limits) is None:
        core = limits
        for limit in _each_limit(limits):
            if _solve(core.without(limit)) is None:
                core = core.without(limit)
        *others, last = [_describe(core, limit) for limit in _each_limit(core)]
        text = f"{', '.join(others)} and {last} cannot hold together" if others else f"{last} cannot hold"
        if not core.groups:
            return [*found, text, *_too_few(limits)]
        group = core.groups[-1]
        nearest = _solve(core.without(group), group.sign * group.members)
        found.append(
            f"{text}: {_shortfall(group, nearest.weights @ _carriers(group)[0])}" if nearest else text
        )
        limits = limits.without(group)
    return found
