"""The three rules by which a level is held. They judge what the engine calculated, whatever the cause.

1. `member`: a member's value moves by a large factor in one day, and that moves the level.
2. `level`: the level itself moves too far in one day.
3. `step`: the level would put a step in the published series that is not that day's return.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import pandas as pd

from vc_index_pipeline.methodology.actions import EXITS, WRITE_OFFS
from vc_index_pipeline.methodology.rules.holds import IMPOSSIBLE_FACTOR, Holds
from vc_index_pipeline.publication.indexes import Progress, progress, rulebook_id
from vc_index_pipeline.stages.stage import Inputs
from vc_index_pipeline.warehouse import models


class Move(NamedTuple):
    """A move that breaks a rule. Its fields are those of the table `hold_moves`."""

    index_id: str
    date: date
    rule: str
    company_id: str | None
    factor: float | None
    basis_points: float
    level: float

    def __str__(self) -> str:
        size = f"{self.basis_points:+,.0f} bp"
        if self.rule == "step":
            return f"a step of {size} from the published series, beyond the day's return"
        member = (
            f"{self.company_id} moved by a factor of {self.factor:.4g}" if self.factor is not None else None
        )
        if self.rule == "member":
            return f"{member}, which moves the level by {size}"
        return f"the level moved by {self.basis_points / 100:+,.1f}%" + (f", as {member}" if member else "")


@dataclass(frozen=True)
class Candidate:
    """The days of one index that are up for publication."""

    thresholds: Holds
    new_from: date  # the days from this one on are not published yet
    corrected: frozenset[date]  # the published days that would be corrected at once
    is_history: bool  # it is the index's first publication, which is not held

    def includes(self, day: date) -> bool:
        return day >= self.new_from or day in self.corrected

    @property
    def first_day(self) -> date:
        return min([self.new_from, *self.corrected])


@dataclass(frozen=True)
class Judgement:
    held: list[Move]
    warned: list[Move]  # they break a rule, and are published all the same


def _factor_either_way(move: Move) -> float:
    return max(move.factor, 1 / move.factor) if move.factor else float("inf")  # It can round to zero.


def _breaks_rule(move: Move, thresholds: Holds) -> bool:
    size = abs(move.basis_points)
    if move.rule == "member":
        # The factor is stored at six decimals, so a fall to exactly 1 / 1.3 needs some room.
        far = _factor_either_way(move) >= thresholds.member_factor * (1 - 1e-5)
        return far and size >= thresholds.member_basis_points
    return size >= round(
        1e4 * thresholds.level_move if move.rule == "level" else thresholds.step_basis_points, 2
    )


def _is_held(move: Move, candidate: Candidate) -> bool:
    """Settings that do not mention holds stop only what cannot be a real move."""
    impossible = move.rule == "member" and _factor_either_way(move) >= IMPOSSIBLE_FACTOR
    return not candidate.is_history and (bool(candidate.thresholds.enabled) or impossible)


def _is_first_publication(index: Progress, parent: Progress | None) -> bool:
    """A vintage that a published index launches on a new day is news, not history."""
    if index.published_through:
        return False
    return not (
        parent and parent.published_through and (index.calculated_from or date.min) > parent.published_through
    )


def _candidates(inputs: Inputs, differences: pd.DataFrame) -> dict[str, Candidate]:
    found, known = {}, progress(inputs)
    automatic = differences[differences["automatic"]]
    for index_id, index in known.items():
        family = rulebook_id(inputs, index_id)
        thresholds = inputs.indexes[family].holds.over(inputs.config.settings.holds)
        if thresholds.enabled is False or not index.calculated_from or not index.calculated_through:
            continue
        new_from = (
            inputs.calendar.after(index.published_through)
            if index.published_through
            else index.calculated_from
        )
        corrected = frozenset(automatic.loc[automatic["index_id"] == index_id, "date"].dt.date)
        is_history = _is_first_publication(index, known.get(family)) and not thresholds.first_publication
        if corrected or new_from <= index.calculated_through:
            found[index_id] = Candidate(thresholds, new_from, corrected, is_history)
    return found


def _daily_moves(inputs: Inputs, candidates: Mapping[str, Candidate]) -> Iterator[Move]:
    first = min(candidate.first_day for candidate in candidates.values())
    _, rows = models.rows(
        inputs.db,
        "daily_moves",
        start_date=first,
        previous_date=inputs.calendar.before(first),
        min_basis_points=min(c.thresholds.member_basis_points for c in candidates.values()),
        min_level_move=min(c.thresholds.level_move for c in candidates.values()),
        exits=list(EXITS),
        write_offs=list(WRITE_OFFS),
        impossible_factor=IMPOSSIBLE_FACTOR,
    )
    return (Move(*row) for row in rows if row[0] in candidates)


def _steps(inputs: Inputs, candidates: Mapping[str, Candidate], differences: pd.DataFrame) -> Iterator[Move]:
    """There can be a step only where an index has differences that stay unpublished for now."""
    for index_id in sorted(set(differences.loc[~differences["automatic"], "index_id"]) & candidates.keys()):
        candidate = candidates[index_id]
        for start in sorted({candidate.new_from, *candidate.corrected}):
            _, rows = models.rows(inputs.db, "published_step", index_id=index_id, start_date=start)
            for day, day_before, level, *steps in rows:
                if day_before not in candidate.corrected:
                    largest = max((step or 0.0 for step in steps), key=abs)
                    yield Move(index_id, day, "step", None, None, round(largest, 2), level)


def judge(inputs: Inputs, differences: pd.DataFrame) -> Judgement:
    """The moves that break a rule, among the new days and the automatic corrections in `differences`."""
    candidates, judgement = _candidates(inputs, differences), Judgement([], [])
    if not candidates:
        return judgement
    for move in (*_daily_moves(inputs, candidates), *_steps(inputs, candidates, differences)):
        candidate = candidates[move.index_id]
        if candidate.includes(move.date) and _breaks_rule(move, candidate.thresholds):
            (judgement.held if _is_held(move, candidate) else judgement.warned).append(move)
    return judgement
