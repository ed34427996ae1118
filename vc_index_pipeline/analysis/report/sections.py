"""One index's part of the page: the variables of the template `index.html`."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from functools import cached_property

import pandas as pd
import pyarrow as pa

from vc_index_pipeline.analysis.report import performance, wording
from vc_index_pipeline.analysis.report.tables import Tables
from vc_index_pipeline.analysis.results import Index, Record, model
from vc_index_pipeline.methodology.reviews.schedule import Review, reviews

MANY = 16  # With more indexes than this, the page draws less of each.
_TABLES = ("overview", "returns", "turnover", "members", "mix", "member_changes", "coming_review")
_ROLLING = {
    **{"1m": "1 month", "3m": "3 months", "ytd": "Year to date", "1y": "1 year", "3y": "3 years"},
    **{"5y": "5 years", "10y": "10 years", "all": "Since start"},
}
_CARRIED = pd.Timedelta(days=7)  # An outside series is carried for five business days.


def records(rows: pd.DataFrame) -> list[Record]:
    """The rows as dicts, with None for a missing value and a date for a day."""
    table = pa.Table.from_pandas(rows, preserve_index=False)
    types = (pa.date32() if pa.types.is_timestamp(field.type) else field.type for field in table.schema)
    return table.cast(pa.schema(zip(table.column_names, types, strict=True)), safe=False).to_pylist()


def _by_index(rows: pd.DataFrame) -> defaultdict[str, list[Record]]:
    found = defaultdict(list)
    for row in records(rows):
        found[row["index_id"]].append(row)
    return found


class Sections:
    """Reads each table once, for all indexes."""

    def __init__(self, tables: Tables, valuations: Sequence[Record]) -> None:
        self.tables, self.results = tables, tables.results
        frames = {name: getattr(tables, name) for name in (*_TABLES, "restatement_summary")}
        for name in ("latest_reviews", "latest_limits", "held_indexes"):
            frames[name] = tables.at_last_closes(name)
        frames["unpublished_levels"] = tables.at_last_closes("report_unpublished_levels")
        self.rows = {name: _by_index(rows) for name, rows in frames.items()}
        self.is_crowded = len(tables.levels) > MANY
        self._basis = dict(self._price_bases(valuations))

    def _price_bases(self, valuations: Sequence[Record]) -> Iterator[tuple[str, pd.DataFrame]]:
        """This is the slowest table, so with many indexes each has only its last two calendar years."""
        starting = defaultdict(list)
        for index in self.results.indexes.values():
            if last := self.tables.last_closes.get(index.id):
                starting[date(last.year - 1, 1, 1) if self.is_crowded else date.min].append(index)
        for first, indexes in starting.items():
            basis = self.results.price_basis(indexes, first, date.max, valuations)
            yield from ((str(i), rows.set_index("date")) for i, rows in basis.groupby("index_id"))

    @cached_property
    def _outside_series(self) -> dict[str, pd.Series]:
        rows = self.results.db.frame(f"from {model('stg_benchmarks')} order by date")
        return {str(name): of_one.set_index("date")["level"] for name, of_one in rows.groupby("benchmark_id")}

    def _benchmark(self, index: Index, days: pd.DatetimeIndex) -> Record | None:
        """Its levels on the index's days, which are all missing if it is unknown."""
        if not (benchmark_id := index.benchmark_id):
            return None
        other, levels = self.results.indexes.get(benchmark_id), pd.Series(float("nan"), days)
        if other and other.id in self.tables.levels:
            levels = self.tables.levels[other.id]["level"].reindex(days)
        elif benchmark_id in self._outside_series:
            levels = self._outside_series[benchmark_id].reindex(days, method="ffill", tolerance=_CARRIED)
        name, currency = wording.name_of(self.results, benchmark_id), other.currency if other else "USD"
        return {
            "name": name if currency == index.currency else f"{name} (in {currency})",
            "index": other,
            "levels": levels,
            "drawn": bool(levels.notna().any()),
        }

    def _rests_on(self, index: Index, seen: frozenset[str] = frozenset()) -> Iterator[Index]:
        """The indexes with members behind this one: itself, or its underlyings' in the end."""
        if not index.derived:
            yield index
        elif index.id not in seen:
            for name in filter(self.results.indexes.__contains__, index.rules.underlyings):
                yield from self._rests_on(self.results.indexes[name], seen | {index.id})

    def _next_review(self, index: Index, last: date) -> Review | None:
        if index.launched or index.derived or not index.rulebook_id or self.results.failure(index):
            return None
        ahead = min(last + timedelta(days=400), index.end_date or date.max)
        baskets = self.results.inputs.baskets.get(index.id, ())
        coming = reviews(index.rules, self.results.calendar, last + timedelta(days=1), ahead, baskets)
        return next((review for review in coming if last < review.close <= ahead), None)

    def _returns(self, rows: list[Record], benchmark: Record | None) -> dict[str, Record]:
        for row in rows:
            row["label"], row["benchmark"] = _ROLLING.get(row["period"], row["period"]), None
            if benchmark:
                start, end = (benchmark["levels"][pd.Timestamp(row[edge])] for edge in ("start", "end"))
                row["benchmark"] = end / start - 1 if start > 0 and end >= 0 else None
        return {row["period"]: row for row in rows}

    def _periods(self, days: pd.DatetimeIndex, returns: dict[str, Record]) -> list[tuple[str, date, date]]:
        """What contributors can be asked for. The first is the last full quarter, or else all of history."""
        spans = {period: (row["label"], row["start"], row["end"]) for period, row in returns.items()}
        unfinished = pd.Period(self.results.calendar.after(days[-1].date()), "Q")
        quarters, default = [], spans["all"]
        for quarter, (start, end) in performance.quarters(days).items():
            part = ", from the start" * (start >= quarter.start_time) + ", to date" * (quarter == unfinished)
            name = f"Q{quarter.quarter} {quarter.year}{part}"
            quarters.append((name, start.date(), end.date()))
            if not part:
                default = (f"Last quarter ({name})", start.date(), end.date())
        rolling = [spans[period] for period in _ROLLING if period in spans]
        years = [span for period, span in spans.items() if period.isdigit()]
        return list(dict.fromkeys([default, *rolling, *reversed(quarters), *reversed(years)]))

    def of(self, index: Index) -> Record:
        results, levels = self.results, self.tables.levels[index.id]
        section: Record = {name: rows[index.id] for name, rows in self.rows.items()}
        (overview,) = section["overview"]
        days, first, last = pd.DatetimeIndex(levels.index), overview["first_date"], overview["date"]
        for row in section["latest_limits"]:
            if row["rule"] == "liquidity":
                row["subject"] = results.company(row["subject"], index.listed).name
        basis = self._basis[index.id].reindex(days) if index.id in self._basis else None
        benchmark, failure = self._benchmark(index, days), results.failure(index)
        returns = self._returns(section["returns"], benchmark)
        later = [row for row in section["unpublished_levels"] if not row["proposed"]]
        behind = list(self._rests_on(index))
        private = [other for other in behind if not other.listed]
        return section | {
            "index": index,
            "overview": overview,
            "levels": levels,
            "published": bool(levels["published"].iloc[-1]),
            "held": any(self.rows["held_indexes"][other.id] for other in (index, *behind)),
            "later": later[-1] if later else None,
            "retired": bool(index.end_date and index.end_date <= (results.last_day or last)),
            "failure": failure and wording.with_name(index, failure),
            "private": bool(private),
            "vendors": {v for other in private for v in results.config.vendors_of(other.rules, last)},
            "rules": list(wording.rules_in_words(results, index, last)),
            "rule_changes": wording.rule_changes(results, index, first),
            "returns": returns,
            "periods": self._periods(days, returns) if len(days) > 1 and not index.derived else [],
            "benchmark": benchmark,
            "dividends": overview["total_return"] != overview["level"],
            "daily_basis": basis,
            "basis": None
            if basis is None or basis["reported"].isna().iloc[-1]
            else records(basis.tail(1))[0],
            "last_review": next(iter(section["latest_reviews"]), None),
            "next_review": self._next_review(index, last),
        }
