"""The price stages: reported, gap-filled, consolidated and evaluated."""

from bisect import bisect_right
from datetime import date
from itertools import groupby

import numpy as np
import pandas as pd

from vc_index_pipeline.methodology.actions import in_order
from vc_index_pipeline.methodology.calendar import months_before
from vc_index_pipeline.methodology.prices.evaluated import evaluate
from vc_index_pipeline.methodology.prices.gap_filling import SOURCES, fill_gaps
from vc_index_pipeline.methodology.prices.kalman import FilterState, run_filter, standard_error
from vc_index_pipeline.methodology.prices.quotes import Quotes
from vc_index_pipeline.methodology.prices.variances import choose_variances
from vc_index_pipeline.schemas.market import (
    CONSOLIDATED_PRICES,
    EVALUATED_PRICES,
    FILTER_VARIANCES,
    GAP_FILLED_PRICES,
    MODELLED_PRICES,
    REPORTED_PRICES,
)
from vc_index_pipeline.stages.stage import Stage, Window

Rows = dict[str, pd.DataFrame]


def reports(window: Window, vendors: list[str]) -> np.ndarray:
    """These vendors' reported prices by (day, vendor, company), with NaN for none."""
    return window.grid(REPORTED_PRICES, "price", vendors=vendors)[0]


def opening_quotes(window: Window, latest: pd.DataFrame, vendors: list[str]) -> Quotes:
    """The rows of `int_latest_reports`, carried through the actions between them and the window."""
    price, last_reported = window.arrays(latest, "price", "date", vendors=vendors, by_day=False)
    columns = {company: column for column, company in enumerate(window.companies)}
    for action in in_order(window.actions):
        if action.adjusts_price and action.date < window.first:
            column = columns[action.company_id]
            carried = last_reported[:, column] < window.calendar.position(action.date)
            price[carried, column] = action.adjust(price[carried, column])
    return Quotes(price, last_reported)


def _gap_filled(window: Window) -> Rows:
    pricing = window.settings.pricing
    before = window.day_before(GAP_FILLED_PRICES)
    opening = Quotes(*window.arrays(before, "price", "last_reported", vendors=pricing.vendors, by_day=False))
    filled, source = fill_gaps(
        reports(window, pricing.vendors),
        opening,
        window.adjustments,
        window.first_position,
        pricing.carry_days,
    )
    rows = window.frame(
        ~np.isnan(filled.price),
        pricing.vendors,
        price=filled.price,
        source=source,
        last_reported=window.calendar.dates(filled.last_reported),
    )
    rows["source"] = pd.Categorical.from_codes(rows["source"], pd.Index(SOURCES))
    return {GAP_FILLED_PRICES.name: rows}


def _new_variances(window: Window, day: date) -> pd.DataFrame:
    """The variances for `day`'s year, from reports before that year."""
    pricing, year_end = window.settings.pricing, date(day.year - 1, 12, 31)
    first = window.calendar.after(months_before(year_end, pricing.estimation.window_months))
    earlier = window.over(first, max(first, year_end))
    log_reports = np.log(reports(earlier, pricing.vendors))[: len(window.calendar.between(first, year_end))]
    chosen = choose_variances(log_reports, earlier.adjustments, pricing)
    return pd.DataFrame(
        {
            "date": pd.Timestamp(day),
            "vendor": pricing.vendors,
            "process_variance": chosen.process,
            "observation_variance": chosen.observation,
            "process_source": chosen.sources[0],
            "observation_source": chosen.sources[1:],
            "reports": chosen.reports,
        }
    )


def _consolidated(window: Window) -> Rows:
    vendors = window.settings.pricing.vendors
    before = window.day_before(CONSOLIDATED_PRICES)
    state = FilterState(*window.arrays(before, "log_price", "log_variance", by_day=False))
    prices, estimates = [], []
    for year, grouped in groupby(window.days, key=lambda day: day.year):
        days = list(grouped)
        part = window.over(days[0], days[-1])
        filled, last_reported = part.grid(GAP_FILLED_PRICES, "price", "last_reported", vendors=vendors)
        priced = ~np.isnan(filled).all(axis=(1, 2))
        if not priced.any():
            continue
        variances = part.read(FILTER_VARIANCES, days=(date(year, 1, 1), part.first))
        if variances.empty:
            variances = _new_variances(part, days[priced.argmax()])
            estimates.append(variances)
        filtered = run_filter(
            np.log(filled),
            variances["process_variance"].iloc[0],
            variances.set_index("vendor")["observation_variance"][vendors].to_numpy(),
            state,
            part.adjustments,
        )
        state, price = FilterState(filtered.log_price[-1], filtered.variance[-1]), np.exp(filtered.log_price)
        error = standard_error(price, *part.grid(MODELLED_PRICES, "price", "standard_error"))
        error[bisect_right(days, part.valid_through(MODELLED_PRICES)) :] = np.nan
        prices.append(
            part.frame(
                ~np.isnan(price),
                price=price,
                standard_error=error,
                log_price=filtered.log_price,
                log_variance=filtered.variance,
                last_reported=window.calendar.dates(np.fmax.reduce(last_reported, axis=1)),
            )
        )
    found = ((CONSOLIDATED_PRICES, prices), (FILTER_VARIANCES, estimates))
    return {table.name: pd.concat(parts, ignore_index=True) for table, parts in found if parts}


def _evaluated(window: Window) -> Rows:
    providers, latest = window.settings.pricing.providers, window.query("int_latest_reports")
    prices, market_caps = window.grid(REPORTED_PRICES, "price", "market_cap", vendors=providers)
    found = evaluate(
        prices,
        market_caps,
        opening_quotes(window, latest, providers),
        Quotes(*window.arrays(latest, "market_cap", "market_cap_date", vendors=providers, by_day=False)),
        window.adjustments,
        window.first_position,
    )
    rows = window.frame(
        ~np.isnan(found.price),
        price=found.price,
        market_cap=found.market_cap,
        last_reported=window.calendar.dates(found.last_reported),
        all_reported_since=window.calendar.dates(found.all_reported_since),
    )
    return {EVALUATED_PRICES.name: rows}


RAW_FEEDS = Stage(
    "raw_feeds",
    "feeds",
    {"raw_feeds": (REPORTED_PRICES,)},
    lambda window: {REPORTED_PRICES.name: window.query("reported_prices")},
    settings=lambda inputs: None,
    models=("reported_prices",),
)

GAP_FILLED = Stage(
    "gap_filled_prices",
    "prices",
    {"gap_filled_prices": (GAP_FILLED_PRICES,)},
    _gap_filled,
    settings=lambda inputs: (
        inputs.config.settings.pricing.vendors,
        inputs.config.settings.pricing.carry_days,
    ),
    models=("int_actions",),
    reads=(REPORTED_PRICES,),
)

CONSOLIDATED = Stage(
    "consolidated_prices",
    "prices",
    {"consolidated_prices": (CONSOLIDATED_PRICES, FILTER_VARIANCES)},
    _consolidated,
    settings=lambda inputs: inputs.config.settings.pricing.model_dump(exclude={"providers", "model"}),
    models=("int_actions",),
    reads=(REPORTED_PRICES, GAP_FILLED_PRICES, MODELLED_PRICES),
)

EVALUATED = Stage(
    "evaluated_prices",
    "prices",
    {"evaluated_prices": (EVALUATED_PRICES,)},
    _evaluated,
    settings=lambda inputs: inputs.config.settings.pricing.providers,
    models=("int_actions", "int_latest_reports"),
    reads=(REPORTED_PRICES,),
)
