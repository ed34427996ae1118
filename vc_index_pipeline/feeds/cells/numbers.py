"""Numbers with separators, currency signs and suffixes. A column has one decimal mark."""

import re
from collections.abc import Iterator
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from vc_index_pipeline.feeds.cells.text import (
    EMPTY,
    TYPED,
    Converted,
    NeedsSetting,
    by_cell,
    cast_or_fail,
    decoded,
    distinct,
    is_text,
    lowered,
    without_footnotes,
)
from vc_index_pipeline.schemas.declaration import Column
from vc_index_pipeline.schemas.units import CURRENCY_PATTERN, SCALE_PATTERN, SCALES, written_currency
from vc_index_pipeline.settings.sources import Unit

MARKS = {".": "point", ",": "comma"}

_NUMBER = re.compile(
    rf"([-+]?) ?({CURRENCY_PATTERN})? *([-+]?)([.,]?\d(?:[\d.,' ]*\d)?\.?)(?:e([-+]?\d{{1,3}}))?"
    rf" ?({SCALE_PATTERN})? ?({CURRENCY_PATTERN})?",
    re.ASCII,
)
_RATIO = re.compile(r"(\d{1,6}(?:\.\d{1,2}|\.\d{4,8})?)[- ]*for[- ]*([1-9]\d{0,5}(?:\.\d{1,2})?)", re.ASCII)
_SPACED = r"[1-9]\d{0,2}(?:[ ']\d{3})+"
_LAKHS = r"[1-9]\d?(?:,\d\d)+,\d{3}"
_DIGITS = {
    ".": re.compile(rf"(\d*|[1-9]\d{{0,2}}(?:,\d{{3}})+|{_SPACED}|{_LAKHS})(?:\.(\d*))?"),
    ",": re.compile(rf"(\d*|[1-9]\d{{0,2}}(?:\.\d{{3}})+|{_SPACED})(?:,(\d*))?"),
}
_USUAL_EMPTY = pc.SetLookupOptions(pa.array(["", "N/A", "NULL", "null", "NA", "-"]))
_MAY_BE_GROUPED = r"^[-+]?[1-9]\d{0,2}\.\d{3}$"


class Written(NamedTuple):
    """A cell's value under each decimal mark that it allows."""

    readings: dict[str, str]
    scale: str | None = None
    currencies: tuple[frozenset[str], ...] = ()  # what the signs before and after it may stand for


def parse(cell: str) -> Written | None:
    text = without_footnotes(lowered(cell)).replace("\u2212", "-").replace("\u2019", "'")
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1]}"
    found = _NUMBER.fullmatch(text) if len(text) < 100 else None
    if not found or (found[1] and found[3]):
        return None
    sign, before, late_sign, digits, exponent, scale, after = found.groups()
    power = int(exponent or 0) + (-2 if scale == "%" else SCALES.get(scale, 0))
    readings = {}
    for mark, pattern in _DIGITS.items():
        if parts := pattern.fullmatch(digits):
            whole = parts[1] if parts[1].isdigit() else re.sub(r"\D", "", parts[1])
            if whole == parts[1] or not exponent:
                readings[mark] = f"{sign}{late_sign}{whole or 0}.{parts[2] or 0}e{power}"
    if cell.startswith(TYPED):
        readings = dict.fromkeys(MARKS, readings["."]) if "." in readings else {}
    currencies = tuple(written_currency(sign, cell) for sign in (before, after) if sign)
    return Written(readings, scale, currencies) if readings else None


def _floats(values: pa.Array) -> pa.Array | None:
    try:
        if is_text(values):
            if (empty := pc.is_in(values, options=_USUAL_EMPTY)).true_count:
                values = pc.if_else(empty, None, values)
        elif pa.types.is_float32(values.type) or pa.types.is_decimal(values.type):
            values = values.cast(pa.string())  # 0.1, not 0.10000000149
        elif pa.types.is_boolean(values.type):
            return None
        values = cast_or_fail(values, pa.float64())
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return None
    missing = pc.is_nan(values)
    return pc.if_else(missing, None, values) if missing.true_count else values


def _sure_marks(cells: pa.Array, mark: str) -> dict[str, int]:
    """Of plain numbers, those whose point cannot be a thousands separator."""
    pointed = cells.filter(pc.match_substring(cells, "."))
    sure = pc.match_substring_regex(pointed, _MAY_BE_GROUPED).false_count
    return {mark: sure} if sure else {}


