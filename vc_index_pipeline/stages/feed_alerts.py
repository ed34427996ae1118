"""Alerts on what a feed goes on saying, or has stopped saying. They are too doubtful to hold a level."""

from collections.abc import Iterator
from datetime import date

import pandas as pd

from vc_index_pipeline.methodology.prices.alerts import LISTED, RATES
from vc_index_pipeline.methodology.rules.markets import PRIVATE
from vc_index_pipeline.methodology.rules.rulebook import ActionPolicy
from vc_index_pipeline.stages.stage import Inputs, Window

Row = tuple[pd.Timestamp, str, str, str, str]  # date, company, vendor, kind and message
MODELS = ("int_missing_closes", "int_quoted_after_exit", "int_repeated_rates", "int_share_jumps")


def _still_quoted(window: Window) -> Iterator[Row]:
    """A change of vendors starts the month anew."""
    vendors, listed_from = window.pricing.listed, date.min
    for since, pricing in window.settings.pricing.periods:
        if since <= window.first and pricing.listed != vendors:
            listed_from = date.max
        elif since <= window.first and listed_from == date.max:
            listed_from = since
    days = window.settings.alerts.exited_days
    rows = window.query("int_quoted_after_exit", vendors=vendors, listed_from=listed_from, days=days)
    for row in rows.itertuples():
        message = f"still quoted, at {row.price:.6g}, after its {row.description}. Check that it was this one"
        yield row.date, row.company_id, row.vendor, "still_quoted", message


def sells_at_ipo(inputs: Inputs) -> bool:
    """Whether there are indexes of private companies, and none of them ever needs a close after an IPO."""
    private = [rules for rules in inputs.indexes.values() if rules.market is PRIVATE]
    return bool(private) and not any(v.actions.hold_through_lockup for r in private for v in r.versions)


def _no_closes(window: Window) -> Iterator[Row]:
    days = window.settings.alerts.no_close_days
    rows = window.query(
        "int_missing_closes",
        days=days,
        first_day=window.calendar.shift(window.first, -days - 1),
        lockup_days=ActionPolicy.model_construct().lockup_days,
        listed_through=window.inputs.priced_through.get("listed_prices", date.min),
    )
    for row in (rows[rows["vendor"] == LISTED] if sells_at_ipo(window.inputs) else rows).itertuples():
        message = (
            f"no close for {days} business days, since {row.since}; an index that holds it carries its price"
        )
        yield row.date, row.company_id, row.vendor, "no_closes", message


def _repeated_rates(window: Window) -> Iterator[Row]:
    days = window.settings.alerts.repeated_rate_days
    first_day = window.calendar.shift(window.first, -days - 1)
    for row in window.query("int_repeated_rates", repeats=days - 1, first_day=first_day).itertuples():
        message = f"the exchange rate has been {row.usd_rate:.6g} for {days} business days"
        yield row.date, row.currency, RATES, "repeated_rate", message


def _share_jumps(window: Window) -> Iterator[Row]:
    if "listed_prices" in window.inputs.priced_through:
        for row in window.query(
            "int_share_jumps", factor=window.settings.alerts.market_cap_factor
        ).itertuples():
            move = f"{row.previous_shares:,.0f} to {row.shares:,.0f}"
            message = f"the market cap jumps, as shares_outstanding goes from {move} with no action behind it"
            yield row.date, row.security_id, LISTED, "market_cap", message


def feed_alerts(window: Window) -> list[Row]:
    return [*_still_quoted(window), *_no_closes(window), *_repeated_rates(window), *_share_jumps(window)]
