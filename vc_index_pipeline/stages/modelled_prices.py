"""The stage that calculates modelled prices.

The filter's state is too large to store every day. It is stored at the start of each quarter, and a run
goes through the days since then again.
"""

from collections import defaultdict
from datetime import date
from hashlib import sha256
from itertools import compress

import numpy as np
import pandas as pd

from vc_index_pipeline.methodology.calendar import months_before
from vc_index_pipeline.methodology.prices.modelled.estimation import estimate, is_due
from vc_index_pipeline.methodology.prices.modelled.filtering import Modelled, PriceFilter
from vc_index_pipeline.methodology.prices.modelled.parameters import ModelParameters
from vc_index_pipeline.methodology.prices.modelled.peers import sector_name
from vc_index_pipeline.schemas.market import (
    MODEL_CHECKPOINTS,
    MODEL_PARAMETERS,
    MODELLED_PRICES,
    PEER_MOVES,
    REPORTED_PRICES,
)
from vc_index_pipeline.stages import model_tables
from vc_index_pipeline.stages.prices import reports
from vc_index_pipeline.stages.stage import Stage, Window


def _number_sectors(companies: list[str], labels: dict[str, str]) -> tuple[list[str], np.ndarray]:
    """The sectors of these companies, with '' first, and each company's place among them."""
    names, places = np.unique(["", *(sector_name(labels.get(c)) for c in companies)], return_inverse=True)
    return names.tolist(), places[1:]


def _estimate(
    part: Window, last_reported: np.ndarray, labels: dict[str, str]
) -> tuple[ModelParameters, np.ndarray]:
    """The parameters for the part's days, from reports before it, and how many of each vendor's were used.

    The sample is arbitrary but repeatable. It is not the best-priced companies, as bands must hold for all.
    """
    rules, vendors, calendar = part.settings.pricing.model, part.inputs.config.vendors, part.calendar
    days = calendar.between(months_before(part.first, rules.window_months), part.first)[:-1]
    reported = compress(part.companies, last_reported >= part.first_position - len(days))
    sample = sorted(reported, key=lambda company: sha256(company.encode()).digest())[: rules.max_companies]
    sector = _number_sectors(sample, labels)[1]
    if not sample:
        return estimate(np.empty((0, len(vendors), 0)), {}, sector, rules)
    earlier = Window(part.inputs, part.stage, days, sample)
    return estimate(np.log(reports(earlier, vendors)), earlier.adjustments, sector, rules)


def _price_rows(part: Window, found: Modelled) -> pd.DataFrame:
    price = np.exp(found.log_price)
    return part.frame(
        ~np.isnan(price),
        price=price,
        standard_error=price * np.sqrt(found.variance),
        last_reported=part.calendar.dates(found.last_reported),
    )


def _peer_rows(part: Window, found: Modelled, sectors: list[str], sector: np.ndarray) -> pd.DataFrame:
    """A row for each day and sector, from the day on which a company in that sector has a price."""
    starts = np.full(len(sectors), len(part.days))
    np.minimum.at(starts, sector, np.isnan(found.last_reported).sum(axis=0))
    day, place = np.nonzero(np.arange(len(part.days))[:, None] >= starts)
    return pd.DataFrame(
        {
            "date": part.calendar.dates(part.first_position + day),
            "sector": pd.Categorical.from_codes(place, pd.Index(sectors, dtype="str")),
            "market_move": found.market_move[day],
            "sector_move": found.sector_move[day, place],
        }
    )


def modelled_prices(window: Window) -> dict[str, pd.DataFrame]:
    """Runs the filter from its last checkpoint to the window's end, and estimates whenever that is due."""
    vendors, calendar, companies = window.inputs.config.vendors, window.calendar, list(window.companies)
    first_report = window.query("int_first_report", vendors=vendors)["date"].iloc[0]
    if pd.isna(first_report):
        return {}
    first_report = first_report.date()
    listed = window.query("stg_companies").dropna(subset="sector")
    labels = dict(zip(listed["company_id"].tolist(), listed["sector"].tolist(), strict=True))
    sectors, sector = _number_sectors(companies, labels)

    checkpoint = window.latest_before(MODEL_CHECKPOINTS)
    state, shared = model_tables.stored_state(checkpoint, len(vendors), companies, sectors)
    whole = window.over(checkpoint["date"].iloc[0].date() if len(checkpoint) else first_report, window.last)
    log_reports = np.log(reports(whole, vendors))
    estimates = window.read(MODEL_PARAMETERS, days=(date.min, window.first))

    # The days go in parts. A part has one set of parameters, and is either all new or all stored already.
    month_starts = {day for day in whole.days if calendar.before(day).month != day.month}
    due = {first_report, *(day for day in month_starts if is_due(day, first_report))}
    quarter_starts = {day for day in month_starts if day.month % 3 == 1}
    starts = sorted({whole.first, window.first, *due, *quarter_starts}.intersection(whole.days))
    rows, parameters = defaultdict(list), None
    for first, last in zip(starts, [*map(calendar.before, starts[1:]), window.last], strict=True):
        part, new = window.over(first, last), first >= window.first
        if new and first in due:
            parameters, used = _estimate(part, state.last_reported, labels)
            rows[MODEL_PARAMETERS].append(model_tables.parameter_rows(first, vendors, parameters, used))
        elif parameters is None or first in due:
            latest = estimates["date"][estimates["date"] <= pd.Timestamp(first)].max()
            parameters = model_tables.stored_parameters(estimates[estimates["date"] == latest], vendors)
        if new and first in quarter_starts:
            rows[MODEL_CHECKPOINTS].append(
                model_tables.checkpoint_rows(first, state, shared, companies, sectors)
            )
        offset = part.first_position - whole.first_position
        found = PriceFilter(state, shared, sector, parameters, window.settings.pricing.model).run(
            log_reports[offset : offset + len(part.days)], part.adjustments, part.first_position
        )
        if new:
            rows[MODELLED_PRICES].append(_price_rows(part, found))
            rows[PEER_MOVES].append(_peer_rows(part, found, sectors, sector))
    return {table.name: pd.concat(parts, ignore_index=True) for table, parts in rows.items()}


MODELLED = Stage(
    "modelled_prices",
    "prices",
    {"modelled_prices": (MODELLED_PRICES, PEER_MOVES, MODEL_PARAMETERS, MODEL_CHECKPOINTS)},
    modelled_prices,
    settings=lambda inputs: (inputs.config.vendors, inputs.config.settings.pricing.model),
    models=("int_actions", "int_first_report", "stg_companies"),
    reads=(REPORTED_PRICES,),
    essential=False,
)
