"""Collects what an index did, and hands it over as the rows of the index tables."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from vc_index_pipeline.methodology.book import Book
from vc_index_pipeline.methodology.schedule import Review
from vc_index_pipeline.methodology.selection import Decision

# The text of the large tables is kept as numbers, since turning Python strings into a column is slow.
_CODED = {
    "index_constituents": ("company_id", "price_source", "exit_action"),
    "index_contributions": ("company_id", "cause"),
}


class History:
    """Rows stay column arrays until the end: a frame for each stretch would cost more than the index."""

    def __init__(self, index_id: str, days: Sequence[date], listed: bool = False) -> None:
        self.index_id, self._listed = index_id, listed
        self._days = np.array(days, dtype="datetime64[D]").astype("datetime64[s]")
        self._parts: dict[str, list[dict[str, np.ndarray]]] = defaultdict(list)
        self._words: dict[str | None, int] = {None: 0}
        self._events: list[tuple[int, str, str, str]] = []

    def _codes(self, words: Iterable[str | None]) -> np.ndarray:
        return np.array([self._words.setdefault(word, len(self._words)) for word in words], dtype=np.int32)

    def _add(self, table: str, **columns: Any) -> None:
        self._parts[table].append(columns)

    def closes(self, row: int, book: Book, prices: np.ndarray, sources: Mapping[int, np.ndarray]) -> None:
        """Days from `row` on which `book` is held at (day, member) `prices`."""
        count, members = prices.shape
        days, values = self._days[row : row + count], prices * book.units
        total = values.sum(axis=1) + book.cash
        level = total / book.divisor
        self._add(
            "index_levels",
            date=days,
            level=level,
            total_return=level * book.total_factor,
            net_return=level * book.net_factor,
            divisor=np.full(count, book.divisor),
            cash=np.full(count, book.cash),
        )
        source = np.full((count, members), self._codes(["public_close" if self._listed else "model"]))
        exit_action = np.zeros((count, members), dtype=np.int32)
        listed = np.full((count, members), self._listed)
        leaves_on = np.full((count, members), np.datetime64("NaT", "s"))
        for company, departure in book.departures.items():
            at = book.ids.index(company)
            source[:, at] = self._codes(sources[at].tolist() if at in sources else [departure.price_source])
            exit_action[:, at], listed[:, at] = self._codes([departure.action]), departure.listed
            leaves_on[:, at] = departure.leaves_on
        self._add(
            "index_constituents",
            date=days.repeat(members),
            company_id=np.tile(self._codes(book.ids), count),
            units=np.tile(book.units, count),
            price=prices.flatten(),
            weight=(values / total[:, None]).ravel(),
            price_source=source.ravel(),
            exit_action=exit_action.ravel(),
            listed=listed.ravel(),
            leaves_on=leaves_on.ravel(),
        )

    def contributions(self, row: int, ids: Sequence[str], cause: str, points: np.ndarray) -> None:
        """(day, member) points, from `row` on."""
        self._add(
            "index_contributions",
            date=self._days[row : row + len(points)].repeat(len(ids)),
            company_id=np.tile(self._codes(ids), len(points)),
            cause=self._codes([cause]).repeat(points.size),
            points=points.ravel(),
        )

    def event(self, row: int, company_id: str, event: str, detail: str) -> None:
        self._events.append((row, company_id, event, detail))

    def failure(self, row: int, message: str) -> None:
        self._add("review_failures", date=self._days[row : row + 1], message=np.array([message], object))

    def selections(self, review: Review, decision: Decision) -> None:
        self._add("selections", **_review_columns(review, decision))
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
                    **{name: np.full(len(rows), day, dtype="datetime64[s]") for name, day in days.items()},
                    **{name: np.array([row[name] for row in rows]) for name in rows[0]},
                )

    def pro_forma(self, row: int, review: Review, decision: Decision, members: Sequence[str]) -> None:
        columns = _review_columns(review, decision)
        current = set(members)
        member, selected = np.array([c in current for c in decision.company_id], bool), columns["selected"]
        columns["change"] = np.select([~member, ~selected], ["addition", "deletion"], "stays").astype(object)
        columns["date"] = np.full(len(member), self._days[row])
        self._add("pro_forma", **{name: values[member | selected] for name, values in columns.items()})

    def frames(self) -> dict[str, pd.DataFrame]:
        frames, words = {}, pd.array(list(self._words), dtype="str")
        for table, pieces in self._parts.items():
            columns = {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}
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
        **{name: np.full(len(decision.weight), day, dtype="datetime64[s]") for name, day in dates.items()},
        "company_id": np.array(decision.company_id, dtype=object),
        "selected": decision.weight > 0,
        "rank": decision.rank,
        "weight": decision.weight,
        "base_weight": decision.weight if decision.base_weight is None else decision.base_weight,
        "rule": np.array(decision.rule, dtype=object),
        "reason": np.array(decision.reason, dtype=object),
        "was_member": decision.was_member,
    }
