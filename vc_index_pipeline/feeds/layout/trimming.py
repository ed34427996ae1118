"""Sets aside the rows of a grid that are not data, each for a reason that goes on record."""

import re
from collections.abc import Callable, Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from vc_index_pipeline.feeds.cells import dates
from vc_index_pipeline.feeds.cells.text import (
    EMPTY,
    EMPTY_TEXT,
    as_cells,
    cast_or_fail,
    distinct,
    is_text,
    lowered,
    tidy,
)
from vc_index_pipeline.feeds.formats.grid import Grid, Remark
from vc_index_pipeline.feeds.reading_log import ReadingLog
from vc_index_pipeline.feeds.source_layout import Layout

_TOTAL = re.compile(r"((grand|sub) ?)?(totals?|sum|summe|gesamt|average|mean|count)\b")
_NOTE = re.compile(
    r"[#*©`]|[^\W\d][\w ]*:( |$)|\(?\d+ (rows?|records?)\b|page \d"
    r"|(sources?|notes?|generated|exported|downloaded|copyright|confidential|disclaimer|end of)\b"
)
_RULE = re.compile(r"[-=_+| ]{3,}")
_MOST_FOOTERS = 200


def _empty(values: pa.Array) -> np.ndarray:
    if not is_text(values):
        return np.asarray(pc.is_null(values, nan_is_null=True))
    return among(values, [""], markers=())


def among(values: pa.Array, wanted: Iterable[str], markers: Iterable[str] = EMPTY_TEXT) -> np.ndarray:
    """Which cells hold one of the values, in any case. "" stands for the `markers` too."""
    words = set(map(lowered, wanted))
    words.update(markers if "" in words else ())
    cells, positions = distinct(values)
    return np.array([lowered(cell) in words for cell in cells], dtype=bool)[np.asarray(positions)]


