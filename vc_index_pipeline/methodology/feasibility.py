"""Whether the limits can hold at all: the least widening of the liquidity bands, or what conflicts.

Both are mixed-integer linear programs, solved by HiGHS.
"""

from dataclasses import dataclass

import numpy as np

from vc_index_pipeline.methodology.limits import GroupBound, Limits, percent

_SCALE = 1e4  # weights are in basis points, which makes HiGHS's absolute tolerances negligible


@dataclass(frozen=True)
class Feasible:
    weights: np.ndarray
    factor: float
    large: np.ndarray  # who may exceed the 5/40 rule's threshold


def _solve(limits: Limits, weight_costs: np.ndarray | float = 0, factor_cost: float = 0) -> Feasible | None:
    """The variables: weights, their excess over the threshold, `large`, `at_cap`, and the factor."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    count, cap, current = len(limits.base), limits.cap * _SCALE, limits.current * _SCALE
    weight, excess, large, at_cap = (np.eye(count, 4 * count + 1, part * count) for part in range(4))
    factor = np.eye(1, 4 * count + 1, 4 * count)
    matrix, ceilings = limits.rows
    rows: list[tuple[np.ndarray, np.ndarray | float]] = [(matrix @ weight, ceilings * _SCALE)]
    upper = cap * (weight + excess).sum(axis=0) + np.where(factor[0], np.inf, 0)
    if rule := limits.concentration:
        above = rule.above * _SCALE
        upper += large.sum(axis=0)
        rows += [
            (weight - excess, above),
            (excess - max(cap - above, 0) * large, 0),
            ((excess + above * large).sum(axis=0, keepdims=True), rule.max * _SCALE),
        ]
    if limits.band is not None:
        # A member above the cap either stays within its band, or is cut to the cap exactly.
        reach, over = limits.band[:, None] * _SCALE * factor, np.maximum(current - cap, 0)
        upper += (over > 0) @ at_cap
        rows += [
            (weight - reach, current),
            (-weight - reach - over[:, None] * at_cap, -current),
            (cap * at_cap - weight, 0),
        ]
    constraints = [LinearConstraint(weight.sum(axis=0), _SCALE, _SCALE)]
    constraints += [LinearConstraint(left, ub=right) for left, right in rows if len(left)]
    costs = np.broadcast_to(weight_costs, count) @ weight + factor_cost * factor[0]
    binary = (large + at_cap).sum(axis=0) > 0
    found = milp(
        costs,
        constraints=constraints,
        integrality=binary,
        bounds=Bounds(factor[0], upper),
        options={"mip_rel_gap": 0, "presolve": False},  # undoing a presolve can print to stdout
    )
    if found.x is None:
        return None
    # With the choices fixed, the simplex method gives the vertex exactly.
    fixed = Bounds(np.where(binary, found.x.round(), factor[0]), np.where(binary, found.x.round(), upper))
    exact = milp(costs, constraints=constraints, bounds=fixed).x
    x = found.x if exact is None else exact
    return Feasible(weight @ x / _SCALE, max(float(x[-1]), 1.0), large @ x > 0.5)


def least_widening(limits: Limits) -> Feasible | None:
    return _solve(limits, factor_cost=_SCALE)


def _named(limits: Limits) -> list[str | GroupBound]:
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


def _shortfall(limits: Limits, group: GroupBound) -> str:
    """How far the other limits of a conflict keep a group from its bound."""
    found = _solve(limits.without(group), group.sign * group.members)
    if found is None:
        return ""
    carriers, needed = (~group.members, 1 - group.bound) if group.sign > 0 else (group.members, group.bound)
    return (
        f": the {carriers.sum()} members {'outside' if group.sign > 0 else 'in'} {group.name} can carry at "
        f"most {percent(max(found.weights @ carriers, 0))}, and must carry {percent(needed)}"
    )


def conflicts(limits: Limits) -> list[str]:
    """Sets of limits that cannot hold together, and from which none can be left out."""
    found: list[str] = []
    while len(found) < 3 and _solve(limits) is None:
        core = limits
        for limit in _named(limits):
            if _solve(core.without(limit)) is None:
                core = core.without(limit)
        *others, last = [_describe(core, limit) for limit in _named(core)]
        text = f"{', '.join(others)} and {last} cannot hold together" if others else f"{last} cannot hold"
        found.append(text + (_shortfall(core, core.groups[-1]) if core.groups else ""))
        if not core.groups:
            break
        limits = limits.without(core.groups[-1])
    return found
