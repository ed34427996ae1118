"""The rules by which a level is held, each by its name in `hold_moves`.

1. `member`, `reports`: a member's value moves by a large factor in one day, and that moves the level.
2. `level`: the level itself moves too far in one day.
3. `step`: the level would put a step in the published series that is not that day's return.
4. `silence`: a vendor has stopped delivering. See `hold_deliveries`.
5. `few_rows`, `repeated`, `shifted`: a delivery is unlike those before. See `hold_deliveries`.
6. `market_cap`, `post_money`: a review used a valuation that is far from the one before.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import chain

import pandas as pd

from vc_index_pipeline.methodology.actions import EXITS, WRITE_OFFS
from vc_index_pipeline.methodology.rules.holds import Holds
from vc_index_pipeline.methodology.rules.markets import PRIVATE
from vc_index_pipeline.publication import hold_deliveries, hold_valuations
from vc_index_pipeline.publication.hold_candidates import Candidate, find_candidates
from vc_index_pipeline.publication.hold_records import Move
from vc_index_pipeline.publication.indexes import underlyings_first
from vc_index_pipeline.stages.data_span import as_lists, periods
from vc_index_pipeline.stages.stage import Inputs
from vc_index_pipeline.warehouse import models

Candidates = Mapping[str, Candidate]
_FILTERED = ("consolidated", "modelled")
_SIZED = ("member", "reports", "price", "level", "step")  # Other moves are given the level's move that day.


@dataclass(frozen=True)
class Judgement:
    held: list[Move]
    warned: list[Move]  # they break a rule, and are published all the same


def _breaks_rule(move: Move, thresholds: Holds) -> bool:
    size = abs(move.basis_points)
    if move.rule == "level":
        return size >= round(1e4 * thresholds.level_move, 2)
    if move.rule == "step":
        return size >= thresholds.step_basis_points
    if move.rule in ("market_cap", "post_money"):
        return _is_far(move.factor, thresholds.valuation_factor)
    if move.rule in _SIZED:
        return _is_far(move.factor, thresholds.member_factor) and size >= thresholds.member_basis_points
    return True  # A delivery is judged once, for all indexes.


def _is_far(factor: float | None, edge: float) -> bool:
    """A factor is stored at six decimals, so a fall to exactly 1 / 1.3 needs some room."""
    return not factor or max(factor, 1 / factor) >= edge * (1 - 1e-5)


def _filters(inputs: Inputs, candidates: Candidates) -> dict[str, list[object]]:
    """For `member_moves`: when each index has a filtered price, and the vendors that each filter takes in."""
    indexes, vendors = [], set()
    for index_id, candidate in candidates.items():
        for first, last in (
            periods(inputs.config, candidate.rules) if candidate.rules.market is PRIVATE else ()
        ):
            if (price := candidate.rules.on(first).price) in _FILTERED:
                indexes.append((index_id, price, first, last))
    for first, last in periods(inputs.config):
        pricing = inputs.config.settings.pricing.on(first)
        for price in {price for _, price, *_ in indexes}:
            listed = pricing.vendors if price == "consolidated" else pricing.listed
            vendors |= {(price, vendor, first, last) for vendor in listed}
    return {
        **as_lists(indexes, "filtered_indexes", "index_filters", "index_firsts", "index_lasts"),
        **as_lists(sorted(vendors), "filters", "vendors", "firsts", "lasts"),
    }


def _daily_moves(inputs: Inputs, candidates: Candidates) -> Iterator[Move]:
    """Members' and levels' moves. One whose rule is `price` cannot be real, whatever the thresholds."""
    versions = [thresholds for candidate in candidates.values() for _, thresholds in candidate.periods]
    _, rows = models.rows(
        inputs.db,
        "daily_moves",
        indexes=list(candidates),
        previous_date=inputs.calendar.before(min(c.first_day for c in candidates.values())),
        min_factor=min(thresholds.member_factor for thresholds in versions),
        min_basis_points=min(thresholds.member_basis_points for thresholds in versions),
        min_level_move=min(thresholds.level_move for thresholds in versions),
        impossible_factor=inputs.config.settings.holds.impossible_factor,
        exits=list(EXITS),
        write_offs=list(WRITE_OFFS),
        **_filters(inputs, candidates),
    )
    return (Move(*row) for row in rows)


def _steps(inputs: Inputs, candidates: Candidates, differences: pd.DataFrame) -> Iterator[Move]:
    """There can be a step only where an index has differences that stay unpublished for now."""
    starts = [
        (index_id, start)
        for index_id in set(differences.loc[~differences["automatic"], "index_id"]) & candidates.keys()
        for start in {candidates[index_id].new_from, *candidates[index_id].corrected}
    ]
    rows = (
        models.rows(inputs.db, "published_step", **as_lists(starts, "indexes", "starts"))[1] if starts else []
    )
    for index_id, day, day_before, *steps in rows:
        if day_before not in candidates[index_id].corrected:
            largest = max((step or 0.0 for step in steps), key=abs)
            yield Move(index_id, day, "step", basis_points=round(largest, 2))


def _shown(inputs: Inputs, keys: Sequence[tuple[str, date]]) -> dict[tuple[str, date], tuple[float, float]]:
    """For these indexes and days, the level that would be published and its move in basis points."""
    if not keys:
        return {}
    indexes, days = (sorted({key[at] for key in keys}) for at in (0, 1))
    previous = inputs.calendar.before(min(day for _, day in keys))
    _, rows = models.rows(inputs.db, "shown_levels", indexes=indexes, days=days, previous_date=previous)
    return {(index_id, day): (level, size) for index_id, day, level, size in rows}


def _with_levels(inputs: Inputs, moves: Sequence[Move]) -> Iterator[Move]:
    """Those of the moves whose index has a level on that day, with it."""
    shown = _shown(inputs, [move[:2] for move in moves])
    for move in moves:
        if move[:2] in shown:
            level, size = shown[move[:2]]
            yield move._replace(level=level, basis_points=move.basis_points if move.rule in _SIZED else size)


def _sort_out(moves: Iterable[Move], candidates: Candidates) -> Judgement:
    """Settings that do not mention holds stop only what cannot be a real move. A member is named once."""
    judgement, by_member = Judgement([], []), defaultdict(list)
    for move in moves:
        is_member = move.rule in ("price", "member", "reports")
        by_member[(*move[:2], move.company_id) if is_member else move].append(move)
    for measures in by_member.values():
        candidate, day = candidates[measures[0].index_id], measures[0].date
        is_enabled = bool(candidate.thresholds(day).enabled)
        order = ("member", "reports") if is_enabled else ("price", "member", "reports")
        measures.sort(key=lambda move: ((*order, move.rule).index(move.rule), -abs(move.basis_points)))
        move, is_impossible = measures[0], measures[0].rule == "price"
        if not (is_enabled and is_impossible):
            is_held = (is_enabled or is_impossible) and not candidate.is_history(day)
            move = move._replace(rule="member") if is_impossible else move
            (judgement.held if is_held else judgement.warned).append(move)
    return judgement


def _without_inherited(inputs: Inputs, held: list[Move], candidates: Candidates) -> list[Move]:
    """Leaves out a derived index's move if it only follows an underlying that is held, or was released.

    The derived index waits for that underlying anyway. What is left over must be no move to hold itself, so
    that a wrong exchange rate does not pass under another index's release.
    """
    derived = [m for m in held if m.rule == "level" and candidates[m.index_id].rules.on(m.date).blend]
    if not derived:
        return held
    sql = "select index_id, holds.date from hold_moves join holds using (hold_id) where status = 'released'"
    judged = {move[:2] for move in held if move not in derived} | set(inputs.db.rows(sql))
    blends = {move: candidates[move.index_id].rules.on(move.date).blend for move in derived}
    shown = _shown(inputs, [(name, move.date) for move in derived for name in blends[move]])
    order, inherited = underlyings_first(inputs, (move.index_id for move in derived)), set()
    for move in sorted(derived, key=lambda move: order.index(move.index_id)):
        keys = [(name, move.date) for name in blends[move]]
        if sizes := [shown[key][1] for key in keys if key in judged and key in shown]:
            sizes += [0.0] * (len(keys) > 1)  # A blend follows each of its parts only some of the way.
            followed = min(max(move.basis_points, min(sizes)), max(sizes))
            room = candidates[move.index_id].thresholds(move.date).level_move * (1e4 + followed)
            if abs(move.basis_points - followed) <= room:
                inherited.add(move)
        judged.add(move[:2])
    return [move for move in held if move not in inherited]


def judge(inputs: Inputs, differences: pd.DataFrame) -> Judgement:
    """The moves that break a rule, among the new days and the automatic corrections in `differences`."""
    if not (candidates := find_candidates(inputs, differences)):
        return Judgement([], [])
    moves = chain(
        _daily_moves(inputs, candidates),
        _steps(inputs, candidates, differences),
        hold_deliveries.moves(inputs, candidates),
        hold_valuations.moves(inputs, candidates),
    )
    broken = [
        move
        for move in moves
        if (candidate := candidates[move.index_id]).includes(move.date)
        and _breaks_rule(move, candidate.thresholds(move.date))
    ]
    judgement = _sort_out(_with_levels(inputs, broken), candidates)
    return Judgement(_without_inherited(inputs, judgement.held, candidates), judgement.warned)
