"""Records what an index did, and hands it over as the rows of the index tables."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from vc_index_pipeline.methodology.levels.columns import CodedText, Columns, as_frame
from vc_index_pipeline.methodology.levels.holdings import Holdings, PendingExit
from vc_index_pipeline.methodology.reviews.decision import Decision
from vc_index_pipeline.methodology.reviews.schedule import Review

_EPOCH = date(1970, 1, 1).toordinal()


class _Closes(NamedTuple):
    """Consecutive closes, from `row` on, at which the holdings were the same."""

    row: int
    members: np.ndarray  # their codes
    units: np.ndarray
    prices: np.ndarray  # (day, member)
    value: np.ndarray  # of the members, on each day
    cash: float
    divisor: float
    total_return_factor: float
    net_return_factor: float
    leaving: list[tuple[int, PendingExit, Sequence[str]]]  # a member's place, terms and price sources


def _cells(rows: Sequence[int], blocks: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Lays (day, member) blocks, which start on `rows`, end to end.

    Returns each day's row, the number of members on that day, and for each cell the place of its member among
    all the blocks' members.
    """
    days, members = np.array([block.shape for block in blocks]).T
    day_rows = np.arange(days.sum()) + (np.array(rows) - (days.cumsum() - days)).repeat(days)
    counts, first_member = members.repeat(days), (members.cumsum() - members).repeat(days)
    places = np.arange(counts.sum()) + (first_member - (counts.cumsum() - counts)).repeat(counts)
    return day_rows, counts, places


