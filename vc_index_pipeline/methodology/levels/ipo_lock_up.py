"""The IPO lock-up: a member that goes public stays in the index until its shares may be sold.

It leaves at the close of the first business day on or after the IPO's date plus the lock-up, in calendar
days. Until then it is priced on the exchange, and it keeps its seat at every review.
"""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from vc_index_pipeline.methodology.actions import Action
from vc_index_pipeline.methodology.calendar import Calendar
from vc_index_pipeline.methodology.levels.holdings import Holdings, PendingExit
from vc_index_pipeline.methodology.levels.market import Market


def begin(ipo: Action, holdings: Holdings, default_days: int, calendar: Calendar) -> PendingExit:
    """Marks the member at its offer price, if that is known, and returns the terms on which it will leave."""
    days = default_days if ipo.lockup_days is None else ipo.lockup_days
    leaves_on = calendar.on_or_after(ipo.date + timedelta(days=days))
    if ipo.price:
        holdings.prices[holdings.ids.index(ipo.company_id)] = ipo.price
    return PendingExit("ipo", leaves_on, listed=True, price_source="ipo_price" if ipo.price else "model")


def use_public_closes(
    prices: np.ndarray, holdings: Holdings, market: Market, row: int
) -> dict[str, list[str]]:
    """Prices the members that have gone public, in place, in the (day, member) `prices` from `row` on.

    Each takes its latest public close. Before the first it keeps its offer price, or without one the model's
    price. Returns the source of each such member's price on each of the days.
    """
    days, sources = len(prices), {}
    for company, terms in list(holdings.pending_exits.items()):
        if not terms.listed:
            continue
        at, sources[company] = holdings.ids.index(company), [terms.price_source] * days
        if terms.price_source != "model":
            prices[:, at] = holdings.prices[at]
        closes = market.public_closes.get(company, np.empty(0))[row : row + days]
        if len(traded := np.flatnonzero(~np.isnan(closes))):
            first = int(traded[0])
            prices[first:, at] = closes[traded].repeat(np.diff(traded, append=days))
            sources[company][first:] = ["public_close"] * (days - first)
            holdings.pending_exits[company] = replace(terms, price_source="public_close")
    return sources


def locked_up(holdings: Holdings, review_close: date) -> set[str]:
    """The members that keep their seats at a review, because their lock-up runs past its close."""
    pending = holdings.pending_exits.items()
    return {company for company, terms in pending if terms.action == "ipo" and terms.leaves_on > review_close}
