"""Derived indexes: a blend of other series, in a currency, less a decrement.

Arrays have a row for each business day. A series has three columns: level, total return and net return.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from vc_index_pipeline.methodology.rules.rulebook import Decrement


class Mix(NamedTuple):
    """Weights that hold at these series' first close, and drift to their last, where the next mix starts."""

    weights: Sequence[float]
    series: Sequence[np.ndarray]  # each in the derived index's currency


def converted(series: np.ndarray, rate_moves: np.ndarray) -> np.ndarray:
    """A series in another currency. `rate_moves` is each day's rate over the day before's."""
    return series * np.cumprod(rate_moves)[:, None]


def _ratio(now: np.ndarray, before: np.ndarray) -> np.ndarray:
    """A series that has fallen to zero stays there."""
    return np.divide(now, before, out=np.zeros(now.shape), where=before > 0)


def daily_moves(mixes: Sequence[Mix]) -> np.ndarray:
    """The blend's value at each close over its value at the close before. The first day's is 1."""
    moves = [np.ones((1, 3))]
    for weights, parts in mixes:
        value = np.sum(
            [weight * _ratio(part, part[0]) for weight, part in zip(weights, parts, strict=True)], axis=0
        )
        moves.append(_ratio(value[1:], value[:-1]))
    return np.concatenate(moves)


def levels(
    base_level: float, moves: np.ndarray, days: np.ndarray, decrements: Sequence[tuple[int, Decrement | None]]
) -> np.ndarray:
    """Chains the daily moves, less the decrement that is in force from each given row. It ends at zero."""
    elapsed = np.diff(days, prepend=days[:1]) / np.timedelta64(1, "D")
    rate, points = np.zeros((2, len(days), 1))
    for (first, decrement), (stop, _) in pairwise([*decrements, (len(days), None)]):
        if decrement:
            years = elapsed[first:stop, None] / decrement.day_count
            rate[first:stop], points[first:stop] = (
                (decrement.rate or 0) * years,
                (decrement.points or 0) * years,
            )
    # D(t) = D(t-1) * growth(t) - points(t), solved for all days at once.
    growth = np.cumprod(np.maximum(moves - rate, 0), axis=0)
    found = growth * (base_level - np.cumsum(_ratio(np.broadcast_to(points, growth.shape), growth), axis=0))
    return np.where(np.logical_and.accumulate(found > 0, axis=0), found, 0.0)
