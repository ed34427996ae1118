"""Listed securities' actions: in USD for the engine, and as they change closes and share counts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from vc_index_pipeline.methodology.actions import Action, in_order


@dataclass(frozen=True)
class Change:
    """What one action did to a security's shares, and to its latest close before the ex-date."""

    security_id: str
    ex_date: date
    kind: str
    share_factor: float
    close: float  # in that close's own currency, after this action and any since the close


def _action(row: Any, rate: float) -> Action:
    """A term that the feed leaves empty is None. One without a rate is NaN."""
    price, amount = (None if pd.isna(term) else term * rate for term in (row.price, row.amount))
    ratio = None if pd.isna(row.ratio) else row.ratio
    day, quoted_on = row.date.date(), row.quoted_on.date()
    acquirer = None if pd.isna(row.acquirer_id) else row.acquirer_id
    return Action(
        day,
        row.security_id,
        row.kind,
        price,
        amount,
        ratio=ratio,
        acquirer_id=acquirer,
        quoted_on=quoted_on,
        country=row.country,
    )


def in_usd(rows: pd.DataFrame) -> list[Action]:
    """An action that adjusts the previous close is at that close's rate, any other at its own day's."""
    actions = []
    for row in rows.itertuples():
        action = _action(row, row.usd_rate)
        action = _action(row, row.opening_usd_rate) if action.adjusts_price else action
        actions.append(replace(action, price=None) if action.kind == "bankruptcy" else action)
    return actions


def changes(rows: pd.DataFrame) -> list[Change]:
    """`rows` are those of the `int_listed_actions` model."""
    by_action = {_action(row, row.to_close_currency): row for row in rows[rows["adjusts_price"]].itertuples()}
    carried: dict[tuple[str, Any], float] = {}
    found = []
    for action in in_order(by_action):
        row = by_action[action]
        key = (action.company_id, row.previous_close_on)
        before = carried.get(key, row.previous_close)
        carried[key] = float(action.adjust(before))
        factor = action.share_factor(before)
        found.append(Change(action.company_id, row.quoted_on.date(), action.kind, factor, carried[key]))
    return found


def carry_closes(
    closes: np.ndarray,
    closed_on: np.ndarray,
    days: np.ndarray,
    securities: Sequence[str],
    applied: Sequence[Change],
) -> None:
    """Adjusts, in place, each (day, security) close that is older than an action which has gone ex."""
    columns = {security: column for column, security in enumerate(securities)}
    for change in applied:
        if (column := columns.get(change.security_id)) is not None:
            ex_date = np.datetime64(change.ex_date)
            closes[(closed_on[:, column] < ex_date) & (ex_date <= days), column] = change.close


def shares_on(day: date, snapshots: pd.DataFrame, applied: Sequence[Change]) -> np.ndarray:
    """Shares outstanding, with the `applied` changes since each security's snapshot."""
    shares = snapshots["shares_outstanding"].to_numpy(copy=True)
    taken = snapshots["snapshot_on"].dt.date.tolist()
    places = {security: at for at, security in enumerate(snapshots["security_id"])}
    for change in applied:
        if (at := places.get(change.security_id)) is not None and taken[at] < change.ex_date <= day:
            shares[at] *= change.share_factor
    return shares