class History:
    """One index's records over consecutive `days`. A "row" is a day's place among them."""

    def __init__(self, index_id: str, days: Sequence[date], listed: bool = False) -> None:
        self.index_id, self._listed = index_id, listed
        self._days = (np.array([day.toordinal() - _EPOCH for day in days]) * 86_400).astype("datetime64[s]")
        self._words: dict[str | None, int] = {}
        self._coded: dict[tuple[str | None, ...], np.ndarray] = {}
        self._closes: list[_Closes] = []
        self._contributions: list[tuple[int, np.ndarray, int, np.ndarray, np.ndarray]] = []
        self._single_points: dict[tuple[int, str, str], np.ndarray] = {}
        self._events: list[tuple[int, int, str, str, str]] = []
        self._events_on: Counter[int] = Counter()
        self._review_rows: list[tuple[str, dict[str, np.ndarray]]] = []

    def _code(self, word: str | None) -> int:
        return self._words.setdefault(word, len(self._words))

    def _codes(self, words: Iterable[str | None]) -> np.ndarray:
        if (codes := self._coded.get(key := tuple(words))) is None:
            codes = self._coded[key] = np.array([self._code(word) for word in key], dtype=np.int32)
        return codes

    def closes(
        self, row: int, holdings: Holdings, prices: np.ndarray, sources: Mapping[str, Sequence[str]]
    ) -> None:
        """Records the days from `row` on which `holdings` closed at the (day, member) `prices`.

        `sources` has each day's price source for the members whose source may change within these days.
        """
        leaving = [
            (holdings.ids.index(company), terms, sources.get(company, [terms.price_source]))
            for company, terms in holdings.pending_exits.items()
        ]
        members, value = self._codes(holdings.ids), (prices * holdings.units).sum(axis=1)
        factors = holdings.total_return_factor, holdings.net_return_factor
        units, cash, divisor = holdings.units.copy(), holdings.cash, holdings.divisor
        self._closes.append(_Closes(row, members, units, prices, value, cash, divisor, *factors, leaving))

    def contributions(
        self, row: int, ids: Sequence[str], cause: str, points: np.ndarray, price_factors: np.ndarray
    ) -> None:
        """Records the (day, member) points that one cause added to the level, from `row` on."""
        self._contributions.append((row, self._codes(ids), self._code(cause), points, price_factors))

    def contribution(self, row: int, company_id: str, cause: str, points: float, price_factor: float) -> None:
        """Records one member's points. Two dividends that land on one business day share a row."""
        if (key := (row, company_id, cause)) in self._single_points:
            self._single_points[key] += points
        else:
            self._single_points[key] = np.array([[points]])
            self.contributions(row, [company_id], cause, self._single_points[key], np.array([[price_factor]]))

    def event(self, row: int, company_id: str, event: str, detail: str) -> None:
        self._events_on[row] += 1
        self._events.append((row, self._events_on[row], company_id, event, detail))

    def forget(self, row: int) -> None:
        """Drops what was recorded of a day that turns out to have no level."""
        self._contributions = [entry for entry in self._contributions if entry[0] < row]
        self._events = [entry for entry in self._events if entry[0] < row]

    def closing_holdings(self, row: int, holdings: Holdings) -> None:
        """Records the holdings that earned a day's return, before that close changes them."""
        count = len(holdings.ids)
        columns = {
            "date": self._days[row].repeat(count),
            "company_id": np.array(holdings.ids, dtype=object),
            "units": holdings.units.copy(),
            "price": holdings.prices.copy(),
            "cash": np.full(count, holdings.cash),
            "divisor": np.full(count, holdings.divisor),
        }
        self._review_rows.append(("index_closing_holdings", columns))

    def failure(self, row: int, message: str) -> None:
        columns = {"date": self._days[row : row + 1], "message": np.array([message], object)}
        self._review_rows.append(("review_failures", columns))

    def selections(self, review: Review, decision: Decision) -> None:
        """Records a completed review: its candidates and, if it has limits on weights, how they stand."""
        self._review_rows.append(("selections", _candidate_columns(review, decision)))
        if (solution := decision.solution) is None or not decision.company_id:
            return
        outcome = {
            "membership_date": np.datetime64(decision.membership_date or "NaT", "s"),
            "members": int((decision.weight > 0).sum()),
            "threshold_factor": np.nan if decision.threshold_factor is None else decision.threshold_factor,
            "liquidity_factor": solution.liquidity_factor or np.nan,
            "distance": solution.distance,
            "optimal": solution.optimal,
        }
        limits = [limit._asdict() for limit in solution.limits]
        days = {"review_close": review.close, "effective_date": review.effective_date}
        for table, rows in (("review_outcomes", [outcome]), ("review_limits", limits)):
            if rows:
                columns = {name: np.datetime64(day, "s").repeat(len(rows)) for name, day in days.items()}
                columns |= {name: np.array([row[name] for row in rows]) for name in rows[0]}
                self._review_rows.append((table, columns))

    def pro_forma(self, row: int, review: Review, decision: Decision, members: Set[str]) -> None:
        """Records a review as it is announced: today's members and the additions."""
        member = np.array([company in members for company in decision.company_id], dtype=bool)
        shown = np.flatnonzero(member | (decision.weight > 0))
        columns = {name: values[shown] for name, values in _candidate_columns(review, decision).items()}
        change = np.where(member[shown], np.where(columns["selected"], "stays", "deletion"), "addition")
        columns |= {"change": change.astype(object), "date": self._days[row].repeat(len(shown))}
        self._review_rows.append(("pro_forma", columns))

    def pieces(self) -> Iterator[tuple[str, Columns]]:
        """The records, as table names with some of their rows. `index_id` is left out."""
        yield from self._review_rows
        if self._closes:
            yield from self._levels_and_constituents()
        if self._contributions:
            rows, members, causes, points, factors = zip(*self._contributions, strict=True)
            day_rows, counts, places = _cells(rows, points)
            words = list(self._words)
            contributions: Columns = {
                "date": self._days[day_rows].repeat(counts),
                "company_id": CodedText(np.concatenate(members)[places], words),
                "cause": CodedText(np.repeat(causes, [block.size for block in points]), words),
                "points": np.concatenate(points, axis=None),
                "price_factor": np.concatenate(factors, axis=None),
            }
            yield "index_contributions", contributions
        if self._events:
            rows, sequence, *texts = zip(*self._events, strict=True)
            events = dict(zip(("company_id", "event", "detail"), np.array(texts, object), strict=True))
            yield "index_events", {"date": self._days[list(rows)], "sequence": np.array(sequence), **events}

    def _levels_and_constituents(self) -> Iterator[tuple[str, Columns]]:
        rows, members, units, prices, values, *figures, _ = zip(*self._closes, strict=True)
        day_rows, counts, places = _cells(rows, prices)
        lengths = [len(block) for block in prices]
        cash, divisor, total_return_factor, net_return_factor = np.array(figures, float).repeat(
            lengths, axis=1
        )
        value = np.concatenate(values) + cash
        level = value / divisor
        levels = {
            "date": self._days[day_rows],
            "level": level,
            "total_return": level * total_return_factor,
            "net_return": level * net_return_factor,
            "divisor": divisor,
            "cash": cash,
        }
        yield "index_levels", levels
        held, price = np.concatenate(units)[places], np.concatenate(prices, axis=None)
        constituents: Columns = {
            "date": self._days[day_rows].repeat(counts),
            "company_id": CodedText(np.concatenate(members)[places], list(self._words)),
            "units": held,
            "price": price,
            "weight": price * held / value.repeat(counts),
            **self._exit_columns(len(price)),
        }
        yield "index_constituents", constituents

    def _exit_columns(self, size: int) -> Columns:
        """The constituents' columns that differ from their defaults only while a member is leaving."""
        source = np.full(size, self._code("public_close" if self._listed else "model"), dtype=np.int32)
        action = np.full(size, self._code(None), dtype=np.int32)
        listed, leaves_on = np.full(size, self._listed), np.full(size, "NaT", dtype="datetime64[s]")
        start = 0
        for closes in self._closes:
            for at, terms, sources in closes.leaving:
                cells = slice(start + at, start + closes.prices.size, len(closes.members))
                source[cells], action[cells] = self._codes(sources), self._code(terms.action)
                listed[cells], leaves_on[cells] = terms.listed, np.datetime64(terms.leaves_on)
            start += closes.prices.size
        words = list(self._words)
        return {
            "price_source": CodedText(source, words),
            "exit_action": CodedText(action, words),
            "listed": listed,
            "leaves_on": leaves_on,
        }


