"""Converts the columns of one file, and reports every cell that is wrong."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date
from functools import partial
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from vc_index_pipeline.feeds.cells import words
from vc_index_pipeline.feeds.cells.dates import ORDERS, Dates
from vc_index_pipeline.feeds.cells.numbers import MARKS, Numbers
from vc_index_pipeline.feeds.cells.text import UNCALCULATED, Converted, NeedsSetting, as_cells, shown, tidy
from vc_index_pipeline.feeds.reading_log import ReadingLog
from vc_index_pipeline.schemas.declaration import Column, Feed
from vc_index_pipeline.settings.sources import Source, parse_unit

ARROW_TYPES = {
    "date": pa.date32(),
    "text": pa.string(),
    "number": pa.float64(),
    "integer": pa.int64(),
    "boolean": pa.bool_(),
}
# A column's limits are checked on the stored rows. Past this, arithmetic on the way there could overflow.
_HUGE = 1e50


def _is_within_bounds(typed: pa.Array, column: Column) -> bool:
    """A quick look at the extremes of a column, which in most files makes `_breaches` needless."""
    if column.kind == "integer" or typed.null_count or not len(typed):
        return False
    if column.kind == "date":
        return bool(np.abs(typed.view(pa.int32()).to_numpy()).max() <= 100_000)
    if column.kind == "number":
        values = typed.to_numpy()
        return bool(values.min() > 1 / _HUGE and values.max() < (1 if column.bound == "fraction" else _HUGE))
    return True


def _breaches(typed: pa.Array, column: Column) -> Iterator[tuple[pa.Array, str]]:
    """The cells that are outside what the column's declaration allows, and why."""
    if column.kind == "date":
        days = typed.cast(pa.int32())
        beyond = pc.or_(pc.less(days, -100_000), pc.greater(days, 100_000))
        yield beyond, "is centuries away. Correct it, or leave it empty."
    if column.kind in ("number", "integer"):
        yield pc.is_inf(typed), "is not a finite number."
        size = pc.if_else(pc.equal(typed, 0), 1.0, pc.abs(typed))
        yield pc.or_(pc.greater(size, _HUGE), pc.less(size, 1 / _HUGE)), column.beyond_limits
    if column.kind == "integer":
        broken = pc.or_(pc.not_equal(pc.floor(typed), typed), pc.greater_equal(pc.abs(typed), 1e12))
        yield broken, "is not a whole number of at most 12 digits."
    if column.bound == "positive":
        yield pc.less_equal(typed, 0), "is not positive. Correct it, or remove the row."
    if column.bound in ("non_negative", "fraction"):
        yield pc.less(typed, 0), "is negative. Correct it."
    if column.bound == "fraction":
        yield pc.greater(typed, 1), f'is above 1. Give a fraction, or set units.{column.name} = "%".'