class Trimmer:
    """`places` gives the grid's column for each column of the feed that the file has."""

    def __init__(self, grid: Grid, layout: Layout, places: dict[str, int], log: ReadingLog) -> None:
        self.grid, self.source, self.log = grid, layout.source, log
        self.places, self.date_place = places, places.get("date") if layout.feed.dated else None
        filled = {column.name for column in layout.feed.columns if not column.may_be_empty}
        self.needed = list(dict.fromkeys(place for name, place in places.items() if name in filled))
        self.amounts = [
            places[c.name] for c in layout.feed.columns if c.kind == "number" and c.name in places
        ]

    def ignore(self, reason: str, which: np.ndarray) -> None:
        self.log.ignore(reason, self.grid.rows[which])
        self.grid.keep(~which)

    def trim(self) -> None:
        grid, source = self.grid, self.source
        self.log.read += len(grid.above) + len(grid.blank) + len(grid.rows)
        self._titles()
        is_all_data = grid.header_row and not grid.blank and not grid.ragged and self._is_all_data()
        if not is_all_data and grid.header_row and len(grid.rows) and self.date_place is not None:
            first = self._cells(0, [self.date_place])
            if not self._is_date(first[0]):
                grid.below_header = [(int(grid.rows[0]), self._cells(0, range(len(grid.columns))))]
        if source.last_row:
            self._leave_out("after last_row", grid.rows - grid.rows_before > source.last_row)
        if source.skip_rows:
            self._leave_out("in skip_rows", np.isin(grid.rows - grid.rows_before, source.skip_rows))
        if is_all_data:
            return
        empty = self._all_cells(lambda at: "")
        blank = np.concatenate([np.array(grid.blank, dtype=np.int64), grid.rows[empty]])
        self.log.ignore("empty", blank)
        grid.keep(~empty)
        if grid.header_row:
            self.ignore("the header again", self._all_cells(lambda at: tidy(grid.names[at])))
            self._footers(blank)
            self._units_row()
        if grid.ragged:
            ragged = np.isin(grid.rows, list(grid.ragged))
            rows = grid.rows[ragged]
            self.log.refuse_rows(rows, lambda at: grid.ragged[rows[at]])
            grid.keep(~ragged)

    def _cells(self, position: int, places: Iterable[int]) -> list[str]:
        """Some cells of one row, as text."""
        columns = [self.grid.columns[at] for at in places]
        return [
            (c[position] if is_text(c) else as_cells(c.slice(position, 1))[0]).as_py() or "" for c in columns
        ]

    def _is_all_data(self) -> bool:
        """The fast path: a row that begins with an ISO date is neither empty, a header nor a footer."""
        if self.date_place is None or not is_text(days := self.grid.columns[self.date_place]):
            return False
        try:
            return not cast_or_fail(days, pa.date32()).null_count
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            return False

    def _leave_out(self, reason: str, which: np.ndarray) -> None:
        """A note that the settings leave out may still say what unit the numbers are in."""
        for position in np.flatnonzero(which)[:_MOST_FOOTERS].tolist():
            filled = list(filter(None, map(tidy, self._cells(position, range(len(self.grid.columns))))))
            if len(filled) == 1:
                self.grid.remarks.append(Remark(filled[0], int(self.grid.rows[position]), reliable=False))
        self.ignore(reason, which)

    def _all_cells(self, expected: Callable[[int], str]) -> np.ndarray:
        """The rows in which every cell is as expected. In most files the first column rules out all."""
        grid = self.grid
        candidates = np.arange(len(grid.rows))
        for at in dict.fromkeys([*self.needed, *range(len(grid.columns))]):
            if not len(candidates):
                break
            values = grid.columns[at]
            values = values if len(candidates) == len(values) else values.take(candidates)
            text = expected(at)
            candidates = candidates[among(values, [text]) if text else _empty(values)]
        found = np.zeros(len(grid.rows), dtype=bool)
        found[candidates] = True
        return found

    def _is_date(self, cell: str) -> bool:
        return bool(dates.parse(cell, self.source.date_format))

    def _is_data_when_split(self, cells: list[str]) -> bool:
        """Whether a row would be data under another separator, as an appended one may be."""
        line = (self.grid.delimiter or " ").join(filter(None, map(tidy, cells)))
        if _NOTE.match(line.lower()):
            return False
        for separator in (",", ";", "\t", "|", None):
            parts = [part.strip(' "') for part in line.split(separator)]
            if sum(map(bool, parts)) < max(len(self.needed), 2):
                continue
            if self.date_place is None:
                if separator and (separator != "," or len(parts) == len(cells)):
                    return True
            elif any(map(self._is_date, parts if separator else parts[self.date_place :][:1])):
                return True
        return False

    def _titles(self) -> None:
        """A row of data above the header must not pass unseen."""
        grid, log = self.grid, self.log
        for number, cells in grid.above:
            complete = len(cells) == len(grid.names) and all(tidy(cells[at]) for at in self.needed)
            is_data = complete and (self.date_place is None or self._is_date(cells[self.date_place]))
            if (
                is_data
                and len(self.needed) > 1
                and not self.source.header_row
                and not _NOTE.match(lowered(cells[0]))
            ):
                advice = log.setting(f"header_row = {(grid.header_row or 0) - grid.rows_before}")
                log.refuse(f"looks like data, but is above the header. Move it, or set {advice}.", number)
        log.ignore("above the header", [number for number, _ in grid.above])

    def _units_row(self) -> None:
        """Refuses a first row that holds words where numbers belong, since it may be damaged data."""
        grid = self.grid
        if not len(grid.rows) or not self.amounts or self.source.keep or self.source.drop:
            return
        cells = [as_cells(column.slice(0, 1))[0].as_py() for column in grid.columns]
        words = [lowered(cells[at]) for at in self.amounts if lowered(cells[at]) not in EMPTY]
        undated = self.date_place is not None and not self._is_date(cells[self.date_place])
        if undated and words and not re.search("[1-9]", "".join(words)):
            row = int(grid.rows[0])
            advice = self.log.setting(f"skip_rows = [{row - grid.rows_before}]")
            self.log.refuse(f"looks like a row of units, not data. Remove it, or set {advice}.", row)
            grid.keep(grid.rows != row)

    def _is_footer(self, cells: list[str], ragged: bool, set_apart: bool) -> bool:
        """A total or a note. What could be a row of data, however damaged, is not."""
        filled = [at for at, cell in enumerate(cells) if lowered(cell) not in EMPTY]
        if not filled:
            return False
        if len(filled) == 1 and _RULE.fullmatch(cells[filled[0]]):
            return True
        if self.date_place is not None and self._is_date(cells[self.date_place]):
            return False
        first = lowered(cells[filled[0]])
        incomplete = ragged or not set(self.needed) <= set(filled) or len(filled) == 1
        if _TOTAL.match(first):
            return incomplete or filled[0] == self.date_place
        if _NOTE.match(first):
            return incomplete
        if (ragged or len(filled) == 1) and self._is_data_when_split(cells):
            return False
        is_labelled = len(filled) == 2 and filled[0] == self.date_place and not re.search(r"\d", first)
        is_loose = ragged or (is_labelled and incomplete)
        is_prose = len(re.findall(r"[^\W\d]", first)) > 3 and (len(filled) == 1 or (is_loose and set_apart))
        return is_prose and (
            set_apart or filled[0] == self.date_place or filled[0] not in self.places.values()
        )

    def _footers(self, blank: np.ndarray) -> None:
        grid = self.grid
        start = max(len(grid.rows) - _MOST_FOOTERS, 0)
        tail = [as_cells(column.slice(start)) for column in grid.columns]

        def cells(at: int) -> list[str]:
            return [column[at - start].as_py() for column in tail]

        def is_footer(at: int, set_apart: bool) -> bool:
            return self._is_footer(cells(at), int(grid.rows[at]) in grid.ragged, set_apart)

        first = len(grid.rows)
        while first > start and is_footer(first - 1, True):
            first -= 1
        last_data = grid.rows[first - 1] if first else grid.header_row
        gap = blank[blank > last_data].min(initial=np.iinfo(np.int64).max)
        doubtful = [
            at for at in range(first, len(grid.rows)) if grid.rows[at] < gap and not is_footer(at, False)
        ]
        first = max(doubtful, default=first - 1) + 1
        for at in range(first, len(grid.rows)):
            grid.remarks.append(Remark(" ".join(filter(None, map(tidy, cells(at)))), int(grid.rows[at])))
        self.ignore("a footer", np.arange(len(grid.rows)) >= first)
