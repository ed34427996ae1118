"""Why an index moved: its change of level, split by member and cause."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from math import fsum, isnan

from vc_index_pipeline.analysis.explain import derived
from vc_index_pipeline.analysis.explain.rules import rulebook_on
from vc_index_pipeline.analysis.results import Index, Record, Results, model
from vc_index_pipeline.errors import InputError
from vc_index_pipeline.methodology.rules.families import currency_of

CAUSES = ("price", "exit", "dividend")
# Floating point leaves about 1e-15 of the level a day. More than this is not rounding.
TOLERANCE = 1e-9


def _close(results: Results, index: Index, day: date) -> Record:
    sql = """select date, level, total_return, net_return, divisor, cash,
                 coalesce(cash / nullif(level * divisor, 0), 0) as cash_weight
             from index_levels where index_id = ? and date = ?"""
    return results.records(sql, [index.id, day])[0] | {"back_tested": index.back_tested(day)}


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
                "name": results.company(company_id, index.listed, end["date"]).name,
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
                *[f"It ends on {index.end_date}."] * bool(index.end_date),
            )
    if first and first > last:
        raise InputError(f"--from {first} is after {last}. Give the earlier close first.")
    return first or max(results.calendar.before(last), earliest), last


def _of_members(results: Results, index: Index, start: Record, end: Record) -> Record:
    members, first, last = _members(results, index, start, end), start["date"], end["date"]
    causes = dict.fromkeys([*CAUSES, *(cause for member in members for cause in member["by_cause"])])
    events = results.records(
        """select date, company_id, event, detail from index_events
           where index_id = $1 and (date > $2 or date = $3) and date <= $3 order by date, sequence""",
        [index.id, first, last],
    )
    (basis,) = results.price_basis([index], last, last).drop(columns=["index_id", "date"]).to_dict("records")
    return {
        "by_cause": {cause: fsum(m["by_cause"].get(cause, 0.0) for m in members) for cause in causes},
        "members": members,
        "events": [e | {"name": results.company(e["company_id"], index.listed, last).name} for e in events],
        "price_basis": {name: value if value == value else None for name, value in basis.items()},
    }


def _of_underlyings(results: Results, index: Index, start: Record, end: Record) -> Record:
    found = derived.parts(results, index, start["date"], end["date"])
    if any(isnan(points) for points in found["by_cause"].values()):
        raise InputError(f"The stored levels of {index.id} are not those of its rules. Run `vc-index run`.")
    return found | {"members": [], "events": [], "price_basis": None}


def _published(results: Results, index: Index, day: date) -> Record | None:
    sql = """select level, version, published_at, reason from published_levels
             where index_id = ? and date = ? order by version desc"""
    return results.record(sql, [index.id, day])


def _against_the_ledger(results: Results, index: Index, close: Record) -> Iterator[str]:
    said, day = _published(results, index, close["date"]), close["date"]
    if said and (said["level"] is None or abs(said["level"] - close["level"]) > 0.005 + 1e-9):
        sql = f"select level from {model('publishable_levels')} where index_id = ? and date = ?"
        declined = said["level"] is not None and results.db.value(sql, [index.id, day]) == said["level"]
        why = ", as a restatement was declined" * declined
        yield (
            f"The published level differs from the calculated one on {day}{why}: see `vc-index restatements`."
        )


def explain_index(results: Results, index: Index, day: date | None, first: date | None) -> Record:
    first, last = _span(results, index, day, first)
    start, end = _close(results, index, first), _close(results, index, last)
    parts = (_of_underlyings if index.derived else _of_members)(results, index, start, end)
    change = end["level"] - start["level"]
    residual = change - fsum(parts["by_cause"].values())
    notes = list(filter(None, [results.failure(index)]))
    if abs(residual) > TOLERANCE * max(start["level"], end["level"], 1):
        notes.append(
            f"The stored contributions leave {residual:+.6f} points unexplained. "
            f"Recalculate them with `vc-index run --from {first}`."
        )
    for close in [start, end][first == last :]:
        notes += _against_the_ledger(results, index, close)
    return {
        "kind": "index",
        "index_id": index.id,
        "name": index.name,
        "date": last,
        "notes": notes,
        "currency": currency_of(index.rules, results.config.rulebooks, last),
        "parent_id": index.parent_id,
        "launch_date": index.launch_date,
        "end_date": index.end_date,
        "start": start,
        "end": end,
        "change": change,
        "returns": {
            series: end[series] / start[series] - 1 if start[series] else None
            for series in ("level", "total_return", "net_return")
        },
        "residual": residual,
        **parts,
        "published": _published(results, index, last),
        "rulebook": rulebook_on(index, last),
        "vendors": results.config.vendors_of(index.rules, last),
    }
