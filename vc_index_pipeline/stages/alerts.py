"""The stage that raises price alerts."""

from collections import defaultdict
from datetime import date

import pandas as pd

from vc_index_pipeline.methodology.alerts import PUBLIC, find_alerts, warm_up_days
from vc_index_pipeline.schemas.market import PRICE_ALERTS, REPORTED_PRICES
from vc_index_pipeline.stages.prices import opening_quotes, reports
from vc_index_pipeline.stages.stage import Stage, Window


def _alerts(window: Window) -> dict[str, pd.DataFrame]:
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

    rows = []
    for alert in find_alerts(prices, opening, walk.adjustments, walk.first_position, months, vendors, rules):
        day, company = walk.days[alert.row], walk.companies[alert.company]
        since = calendar.sessions[walk.first_position + alert.since]
        if alert.kind == "jump":
            explained = any(since < exited <= day for exited, _ in exits[company])
        else:  # vendors stop following a company that has exited
            explained = any(exited <= day < back for exited, back in exits[company])
        if day >= window.first and not explained:
            rows.append((pd.Timestamp(day), company, vendors[alert.vendor], alert.kind, alert.message))
    return {PRICE_ALERTS.name: pd.DataFrame(rows, columns=PRICE_ALERTS.names)}


ALERTS = Stage(
    "price_alerts",
    "prices",
    {"price_alerts": (PRICE_ALERTS,)},
    _alerts,
    settings=lambda inputs: (inputs.config.settings.alerts, inputs.config.vendors),
    models=("int_actions", "int_exits", "int_latest_reports", "int_public_closes"),
    reads=(REPORTED_PRICES,),
)
