"""Measures final weights against the rulebook's limits, in plain arithmetic.

It reads the rulebook itself and shares nothing with the solvers' formulation, so that a mistake
there cannot also hide here.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from math import fsum
from typing import Any, Literal, NamedTuple

from vc_index_pipeline.methodology.rules.weighting import Group, Weighting

TOLERANCE = 1e-9


class LimitCheck(NamedTuple):
    """One limit, measured on the final weights: a row of `review_limits`."""

    rule: str
    subject: str
    side: Literal["min", "max"]
    value: float
    bound: float
    binding: bool

    @property
    def broken(self) -> bool:
        slack = self.bound - self.value if self.side == "max" else self.value - self.bound
        return not slack >= -TOLERANCE


def _check(rule: str, subject: str, side: Literal["min", "max"], value: float, bound: float) -> LimitCheck:
    return LimitCheck(rule, subject, side, value, bound, abs(value - bound) <= TOLERANCE)


def _groups(
    name: str, group: Group, weights: Mapping[str, float], labels: Mapping[str, Any]
) -> Iterator[LimitCheck]:
    held: dict[str, list[float]] = defaultdict(list, {name: []} if group.values else {})
    spelling: dict[str, str] = {}
    wanted = {value.casefold() for value in group.values or ()}
    for member, weight in weights.items():
        if not isinstance(label := labels[member], str):
            continue
        if not group.values:
            held[f"{name}: {spelling.setdefault(label.casefold(), label)}"].append(weight)
        elif label.casefold() in wanted:
            held[name].append(weight)
    for subject, parts in held.items():
        if group.min is not None:
            yield _check("group", subject, "min", fsum(parts), group.min)
        if group.max is not None:
            yield _check("group", subject, "max", fsum(parts), group.max)


def measure(
    weights: Mapping[str, float],
    rules: Weighting,
    labels: Mapping[str, Mapping[str, Any]],
    trading: Mapping[str, Sequence[float]],
    factor: float,
) -> list[LimitCheck]:
    """Every limit's value and bound.

    `labels` is by column and then by member. `trading` has each member's current weight and ADTV if the
    liquidity bounds are on, and `factor` is how far those were widened.
    """
    found, cap = [], rules.cap
    if cap is not None:
        cap = max(cap, 1 / len(weights)) if rules.if_too_few == "equal" else cap
        found.append(_check("cap", "largest weight", "max", max(weights.values()), cap))
    if rule := rules.concentration:
        total = fsum(weight for weight in weights.values() if weight > rule.above)
        row = _check("concentration", f"weights above {rule.above * 100:g}%", "max", total, rule.max)
        held_down = rule.above in weights.values() and total + rule.above > rule.max - TOLERANCE
        found.append(row._replace(binding=row.binding or held_down))
    for name, group in rules.group_limits.items():
        found += _groups(name, group, weights, labels[group.by])
    if limit := rules.liquidity:
        for member, (current, adtv) in trading.items():
            tradable = factor * (adtv if adtv > 0 else 0) * limit.participation * limit.days / limit.fund_size
            floor = min(current - tradable, cap or 1)
            if floor > 0:
                found.append(_check("liquidity", member, "min", weights[member], floor))
            found.append(_check("liquidity", member, "max", weights[member], current + tradable))
    return found


def breaches(weights: Mapping[str, float], measured: Sequence[LimitCheck]) -> list[str]:
    """A sentence for each limit that is broken, and for weights that are negative or do not sum to 1."""
    found = [
        f"{m.rule} ({m.subject}) is {m.value:.12g}, against {m.bound:.12g}" for m in measured if m.broken
    ]
    if not abs(fsum(weights.values()) - 1) <= TOLERANCE / 10:
        found.append(f"the weights sum to {fsum(weights.values()):.12g}")
    return found + [f"{member} has a negative weight" for member, weight in weights.items() if weight < 0]
