"""The 5/40 rule: the members whose weight is above 5% may hold at most 40% together.

Such members are called large here. The rule leaves a choice of who they are, which branch and bound makes so
that the weights come nearest to the base weights.

Once the set of large members is fixed the problem is convex: they lie above the threshold and share
the total, and everyone else stays below it. Each such solve also yields multipliers, and with them
a bound that holds for every other set (weak duality). That bound is a constant plus a cost for each
large member, so its minimum over all sets of one size is a sort. A few solves rule out all the rest.
"""

from dataclasses import dataclass

import numpy as np

from vc_index_pipeline.methodology.rules.weighting import Concentration
from vc_index_pipeline.methodology.weights.limits import Limits, max_large_members
from vc_index_pipeline.methodology.weights.nearest_weights import distance, project

MAX_SOLVES, MAX_NODES = 200, 20_000  # These are counts and not seconds, so that a result can be repeated.
_TOLERANCE = 1e-11


@dataclass(frozen=True)
class Optimum:
    weights: np.ndarray
    proven: bool  # The search was not cut short.


class _Search:
    """The best weights so far, and the bounds that rule out other sets of large members."""

    def __init__(self, limits: Limits, rule: Concentration, factor: float) -> None:
        self.base, self.rule = limits.base, rule
        self.matrix, self.ceilings = limits.rows
        self.lower, self.upper = limits.weight_bounds(factor)
        self.best: np.ndarray | None = None
        self.least, self.proven = np.inf, True
        self.tried: set[bytes] = set()
        # Bound j of a set is constants[j] + costs[j] @ set: of half its distance, or of its infeasibility.
        self.constants, self.costs = np.empty(0), np.empty((0, len(self.base)))
        self.of_distance = np.empty(0, dtype=bool)

    def _weight_bounds(self, large: np.ndarray | bool) -> tuple[np.ndarray, np.ndarray]:
        return (
            np.where(large, np.maximum(self.lower, self.rule.above), self.lower),
            np.where(large, self.upper, np.minimum(self.upper, self.rule.above)),
        )

    def add_bound(self, y: np.ndarray, of_distance: bool) -> None:
        """Adds the bound from the multipliers `y` of the sum, the groups and the large members' total."""
        lowest = []
        for large in (False, True):
            slope, (lower, upper) = y[0] + y[1:-1] @ self.matrix + y[-1] * large, self._weight_bounds(large)
            if of_distance:
                weights = np.clip(self.base * (1 - slope), lower, upper)
                lowest.append((weights - self.base) ** 2 / (2 * self.base) + slope * weights)
            else:
                lowest.append(np.minimum(slope * lower, slope * upper))
        constant = lowest[0].sum() - y @ np.concatenate([[1], self.ceilings, [self.rule.max]])
        self.constants = np.append(self.constants, constant)
        self.costs = np.vstack([self.costs, lowest[1] - lowest[0]])
        self.of_distance = np.append(self.of_distance, of_distance)

    def try_set(self, large: np.ndarray) -> None:
        """Solves for one set of large members, and keeps the weights if they are the best so far."""
        self.tried.add(large.tobytes())
        matrix, ceilings = np.vstack([self.matrix, large]), np.append(self.ceilings, self.rule.max)
        found = project(self.base, *self._weight_bounds(large), matrix, ceilings)
        if found.weights is None and not found.infeasible:
            self.proven = False
            return
        self.add_bound(found.multipliers, not found.infeasible)
        if found.weights is not None and (half := distance(found.weights, self.base) / 2) < self._to_beat:
            self.best, self.least = found.weights, half

    @property
    def _to_beat(self) -> float:
        return self.least * (1 - _TOLERANCE) - _TOLERANCE / 100

    def _ruled_out_by(self, bounds: np.ndarray) -> np.ndarray:
        """Positive where a bound shows that there is nothing better."""
        return bounds - np.where(self.of_distance, self._to_beat, _TOLERANCE)

    def run(self, likely_size: int) -> None:
        """Searches the sets of every size, starting with those of `likely_size`."""
        must = self.lower > self.rule.above
        may = (self.upper > self.rule.above) & ~must
        most = max_large_members(self.rule)
        sizes = sorted(range(int(must.sum()), most + 1), key=lambda size: -abs(size - likely_size))
        # A node: who is large, who is undecided, and how many of those are to be large.
        nodes = [(must, np.flatnonzero(may), size - int(must.sum())) for size in sizes]
        for _ in range(MAX_NODES):
            if not nodes or len(self.tried) >= MAX_SOLVES:
                break
            chosen, undecided, seats = node = nodes.pop()
            if seats > len(undecided):
                continue
            cheapest = np.sort(self.costs[:, undecided], axis=1)[:, :seats].sum(axis=1)
            bounds = self.constants + self.costs @ chosen + cheapest
            if (self._ruled_out_by(bounds) >= 0).any():
                continue
            guide = self.costs[np.where(self.of_distance, bounds, -np.inf).argmax(), undecided]
            picks = undecided[np.lexsort([-self.base[undecided], guide])[:seats]]
            large = chosen.copy()
            large[picks] = True
            against = self._ruled_out_by(self.constants + self.costs @ large)
            if large.tobytes() not in self.tried and (against < 0).all():
                self.try_set(large)
                nodes.append(node)
            elif 0 < seats < len(undecided):
                pick = picks[self.costs[against.argmax(), picks].argmax()]
                rest, with_pick = undecided[undecided != pick], chosen.copy()
                with_pick[pick] = True
                nodes += [(with_pick, rest, seats - 1), (chosen, rest, seats)]
        self.proven = self.proven and not nodes


def best_weights(
    limits: Limits, factor: float = 1.0, feasible_set: np.ndarray | None = None
) -> Optimum | None:
    """The best weights with the liquidity bands widened by `factor`, or None if none were found."""
    relaxed = project(limits.base, *limits.weight_bounds(factor), *limits.rows)
    if relaxed.weights is None:
        return None
    rule = limits.concentration
    if rule is None or relaxed.weights[relaxed.weights > rule.above].sum() <= rule.max + 1e-14:
        return Optimum(relaxed.weights, True)
    search = _Search(limits, rule, factor)
    search.add_bound(np.append(relaxed.multipliers, 0), of_distance=True)
    if feasible_set is not None:
        search.try_set((feasible_set & (search.upper > rule.above)) | (search.lower > rule.above))
    search.run(likely_size=int((np.cumsum(np.sort(relaxed.weights)[::-1]) <= rule.max).sum()) + 1)
    return None if search.best is None else Optimum(search.best, search.proven)
