"""The stage that raises price alerts."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date

import pandas as pd

from vc_index_pipeline.methodology.actions import adjustments
from vc_index_pipeline.methodology.prices.alerts import (
    LISTED,
    PUBLIC,
    find_alerts,
    listed_alerts,
    unmoved_message,
    warm_up_days,
)
from vc_index_pipeline.schemas.market import PRICE_ALERTS, REPORTED_PRICES
from vc_index_pipeline.stages.listed import ListedData
from vc_index_pipeline.stages.prices import opening_quotes, reports
from vc_index_pipeline.stages.stage import Stage, Window

Row = tuple[pd.Timestamp, str, str, str, str]


def _private(window: Window) -> Iterator[Row]:
    rules, calendar = window.settings.alerts, window.calendar
    vendors = [*window.inputs.config.vendors, PUBLIC]
    # Lasting conditions are raised once a month, so the walk starts before the month does.
    walk = window.over(calendar.shift(window.first.replace(day=1), -warm_up_days(rules)), window.last)
    prices = reports(walk, vendors)
    prices[:, -1] = walk.arrays(walk.query("int_public_closes"), "close")[0]
    opening = opening_quotes(walk, walk.query("int_latest_reports"), vendors)
    months = [day.year * 12 + day.month for day in walk.days]

    exits: dict[str, list[tuple[date, date]]] = defaultdict(list)
    for row in window.query("int_exits").itertuples():
        exits[row.company_id].append((row.date.date(), row.private_again_on.date()))

    for alert in find_alerts(prices, opening, walk.adjustments, walk.first_position, months, vendors, rules):
        day, company = walk.days[alert.row], walk.companies[alert.company]
        since = calendar.sessions[walk.first_position + alert.since]
        if alert.kind == "jump":
            explained = any(since < exited <= day for exited, _ in exits[company])
        else:  # vendors stop following a company that has exited
            explained = any(exited <= day < back for exited, back in exits[company])
        if day >= window.first and not explained:
            yield pd.Timestamp(day), company, vendors[alert.vendor], alert.kind, alert.message


def _old_basis(window: Window) -> Iterator[Row]:
    for row in window.query("int_old_basis_reports").itertuples():
        undoes = f"{row.quoted_on.date()}, and undoes this day's {row.kind}"
        if row.cause == "unmoved":
            message = unmoved_message(row.price, row.previous_price, row.ratio, row.acted_on.date())
        elif row.cause == "override":
            message = f"{row.price:.6g} was set from {undoes}. End that override the day before"
        else:
            message = f"{row.price:.6g} is dated {undoes}. Reject it"
        yield row.date, row.company_id, row.vendor, "old_basis", message


def _listed(window: Window) -> Iterator[Row]:
    if "listed_prices" not in window.inputs.priced_through:
        return
    days = [window.calendar.before(window.first), *window.days]
    data = ListedData(window, max_rate_age_days=len(window.calendar.sessions))
    closes = data.closes(days)
    adjusting = adjustments(data.actions, days, closes.securities)
    for row, column, kind, message in listed_alerts(closes.usd, adjusting, window.settings.alerts):
        if not data.exit_by(security := closes.securities[column], days[row]):
            yield pd.Timestamp(days[row]), security, LISTED, kind, message


def _alerts(window: Window) -> dict[str, pd.DataFrame]:
    old = list(_old_basis(window))
    explained = {(*row[:3], "jump") for row in old}
    rows = [*(row for row in _private(window) if row[:4] not in explained), *old, *_listed(window)]
    return {PRICE_ALERTS.name: pd.DataFrame(rows, columns=PRICE_ALERTS.names)}


ALERTS = Stage(
    "price_alerts",
    "prices",
    {"price_alerts": (PRICE_ALERTS,)},
    _alerts,
    settings=lambda inputs: (inputs.config.settings.alerts, inputs.config.vendors),
    models=(
        *("int_actions", "int_exits", "int_latest_reports", "int_old_basis_reports", "int_public_closes"),
        *("int_listed_actions", "int_listed_closes"),
    ),
    reads=(REPORTED_PRICES,),
    chunk_cells=3_000_000,  # it holds one large array, and has many queries for each chunk
)
