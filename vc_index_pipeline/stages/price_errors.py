"""The stage that scores each price on the reports that came next."""

from datetime import date

import numpy as np
import pandas as pd

from vc_index_pipeline.methodology.actions import carry, latest_day
from vc_index_pipeline.methodology.prices.accuracy import AGES, SUMS, score
from vc_index_pipeline.methodology.prices.quotes import mean_of_known
from vc_index_pipeline.schemas.market import (
    CONSOLIDATED_PRICES,
    EVALUATED_PRICES,
    MODEL_PARAMETERS,
    MODELLED_PRICES,
    PRICE_ERRORS,
    REPORTED_PRICES,
)
from vc_index_pipeline.stages.prices import opening_quotes, reports, vendors_so_far
from vc_index_pipeline.stages.stage import Stage, Window, of_pricing


def _last_report(
    window: Window, log_reports: np.ndarray, vendors: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """The baseline and its age at each close before: the last report, or the geometric mean of that day's."""
    rows = window.query("int_opening_reports", previous_date=window.calendar.before(window.first))
    opening = opening_quotes(window, rows, vendors)
    last_day, last = (
        np.fmax.reduce(opening.last_reported),
        np.exp(mean_of_known(np.log(opening.price), axis=0)),
    )
    daily = np.exp(mean_of_known(log_reports[:-1], axis=1))
    reported_on = np.vstack([last_day, latest_day(~np.isnan(daily), last_day, window.first_position)])
    closes = window.first_position - 1 + np.arange(len(window.days))
    return np.vstack([last, carry(daily, last, window.adjustments)]), closes[:, None] - reported_on


def _vendor_variance(before: Window, vendors: list[str]) -> np.ndarray:
    """By (day, vendor), the variance of a report around the true price, as it was last estimated."""
    rows = before.read(MODEL_PARAMETERS, "date, vendor, report_variance", (date.min, before.last))
    by_date = rows.pivot(index="date", columns="vendor", values="report_variance").reindex(columns=vendors)
    return by_date.reindex(pd.DatetimeIndex(before.days), method="ffill").to_numpy()


def price_errors(window: Window) -> dict[str, pd.DataFrame]:
    """Sums of each price's errors, for each day and age of the last report that has any reports."""
    vendors, calendar = vendors_so_far(window, window.first), window.calendar
    if window.first == calendar.sessions[0]:  # no close comes before the calendar's first
        return price_errors(window.over(window.days[1], window.last)) if len(window.days) > 1 else {}
    before = window.over(calendar.before(window.first), calendar.before(window.last))
    log_reports = np.log(reports(window, vendors))
    baseline, age = _last_report(window, log_reports, vendors)
    for row, actions in window.adjustments.items():  # the report is on another basis than the close before
        age[row, [column for column, _ in actions]] = np.nan
    prices = {
        "last_report": [baseline],
        "consolidated": before.grid(CONSOLIDATED_PRICES, "price", "standard_error"),
        "evaluated": before.grid(EVALUATED_PRICES, "price"),
        "modelled": before.grid(MODELLED_PRICES, "price", "standard_error"),
    }
    sums = score(log_reports, age, _vendor_variance(before, vendors), list(prices.values()))
    day, price, group = np.nonzero(sums[0])
    keys = {
        "date": calendar.dates(window.first_position + day),
        "price": np.array(list(prices))[price],
        "age_days": np.array(AGES)[group],
    }
    return {PRICE_ERRORS.name: pd.DataFrame(keys | dict(zip(SUMS, sums[:, day, price, group], strict=True)))}


ERRORS = Stage(
    "price_errors",
    "prices",
    {"price_errors": (PRICE_ERRORS,)},
    price_errors,
    settings=of_pricing(lambda pricing: pricing.listed),
    models=("int_actions", "int_opening_reports"),
    reads=(REPORTED_PRICES, CONSOLIDATED_PRICES, EVALUATED_PRICES, MODELLED_PRICES, MODEL_PARAMETERS),
    essential=False,
)
