"""Loads what derived indexes follow, and has the methodology calculate them.

Each is calculated from its first day, whatever the window. That takes a millisecond, and leaves no state to
store or resume. Here an array has a row for each business day of the calendar, up to the window's last.
"""

from bisect import bisect_right
from collections.abc import Iterator, Mapping
from datetime import date
from itertools import groupby, pairwise

import numpy as np
import pandas as pd

from vc_index_pipeline.methodology.levels import derived
from vc_index_pipeline.methodology.reviews.schedule import reviews
from vc_index_pipeline.methodology.rules.families import currency_of, end_of, in_order
from vc_index_pipeline.methodology.rules.rulebook import Rulebook
from vc_index_pipeline.schemas.indexes import INDEX_LEVELS, REVIEW_FAILURES
from vc_index_pipeline.schemas.ledger import SERIES
from vc_index_pipeline.stages.stage import Window

MODELS = ("int_outside_series",)
MAX_AGE_DAYS = 5  # business days for which an outside level or an exchange rate serves
Stop = tuple[int, str | None]  # the first row without a level, and the mistake if it is one


def stale(feed: str, name: str, day: date) -> str:
    what = "rate for" if feed == "fx_rates" else "level of"
    return (
        f"{feed} has no {what} {name} on {day}, or in the {MAX_AGE_DAYS} business days before. Add it, or "
        "give the index a later base_date or an end_date."
    )


