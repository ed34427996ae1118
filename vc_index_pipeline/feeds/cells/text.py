"""Cells as text, and what every kind of column does with them."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

# A workbook's or JSON file's column may mix text with real numbers and dates, which no locale can affect.
# Those are carried as text behind this Unicode noncharacter.
TYPED = "\ufdd0"
UNCALCULATED = "#UNCALCULATED!"  # stands for a formula that a script wrote, and no spreadsheet has worked out

_BLOOMBERG_EMPTY = ("#n/a n/a", "#n/a field not applicable", "#n/a history")
EMPTY_TEXT = frozenset(("", "n/a", "#n/a", "null", "\\n", "-", "--", "\u2013", "\u2014", *_BLOOMBERG_EMPTY))
# A number or a date has more ways to be empty than text has, in which NA is Namibia. FRED writes a point.
EMPTY = EMPTY_TEXT | {"na", "n.a.", "n.a", "nan", "nat", "none", "<na>", "$-", "$ -", ".", "..", "nd", "#na"}
_FOOTNOTES = re.compile(r"(?<=\S)(?: ?\[(?:\d{1,3}|[a-z]|note \d+|citation needed)\])+$")
_PADDING = " \t\r\n\0\ufeff\u200b\u200e\u200f"
_SPACES = str.maketrans("\u00a0\u202f\u2009\u3000", "    ")


class NeedsSetting(Exception):
    """A column can be read in two ways. `cell` shows it, and `setting` settles it."""

    def __init__(self, cell: str, cause: str, setting: str) -> None:
        super().__init__(cause)
        self.cell, self.cause, self.setting = cell, cause, setting


@dataclass
class Converted:
    values: pa.Array
    wrong: dict[str, str] = field(default_factory=dict)  # why, by cell


def cell_of(value: Any) -> str:
    if isinstance(value, str):
        return value
    if value is None or value != value:
        return ""
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    return TYPED + (value.isoformat() if isinstance(value, date) else str(value))


def is_text(values: pa.Array) -> bool:
    kind = values.type.value_type if pa.types.is_dictionary(values.type) else values.type
    return bool(pa.types.is_string(kind) or pa.types.is_large_string(kind))


def as_cells(values: pa.Array) -> pa.Array:
    """Any column as text, with no nulls."""
    if is_text(values):
        return values.cast(pa.string()).fill_null("")
    if pa.types.is_floating(values.type):
        values = pc.if_else(pc.is_nan(values), None, values)
    return pc.binary_join_element_wise(TYPED, values.cast(pa.string()), "").fill_null("")


def tidy(cell: str) -> str:
    """A cell as its author sees it."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell.removeprefix(TYPED).translate(_SPACES))
    cell = cell.strip(_PADDING)
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell  # how exports keep a 007


def lowered(cell: str) -> str:
    """Tidy, in lower case, and with full-width digits and letters as ordinary ones."""
    cell = tidy(cell)
    if not cell.isascii():
        cell = re.sub("[\uff01-\uff5e]", lambda wide: chr(ord(wide[0]) - 0xFEE0), cell)
    return cell.lower()


def without_footnotes(text: str) -> str:
    """Drops the marks that come with a table copied from the web, as in `March 2024[7]`."""
    return _FOOTNOTES.sub("", text) if text.endswith("]") else text


def folded(word: str) -> str:
    """What is left of a header or keyword when case, spacing and punctuation do not count."""
    return re.sub(r"[\s_.:/-]+", "", lowered(word).casefold())


def shown(cell: Any) -> str:
    text = tidy(str(cell))
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def cast_or_fail(values: pa.Array, kind: pa.DataType) -> pa.Array:
    """Arrow's own conversion. Arrow is slow to fail on a long column, so its first cells are tried first."""
    if len(values) > 1000:
        values[:100].cast(kind)
    return values.cast(kind)


def decoded(values: pa.Array) -> pa.Array:
    """A dictionary may hold cells that no row has any more, and those are no evidence."""
    return values.dictionary_decode() if pa.types.is_dictionary(values.type) else values


def distinct(values: pa.Array) -> tuple[list[str], pa.Array]:
    """The different cells, and each row's position among them."""
    if not pa.types.is_dictionary(values.type):
        values = (
            values.dictionary_encode() if values.type != pa.null() else as_cells(values).dictionary_encode()
        )
    cells = as_cells(values.dictionary).to_pylist()
    if values.null_count:
        return [*cells, ""], values.indices.cast(pa.int32()).fill_null(len(cells))
    return cells, values.indices


def by_cell(values: pa.Array, convert: Callable[[str], Any], kind: pa.DataType) -> Converted:
    """Converts each different cell once. A ValueError says what is wrong with one."""
    cells, positions = distinct(values)
    results, wrong = [], {}
    for cell in cells:
        try:
            results.append(convert(cell))
        except ValueError as error:
            results.append(None)
            wrong[cell] = str(error)
    typed = pa.array(results, kind)
    return Converted((typed.dictionary_encode() if kind == pa.string() else typed).take(positions), wrong)
