"""A review's limits on weights, set out for the solvers: the cap, group limits and liquidity bounds."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from vc_index_pipeline.methodology.rules.weighting import Concentration, Group, Weighting


class InfeasibleReview(Exception):
    """A review cannot be carried out, as when the rulebook's limits conflict. The message says why."""


def percent(fraction: float) -> str:
    return f"{fraction * 100:.4g}%"


def max_large_members(rule: Concentration) -> int:
    """The most members that can be above the 5/40 rule's threshold at once."""
    return math.ceil(rule.max / rule.above - 1e-9) - 1


@dataclass(frozen=True)
class Portfolio:
    """The selected members. `current` is None at a first review, where the liquidity bound is off."""

    ids: Sequence[str]
    base: np.ndarray  # positive, and summing to 1
    attributes: Mapping[str, np.ndarray] = field(default_factory=dict)
    current: np.ndarray | None = None
    adtv: np.ndarray | None = None


@dataclass(frozen=True)
class GroupBound:
    """sign * (the weight of `members`) <= sign * bound."""

    name: str
    definition: str
    members: np.ndarray
    sign: int
    bound: float


@dataclass(frozen=True)
class Limits:
    """The base weights, and everything that the final weights must meet."""

    base: np.ndarray
    cap: float
    groups: Sequence[GroupBound]
    concentration: Concentration | None
    current: np.ndarray
    band: np.ndarray | None  # How far each weight may move from `current`. None if that is not limited.

    @property
    def rows(self) -> tuple[np.ndarray, np.ndarray]:
        """The groups as A @ weights <= b."""
        matrix = np.array([group.sign * group.members for group in self.groups], dtype=float)
        ceilings = np.array([group.sign * group.bound for group in self.groups], dtype=float)
        return matrix.reshape(len(self.groups), len(self.base)), ceilings

    def weight_bounds(self, factor: float) -> tuple[np.ndarray, np.ndarray]:
        """Each weight's floor and ceiling, with the liquidity bands widened by `factor`."""
        reach = np.inf if self.band is None else factor * self.band
        ends = [np.clip(self.current - reach, 0, self.cap), np.clip(self.current + reach, 0, self.cap)]
        if self.concentration:  # A factor that just brings a member to the threshold must not miss it.
            above = self.concentration.above
            ends = [np.where(abs(end - above) < 1e-13, above, end) for end in ends]
        return ends[0], ends[1]

    def without(self, limit: str | GroupBound) -> "Limits":
        if limit == "cap":
            return replace(self, cap=1.0)
        if limit == "concentration":
            return replace(self, concentration=None)
        if limit == "liquidity":
            return replace(self, band=None)
        return replace(self, groups=[group for group in self.groups if group is not limit])


def _bounds(name: str, group: Group, labels: np.ndarray) -> Iterator[GroupBound]:
    folded = np.array([label.casefold() if isinstance(label, str) else "" for label in labels], dtype=object)
    each = {str(key): [str(label)] for key, label in zip(folded, labels, strict=True) if key}
    for values in [group.values] if group.values else [each[key] for key in sorted(each)]:
        members = np.isin(folded, [value.casefold() for value in values])
        for sign, bound in ((-1, group.min), (1, group.max)):
            if bound is not None:
                yield GroupBound(name, f"{group.by} {', '.join(values)}", members, sign, bound)


def formulate(portfolio: Portfolio, rules: Weighting, cap: float | None) -> Limits:
    """The rulebook's limits for these members. A weight may move by what the fund can trade in time."""
    groups = [
        bound
        for name, group in rules.group_limits.items()
        for bound in _bounds(name, group, portfolio.attributes[group.by])
    ]
    current, band, trading = np.zeros(len(portfolio.base)), None, rules.liquidity
    if trading and portfolio.current is not None and portfolio.adtv is not None:
        current = portfolio.current
        band = trading.days * trading.participation * np.nan_to_num(portfolio.adtv) / trading.fund_size
    return Limits(portfolio.base, cap or 1.0, groups, rules.concentration, current, band)