@dataclass(frozen=True)
class DayLog:
    """The history of one day, to which the day's steps add what they did."""

    history: History
    row: int

    def event(self, company_id: str, event: str, detail: str) -> None:
        self.history.event(self.row, company_id, event, detail)

    def contribution(self, company_id: str, cause: str, points: float, price_factor: float = np.nan) -> None:
        self.history.contribution(self.row, company_id, cause, points, price_factor)


def _candidate_columns(review: Review, decision: Decision) -> dict[str, np.ndarray]:
    dates = {
        "data_date": review.data_date,
        "pro_forma_date": review.pro_forma_date,
        "review_close": review.close,
        "effective_date": review.effective_date,
    }
    return {
        **{name: np.datetime64(day, "s").repeat(len(decision.weight)) for name, day in dates.items()},
        "company_id": np.array(decision.company_id, dtype=object),
        "selected": decision.weight > 0,
        "rank": decision.rank,
        "weight": decision.weight,
        "base_weight": decision.weight if decision.base_weight is None else decision.base_weight,
        "rule": decision.rule,
        "reason": decision.reason,
        "was_member": decision.was_member,
    }


def index_tables(histories: Iterable[History]) -> dict[str, pd.DataFrame]:
    """The rows of these indexes, by table name and in order of day. A table without rows is left out."""
    pieces: dict[str, list[Columns]] = defaultdict(list)
    for history in histories:
        for table, columns in history.pieces():
            if size := len(columns[_day_column(columns)]):
                index_id = CodedText(np.zeros(size, dtype=np.int8), [history.index_id])
                pieces[table].append({"index_id": index_id, **columns})
    return {table: as_frame(parts, _day_column(parts[0])) for table, parts in pieces.items()}


def _day_column(columns: Columns) -> str:
    return "date" if "date" in columns else "review_close"
