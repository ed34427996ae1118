"""The requests for companies, prices, trades, orders and splits. The annual limit covers none of them."""

import re
from collections import defaultdict
from datetime import date
from typing import Any, NamedTuple

from vc_index_pipeline.errors import InputError, Problem
from vc_index_pipeline.sources.caplight.client import KEY_VARIABLE, Client, Unavailable, described
from vc_index_pipeline.sources.caplight.paging import Pages, listed
from vc_index_pipeline.sources.caplight.replies import (
    BadReply,
    Company,
    LiveOrder,
    Model,
    Order,
    Price,
    Split,
    Trade,
    parsed,
    parsed_list,
)


class History(NamedTuple):
    """One company's records. A list is None if Caplight refused it, and `refusals` then says why."""

    prices: list[Price] | None
    trades: list[Trade] | None
    orders: list[Order] | None
    refusals: list[str]


def _looked_up(client: Client, name: str) -> Company:
    field = "domain" if "." in name else "pitchbookId" if re.fullmatch(r"\d+-\d+", name) else "caplightId"
    try:
        reply = client.get("/v1/companies", {field: name})
    except Unavailable as refusal:
        cause = f"caplight.companies: {name!r} was refused ({refusal}). Check it, and {KEY_VARIABLE}."
        raise InputError(Problem("vc_index.toml", cause)) from None
    where = described("/v1/companies", {field: name})
    found = parsed_list(Company, listed({"companies": reply}, "companies", where), where)
    if len(found) != 1:
        cause = f"caplight.companies: {name!r} matches {len(found)} companies. Give its Caplight id."
        raise InputError(Problem("vc_index.toml", cause))
    return found[0]


def companies(client: Client) -> list[Company]:
    """The companies that the settings ask for. A domain that several of them share means them all."""
    pages = Pages(client, "/v1/companies/all-with-data", "companies")
    try:
        everyone = parsed_list(Company, pages.all(), pages.where)
    except Unavailable as refusal:
        if not client.settings.companies:
            raise InputError(
                f"Caplight refused the list of companies ({refusal}). Check {KEY_VARIABLE}, and the base "
                "URL. If the account has no such list, name the companies in caplight.companies."
            ) from None
        everyone = []
    by_name = defaultdict(list)
    for company in everyone:
        for name in (*company.ids, company.domain):
            by_name[name].append(company)
    asked, excluded = client.settings.companies, set(client.settings.exclude)
    chosen = [c for name in asked for c in by_name[name] or [_looked_up(client, name)]] if asked else everyone
    if not chosen:
        raise BadReply(f"{pages.where}: the page is empty. Ask Caplight what the account covers.")
    unique = {c.caplight_id: c for c in chosen if excluded.isdisjoint((*c.ids, c.domain))}
    if not unique:
        raise InputError(Problem("vc_index.toml", "caplight.exclude leaves no company to fetch."))
    return [unique[caplight_id] for caplight_id in sorted(unique)]


def _advice(caplight_id: str) -> str:
    return f"If it stays so, tell Caplight, or add {caplight_id!r} to caplight.exclude."


def history(client: Client, company: Company, prices_from: date | None) -> History:
    """Downloads a company's trades, its orders, and its prices back to at least `prices_from`."""
    refusals = []

    def read(model: type[Model], path: str, field: str, **query: Any) -> list[Model] | None:
        pages = Pages(client, path, field, {"caplightId": company.caplight_id, **query})
        try:
            records = pages.prices_since(prices_from) if prices_from and model is Price else pages.all()
            return parsed_list(model, records, pages.where)
        except Unavailable as refusal:
            refusals.append(str(refusal))
            return None
        except BadReply as error:
            raise BadReply(f"{company.name}: {error} {_advice(company.caplight_id)}") from None

    hour = client.settings.utc_hour
    return History(
        prices=read(Price, "/v1/market-price-fixed-eod", "marketPriceData", utcHour=hour),
        trades=read(Trade, "/v1/trade-history", "tradeHistory"),
        orders=read(Order, "/v1/order-history", "orderHistory"),
        refusals=refusals,
    )


def _about(model: type[Model], records: list[Any], wanted: set[str], where: str) -> list[Model]:
    """The checked records of the `wanted` companies. A fault in another company's record stops nothing."""
    found = []
    for at, record in enumerate(records, 1):
        meta = record.get("companyMeta") if isinstance(record, dict) else None
        named = meta.get("caplightId") if isinstance(meta, dict) else None
        if isinstance(named, str) and named not in wanted:
            continue
        try:
            found.append(parsed(model, record, f"{where}, record {at}"))
        except BadReply as error:
            raise BadReply(f"{error} {_advice(named)}" if named else str(error)) from None
    return found


def live_orders(client: Client, wanted: set[str]) -> list[LiveOrder]:
    """The orders that are live now. They may be older than the three months of the order history."""
    pages = Pages(client, "/v1/live-orderbook", "liveOrderbook")
    return _about(LiveOrder, pages.all(), wanted, pages.where)


def splits(client: Client, wanted: set[str]) -> list[Split] | None:
    """The most recently revised first. None if the list is empty for every company, fetched or not."""
    where = described("/v1/stock-splits", {})
    records = listed(client.get("/v1/stock-splits", {}), "stockSplits", where)
    return _about(Split, records, wanted, where) if records else None
