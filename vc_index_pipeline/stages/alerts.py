"""The stage that raises price alerts."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from datetime import date, timedelta
from itertools import chain
from statistics import median

import numpy as np
import pandas as pd

from vc_index_pipeline.methodology.actions import Action, adjustments
from vc_index_pipeline.methodology.prices.action_alerts import ACTIONS, Move, action_alerts
from vc_index_pipeline.methodology.prices.alerts import (
    LISTED,
    PUBLIC,
    ROUNDS,
    find_alerts,
    listed_alerts,
    market_cap_alerts,
    revival_message,
    warm_up_days,
)
from vc_index_pipeline.methodology.prices.quotes import Quotes
from vc_index_pipeline.schemas.alerts import PRICE_ALERTS
from vc_index_pipeline.schemas.market import REPORTED_PRICES
from vc_index_pipeline.stages import feed_alerts
from vc_index_pipeline.stages.feed_alerts import Row
from vc_index_pipeline.stages.markets.listed_prices import ListedData
from vc_index_pipeline.stages.prices import opening_quotes, reports, vendors_so_far
from vc_index_pipeline.stages.stage import Stage, Timeline, Window

Quote = tuple[pd.Timestamp, str, str]  # date, company and vendor


def _actions(window: Window, extended: Window, prices: np.ndarray, opening: Quotes) -> Iterator[Row]:
    """Alerts on an exit's own price, and on a distribution that cannot be taken off the price.

    `prices` and `opening` are the reports of the days of `extended`, and before them.
    """
    columns, before = {company: column for column, company in enumerate(window.companies)}, {}
    for action in (action for action in window.actions if action.date >= window.first):
        row, column = bisect_left(extended.days, action.date), columns[action.company_id]
        earlier, last_reported = prices[:row, :, column], opening.last_reported[:, column]
        if len(reported := np.flatnonzero(~np.isnan(earlier).all(axis=1))):
            day, quotes = extended.days[reported[-1]], earlier[reported[-1]]
        else:  # The opening prices have been carried through the actions up to that day.
            day = extended.first - timedelta(days=1)
            quotes = opening.price[last_reported == np.fmax.reduce(last_reported), column]
        if known := [quote for quote in quotes.tolist() if quote > 0]:
            before[action.company_id, action.date] = day, median(known)
    for day, company, kind, message in action_alerts(window.actions, before, window.settings.alerts):
        yield pd.Timestamp(day), company, ACTIONS, kind, message


def _while_listed(window: Window, rows: pd.DataFrame) -> pd.DataFrame:
    """The rows whose vendor was listed on their day."""
    counts = pd.Series(False, rows.index)
    for since, pricing in window.settings.pricing.periods:
        counts = counts.where(
            rows["date"].to_numpy("datetime64[D]") < np.datetime64(since), rows["vendor"].isin(pricing.listed)
        )
    return rows[counts]


def _private(window: Window) -> Iterator[Row]:
    """Alerts on actions, vendors' reports and closes after an IPO, except those that an exit explains."""
    rules, calendar = window.settings.alerts, window.calendar
    vendors = [*vendors_so_far(window, window.first), PUBLIC]
    # Lasting conditions are raised once a month, so the days are read from before the month starts.
    extended = window.over(calendar.shift(window.first.replace(day=1), -warm_up_days(rules)), window.last)
    prices = reports(extended, vendors)
    prices[:, -1] = extended.arrays(extended.query("int_public_closes"), "close")[0]
    opening = opening_quotes(extended, _while_listed(window, extended.query("int_latest_reports")), vendors)
    listings = (window.settings.pricing.on(day).listed for day in extended.days)
    unlisted = np.array([[vendor not in (*listed, PUBLIC) for vendor in vendors] for listed in listings])
    months = [day.year * 12 + day.month for day in extended.days]
    yield from _actions(window, extended, prices, opening)

    exits: dict[str, list[tuple[date, date]]] = defaultdict(list)
    for row in window.query("int_exits").itertuples():
        exits[row.company_id].append((row.date.date(), row.private_again_on.date()))

    (market_caps,) = extended.grid(REPORTED_PRICES, "market_cap", vendors=vendors[:-1])
    for alert in chain(
        find_alerts(
            prices, opening, extended.adjustments, extended.first_position, months, vendors, unlisted, rules
        ),
        market_cap_alerts(prices[:, :-1], market_caps, rules),
    ):
        day, company = extended.days[alert.row], extended.companies[alert.company]
        since = calendar.sessions[extended.first_position + alert.since]
        if alert.kind == "jump":
            explained = any(since < exited <= day for exited, _ in exits[company])
        else:  # vendors stop following a company that has exited
            explained = any(exited <= day < back for exited, back in exits[company])
        if day >= window.first and not explained:
            yield pd.Timestamp(day), company, vendors[alert.vendor], alert.kind, alert.message


