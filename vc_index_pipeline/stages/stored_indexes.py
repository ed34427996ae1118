"""Reads back how the indexes stood before a window, so that the engine can go on from there."""

from collections import defaultdict
from datetime import date

import numpy as np
import pandas as pd

from vc_index_pipeline.methodology.levels.holdings import Close, Holdings, PendingExit
from vc_index_pipeline.schemas.indexes import INDEX_CONSTITUENTS, INDEX_LEVELS, REVIEW_FAILURES, SELECTIONS
from vc_index_pipeline.stages.stage import Window


def failed_indexes(window: Window) -> set[str]:
    """The indexes that have stopped, at a failed review or a missing price."""
    return set(window.read(REVIEW_FAILURES, "index_id", (date.min, window.first))["index_id"])


def opening_holdings(window: Window) -> dict[str, Holdings]:
    """The holdings of each index that has a level at the close before the window."""
    members = defaultdict(list)
    for row in window.day_before(INDEX_CONSTITUENTS).sort_values("company_id").itertuples():
        members[row.index_id].append(row)
    found = {}
    for close in window.day_before(INDEX_LEVELS).itertuples():
        held = members[close.index_id]
        found[close.index_id] = Holdings(
            ids=[member.company_id for member in held],
            units=np.array([member.units for member in held], dtype=float),
            prices=np.array([member.price for member in held], dtype=float),
            cash=close.cash,
            divisor=close.divisor,
            pending_exits={
                m.company_id: PendingExit(m.exit_action, m.leaves_on.date(), m.listed, m.price_source)
                for m in held
                if pd.notna(m.exit_action)
            },
            total_return_factor=close.total_return / close.level if close.level else 1.0,
            net_return_factor=close.net_return / close.level if close.level else 1.0,
        )
    return found


def closes_on(window: Window, day: date) -> dict[str, Close]:
    """An earlier close, by index. An index without members has an empty entry."""
    weights: dict[str, dict[str, float]] = defaultdict(dict)
    public: dict[str, dict[str, float]] = defaultdict(dict)
    for row in window.read(INDEX_CONSTITUENTS, days=(day, day)).itertuples():
        weights[row.index_id][row.company_id] = row.weight
        if row.price_source != "model" and pd.notna(row.exit_action):
            public[row.index_id][row.company_id] = row.price
    return defaultdict(Close, {index_id: Close(held, public[index_id]) for index_id, held in weights.items()})


def members_without_weight(window: Window, index_id: str) -> set[str]:
    """The members that the limits left no weight at an index's last review before the window."""
    sql = f"""select company_id from {SELECTIONS.name} where index_id = ? and review_close < ?
              qualify review_close = max(review_close) over () and rule = 'limits'"""
    return {company for (company,) in window.db.rows(sql, [index_id, window.first])}
