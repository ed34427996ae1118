"""An index against another index or an outside series, on the days on which both have a level."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from math import isfinite, sqrt
from numbers import Real

import pandas as pd

from vc_index_pipeline.analysis.report.performance import DAYS_A_YEAR, SESSIONS_A_YEAR
from vc_index_pipeline.analysis.results import Index, Record, Results, model
from vc_index_pipeline.errors import InputError, did_you_mean
from vc_index_pipeline.schemas.ledger import SERIES

WHY_MONTHLY = (
    "Private prices are smoothed and often carried, so they follow a market late. Daily returns then "
    "understate correlation and beta, and monthly ones come closer."
)
_NOISE = 1e-12  # of a return: floating point leaves less than this


@dataclass(frozen=True)
class Terms:
    """What is compared, and how strictly."""

    first: date | None = None
    last: date | None = None
    series: str = "level"
    published: bool = False  # the ledger's latest versions, in place of the unrounded calculation
    rebase: bool = True
    tolerance: float | None = None  # in basis points

    def __post_init__(self) -> None:
        if self.series not in SERIES:
            raise InputError(f"There is no series {self.series!r}. Use one of: {', '.join(SERIES)}.")
        if self.first and self.last and self.first > self.last:
            raise InputError(f"The first day, {self.first}, is after {self.last}. Give the earlier first.")
        limit = self.tolerance
        if limit is not None and not (isinstance(limit, Real) and isfinite(limit) and limit >= 0):
            raise InputError(f"{limit!r} is no tolerance. Give basis points, such as 0.5.")


@dataclass(frozen=True)
class _Side:
    id: str
    index: Index | None  # None for an outside series
    levels: pd.Series  # by business day


def _side(results: Results, name: str, terms: Terms) -> _Side:
    index = results.indexes.get(name)
    if index is None and name not in results.benchmarks:
        known = [*results.indexes, *results.benchmarks]
        hint = did_you_mean(name, known) or f" Use one of: {', '.join(known)}."
        raise InputError(
            f"There is no index, and no series of `benchmarks`, called {name!r}.{hint} "
            "A new file counts after `vc-index run`."
        )
    if index is None:
        source = f"select date, level from {model('stg_benchmarks')} where benchmark_id = ?"
    else:
        table = "published_as_of('infinity')" if terms.published else "index_levels"
        source = f"select date, {terms.series} as level from {table} where index_id = ?"
    sql = f"""select date, level from ({source}) join calendar using (date)
              where date = session and level is not null order by date"""
    levels = results.db.frame(sql, [name]).set_index("date")["level"]
    if levels.empty and index:
        unpublished = f"Nothing is published for {name}. Compare its calculated levels."
        raise InputError(unpublished if terms.published else results.why_no_levels(index))
    if levels.empty:
        raise InputError(f"{name} has no level on any business day. Check its dates in `benchmarks`.")
    return _Side(name, index, levels)


def _risk(levels: pd.DataFrame, periods_a_year: int) -> Record:
    """From the returns between the rows. A figure that they leave undefined is None."""
    returns = (levels / levels.where(levels > 0).shift() - 1).dropna()
    ours, theirs = returns["level"], returns["other_level"]
    found: Record = {"returns": len(returns), "tracking_error": None, "correlation": None, "beta": None}
    if len(returns) > 1:
        found["tracking_error"] = float((ours - theirs).std() * sqrt(periods_a_year))
        if theirs.std() > _NOISE:
            found["beta"] = float(ours.cov(theirs) / theirs.var())
            found["correlation"] = float(ours.corr(theirs)) if ours.std() > _NOISE else None
    return found


def statistics(levels: pd.Series, other_levels: pd.Series, next_day: date) -> Record:
    """Tracking error, correlation and beta of two series on the same dates, daily and `monthly`.

    Months run from month-end to month-end. That of `next_day`, the next business day, is unfinished.
    """
    both = pd.DataFrame({"level": levels, "other_level": other_levels})
    ends = both.resample("ME").last()
    return _risk(both, SESSIONS_A_YEAR) | {"monthly": _risk(ends[ends.index < pd.Timestamp(next_day)], 12)}


def _summary(side: _Side, common: pd.Series, expected: list[date]) -> Record:
    first, last, index = common.index[0], common.index[-1], side.index
    years, growth = (last - first).days / DAYS_A_YEAR, float(common.iloc[-1] / common.iloc[0])
    present = {day.date() for day in side.levels.index}
    return {
        "id": side.id,
        "name": index.name if index else side.id,
        "kind": "index" if index else "benchmark",
        "currency": index.currency if index else "USD",
        "first_level": float(common.iloc[0]),
        "last_level": float(common.iloc[-1]),
        "return": growth - 1,
        "annualised": growth ** (1 / years) - 1 if years > 1 else None,
        "launch_date": index and index.launch_date,
        "back_tested_days": sum(index.back_tested(day.date()) for day in common.index) if index else 0,
        "missing_days": [day for day in expected if day not in present],
    }


def _differences(both: pd.DataFrame, rebase: bool) -> pd.DataFrame:
    """Adds the basis points by which the index is above the other. Against zero, a level is wholly so."""
    scaled = both / both.iloc[0] if rebase else both
    ours, theirs = scaled["level"], scaled["other_level"]
    return both.assign(basis_points=((ours - theirs) / theirs.where(theirs > 0, ours)).fillna(0) * 10_000)


def _days(rows: pd.DataFrame) -> list[Record]:
    return [{"date": day.date(), **row} for day, row in zip(rows.index, rows.to_dict("records"), strict=True)]


def _last_due(results: Results, sides: list[_Side], terms: Terms) -> date:
    """The last day on which both should have a level: the one asked for, else the latest that either has."""
    latest = terms.last or max(side.levels.index[-1].date() for side in sides)
    ends = [side.index.end_date for side in sides if side.index and side.index.end_date]
    return results.calendar.on_or_before(min([latest, *ends]))


def _failures(found: Record, due: date) -> Iterator[str]:
    """A check that did not reach the last day has not checked tonight's level, and so must not pass."""
    if outside := found["outside"]:
        days = f"{len(outside):,} day{'s are' if len(outside) > 1 else ' is'}"
        yield f"{days} outside the tolerance of {found['tolerance']:g} bp, first on {outside[0]['date']}."
    if found["last_date"] < due:
        late = " and ".join(s["id"] for s in (found["index"], found["other"]) if due in s["missing_days"])
        yield (
            f"{due} is not checked, for want of a level of {late}. Supply it, or end the comparison on "
            f"{found['last_date']}."
        )