class Numbers:
    """A column of numbers, and what its cells say about the decimal mark."""

    def __init__(self, values: pa.Array, column: Column, unit: Unit) -> None:
        self.values, self.column, self.unit = decoded(values), column, unit

    @cached_property
    def plain(self) -> pa.Array | None:
        """The column as Arrow reads it, if it can: the fast path."""
        return _floats(self.values)

    @cached_property
    def _pointed(self) -> pa.Array | None:
        """Text that has no points, with points for its commas."""
        if not is_text(self.values) or pc.match_substring(self.values, ".").true_count:
            return None
        return pc.replace_substring(self.values, ",", ".")

    @cached_property
    def plain_with_commas(self) -> pa.Array | None:
        return None if self._pointed is None else _floats(self._pointed)

    @cached_property
    def written(self) -> dict[str, Written | None]:
        return {cell: parse(cell) for cell in distinct(self.values)[0]}

    @cached_property
    def evidence(self) -> dict[str, int]:
        """How many cells allow only one mark, by mark."""
        if not is_text(self.values):
            return {}
        if self.plain is not None:
            return _sure_marks(self.values, ".")
        if self.column.kind == "number" and self.plain_with_commas is not None:
            return _sure_marks(self._pointed, ",")
        counts: dict[str, int] = {}
        for written in filter(None, self.written.values()):
            marks = list(written.readings)
            if self.column.kind == "integer" and len(marks) == 2:
                marks = [mark for mark in marks if float(written.readings[mark]).is_integer()]
            if len(marks) == 1:
                counts[marks[0]] = counts.get(marks[0], 0) + 1
        return counts

    def grouped(self, mark: str) -> tuple[int, int]:
        """How many cells hold a thousands separator: only if `mark` is the decimal mark, and for certain."""
        if not is_text(self.values) or (self.plain if mark == "." else self.plain_with_commas) is not None:
            return 0, 0
        other = "," if mark == "." else "."
        found = [w.readings for cell, w in self.written.items() if w and other in cell and mark in w.readings]
        return sum(len(set(r.values())) > 1 for r in found), sum(len(r) == 1 for r in found)

    def currency_signs(self) -> Iterator[tuple[str, frozenset[str], np.ndarray]]:
        """For each currency that cells are written in: one such cell, its possible codes, and the rows."""
        if self.plain is not None or self.plain_with_commas is not None:
            return
        cells, positions = distinct(self.values)
        signs = [written.currencies if (written := self.written[cell]) else () for cell in cells]
        for currencies in dict.fromkeys(one for both in signs for one in both):
            has_it = np.array([currencies in both for both in signs])
            yield cells[has_it.argmax()], currencies, has_it[np.asarray(positions)]

    def with_own_scale(self) -> np.ndarray:
        """The rows whose cell has a suffix, as `$500M` has. No other scale applies to them."""
        if self.plain is not None:
            return np.zeros(len(self.values), dtype=bool)
        cells, positions = distinct(self.values)
        scaled = [bool((written := self.written[cell]) and written.scale) for cell in cells]
        return np.array(scaled, dtype=bool)[np.asarray(positions)]

    def convert(self, mark: str | None, point_is_usual: bool) -> Converted:
        """With no `mark`, a cell that needs one is NeedsSetting, but for `1.234` and `$1,234` where usual."""
        as_arrow_reads = mark == "." or not is_text(self.values) or (mark is None and point_is_usual)
        if as_arrow_reads and self.unit.factor == 1 and self.plain is not None:
            return Converted(self.plain)
        if mark == "," and self.unit.factor == 1 and self.plain_with_commas is not None:
            return Converted(self.plain_with_commas)
        return by_cell(self.values, lambda cell: self._value(cell, mark, point_is_usual), pa.float64())

    def _value(self, cell: str, mark: str | None, point_is_usual: bool) -> float | None:
        written = self.written[cell]
        if written is None:
            if lowered(cell) in EMPTY:
                return None
            if self.column.name != "ratio":
                raise ValueError("is not a number. Write it as 1234.5.")
            if ratio := _RATIO.fullmatch(without_footnotes(lowered(cell)).replace("\u2013", "-")):
                return float(Decimal(ratio[1]) / Decimal(ratio[2]))
            raise ValueError(
                "is not a number, and ratios such as 2:1 are written both ways round. Give new shares per "
                "old share: 2 or 2-for-1 if each share becomes two, 0.5 or 1-for-2 if two become one."
            )
        readings, scale, currency = written
        if scale == "%" and not self.column.takes_percent:
            raise ValueError("is a percentage, which this column does not take. Write it as 1234.5.")
        if mark and mark not in readings:
            raise ValueError(f"does not fit the column's decimal {MARKS[mark]}. Write all in one way.")
        if (
            not mark
            and len(set(readings.values())) > 1
            and not (point_is_usual and ("." in cell or currency))
        ):
            one, other = (f"{float(reading):.15g}" for reading in readings.values())
            raise NeedsSetting(cell, f"may be {one} or {other}", 'decimal = "." or ","')
        reading = readings[mark] if mark else next(iter(readings.values()))
        return float(reading if scale or self.unit.factor == 1 else Decimal(reading) * self.unit.factor)