class Converter:
    """`rows` numbers the cells. After `convert`, `sound` says which rows have nothing wrong."""

    def __init__(self, log: ReadingLog, source: Source, rows: np.ndarray) -> None:
        self.log, self.source, self.rows = log, source, rows
        self.numbers: dict[str, Numbers] = {}
        self.sound = np.ones(len(rows), dtype=bool)

    def convert(
        self,
        feed: Feed,
        cells: dict[str, pa.Array],
        known_names: Mapping[str, Sequence[str]],
        exchange_zone: ZoneInfo,
        delimiter: str | None,
        epoch: date,
    ) -> dict[str, pa.Array]:
        present = [column for column in feed.columns if column.name in cells]
        dates = {
            c.name: Dates(cells[c.name], self.source, exchange_zone, epoch)
            for c in present
            if c.kind == "date"
        }
        numbers = self.numbers = {
            c.name: Numbers(cells[c.name], c, parse_unit(self.source.units.get(c.name, "")))
            for c in present
            if c.kind in ("number", "integer")
        }
        point_is_usual = delimiter == "," or not (delimiter == ";" or any(d.dotted for d in dates.values()))
        all_plain = point_is_usual and all(column.plain is not None for column in numbers.values())
        typed = {}
        mark: str | None
        for column in feed.columns:
            name = column.name
            if name not in cells:
                typed[name] = pa.nulls(len(self.rows), ARROW_TYPES[column.kind])
                self.sound &= column.optional
                continue
            if name in dates:
                convert = partial(dates[name].convert, self._orders(name, dates))
            elif name in numbers:
                mark, usual = self.source.decimal or ("." if all_plain else None), point_is_usual
                if not mark:
                    mark, usual = self._mark(name, numbers, point_is_usual)
                convert = partial(numbers[name].convert, mark, usual)
            elif column.kind == "boolean":
                convert = partial(words.booleans, cells[name])
            else:
                convert = partial(words.texts, cells[name], column, known_names.get(name, ()))
            typed[name] = self._checked(column, cells[name], convert)
        of_closes = not {"close", "usd_rate", "level", "security_id"}.isdisjoint(feed.names)
        if "date" in dates and self.sound.any() and (doubt := dates["date"].doubt(of_closes)):
            self.log.warn(self._asking("date", doubt))
        if "%d" not in (self.source.date_format or "%d"):
            self.log.note("a month counts as its last day")
        return typed

    def _asking(self, name: str, doubt: NeedsSetting) -> str:
        return f"{name} {shown(doubt.cell)} {doubt.cause}. Set {self.log.setting(doubt.setting)}."

    def _orders(self, name: str, dates: dict[str, Dates]) -> list[str]:
        """The setting, else the column's own evidence, else that of the file's other dates."""
        allowed = [self.source.date_order] if self.source.date_order else dates[name].orders
        shared = [order for order in allowed if all(order in other.orders for other in dates.values())]
        orders = list(shared or allowed)
        if "date" in dates:  # other dates, such as `until`, may lie far ahead
            orders = dates["date"].without_future(orders)
        if len(orders) == 1 and dates[name].orders != list(ORDERS):
            self.log.note(f"{name} is {orders[0].replace('_', ' ')}")
        return orders

    def _mark(self, name: str, numbers: dict[str, Numbers], point_is_usual: bool) -> tuple[str | None, bool]:
        """The mark of most of the column's cells, else the one that the file's other numbers agree on.

        Without one, says whether a point may be presumed. A stray `12,5` among many `1.234` settles nothing:
        it would multiply them all by a thousand.
        """
        in_column = numbers[name].evidence
        counts = Counter(in_column) or sum((Counter(other.evidence) for other in numbers.values()), Counter())
        if not in_column and len(counts) != 1:
            return None, point_is_usual and not counts
        mark, count = counts.most_common(1)[0]
        if (mark == ".") != point_is_usual:
            doubtful, certain = numbers[name].grouped(mark)
            if doubtful > count and not certain:
                return None, False
        self.log.note(f"decimal {MARKS[mark]}")
        return mark, point_is_usual

    def _checked(self, column: Column, values: pa.Array, convert: Callable[[], Converted]) -> pa.Array:
        try:
            converted = convert()
        except NeedsSetting as doubt:
            row = int(self.rows[pc.index(as_cells(values), doubt.cell).as_py()])
            self.log.refuse(self._asking(column.name, doubt), row)
            self.sound[:] = False
            return pa.nulls(len(values), ARROW_TYPES[column.kind])
        if not converted.wrong and _is_within_bounds(converted.values, column):
            return converted.values
        typed, reported = converted.values, np.zeros(len(values), dtype=bool)

        def report(failed: pa.Array, cause: str | None) -> None:
            if not failed.true_count:
                return
            places = np.flatnonzero(np.asarray(failed.fill_null(False)) & ~reported)
            reported[places] = True

            def describe(at: int) -> str:
                cell = as_cells(values.slice(places[at], 1))[0].as_py()
                if cell == UNCALCULATED:
                    return f"{column.name} is a formula with no saved result. Open the workbook, and save it."
                value = f" {shown(cell)}" if tidy(cell) else ""
                return f"{column.name}{value} {cause or converted.wrong[cell]}"

            self.log.refuse_rows(self.rows[places], describe)

        if converted.wrong:
            report(pc.is_in(as_cells(values), pa.array(list(converted.wrong))), None)
        if typed.null_count and (column.if_empty == "refuse" or not column.may_be_empty):
            skip = self.log.setting(f'drop.{column.name} = ""')
            report(pc.is_null(typed), f"is empty. Fill it in, remove the row, or set {skip}.")
        for failed, cause in _breaches(typed, column):
            report(failed, cause)
        self.sound &= ~reported
        return typed.cast(pa.int64(), safe=False) if column.kind == "integer" else typed