def _notes(results: Results, sides: list[_Side], found: Record) -> Iterator[str]:
    yield from results.warnings(found["last_date"])
    yield from filter(None, (results.failure(side.index) for side in sides if side.index))
    ours, theirs = found["index"], found["other"]
    if ours["currency"] != theirs["currency"]:
        yield (
            f"{ours['id']} is in {ours['currency']}, and {theirs['id']} is taken to be in "
            f"{theirs['currency']}. Neither is converted."
        )


def compare(results: Results, index_id: str, other_id: str | None, terms: Terms) -> Record:
    """`other_id` is by default the index's `benchmark`."""
    if not (other_id := other_id or results.index(index_id).benchmark_id):
        raise InputError(f"{index_id} has no `benchmark`. Name an index or a series to compare it with.")
    sides = [_side(results, name, terms) for name in (index_id, other_id)]
    both = pd.concat({"level": sides[0].levels, "other_level": sides[1].levels}, axis=1, join="inner")
    both = both.loc[terms.first and pd.Timestamp(terms.first) : terms.last and pd.Timestamp(terms.last)]
    if both.empty:
        spans = (f"{s.id} from {s.levels.index[0].date()} to {s.levels.index[-1].date()}" for s in sides)
        among = " among those asked for" * bool(terms.first or terms.last)
        raise InputError(f"The two have no day in common{among}. There is {', and '.join(spans)}.")
    first, last, due = both.index[0].date(), both.index[-1].date(), _last_due(results, sides, terms)
    if not both.iloc[0].all():
        raise InputError(f"A level is zero on {first}, so it has no returns. Start on an earlier day.")

    days, expected = _differences(both, terms.rebase), results.calendar.between(terms.first or first, due)
    size = days["basis_points"].abs()
    (worst,) = _days(days.loc[[size.idxmax()]])
    found = {
        "index": _summary(sides[0], both["level"], expected),
        "other": _summary(sides[1], both["other_level"], expected),
        "series": terms.series,
        "published": terms.published,
        "rebased": terms.rebase,
        "days": len(both),
        "first_date": first,
        "last_date": last,
        "worst_basis_points": abs(worst["basis_points"]),
        "worst_date": worst["date"],
        "worst": worst,
        **statistics(both["level"], both["other_level"], results.calendar.after(last)),
        "why_monthly": WHY_MONTHLY,
        "tolerance": terms.tolerance,
        "outside": [] if terms.tolerance is None else _days(days[size > terms.tolerance + _NOISE * 10_000]),
    }
    failures = None if terms.tolerance is None else list(_failures(found, due))
    return {
        "simulated": results.settings.simulated,
        "notes": list(_notes(results, sides, found)),
        **found,
        "failures": failures or [],
        "passed": None if failures is None else not failures,
    }
