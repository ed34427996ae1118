"""Ids, names, keywords and booleans. An id or a name is kept as it is written."""

import re
from collections.abc import Sequence

import pyarrow as pa

from vc_index_pipeline.errors import did_you_mean
from vc_index_pipeline.feeds.cells.text import (
    EMPTY,
    EMPTY_TEXT,
    TYPED,
    Converted,
    by_cell,
    folded,
    is_text,
    lowered,
    tidy,
)
from vc_index_pipeline.schemas.declaration import Column
from vc_index_pipeline.schemas.units import MINOR_SPELLINGS

_BOOLEANS = {
    **dict.fromkeys(("true", "t", "yes", "y", "1", "1.0", "wahr", "vrai"), True),
    **dict.fromkeys(("false", "f", "no", "n", "0", "0.0", "falsch", "faux"), False),
}
_SYNONYMS = {"buy": "bid", "sell": "ask", "offer": "ask", "canceled": "cancelled"}
_SPREADSHEET_ERROR = re.compile(r"#(N/A|REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!|SPILL!|FORMULA!|UNCALCULATED!)")
_ROUNDED_ID = re.compile(r"\d[.,]\d+E\+\d\d")
_NEEDS_NOTHING = re.compile(r"[\w.-]+( [\w.-]+)*", re.ASCII)  # the fast path


def _boolean(cell: str) -> bool | None:
    word = lowered(cell)
    if word not in _BOOLEANS and word not in EMPTY:
        raise ValueError("is not true or false.")
    return _BOOLEANS.get(word)


def booleans(values: pa.Array) -> Converted:
    return by_cell(values, _boolean, pa.bool_())


def texts(values: pa.Array, column: Column, known: Sequence[str]) -> Converted:
    """`known` has the names that the settings give for this column, which a file may spell in any case."""
    keywords = column.choices or known
    by_fold = {folded(keyword): keyword for keyword in keywords}
    by_fold |= {word: choice for word, choice in _SYNONYMS.items() if choice in (column.choices or ())}
    is_id = column.name.endswith("_id") or column.name == "alias"
    is_code = column.name == "currency" or column.name.endswith("_country")

    if is_text(values) and not (is_code or column.may_be_empty):
        coded = values.dictionary_encode()
        is_as_stored = set(keywords).__contains__ if keywords else _NEEDS_NOTHING.fullmatch
        if not coded.null_count and all(map(is_as_stored, coded.dictionary.to_numpy(zero_copy_only=False))):
            return Converted(coded)

    def convert(cell: str) -> str | None:
        text = tidy(cell)
        if text in keywords:
            return text
        if not text or (column.may_be_empty and text.lower() in EMPTY_TEXT):
            return None
        if text[0] == "#" and _SPREADSHEET_ERROR.fullmatch(text):
            raise ValueError("is a spreadsheet's error. Correct the formula.")
        if is_id and (not text.isdigit() if cell[0] == TYPED else _ROUNDED_ID.fullmatch(text)):
            raise ValueError("is an id that was turned into a number or a date. Save the column as text.")
        if keywords and (keyword := by_fold.get(folded(text))):
            return keyword
        if column.choices:
            hint = did_you_mean(text, column.choices)
            raise ValueError(f"is unknown. Use one of: {', '.join(column.choices)}.{hint}")
        return MINOR_SPELLINGS.get(text, text.upper()) if is_code else text

    return by_cell(values, convert, pa.string())
