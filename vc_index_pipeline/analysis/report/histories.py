"""The data of the members' price charts, packed small enough to travel inside the page.

A price keeps four significant digits, as one whole number. A series is the differences between those
numbers, with null for a day without a price, and each member's series are deflated together.
"""

import base64
import json
import zlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from vc_index_pipeline.analysis.results import Company, Results, model

# Current members always have a chart. Past members have one, the latest leavers first, up to this size.
BUDGET_BYTES = 2_800_000
BATCH = 40

_OWN = "list_contains($ids, company_id) and date <= $last"
_PRIVATE = f"""
    select company_id, date, 'vendor' as kind, vendor, price, source from gap_filled_prices where {_OWN}
    union all
    select company_id, date, 'vendor', vendor, price, 'reported' from reported_prices
    where {_OWN} and list_contains($unfilled, vendor)
    union all select company_id, date, 'consolidated', '', price, '' from consolidated_prices where {_OWN}
    union all select company_id, date, 'error', '', sqrt(log_variance), '' from consolidated_prices
    where {_OWN}
    union all select company_id, date, 'evaluated', '', price, '' from evaluated_prices
    where {_OWN} and $evaluated
    union all select company_id, date, 'close', '', arg_max(close, quoted_on), '' from {{closes}}
    where {_OWN} group by company_id, date"""
_LISTED = f"""
    select company_id, date, 'close' as kind, '' as vendor, arg_max(close, quoted_on) as price, '' as source
    from (select security_id as company_id, session as date, date as quoted_on, close
          from raw.listed_prices join calendar using (date) where not superseded)
    where {_OWN} group by company_id, date"""


def encode(prices: np.ndarray) -> list[int | None]:
    """1.000 is 0, 1.001 is 1, 10.00 is 9,000 and 0.9999 is -1. `unpack` in data.js is the inverse."""
    known = ~np.isnan(prices)
    exponent = np.floor(np.log10(prices[known]))
    codes = 9000 * exponent + np.round(prices[known] / 10 ** (exponent - 3)) - 1000
    steps = np.full(len(prices), None, dtype=object)
    steps[known] = np.diff(codes.astype(int), prepend=0)
    return steps.tolist()


def _actions(results: Results, ids: list[str], listed: bool) -> dict[str, list[tuple[date, str]]]:
    feed, key = ("listed_actions", "security_id") if listed else ("corporate_actions", "company_id")
    found = defaultdict(list)
    for row in results.records(
        f"""select {key} as id, session, feed.* exclude (date, {key}, source_file, source_row, superseded)
            from raw.{feed} as feed join calendar using (date)
            where not superseded and list_contains(?, {key}) and session <= ? order by all""",
        [ids, results.last_day],
    ):
        company_id, day, action = row.pop("id"), row.pop("session"), row.pop("action")
        terms = [f"{name} {value:,.12g}" for name, value in row.items() if value is not None]
        found[company_id].append((day, ", ".join([action, *terms]).replace("_", " ")))
    return found


def _history(results: Results, rows: pd.DataFrame, held_to: date, actions: list[tuple[date, str]]) -> str:
    """It ends with the last quote, action or day as a member: a price is carried for ever after an exit."""
    calendar = results.calendar
    quoted = rows.loc[(rows["source"] == "reported") | (rows["kind"] == "close"), "position"]
    ends = [calendar.position(day) for day in (held_to, *(day for day, _ in actions))]
    first, last = int(rows["position"].min()), int(max(*ends, *quoted.nlargest(1)))
    history: dict[str, Any] = {"first": str(calendar.sessions[first]), "vendors": []}
    for (kind, vendor), series in rows[rows["position"] <= last].groupby(["kind", "vendor"]):
        at, prices = series["position"].to_numpy() - first, np.full(last - first + 1, np.nan)
        prices[at] = series["price"]
        if kind == "vendor":
            sources = np.where(np.arange(len(prices)) < at.min(initial=len(prices)), "-", "k")
            sources[at] = series["source"].map({"reported": "r", "copied": "c", "carried": "k"})
            history["vendors"].append({"name": vendor, "price": encode(prices), "source": "".join(sources)})
        else:
            history[kind] = encode(prices)
    history["actions"] = [(str(day), text) for day, text in actions]
    return base64.b64encode(zlib.compress(json.dumps(history, separators=(",", ":")).encode())).decode()


def _batch(results: Results, held_to: dict[Company, date], listed: bool) -> Iterator[tuple[Company, str]]:
    companies = {company.id: company for company in held_to if company.listed == listed}
    if not companies:
        return
    parameters: dict[str, Any] = {"ids": list(companies), "last": results.last_day}
    if not listed:
        pricing = results.settings.pricing
        parameters["unfilled"] = [name for name in pricing.providers if name not in pricing.vendors]
        sql = "select distinct index_id from index_levels"
        parameters["evaluated"] = any(
            results.indexes[index_id].rules.price == "evaluated" for (index_id,) in results.db.rows(sql)
        )
    sql = _LISTED if listed else _PRIVATE.format(closes=model("stg_public_prices"))
    rows, actions = results.db.frame(sql, parameters), _actions(results, list(companies), listed)
    rows["position"] = results.calendar.positions(rows["date"].to_numpy()).astype(int)
    for company_id, own in rows.groupby("company_id"):
        company = companies[company_id]
        yield company, _history(results, own, held_to[company], actions[company_id])


def ever_held(results: Results) -> dict[Company, date]:
    """Everyone who has been a member, and until when; the latest first."""
    held: dict[Company, date] = {}
    sql = "select index_id, company_id, max(date) as last from index_constituents group by all"
    for index_id, company_id, last in results.db.rows(f"{sql} order by last desc, company_id"):
        held.setdefault(results.company(company_id, results.indexes[index_id].listed), last)
    return held


def histories(results: Results, held: dict[Company, date], current: set[Company]) -> dict[Company, str]:
    order: Sequence[Company] = sorted(held, key=lambda company: company not in current)
    packed: dict[Company, str] = {}
    size = 0
    for start in range(0, len(order), BATCH):
        batch = {company: held[company] for company in order[start : start + BATCH]}
        found = dict([*_batch(results, batch, False), *_batch(results, batch, True)])
        for company in filter(found.__contains__, batch):
            size += len(found[company])
            if company not in current and size > BUDGET_BYTES:
                return packed
            packed[company] = found[company]
    return packed
