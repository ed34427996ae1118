"""Arranges the page: its indexes by family, its notices, and the data for its scripts."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import date
from typing import Any

from vc_index_pipeline.analysis.report import notices, wording
from vc_index_pipeline.analysis.report.histories import ever_held, histories
from vc_index_pipeline.analysis.report.sections import Sections, records
from vc_index_pipeline.analysis.report.series import Series
from vc_index_pipeline.analysis.report.tables import Tables, price_accuracy
from vc_index_pipeline.analysis.results import Company, Index, Record, Results
from vc_index_pipeline.sources.nport.output import VENDOR

_FAMILY_LINES = 8  # With many indexes, the first chart has only the heads of this many families.


def _family(results: Results, index: Index) -> str:
    """The index or series that it descends from, which may be itself."""
    line = [index.id]
    while (child := results.indexes.get(line[-1])) and child.parent_id and child.parent_id not in line:
        line.append(child.parent_id)
    return line[-1]


def _families(results: Results, sections: Sequence[Record]) -> list[tuple[str, list[Record]]]:
    """Each family's name and sections, its head first. Private companies lead, and the retired come last."""
    found = defaultdict(list)
    for s in sorted(sections, key=lambda s: (bool(s["index"].parent_id), s["index"].launched)):
        found[_family(results, s["index"])].append(s)

    def place(family: str) -> tuple[bool, ...]:
        head = found[family][0]
        return head["retired"], head["index"].derived, head["index"].listed

    return [(wording.name_of(results, family), found[family]) for family in sorted(found, key=place)]


def _currencies(results: Results) -> dict[str, str]:
    sql = """select security_id, string_agg(distinct currency, ', ' order by currency)
             from raw.listed_securities where not superseded and currency is not null group by security_id"""
    return dict(results.db.rows(sql))


def _without_levels(results: Results, sections: Sections) -> list[tuple[Index, str, list[Record]]]:
    return [
        (
            index,
            wording.with_name(index, results.why_no_levels(index)),
            sections.rows["coming_review"][index.id],
        )
        for index in results.indexes.values()
        if index.id not in sections.tables.levels and index.rules.enabled and not results.failure(index)
    ]


def content(results: Results, valuations: Sequence[Record]) -> dict[str, Any]:
    """The variables of the template `report.html`. `data` is what the page's scripts draw."""
    tables = Tables(results, published=True)
    parts = Sections(tables, valuations)
    families = _families(results, [parts.of(i) for i in results.indexes.values() if i.id in tables.levels])
    sections = [section for _, family in families for section in family]

    holders: dict[Company, list[str]] = defaultdict(list)
    for s in sections:
        for member in () if s["retired"] else s["members"]:
            holders[results.company(member["company_id"], s["index"].listed)].append(s["index"].name)
    held, currencies = ever_held(results), _currencies(results)
    packed = histories(results, held, set(holders))
    charted = sorted(packed, key=lambda company: (company.name.casefold(), company.id))
    numbers = {(company.id, company.listed): at for at, company in enumerate(charted)}
    namesakes = Counter(company.name for company in charted)

    # Each fund price's day and valuation date, and the business days between them.
    valued = defaultdict(list)
    for row in sorted(valuations, key=lambda row: row["date"]):
        lag = results.age(row["valued_on"], results.calendar.on_or_after(row["date"]))
        valued[row["company_id"], False].append((str(row["date"]), str(row["valued_on"]), lag))

    series = Series(results, sections, numbers)
    compared = [family[0] for _, family in families[:_FAMILY_LINES]] if parts.is_crowded else sections
    failures = [(index, failure) for index in results.indexes.values() if (failure := results.failure(index))]
    alerts = notices.alerts(results, holders)
    return {
        "simulated": results.settings.simulated,
        "warnings": [*results.warnings(), *(failure for _, failure in failures)],
        "staleness": results.staleness(),
        "failures": [wording.with_name(*failure) for failure in failures],
        "holds": notices.holds(results),
        "proposals": notices.proposals(results, records(tables.restatement_summary)),
        "alerts": alerts,
        "alerted": {(company.id, company.listed) for company in alerts},
        "fund_vendor": VENDOR,
        "fund_marks": VENDOR in results.config.vendors,
        "valuations_known": bool(valuations),
        "last_day": max(tables.last_closes.values(), default=results.last_day),
        "families": families,
        "sections": sections,
        "compared": len(compared),
        "without_levels": _without_levels(results, parts),
        "charted": [
            (at, f"{c.name} ({c.id})" if namesakes[c.name] > 1 else c.name, c in holders)
            for at, c in enumerate(charted)
        ],
        "chart_numbers": numbers,
        "accuracy": records(price_accuracy(results)),
        "uncharted": len(held) - len(packed),
        "data": {
            "simulated": results.settings.simulated,
            "days": list(map(date.isoformat, series.days)),
            "edges": list(map(date.isoformat, series.edges)),
            "vendors": results.config.vendors,
            "fund_vendor": VENDOR,
            "prices": wording.PRICES,
            "compared": [series.outline(s) for s in compared],
            "indexes": {s["index"].id: series.packed(s) for s in sections},
            "members": [
                {
                    "currency": currencies.get(c.id, "USD") if c.listed else "USD",
                    "history": packed[c],
                    "valued": valued[c.id, c.listed],
                }
                for c in charted
            ],
        },
    }
