"""Gathers all that a file says about the unit of one column of numbers, wherever the file says it."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pyarrow as pa

from vc_index_pipeline.feeds.cells import numbers
from vc_index_pipeline.feeds.cells.text import EMPTY, as_cells, distinct, lowered, shown, tidy
from vc_index_pipeline.feeds.formats.grid import Grid, Remark
from vc_index_pipeline.feeds.layout.mapping import Cells
from vc_index_pipeline.feeds.source_layout import (
    CURRENCY_WORDS,
    SCALE_WORDS,
    Layout,
    header_words,
    is_named_for_units,
)
from vc_index_pipeline.feeds.units.wording import (
    MONEY_WORDS,
    Mention,
    is_only_a_unit,
    mentions_in_label,
    mentions_in_prose,
)

Kind = Literal["cell", "format", "header", "column", "title", "setting"]

_FILLERS = frozenset(("code", "iso", "name", "symbol", "id", "cd", "of", "meta", "metadata", "data"))
_ABBREVIATIONS = frozenset(("cur", "curr", "fx", "denom"))  # which may stand for other things too
# A currency column with one of these in its name may well tell what the amounts were converted from.
_OF_THE_ORIGINAL = frozenset(
    ("local", "original", "orig", "home", "native", "functional", "domestic", "from")
)
_PROSE_KEYS = re.compile(r"(title|notes?|description|comments?|caption|label|remarks?)$", re.IGNORECASE)
_MOST_VALUES = 200  # different cells of one column that are looked at


@dataclass(frozen=True)
class Statement:
    """One mention of a unit, and where it stands. `applies` marks the rows that it is about, if not all."""

    mention: Mention
    kind: Kind
    place: str
    row: int | None = None
    applies: np.ndarray | None = None
    header: str = ""  # of the column that makes the statement, if one does


def _doubted(mentions: Iterable[Mention]) -> list[Mention]:
    return [replace(mention, certain=False) for mention in mentions if mention.understood]


def _subject(header: str) -> frozenset[str]:
    """The words that say what a header is about: `price` in `Price Currency Code` and in `Price (EUR)`."""
    units = {mention.text.lower() for mention in mentions_in_label(header) if mention.understood}
    return frozenset(header_words(header)) - CURRENCY_WORDS - SCALE_WORDS - _FILLERS - units - {"in"}


class Statements:
    """The statements of one file. `grid` is the file's table, and `cells` the rows that are taken from it."""

    def __init__(self, file: str, grid: Grid, cells: Cells, layout: Layout) -> None:
        self.file, self.grid, self.cells, self.layout = file, grid, cells, layout

    def about(self, name: str) -> Iterator[Statement]:
        """The statements about the feed's column `name`, apart from the signs in its own cells."""
        grid, cells = self.grid, self.cells
        if name in cells.places:
            place = cells.places[name][0]
            header = grid.names[place]
            for mention in mentions_in_label(header) if len(tidy(header)) > 1 or not header.isalpha() else ():
                yield Statement(mention, "header", f"the header {shown(header)}", grid.header_row)
            yield from self._of_grid_column(place)
        else:
            header = name
            yield from self._of_wide_columns()
        yield from self._of_other_columns(name, header)
        yield from self._of_the_whole_file

    def _of_grid_column(self, place: int) -> Iterator[Statement]:
        """What the cells above and below a column's header say, and the formats of its numbers."""
        grid = self.grid
        for row, texts in (*grid.above, *grid.below_header):
            if place < len(texts) and is_only_a_unit(texts[place]) and self._is_row_of_units(row, texts):
                for mention in mentions_in_label(texts[place]):
                    yield Statement(mention, "header", shown(texts[place]), row)
        if place in grid.formats:
            for shows, applies in self._by_value(grid.formats[place]):
                for mention in mentions_in_label(shows):
                    yield Statement(mention, "format", f"the cell's format {shown(shows)}", None, applies)

    def _of_wide_columns(self) -> Iterator[Statement]:
        """A wide table's header is a name, so only brackets or a code at its end can hold a unit."""
        grid, places = self.grid, self.cells.wide_places
        for place in np.unique(places).tolist():
            header, found = grid.names[place], list(self._of_grid_column(place))
            for brackets in re.findall(r"[(\[][^()\[\]]*[)\]]|[ _][A-Z]{3}$", header):
                found += [
                    Statement(mention, "header", f"the header {shown(header)}", grid.header_row)
                    for mention in mentions_in_prose(brackets)
                    if mention.currencies or (mention.power and len(brackets) > 3)
                ]
            for statement in found:
                in_column = places == place
                yield replace(
                    statement,
                    applies=in_column if statement.applies is None else in_column & statement.applies,
                )

    def _is_row_of_units(self, row: int, texts: list[str]) -> bool:
        """Whether each cell is about the column it stands in. `Currency,EUR` is about the whole file."""
        filled = [text for text in texts if tidy(text)]
        is_labelled_value = len(filled) == 2 and not is_only_a_unit(filled[0])
        return row > (self.grid.header_row or 0) or (len(filled) > 1 and not is_labelled_value)

    def _by_value(self, values: pa.Array) -> Iterator[tuple[str, np.ndarray]]:
        """Each different cell of a column of the grid, with the rows that have it."""
        texts, positions = distinct(values)
        taken = np.asarray(positions)[self.cells.grid_rows]
        for at in np.unique(taken)[:_MOST_VALUES]:
            if lowered(texts[at]) not in EMPTY:
                yield tidy(texts[at]), taken == at

    def _first_cell(self, place: int) -> str:
        first = as_cells(self.grid.columns[place].slice(0, 20)).to_pylist()
        return next((cell for cell in first if lowered(cell) not in EMPTY), "")

    def holds_numbers(self, place: int) -> bool:
        return place != self.cells.places.get("date", [-1])[0] and bool(
            numbers.parse(self._first_cell(place))
        )

    def values_under(self, header: str) -> list[str]:
        return [text for text, _ in self._by_value(self.grid.columns[self.grid.names.index(header)])]

    def is_alike(self, header: str, name: str) -> bool:
        """Whether a header is that of the column `name`, apart from its unit."""
        headers = [self.grid.names[at] for at in self.cells.places.get(name, ())]
        return _subject(header) in [_subject(text) - _OF_THE_ORIGINAL for text in (name, *headers)]

    def _of_other_columns(self, name: str, own_header: str) -> Iterator[Statement]:
        """What currency and unit columns say. A key beside a JSON file's records is such a column too."""
        grid = self.grid
        for header, place, value in self._unit_columns:
            certain = self._is_about(header, name, own_header) if is_named_for_units(header) else False
            if certain is None:
                continue
            values = [(value, None)] if place is None else self._by_value(grid.columns[place])
            for text, applies in values:
                where = f"{shown(text)} under {shown(header)}"
                for mention in self._mentions_in_cell(header, text):
                    mention = replace(mention, certain=certain and mention.certain)
                    yield Statement(mention, "column", where, None, applies, "" if place is None else header)

    @cached_property
    def _unit_columns(self) -> list[tuple[str, int | None, str]]:
        """The columns and keys that are named for a unit, or that hold nothing but currencies or scales."""
        found: list[tuple[str, int | None, str]] = []
        for place in self.cells.spare_places:
            header = self.grid.names[place]
            if is_named_for_units(header) or self._holds_only_units(place):
                found.append((header, place, ""))
        for key, value in self.grid.beside.items():
            is_unit = is_named_for_units(key) or (is_only_a_unit(value) and not value.isdigit())
            if is_unit and lowered(value) not in EMPTY and not _PROSE_KEYS.search(key):
                found.append((key, None, tidy(value)))
        return found

    def _holds_only_units(self, place: int) -> bool:
        """A ticker may be a currency's code, and a share class `B`, so neither counts."""

        def is_unit(text: str) -> bool:
            return len(tidy(text)) > 1 and not numbers.parse(text) and is_only_a_unit(tidy(text))

        if {"ticker", "symbol"} & {*header_words(self.grid.names[place])}:
            return False
        return is_unit(self._first_cell(place)) and all(
            is_unit(text) for text, _ in self._by_value(self.grid.columns[place])
        )

    def _is_about(self, header: str, name: str, own_header: str) -> bool | None:
        """Whether a unit column describes the column `name`: True, False for perhaps, or None for no."""
        subject, wanted = _subject(header), _subject(own_header) | _subject(name)
        if subject and subject <= wanted:
            return True
        others = [other for other, _, _ in self._unit_columns if other != header]
        if subject and any(_subject(other) and _subject(other) <= wanted for other in others):
            return None  # the column has one of its own
        headers = [*self.grid.names, *self.grid.unread]
        of_another = subject and any(_subject(h) == subject and not is_named_for_units(h) for h in headers)
        return not of_another and subject.isdisjoint(_OF_THE_ORIGINAL)

    @staticmethod
    def _mentions_in_cell(header: str, text: str) -> list[Mention]:
        """In a column called `Currency`, whatever is not the currency needed is another."""
        words = [word for word in header_words(header) if word not in _FILLERS] or [""]
        is_named = words[-1] in CURRENCY_WORDS - _ABBREVIATIONS or words[-1] in SCALE_WORDS
        is_plain = len(words) == 1 and is_named
        is_number = bool(re.fullmatch(r"[-+\d.,eE ]+", text))
        if is_number and not (is_plain and words[-1] not in ("unit", "units")) and "multiplier" not in words:
            return []  # a number of shares, an exchange rate, or an amount
        if found := [mention for mention in mentions_in_label(text) if mention.understood]:
            return [replace(mention, certain=True) for mention in found]
        if is_named and words[-1] in CURRENCY_WORDS:
            code = text.upper() if is_plain or re.fullmatch("[A-Z]{3}", text) else None
            return [Mention(text, frozenset((code,)), certain=True) if code else Mention(text)]
        is_odd = text not in ("0", "1", "1.0") if is_number else mentions_in_label(f"({text})")
        is_about_money = is_plain or words[-1] not in ("unit", "units") or not MONEY_WORDS.isdisjoint(words)
        return [Mention(text)] if is_named and is_odd and is_about_money else []

    @cached_property
    def _of_the_whole_file(self) -> list[Statement]:
        found = []
        for remark in self._remarks():
            mentions = mentions_in_prose(remark.text)
            for mention in mentions if remark.reliable else _doubted(mentions):
                found.append(Statement(mention, "title", remark.place + shown(remark.text), remark.row))
        return found

    def _remarks(self) -> Iterator[Remark]:
        """Titles, footers, the names of the sheet and of the file, and the corner of a wide table."""
        grid = self.grid
        for row, texts in grid.above:
            in_columns = [at for at, text in enumerate(texts[: len(grid.columns)]) if is_only_a_unit(text)]
            over_numbers = [at for at in in_columns if at and self.holds_numbers(at)]
            if self._is_row_of_units(row, texts):
                texts = [text for at, text in enumerate(texts) if at not in over_numbers]
                over_numbers = []
            filled = list(filter(None, map(tidy, texts)))
            of_another = len(filled) == 1 and bool({*over_numbers} & {*self.cells.spare_places})
            yield Remark(" ".join(filled), row, reliable=not of_another)
        yield from grid.remarks
        for key, value in grid.beside.items():
            if _PROSE_KEYS.search(key):
                yield Remark(value, place=f"the {shown(key)} ")
        if self.layout.source.wide:
            yield from (Remark(grid.names[at[0]], grid.header_row) for at in self.cells.places.values())
        taken = {str(value) for value in self.layout.source.constants.values()}
        words = self.file.rpartition(".")[0].split("/")[2:]
        for word in words:
            if not any(value in word for value in taken) and re.search(r"[^\W\d_]{3}", word):
                yield Remark(re.sub(r"[-_ ]*\d[-\d]{3,}", "", word), place="the name ", reliable=False)
