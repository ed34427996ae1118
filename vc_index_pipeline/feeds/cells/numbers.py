"""Numbers with separators, currency signs and suffixes. A column has one decimal mark."""

import re
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from vc_index_pipeline.feeds.cells.text import (
    EMPTY,
    TYPED,
    Converted,
    NeedsSetting,
    by_cell,
    decoded,
    distinct,
    is_text,
    lowered,
)
from vc_index_pipeline.schemas.declaration import Column
from vc_index_pipeline.settings.sources import CURRENCY, DOLLARS, SCALE, SCALES, Unit

MARKS = {".": "point", ",": "comma"}

_NUMBER = re.compile(
    rf"([-+]?) ?({CURRENCY})? *([-+]?)([.,]?\d(?:[\d.,' ]*\d)?\.?)(?:e([-+]?\d{{1,3}}))?"
    rf" ?({SCALE})? ?({CURRENCY})?",
    re.ASCII,
)
_SPACED = r"[1-9]\d{0,2}(?:[ ']\d{3})+"
_LAKHS = r"[1-9]\d?(?:,\d\d)+,\d{3}"
_DIGITS = {
    ".": re.compile(rf"(\d*|[1-9]\d{{0,2}}(?:,\d{{3}})+|{_SPACED}|{_LAKHS})(?:\.(\d*))?"),
    ",": re.compile(rf"(\d*|[1-9]\d{{0,2}}(?:\.\d{{3}})+|{_SPACED})(?:,(\d*))?"),
}
_USUAL_EMPTY = pa.array(["", "N/A", "NULL", "null", "NA", "-"])
_MAY_BE_GROUPED = r"^[-+]?[1-9]\d{0,2}\.\d{3}$"


class Written(NamedTuple):
    """A cell's value under each decimal mark that it allows."""

    readings: dict[str, str]
    scale: str | None = None
    currency: str | None = None


def parse(cell: str) -> Written | None:
    text = lowered(cell).replace("\u2212", "-").replace("\u2019", "'")
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1]}"
    found = _NUMBER.fullmatch(text) if len(text) < 100 else None
    if not found or (found[1] and found[3]):
        return None
    sign, before, late_sign, digits, exponent, scale, after = found.groups()
    power = int(exponent or 0) + SCALES.get(scale, 0)
    readings = {}
    for mark, pattern in _DIGITS.items():
        if parts := pattern.fullmatch(digits):
            whole = parts[1] if parts[1].isdigit() else re.sub(r"\D", "", parts[1])
            if whole == parts[1] or not exponent:
                readings[mark] = f"{sign}{late_sign}{whole or 0}.{parts[2] or 0}e{power}"
    if cell.startswith(TYPED):
        readings = dict.fromkeys(MARKS, readings["."]) if "." in readings else {}
    return Written(readings, scale, before or after) if readings else None


def _floats(values: pa.Array) -> pa.Array | None:
    try:
        if is_text(values):
            values = pc.if_else(pc.is_in(values, _USUAL_EMPTY), None, values)
        elif pa.types.is_float32(values.type) or pa.types.is_decimal(values.type):
            values = values.cast(pa.string())  # 0.1, not 0.10000000149
        elif pa.types.is_boolean(values.type):
            return None
        values[:100].cast(pa.float64())  # Arrow is slow to fail on a long column
        values = values.cast(pa.float64())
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
            raise ValueError("is not a number. Write it as 1234.5.")
        readings, scale, currency = written
        if currency and currency not in (*DOLLARS, self.unit.currency):
            raise ValueError(
                "is not a number of USD. Convert it; or, for a listed security's own currency, "
                f'set units.{self.column.name} = "{currency.upper()}" for its source.'
            )
        if scale == "%" and self.column.bound != "fraction":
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
