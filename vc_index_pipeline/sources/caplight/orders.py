"""Turns what Caplight says of orders today into dated rows. It gives no day of closing, and no past size."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import date, timedelta
from typing import NamedTuple

import pandas as pd

from vc_index_pipeline.sources.caplight.columns import frame
from vc_index_pipeline.sources.caplight.replies import Order


class Version(NamedTuple):
    """An order as it stood from one day on, which is one row of the orders feed."""

    day: date
    terms: tuple[str, float | None, float | None]  # side, volume and price
    closed_on: date | None


def next_version(last: Version | None, order: Order | None, seen: date | None, today: date) -> Version | None:
    """The row that brings an order up to date, or None if its `last` row still holds.

    `order` is None if Caplight no longer lists it. `seen` is the day of the fetch before this one.
    """
    if order is None:
        if last is None or last.closed_on:
            return None
        closed_on = max(last.day, seen or last.day)
        return Version(closed_on, last.terms, closed_on)
    terms = ("bid" if order.direction == "bid" else "ask", order.size, order.price or None)
    if last is None:
        placed = min(order.origination_date or order.date, order.date)
        return Version(placed, terms, None if order.is_live else order.date)
    updated = max(order.date, last.day)
    if last.closed_on and order.is_live:
        return Version(max(updated, min(last.closed_on + timedelta(days=1), today)), terms, None)
    if last.closed_on or order.is_live:
        day = last.day if last.closed_on else updated
        return None if terms == last.terms else Version(day, terms, last.closed_on)
    closed_on = max(updated, seen or updated)
    return Version(closed_on if terms == last.terms else updated, terms, closed_on)


def order_rows(
    held: pd.DataFrame,
    current: Mapping[str, Mapping[str, Order]],
    seen: Mapping[str, date],
    today: date,
) -> pd.DataFrame:
    """The rows fetched earlier, which outlast Caplight's three months of history, and then the new ones.

    `current` has each company's orders by their ids, and `seen` the day of its last fetch, by Caplight id.
    """
    latest: dict[str, dict[str, Version]] = defaultdict(dict)
    company_ids = dict(zip(held["caplight_id"], held["company_id"], strict=True))
    for row in held.sort_values("date").itertuples():
        terms = (row.side, float(row.volume) if row.volume else None, float(row.price) if row.price else None)
        closed_on = date.fromisoformat(row.closed_on) if row.closed_on else None
        latest[row.caplight_id][row.order_id] = Version(date.fromisoformat(row.date), terms, closed_on)

    def rows() -> Iterator[tuple[object, ...]]:
        for company in latest.keys() | current.keys():
            before, now = latest[company], current.get(company, {})
            for id_ in before.keys() | now.keys():
                if new := next_version(before.get(id_), now.get(id_), seen.get(company), today):
                    named = company_ids.get(company, company)
                    yield (new.day, "caplight", named, id_, *new.terms, new.closed_on, company)

    return pd.concat([held, frame("orders", rows())], ignore_index=True)
