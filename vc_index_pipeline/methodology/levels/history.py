"""Collects what an index did, and hands it over as the rows of the index tables."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from itertools import accumulate
from typing import Any

import numpy as np
import pandas as pd

from vc_index_pipeline.methodology.levels.book import Book
from vc_index_pipeline.methodology.reviews.schedule import Review
from vc_index_pipeline.methodology.reviews.selection import Decision

# The text of the large tables is kept as numbers, since turning Python strings into a column is slow.
_CODED = {
    "index_constituents": ("company_id", "price_source", "exit_action"),
    "index_contributions": ("company_id", "cause"),
}

Part = tuple[tuple[int, ...], dict[str, Any]]
_EPOCH = date(1970, 1, 1).toordinal()
_NO_DAY = np.array(["NaT"], dtype="datetime64[s]")


def _joined(parts: list[Part]) -> dict[str, np.ndarray]:
    ends = list(accumulate((math.prod(shape) for shape, _ in parts), initial=0))
    joined = {}
    for name in parts[0][1]:
        pieces = [np.asarray(columns[name]) for _, columns in parts]
        column = joined[name] = np.empty(ends[-1], np.result_type(*{piece.dtype for piece in pieces}))
        for (shape, _), piece, start, end in zip(parts, pieces, ends, ends[1:], strict=False):
            column[start:end].reshape(shape)[...] = piece
    return joined


class History:
    """Rows stay column arrays until the end: a frame for each stretch would cost more than the index."""

    def __init__(self, index_id: str, days: Sequence[date], listed: bool = False) -> None:
        self.index_id, self._listed = index_id, listed
        self._days = (np.array([day.toordinal() - _EPOCH for day in days]) * 86_400).astype("datetime64[s]")
        self._parts: dict[str, list[Part]] = defaultdict(list)
        self._words: dict[str | None, int] = {None: 0}
        self._coded: dict[tuple[str | None, ...], np.ndarray] = {}
        self._events: list[tuple[int, str, str, str]] = []

    def _codes(self, words: Iterable[str | None]) -> np.ndarray:
        if (key := tuple(words)) not in self._coded:
            codes = [self._words.setdefault(word, len(self._words)) for word in key]
            self._coded[key] = np.array(codes, dtype=np.int32)
        return self._coded[key]

    def _add(self, table: str, shape: tuple[int, ...], **columns: Any) -> None:
        """Each column is anything that broadcasts to `shape`, and is not changed afterwards."""
        self._parts[table].append((shape, columns))

    def closes(self, row: int, book: Book, prices: np.ndarray, sources: Mapping[int, np.ndarray]) -> None:
        """Days from `row` on which `book` is held at (day, member) `prices`."""
        count, members = prices.shape
        days, values = self._days[row : row + count], prices * book.units
        total = values.sum(axis=1) + book.cash
        level = total / book.divisor
        self._add(
            "index_levels",
            (count,),
            date=days,
            level=level,
            total_return=level * book.total_factor,
            net_return=level * book.net_factor,
            divisor=float(book.divisor),
            cash=float(book.cash),
        )
        source = self._codes(["public_close" if self._listed else "model"])
        exit_action, listed = self._codes([None]), np.array([self._listed])
        leaves_on = _NO_DAY
        if book.departures:
            source = np.full((count, members), source)
            exit_action, listed, leaves_on = (own.repeat(members) for own in (exit_action, listed, leaves_on))
        for company, departure in book.departures.items():
            at = book.ids.index(company)
            source[:, at] = self._codes(sources[at].tolist() if at in sources else [departure.price_source])
            exit_action[at], listed[at] = self._codes([departure.action])[0], departure.listed
            leaves_on[at] = departure.leaves_on
        self._add(
            "index_constituents",
            prices.shape,
            date=days[:, None],
            company_id=self._codes(book.ids),
            units=book.units.copy(),
            price=prices.copy(),
            weight=values / total[:, None],
            price_source=source,
            exit_action=exit_action,
            listed=listed,
            leaves_on=leaves_on,
        )

    def contributions(self, row: int, ids: Sequence[str], cause: str, points: np.ndarray) -> None:
        """(day, member) points, from `row` on."""
        self._add(
            "index_contributions",
            points.shape,
            date=self._days[row : row + len(points), None],
            company_id=self._codes(ids),
            cause=self._codes([cause]),
            points=points,
        )

    def event(self, row: int, company_id: str, event: str, detail: str) -> None:
        self._events.append((row, company_id, event, detail))

    def failure(self, row: int, message: str) -> None:
        self._add(
            "review_failures", (1,), date=self._days[row : row + 1], message=np.array([message], object)
        )

    def selections(self, review: Review, decision: Decision) -> None:
        self._add("selections", decision.weight.shape, **_review_columns(review, decision))
        if (weighed := decision.weighed) is None or not decision.company_id:
            return
        outcome = {
            "membership_date": np.datetime64(decision.membership_date or "NaT", "s"),
            "members": int((decision.weight > 0).sum()),
            "threshold_factor": np.nan if decision.threshold_factor is None else decision.threshold_factor,
            "liquidity_factor": weighed.liquidity_factor or np.nan,
            "distance": weighed.distance,
            "optimal": weighed.optimal,
        }
        limits = [limit._asdict() for limit in weighed.limits]
        days = {"review_close": review.close, "effective_date": review.effective_date}
        for table, rows in (("review_outcomes", [outcome]), ("review_limits", limits)):
            if rows:
                self._add(
                    table,
                    (len(rows),),
                    **{name: np.full(len(rows), day, dtype="datetime64[s]") for name, day in days.items()},
                    **{name: np.array([row[name] for row in rows]) for name in rows[0]},
                )

    def pro_forma(self, row: int, review: Review, decision: Decision, members: Sequence[str]) -> None:
        columns = _review_columns(review, decision)
        current = set(members)
        member, selected = np.array([c in current for c in decision.company_id], bool), columns["selected"]
        columns["change"] = np.select([~member, ~selected], ["addition", "deletion"], "stays").astype(object)
        columns["date"] = np.full(len(member), self._days[row])
        shown = np.flatnonzero(member | selected)
        self._add("pro_forma", shown.shape, **{name: values[shown] for name, values in columns.items()})

    def frames(self) -> dict[str, pd.DataFrame]:
        frames, words = {}, pd.array(list(self._words), dtype="str")
        for table, pieces in self._parts.items():
            columns = _joined(pieces)
            columns |= {name: words.take(columns[name]) for name in _CODED.get(table, ())}
            frames[table] = pd.DataFrame(columns, copy=False)
        if self._events:
            seen: Counter[int] = Counter()
            rows = []
            for row, *rest in self._events:
                seen[row] += 1
                rows.append((self._days[row], seen[row], *rest))
            names = ["date", "sequence", "company_id", "event", "detail"]
            frames["index_events"] = pd.DataFrame(rows, columns=names)
        if "index_contributions" in frames:  # two dividends can land on one business day
            parts = frames["index_contributions"]
            if (parts["cause"] == "dividend").any():
                keys = ["date", "company_id", "cause"]
                frames["index_contributions"] = parts.groupby(keys, as_index=False, sort=False).sum()
        return {table: frame.assign(index_id=self.index_id) for table, frame in frames.items() if len(frame)}


def _review_columns(review: Review, decision: Decision) -> dict[str, np.ndarray]:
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
        "rule": np.array(decision.rule, dtype=object),
        "reason": np.array(decision.reason, dtype=object),
        "was_member": decision.was_member,
    }
