"""Sorts holdings by company, prices each company, and ranks the private holdings that match none."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from vc_index_pipeline.sources.nport.holdings import MISSING, Holding, words
from vc_index_pipeline.sources.nport.pricing.company import History, price_company
from vc_index_pipeline.sources.nport.pricing.marks import Mark
from vc_index_pipeline.sources.nport.pricing.screens import WORTHLESS_PRICE, instrument, reason_to_leave_out
from vc_index_pipeline.sources.nport.watch_list import WatchList


class Unmatched(NamedTuple):
    issuer: str
    value_usd: float  # summed over each fund's latest report
    funds: int


@dataclass(frozen=True)
class Market:
    marks: list[Mark]
    histories: dict[str, History]  # by company id
    unmatched: list[Unmatched]  # largest first


def _rank_unmatched(holdings: Iterable[Holding]) -> list[Unmatched]:
    by_issuer: dict[str, list[Holding]] = defaultdict(list)
    for holding in holdings:
        if (
            holding.fair_value_level in ("3", "")
            and (holding.price or 0) >= WORTHLESS_PRICE
            and not instrument(holding, None)
        ):
            by_issuer[words(_issuer(holding))].append(holding)
    ranked = []
    for held in by_issuer.values():
        held.sort(key=lambda h: (h.period, h.filing_date, h.accession))
        latest = {holding.fund: holding.accession for holding in held}
        value = sum(h.value or 0 for h in held if h.accession == latest[h.fund])
        ranked.append(Unmatched(_issuer(held[-1]), value, len(latest)))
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
                reason = f"names several watched companies: {', '.join(company_ids)}"
            family = watch_list.family(holding)
            mark = Mark(holding, company_id, family or f"CIK {holding.cik}", bool(family), reason)
            marks[company_id].append(mark)
    histories = {
        id_: price_company(marks[id_], watch_list.companies[id_].private_until) for id_ in sorted(marks)
    }
    return Market([mark for id_ in histories for mark in marks[id_]], histories, _rank_unmatched(others))
