"""Arranges the report's tables for the templates, and its series for the charts."""

from calendar import month_abbr
from datetime import date, timedelta
from typing import Any

import pandas as pd
import pyarrow as pa

from vc_index_pipeline.analysis.report.histories import ever_held, histories
from vc_index_pipeline.analysis.report.tables import NAMES, Tables, price_accuracy
from vc_index_pipeline.analysis.results import Company, Index, Record, Results
from vc_index_pipeline.methodology.reviews.schedule import Review, reviews

_SHARES = (
    "reported",
    "copied",
    "carried_1_to_5_days",
    "carried_6_to_20_days",
    "carried_over_20_days",
    "cash",
)
_DAILY = ("drawdowns", "price_basis")


def _records(rows: pd.DataFrame) -> list[Record]:
    """The rows as dicts, with None for a missing value."""
    return pa.Table.from_pandas(rows, preserve_index=False).to_pylist()


def _rounded(values: pd.Series, digits: int) -> list[float | None]:
    return [None if value != value else round(value, digits) for value in values.astype(float).tolist()]


def _description(index: Index) -> str:
    rules = index.rules
    if index.rulebook_id is None:
        return "Its rulebook has been removed."
    held = "Listed securities at their exchange closes, in USD"
    held = held if index.listed else f"Private companies at the {rules.price} price"
    if index.launched:
        return f"{held}. The members of {index.rulebook_id} at one review, never rebalanced."
    months = ", ".join(month_abbr[month] for month in sorted(rules.schedule.months))
    frozen = f" Nobody joins after {rules.freeze.effective_date}." if rules.freeze else ""
    return f"{held}. Reviewed in {months}.{frozen}"


def _next_review(results: Results, index: Index, last: date) -> Review | None:
    if index.launched or not index.rulebook_id or results.failure(index):
        return None
    coming = reviews(index.rules, results.calendar, last + timedelta(days=1), last + timedelta(days=400))
    return next((review for review in coming if review.close > last), None)


def _section(results: Results, index: Index, of_index: dict[str, pd.DataFrame]) -> Record:
    section: Record = {name: _records(rows) for name, rows in of_index.items() if name not in _DAILY}
    (overview,) = section["overview"]
    published = "select max(date) from published_levels where index_id = ?"
    return section | {
        "index": index,
        "description": _description(index),
        "failure": results.failure(index),
        "overview": overview,
        "returns": {row["period"]: row for row in section["returns"]},
        "dividends": overview["total_return"] != overview["level"],
        "basis": _records(of_index["price_basis"].tail(1))[0],
        "next_review": _next_review(results, index, overview["date"].date()),
        "published_to": results.db.value(published, [index.id]),
        "limits": results.query("latest_limits", index_id=index.id),
    }


def _series(section: Record, levels: pd.DataFrame, of_index: dict[str, pd.DataFrame]) -> Record:
    """What an index's charts draw. Daily series are in percent, from the day `first`."""
    index, basis, first = section["index"], of_index["price_basis"], levels.index[0]
    shown = ("level", "total_return", "net_return") if section["dividends"] else ("level",)
    return {
        "id": index.id,
        "name": index.name,
        "launched": index.launched,
        "first": f"{first:%F}",
        **{name: _rounded(levels[name], 2) for name in shown},
        "drawdown": _rounded(100 * of_index["drawdowns"]["drawdown"], 2),
        "basis": {name: _rounded(100 * basis[name], 1) for name in _SHARES if basis[name].any()},
        "mean_age": _rounded(basis["mean_age_days"], 2),
        "oldest_age": _rounded(basis["oldest_age_days"], 0),
        "years": [
            (period, row["price_return"], row["start"] == first or row["end"] == levels.index[-1])
            for period, row in section["returns"].items()
            if period.isdigit()
        ],
        "turnover": [(f"{row['review_close']:%F}", row["turnover"]) for row in section["turnover"]],
        "changes": [
            (f"{row['date']:%F}", row["event"], row["name"], row["reason"])
            for row in section["member_changes"]
            if row["date"] > first
        ],
    }


def _currencies(results: Results) -> dict[str, str]:
    sql = """select security_id, string_agg(distinct currency, ', ' order by currency)
             from raw.listed_securities where not superseded group by security_id"""
    return dict(results.db.rows(sql))


def _proposal(results: Results, restatements: pd.DataFrame) -> Record | None:
    """The one restatement that awaits approval, over all its indexes."""
    rows = restatements[restatements["status"] == "proposed"]
    if rows.empty:
        return None
    names = [results.indexes[i].name if i in results.indexes else i for i in rows["index_id"]]
    return {
        "id": rows["restatement_id"].iloc[0],
        "indexes": " and ".join(names) if len(names) <= 2 else f"{len(names)} indexes",
        "first_date": rows["first_date"].min(),
        "basis_points": rows["basis_points"].abs().fillna(0).max(),
    }


def content(results: Results) -> dict[str, Any]:
    """The variables of the template `report.html`. `data` is what the page's scripts draw."""
    tables, sections, series = Tables(results), [], []
    frames = {name: getattr(tables, name) for name in NAMES}
    with_levels = [index for index in results.indexes.values() if index.id in tables.levels]
    # Private-company indexes first, and launched vintages last.
    for index in sorted(with_levels, key=lambda index: (index.launched, index.listed)):
        of_index = {name: rows[rows["index_id"] == index.id] for name, rows in frames.items()}
        sections.append(_section(results, index, of_index))
        series.append(_series(sections[-1], tables.levels[index.id], of_index))

    held, coming = ever_held(results), tables.coming_review
    current = {results.company(m["company_id"], s["index"].listed) for s in sections for m in s["members"]}
    packed, currencies = histories(results, held, current), _currencies(results)
    charted: list[Company] = sorted(packed, key=lambda company: (company.name.casefold(), company.id))
    first = results.db.value(
        """select least((select min(date) from reported_prices), (select min(date) from raw.public_prices),
               (select min(date) from raw.listed_prices))"""
    )
    return {
        "simulated": results.settings.simulated,
        "warnings": [*results.warnings(), *filter(None, map(results.failure, results.indexes.values()))],
        "proposal": _proposal(results, tables.restatement_summary),
        "last_day": results.last_day,
        "sections": sections,
        "without_levels": [
            (index, results.why_no_levels(index), _records(coming[coming["index_id"] == index.id]))
            for index in results.indexes.values()
            if index.id not in tables.levels and index.rules.enabled and not results.failure(index)
        ],
        "charted": [(at, company, company in current) for at, company in enumerate(charted)],
        "chart_numbers": {(company.id, company.listed): at for at, company in enumerate(charted)},
        "accuracy": _records(price_accuracy(results)),
        "uncharted": len(held) - len(packed),
        "data": {
            "simulated": results.settings.simulated,
            "days": list(map(str, results.calendar.between(first or date.max, results.last_day or date.min))),
            "vendors": results.config.vendors,
            "indexes": series,
            "members": [
                {"currency": currencies.get(c.id, "") if c.listed else "USD", "history": packed[c]}
                for c in charted
            ],
        },
    }