def _with_actions_checked(
    rows: list[Row], moves: dict[Quote, Move], window: Window, unit: str = ""
) -> list[Row]:
    """A move across actions is judged by what they say, in place of being a jump with no action behind it."""
    telling = {quote: move for quote, move in moves.items() if move.is_telling}
    rows = [row for row in rows if row[3] != "jump" or row[:3] not in telling]
    misfits = ((quote, move.misfit(window.settings.alerts)) for quote, move in telling.items())
    return [*rows, *((*quote, found[0], unit + found[1]) for quote, found in misfits if found)]


def _around_actions(window: Window, rows: list[Row]) -> list[Row]:
    """Adds alerts on vendors' prices that do not follow an action. Such a price is not also a jump."""
    by_company: dict[str, list[Action]] = defaultdict(list)
    for action in window.actions:
        by_company[action.company_id].append(action)
    moves, stale = {}, {}
    for row in _while_listed(window, window.query("int_old_basis_reports")).itertuples():
        quote = row.date, row.company_id, row.vendor
        undoes = f"{row.quoted_on.date()}, and undoes this day's {row.kind}"
        if row.cause == "first_after":
            between = [
                a for a in by_company[row.company_id] if row.previous_date.date() < a.date <= row.date.date()
            ]
            moves[quote] = Move(row.previous_price, row.price, between)
        elif row.cause == "override":
            stale[quote] = f"{row.price:.6g} was set from {undoes}. End that override the day before"
        else:
            stale[quote] = f"{row.price:.6g} is dated {undoes}. Reject it"
    rows = [row for row in rows if row[3] != "jump" or row[:3] not in stale]
    rows += [(*quote, "old_basis", message) for quote, message in stale.items()]
    return _with_actions_checked(rows, moves, window)


def _revivals(window: Window) -> Iterator[Row]:
    """Alerts on funding rounds that make an exited company private again, so that an index may buy it."""
    for row in window.query("int_revivals").itertuples():
        yield row.date, row.company_id, ROUNDS, "revived", revival_message(row.post_money, row.ended_exit)


def _listed(window: Window) -> Iterator[Row]:
    """Alerts on the closes of listed securities that have not left the market, and on their actions."""
    if "listed_prices" not in window.inputs.priced_through:
        return
    days = [window.calendar.before(window.first), *window.days]
    data = ListedData(window, max_rate_age_days=len(window.calendar.sessions))
    closes = data.closes(days)
    adjusting = adjustments(data.actions, days, closes.securities)
    jumps = [
        (pd.Timestamp(days[row]), closes.securities[column], LISTED, kind, message)
        for row, column, kind, message in listed_alerts(closes.usd, adjusting, window.settings.alerts)
        if not data.exit_by(closes.securities[column], days[row])
    ]
    rows, columns = ({label: at for at, label in enumerate(own)} for own in (days, closes.securities))
    moves: dict[Quote, Move] = {}
    for action in data.actions:
        row, column = rows.get(action.date, 0), columns.get(action.company_id, -1)
        has_closed = row and column >= 0 and closes.closed_on[row, column] >= np.datetime64(action.quoted_on)
        if has_closed and not data.exit_by(action.company_id, action.date):
            move = Move(closes.usd[row - 1, column], closes.usd[row, column], [])
            moves.setdefault((pd.Timestamp(action.date), action.company_id, LISTED), move).actions.append(
                action
            )
    yield from _with_actions_checked(jumps, moves, window, "in USD, ")

    before = {
        (action.company_id, action.date): (days[row - 1], price)
        for action in data.actions
        if (row := rows.get(action.date, 0)) and action.company_id in columns
        if (price := closes.usd[row - 1, columns[action.company_id]]) > 0
    }
    for day, security, kind, message in action_alerts(data.actions, before, window.settings.alerts):
        yield pd.Timestamp(day), security, LISTED, kind, f"in USD, {message}"


def _alerts(window: Window) -> dict[str, pd.DataFrame]:
    rows = [*_around_actions(window, list(_private(window))), *_revivals(window), *_listed(window)]
    rows += feed_alerts.feed_alerts(window)
    return {PRICE_ALERTS.name: pd.DataFrame(rows, columns=PRICE_ALERTS.names)}


ALERTS = Stage(
    "price_alerts",
    "prices",
    {"price_alerts": (PRICE_ALERTS,)},
    _alerts,
    settings=lambda inputs: Timeline.of(
        (day, (inputs.config.settings.alerts, pricing.listed, feed_alerts.sells_at_ipo(inputs)))
        for day, pricing in inputs.config.settings.pricing.periods
    ),
    models=(
        *("int_actions", "int_exits", "int_latest_reports", "int_old_basis_reports", "int_public_closes"),
        *("int_listed_actions", "int_listed_closes", "int_revivals", "int_usd_rates"),
        *feed_alerts.MODELS,
    ),
    reads=(REPORTED_PRICES,),
    chunk_cells=2_000_000,  # it holds two large arrays, and has many queries for each chunk
)