class Family:
    """The series that some derived indexes follow. Each of those joins `levels` as it is calculated."""

    def __init__(self, window: Window, wanted: Mapping[str, Rulebook], fresh: pd.DataFrame | None) -> None:
        self.window, self.calendar, self.rulebooks = window, window.calendar, window.inputs.config.rulebooks
        self.size = window.first_position + len(window.days)
        followed = {name for rules in wanted.values() for name in rules.underlyings} - wanted.keys()
        self.outside = {
            n for n in followed if n not in self.rulebooks and not window.inputs.config.launcher_of(n)
        }
        self.levels = {name: np.full((self.size, 3), np.nan) for name in followed}
        sql = f"""select index_id, date, {", ".join(SERIES)} from index_levels
                  where date <= ? and index_id in (select unnest(?::varchar[]))"""
        stored = window.db.frame(sql, [window.last, sorted(followed - self.outside)])
        for rows in (stored,) if fresh is None else (stored, fresh[fresh["index_id"].isin(followed)]):
            places, figures = (
                self.calendar.positions(rows["date"].to_numpy()).astype(np.intp),
                rows[list(SERIES)].to_numpy(),
            )
            for name, at in rows.groupby("index_id", observed=True).indices.items():
                self.levels[name][places[at]] = figures[at]
        stated = {
            r.currency for rules in (*wanted.values(), *self.rulebooks.values()) for r in rules.versions
        }
        currencies = sorted(filter(None, stated - {"USD"}))
        self.rates = {name: np.full(self.size, np.nan) for name in currencies} | {"USD": np.ones(self.size)}
        found = window.query("int_outside_series", benchmarks=sorted(self.outside), currencies=currencies)
        for (feed, name), rows in found.groupby(["feed", "name"]):
            if feed == "fx_rates":
                self.rates[name] = self._carried(rows)
            else:
                self.levels[name] = self._carried(rows)[:, None].repeat(3, axis=1)

    def _carried(self, rows: pd.DataFrame) -> np.ndarray:
        today = np.arange(self.size)
        latest = np.searchsorted(rows["counts_at"].to_numpy(), today, side="right") - 1
        recent = (latest >= 0) & (today - rows["position"].to_numpy()[latest] <= MAX_AGE_DAYS)
        return np.where(recent, rows["figure"].to_numpy()[latest], np.nan)

    def _periods(self, rulebook: Rulebook, first: int = 0) -> Iterator[tuple[int, int, Rulebook]]:
        """From the row `first` on, each period's first row, the row after its last, and its rules."""
        for (since, rules), (until, _) in pairwise([*rulebook.periods, (date.max, rulebook)]):
            start, stop = (
                max(first, self.calendar.position(since)),
                min(self.size, self.calendar.position(until)),
            )
            if start < stop:
                yield start, stop, rules

    def _first_row(self, rulebook: Rulebook) -> int | None:
        for start, stop, rules in self._periods(rulebook, self.calendar.position(rulebook.base_date)):
            known = ~np.isnan([self.levels[name][start:stop, 0] for name in rules.blend]).any(axis=0)
            if known.any():
                return start + int(known.argmax())
        return None

    def resets(self, rulebook: Rulebook, first: int) -> list[tuple[int, Mapping[str, float]]]:
        """The closes at which the stated weights hold: the first, reviews, and before a new underlying."""
        sessions, periods = self.calendar.sessions, list(self._periods(rulebook, first))
        found = {first: periods[0][2].blend}
        for (_, _, old), (start, _, new) in pairwise(periods):
            if old.blend.keys() != new.blend.keys() or (old.blend != new.blend and not new.schedule.months):
                found[start - 1] = new.blend
        if any(len(rules.blend) > 1 for _, _, rules in periods):
            for review in reviews(rulebook, self.calendar, sessions[first], self.window.last):
                if review.close < self.window.last:
                    found[self.calendar.position(review.close)] = review.rules.blend
        return sorted(found.items())

    def _in_currency(
        self, name: str, rulebook: Rulebook, first: int, last: int, stops: list[Stop]
    ) -> np.ndarray:
        """An underlying from the row `first` to `last`, in the index's currency. Adds any gap to `stops`."""
        series, sessions = self.levels[name][first : last + 1], self.calendar.sessions
        for gap in np.flatnonzero(np.isnan(series[:, 0]))[:1].tolist():
            if name in self.outside:
                stops.append((first + max(gap, 1), stale("benchmarks", name, sessions[first + gap])))
            elif gap == 0:
                stops.append(
                    (first + 1, f"its underlying {name} has no level on {sessions[first]}. Move the change.")
                )
            elif self._outlives(rulebook, name, sessions[first + gap]):
                advice = f"Make the change of underlying effective on {sessions[first + gap]}."
                stops.append((first + gap, f"its underlying {name} has ended. {advice}"))
            else:  # An index that has ended, stopped or is late takes this one with it.
                stops.append((first + gap, None))
        moves = np.ones(len(series))
        changes = {self.calendar.position(day) for day in self._changes(rulebook)}
        for start, stop in pairwise(
            sorted({first + 1, last + 1} | {c for c in changes if first + 1 < c <= last})
        ):
            source, target = (
                currency_of(r, self.rulebooks, sessions[start]) for r in (self.rulebooks.get(name), rulebook)
            )
            for currency, power in ((source, 1), (target, -1)) if source != target else ():
                rates = self.rates[currency][start - 1 : stop]
                moves[start - first : stop - first] *= (rates[1:] / rates[:-1]) ** power
                for gap in np.flatnonzero(np.isnan(rates))[:1].tolist():
                    stops.append(
                        (start - 1 + max(gap, 1), stale("fx_rates", currency, sessions[start - 1 + gap]))
                    )
        return derived.converted(series, moves)

    def _outlives(self, rulebook: Rulebook, name: str, day: date) -> bool:
        """Whether an underlying is retired on a day when the index is not."""
        theirs = end_of(self.rulebooks[name], self.rulebooks) if name in self.rulebooks else None
        return (theirs or date.max) < day <= (end_of(rulebook, self.rulebooks) or date.max)

    def _changes(self, rulebook: Rulebook) -> set[date]:
        """The days on which the currency of an index, or of one that it follows, may change."""
        followed = (self.rulebooks[name] for name in rulebook.underlyings if name in self.rulebooks)
        return {change.effective for change in rulebook.changes}.union(*map(self._changes, followed))

    def calculate(self, index_id: str, rulebook: Rulebook) -> Stop:
        """Enters the index in `levels`, and returns where they stop."""
        levels = self.levels[index_id] = np.full((self.size, 3), np.nan)
        end = min(self.size, bisect_right(self.calendar.sessions, rulebook.end_date or date.max))
        stops: list[Stop] = [(end, None)]
        if (first := self._first_row(rulebook)) is None:
            return stops[0]
        if (currency := currency_of(rulebook, self.rulebooks, day := self.calendar.sessions[first])) != "USD":
            converts = any(
                currency_of(self.rulebooks.get(n), self.rulebooks, day) != currency
                for n in rulebook.on(day).blend
            )
            if converts and np.isnan(self.rates[currency][first]):
                stops.append((first, stale("fx_rates", currency, day)))
        resets, mixes = self.resets(rulebook, first), []
        # Each underlying is converted once for each stretch of resets that have the same underlyings.
        for _, alike in groupby(
            zip(resets, [*(row for row, _ in resets[1:]), self.size - 1], strict=True),
            key=lambda reset: set(reset[0][1]),
        ):
            stretch = list(alike)
            (start, names), last = stretch[0][0], stretch[-1][1]
            series = {name: self._in_currency(name, rulebook, start, last, stops) for name in names}
            for (row, weights), until in stretch:
                parts = [series[name][row - start : until - start + 1] for name in weights]
                mixes.append(derived.Mix(list(weights.values()), parts))
        stop, mistake = min(stops, key=lambda found: (found[0], found[1] is not None))
        decrements = [(start - first, rules.decrement) for start, _, rules in self._periods(rulebook, first)]
        found = derived.levels(
            rulebook.base_level,
            derived.daily_moves(mixes),
            self.calendar.array[first : self.size],
            decrements,
        )
        levels[first:stop] = found[: max(stop - first, 0)]
        return stop, mistake


def calculate(
    window: Window, wanted: Mapping[str, Rulebook], fresh: pd.DataFrame | None
) -> dict[str, pd.DataFrame]:
    """The window's rows of these indexes. `fresh` has the levels that the window has calculated so far."""
    if not wanted:
        return {}
    family, first, order = Family(window, wanted, fresh), window.first_position, in_order(wanted)
    stops = {index_id: family.calculate(index_id, wanted[index_id]) for index_id in order}
    levels = np.stack([family.levels[index_id][first:] for index_id in order], axis=1)
    day, index = np.nonzero(~np.isnan(levels[:, :, 0]))
    rows = {"index_id": np.array(order)[index], "date": window.calendar.dates(first + day)}
    found = {
        INDEX_LEVELS.name: pd.DataFrame(rows | dict(zip(SERIES, levels[day, index].T, strict=True))).assign(
            divisor=1.0, cash=0.0
        )
    }
    failures = [
        (i, pd.Timestamp(window.calendar.sessions[row]), why)
        for i, (row, why) in stops.items()
        if why and first <= row < family.size
    ]
    return found | (
        {REVIEW_FAILURES.name: pd.DataFrame(failures, columns=REVIEW_FAILURES.names)} if failures else {}
    )
