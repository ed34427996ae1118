"""The stage that calculates modelled prices.

The filter's state is too large to store every day. It is stored at the start of each quarter, and a run
goes through the days since then again.
"""

from collections import defaultdict
from datetime import date, timedelta
from hashlib import sha256
from itertools import compress, pairwise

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
from vc_index_pipeline.stages.prices import reports, vendors_so_far
from vc_index_pipeline.stages.stage import Stage, Window, of_pricing

_settings = of_pricing(lambda pricing: (pricing.listed, pricing.model))


def _first_report(window: Window) -> date | None:
    for (since, pricing), (until, _) in pairwise(
        [*window.settings.pricing.periods, (date.max, window.pricing)]
    ):
        last = min(window.last, until - timedelta(days=1))
        day = window.query("int_first_report", vendors=pricing.listed, first_day=since, last_day=last)[
            "date"
        ][0]
        if pd.notna(day):
            return day.date()
    return None


def _sector_changes(window: Window) -> dict[date, dict[str, str]]:
    """By the business day on which they take effect, the companies' sectors and each change of one."""
    rows, known = window.query("stg_company_history").sort_values("valid_from"), set(window.companies)
    changes: dict[date, dict[str, str]] = defaultdict(dict)
    latest: dict[str, str] = {}
    days = rows["valid_from"].to_numpy().astype("datetime64[D]").tolist()
    for day, company, sector in zip(days, rows["company_id"], rows["sector"].fillna(""), strict=True):
        if company in known and day <= window.last and sector != latest.get(company, ""):
            latest[company] = changes[window.calendar.on_or_after(day)][company] = sector
    return changes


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
    rules, vendors, calendar = part.pricing.model, vendors_so_far(part, part.first), part.calendar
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
    calendar, companies, first_report = window.calendar, list(window.companies), _first_report(window)
    if first_report is None:
        return {}
    changes, labels = _sector_changes(window), dict[str, str]()
    sectors = sorted(
        {"", *(sector_name(label) for changed in changes.values() for label in changed.values())}
    )
    checkpoint = window.latest_before(MODEL_CHECKPOINTS)
    whole = window.over(checkpoint["date"].iloc[0].date() if len(checkpoint) else first_report, window.last)
    state, shared = model_tables.stored_state(
        checkpoint, len(vendors_so_far(window, whole.first)), companies, sectors
    )
    log_reports = np.log(reports(whole, vendors_so_far(window, window.last)))
    estimates = window.read(MODEL_PARAMETERS, days=(date.min, window.first))

    # The days go in parts. A part has one set of parameters and sectors, and is all new or all stored.
    month_starts = {day for day in whole.days if calendar.before(day).month != day.month}
    due = {first_report, *(day for day in month_starts if is_due(day, first_report))}
    due |= {calendar.on_or_after(day) for day, _ in _settings(window.inputs)[1:]}
    quarter_starts = {day for day in month_starts if day.month % 3 == 1}
    starts = sorted({whole.first, window.first, *due, *quarter_starts, *changes}.intersection(whole.days))
    rows, parameters = defaultdict(list), None
    for first, last in zip(starts, [*map(calendar.before, starts[1:]), window.last], strict=True):
        part, new, vendors = window.over(first, last), first >= window.first, vendors_so_far(window, first)
        if first == whole.first or first in changes:
            labels |= {
                c: label for day in sorted(changes) if day <= first for c, label in changes[day].items()
            }
            sector = np.searchsorted(sectors, [sector_name(labels.get(company)) for company in companies])
        if new and first in due:
            parameters, used = _estimate(part, state.last_reported, labels)
            rows[MODEL_PARAMETERS].append(model_tables.parameter_rows(first, vendors, parameters, used))
        elif parameters is None or first in due:
            latest = estimates["date"][estimates["date"] <= pd.Timestamp(first)].max()
            parameters = model_tables.stored_parameters(estimates[estimates["date"] == latest], vendors)
        state.add_vendors(parameters.lasting_covariance.diagonal())
        if new and first in quarter_starts:
            rows[MODEL_CHECKPOINTS].append(
                model_tables.checkpoint_rows(first, state, shared, companies, sectors)
            )
        offset = part.first_position - whole.first_position
        found = PriceFilter(state, shared, sector, parameters, part.pricing.model).run(
            log_reports[offset : offset + len(part.days), : len(vendors)],
            part.adjustments,
            part.first_position,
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
    settings=_settings,
    models=("int_actions", "int_first_report", "stg_company_history"),
    reads=(REPORTED_PRICES,),
    essential=False,
)
