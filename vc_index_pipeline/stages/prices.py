"""The price stages: reported, gap-filled, consolidated and evaluated."""

from bisect import bisect_left, bisect_right
from datetime import date
from itertools import groupby, pairwise, takewhile

import numpy as np
import pandas as pd

from vc_index_pipeline.methodology.actions import in_order
from vc_index_pipeline.methodology.calendar import months_before
from vc_index_pipeline.methodology.prices.evaluated import evaluate, keep_last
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
from vc_index_pipeline.stages.stage import Stage, Window, of_pricing

Rows = dict[str, pd.DataFrame]


def reports(window: Window, vendors: list[str], role: str = "listed") -> np.ndarray:
    """These vendors' reported prices by (day, vendor, company), with NaN for none.

    A report counts only on a day when its vendor is among the pricing's `vendors`, `providers` or `listed`.
    """
    (prices,) = window.grid(REPORTED_PRICES, "price", vendors=vendors)
    for (since, pricing), (until, _) in pairwise([*window.settings.pricing.periods, (date.max, None)]):
        unlisted = [at for at, vendor in enumerate(vendors) if vendor not in getattr(pricing, role)]
        prices[bisect_left(window.days, since) : bisect_left(window.days, until), unlisted] = np.nan
    return prices


def vendors_so_far(window: Window, day: date) -> list[str]:
    """Every vendor and provider that has been listed by a day, in the order of their listing."""
    periods = window.settings.pricing.periods
    return list(dict.fromkeys(v for since, pricing in periods if since <= day for v in pricing.listed))


def _listed_since(window: Window, provider: str) -> date:
    """The day from which a provider has been listed without a break."""
    earlier = [period for period in window.settings.pricing.periods if period[0] <= window.first]
    return list(takewhile(lambda period: provider in period[1].providers, reversed(earlier)))[-1][0]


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
    pricing = window.pricing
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
    pricing, year_end = window.pricing, date(day.year - 1, 12, 31)
    first = window.calendar.after(months_before(year_end, pricing.estimation.window_months))
    earlier = window.over(first, max(first, year_end))
    log_reports = np.log(reports(earlier, pricing.vendors, "vendors"))[
        : len(window.calendar.between(first, year_end))
    ]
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


_filter_settings = of_pricing(
    lambda pricing: (
        [(vendor, pricing.observation_variance.get(vendor)) for vendor in pricing.vendors],
        pricing.process_variance,
        pricing.estimation,
    )
)


def _consolidated(window: Window) -> Rows:
    vendors = window.pricing.vendors
    before = window.day_before(CONSOLIDATED_PRICES)
    *opening, reported_before = window.arrays(
        before, "log_price", "log_variance", "last_reported", by_day=False
    )
    state = FilterState(*opening)
    since = max(day for day, _ in _filter_settings(window.inputs) if day <= window.first)
    prices, estimates = [], []
    for year, grouped in groupby(window.days, key=lambda day: day.year):
        days = list(grouped)
        part = window.over(days[0], days[-1])
        filled, last_reported = part.grid(GAP_FILLED_PRICES, "price", "last_reported", vendors=vendors)
        priced = ~np.isnan(filled).all(axis=(1, 2)) | (~np.isnan(state.log_price)).any()
        if not priced.any():
            continue
        variances = part.read(FILTER_VARIANCES, days=(max(since, date(year, 1, 1)), part.first))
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
                last_reported=window.calendar.dates(
                    np.fmax(np.fmax.reduce(last_reported, axis=1), reported_before)
                ),
            )
        )
    found = ((CONSOLIDATED_PRICES, prices), (FILTER_VARIANCES, estimates))
    return {table.name: pd.concat(parts, ignore_index=True) for table, parts in found if parts}


def _evaluated(window: Window) -> Rows:
    providers, latest = window.pricing.providers, window.query("int_latest_reports")
    with_caps = latest
    for provider in providers:  # What it reported before it was listed does not count.
        if (since := _listed_since(window, provider)) > date.min:
            latest, with_caps = (
                rows[(rows["vendor"] != provider) | (rows[column] >= pd.Timestamp(since))]
                for rows, column in ((latest, "date"), (with_caps, "market_cap_date"))
            )
    prices, market_caps = window.grid(REPORTED_PRICES, "price", "market_cap", vendors=providers)
    found = evaluate(
        prices,
        market_caps,
        opening_quotes(window, latest, providers),
        Quotes(*window.arrays(with_caps, "market_cap", "market_cap_date", vendors=providers, by_day=False)),
        window.adjustments,
        window.first_position,
    )
    if window.settings.pricing.changes:
        before = window.arrays(
            window.day_before(EVALUATED_PRICES), "price", "market_cap", "last_reported", by_day=False
        )
        found = keep_last(found, before, window.adjustments)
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
    settings=of_pricing(lambda pricing: (pricing.vendors, pricing.carry_days)),
    models=("int_actions",),
    reads=(REPORTED_PRICES,),
)

CONSOLIDATED = Stage(
    "consolidated_prices",
    "prices",
    {"consolidated_prices": (CONSOLIDATED_PRICES, FILTER_VARIANCES)},
    _consolidated,
    settings=_filter_settings,
    models=("int_actions",),
    reads=(REPORTED_PRICES, GAP_FILLED_PRICES, MODELLED_PRICES),
)

EVALUATED = Stage(
    "evaluated_prices",
    "prices",
    {"evaluated_prices": (EVALUATED_PRICES,)},
    _evaluated,
    settings=of_pricing(lambda pricing: pricing.providers),
    models=("int_actions", "int_latest_reports"),
    reads=(REPORTED_PRICES,),
)
