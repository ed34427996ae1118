"""Sorts holdings by company, prices each company, and ranks the private holdings that match none."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import pyarrow as pa

from vc_index_pipeline.sources.nport.holdings import MISSING, Holding, short_names
from vc_index_pipeline.sources.nport.pricing.company import History, price_company
from vc_index_pipeline.sources.nport.pricing.marks import WORTHLESS_PRICE, LeftOut, Mark
from vc_index_pipeline.sources.nport.pricing.screens import instrument, may_be_dollars, reason_to_leave_out
from vc_index_pipeline.sources.nport.watch_list import WatchList


class Unmatched(NamedTuple):
    issuer: str
    value_usd: float  # summed over each fund's latest report
    funds: int
    last_filed: date
    line_to_add: str  # to the watch list


@dataclass(frozen=True)
class Market:
    marks: list[Mark]
    histories: dict[str, History]  # by company id
    unmatched: list[Unmatched]  # largest first


def _rank_unmatched(holdings: Iterable[Holding], watch_list: WatchList) -> list[Unmatched]:
    private = [
        holding
        for holding in holdings
        if holding.fair_value_level in ("3", "")
        and (holding.price or 0) >= WORTHLESS_PRICE
        and not (instrument(holding, None) or may_be_dollars(holding))
    ]
    issuers = pa.array([holding.issuer for holding in private], pa.string())
    titles = pa.array([holding.title for holding in private], pa.string())
    by_issuer: dict[str, list[Holding]] = defaultdict(list)
    for name, holding in zip(short_names(issuers, titles).to_pylist(), private, strict=True):
        by_issuer[name].append(holding)
    ranked = []
    for name, held in by_issuer.items():
        held.sort(key=lambda h: (h.period, h.filing_date, h.accession))
        latest = {holding.fund: holding.accession for holding in held}
        value = sum(h.value or 0 for h in held if h.accession == latest[h.fund])
        issuer, last_filed = min(map(_issuer, held), key=len), max(h.filing_date for h in held)
        ranked.append(Unmatched(issuer, value, len(latest), last_filed, watch_list.line_to_add(name)))
    return sorted(ranked, key=lambda row: (-row.value_usd, row.issuer))


def _issuer(holding: Holding) -> str:
    return holding.title if holding.issuer.upper() in MISSING else holding.issuer


def price_market(holdings: Iterable[Holding], watch_list: WatchList) -> Market:
    marks: dict[str, list[Mark]] = defaultdict(list)
    others = []
    for holding in holdings:
        if not (company_ids := watch_list.matches(holding)):
            others.append(holding)
        for company_id in company_ids:
            reason = reason_to_leave_out(holding, watch_list.companies[company_id])
            if len(company_ids) > 1 and not reason:
                reason = LeftOut.SEVERAL
            family = watch_list.family(holding)
            mark = Mark(holding, company_id, family or f"CIK {holding.cik}", bool(family), reason)
            marks[company_id].append(mark)
    histories = {
        id_: price_company(marks[id_], watch_list.companies[id_].private_until) for id_ in sorted(marks)
    }
    return Market(
        [mark for id_ in histories for mark in marks[id_]], histories, _rank_unmatched(others, watch_list)
    )
