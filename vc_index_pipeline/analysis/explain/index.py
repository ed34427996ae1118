"""Why an index moved: its change of level, split by member and cause."""

from collections import defaultdict
from datetime import date
from math import fsum

from vc_index_pipeline.analysis.results import Index, Record, Results
from vc_index_pipeline.errors import InputError

CAUSES = ("price", "exit", "dividend")
# Floating point leaves about 1e-15 of the level a day. More than this is not rounding.
TOLERANCE = 1e-9


def _close(results: Results, index: Index, day: date) -> Record:
    sql = """select date, level, total_return, net_return, divisor, cash,
                 coalesce(cash / nullif(level * divisor, 0), 0) as cash_weight
             from index_levels where index_id = ? and date = ?"""
    return results.records(sql, [index.id, day])[0]


def _members(results: Results, index: Index, start: Record, end: Record) -> list[Record]:
    """Everyone who was held at either close or in between, the largest gain first."""
    span = [index.id, start["date"], end["date"]]
    points: dict[str, dict[str, float]] = defaultdict(dict)
    sql = """select company_id, cause, list(points) from index_contributions
             where index_id = ? and date > ? and date <= ? group by company_id, cause"""
    for company_id, cause, daily in results.db.rows(sql, span):
        points[company_id][cause] = fsum(daily)
    sql = """select company_id, date, price, weight from index_constituents
             where index_id = ? and date in (?, ?)"""
    held = {(company_id, day): rest for company_id, day, *rest in results.db.rows(sql, span)}
    members = []
    for company_id in sorted({*points, *(company_id for company_id, _ in held)}):
        (start_price, start_weight), (end_price, end_weight) = (
            held.get((company_id, close["date"]), (None, 0.0)) for close in (start, end)
        )
        total = fsum(points[company_id].values())
        members.append(
            {
                "company_id": company_id,
                "name": results.company(company_id, index.listed).name,
                "start_weight": start_weight,
                "end_weight": end_weight,
                "start_price": start_price,
                "end_price": end_price,
                "by_cause": dict.fromkeys(CAUSES, 0.0) | points[company_id],
                "points": total,
                "contribution": total / start["level"] if start["level"] else None,
            }
        )
    return sorted(members, key=lambda member: -member["points"])


def _span(results: Results, index: Index, day: date | None, first: date | None) -> tuple[date, date]:
    sql = "select min(date), max(date) from index_levels where index_id = ?"
    earliest, latest = results.db.rows(sql, [index.id])[0]
    if earliest is None:
        raise InputError(results.why_no_levels(index))
    last = day or latest
    for asked in filter(None, (first, last)):
        if not earliest <= asked <= latest:
            raise InputError(
                f"{index.id} has no level on {asked}. Choose a day from {earliest} to {latest}.",
                *filter(None, [results.failure(index)]),
            )
    if first and first > last:
        raise InputError(f"--from {first} is after {last}. Give the earlier close first.")
    return first or max(results.calendar.before(last), earliest), last


def explain_index(results: Results, index: Index, day: date | None, first: date | None) -> Record:
    first, last = _span(results, index, day, first)
    start, end = _close(results, index, first), _close(results, index, last)
    members, change = _members(results, index, start, end), end["level"] - start["level"]
    causes = dict.fromkeys([*CAUSES, *(cause for member in members for cause in member["by_cause"])])
    residual = change - fsum(member["points"] for member in members)
    events = results.records(
        """select date, company_id, event, detail from index_events
           where index_id = $1 and (date > $2 or date = $3) and date <= $3 order by date, sequence""",
        [index.id, first, last],
    )
    sql = """select level, version, published_at, reason from published_levels
             where index_id = ? and date = ? order by version desc"""
    published = {close["date"]: results.record(sql, [index.id, close["date"]]) for close in (start, end)}
    (basis,) = results.price_basis([index], last, last).drop(columns=["index_id", "date"]).to_dict("records")

    notes = list(filter(None, [results.failure(index)]))
    if abs(residual) > TOLERANCE * max(start["level"], end["level"], 1):
        notes.append(
            f"The stored contributions leave {residual:+.6f} points unexplained. "
            f"Recalculate them with `vc-index run --from {first}`."
        )
    for on, level in {close["date"]: close["level"] for close in (start, end)}.items():
        if (said := published[on]) and (said["level"] is None or abs(said["level"] - level) > 0.005 + 1e-9):
            notes.append(
                f"The published level differs from the calculated one on {on}: see `vc-index restatements`."
            )
    return {
        "kind": "index",
        "index_id": index.id,
        "name": index.name,
        "date": last,
        "notes": notes,
        "start": start,
        "end": end,
        "change": change,
        "returns": {
            series: end[series] / start[series] - 1 if start[series] else None
            for series in ("level", "total_return", "net_return")
        },
        "by_cause": {cause: fsum(m["by_cause"].get(cause, 0.0) for m in members) for cause in causes},
        "residual": residual,
        "members": members,
        "events": [e | {"name": results.company(e["company_id"], index.listed).name} for e in events],
        "price_basis": {name: value if value == value else None for name, value in basis.items()},
        "published": published[last],
    }
