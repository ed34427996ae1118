"""What every format is read into."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from vc_index_pipeline.feeds.cells.dates import EXCEL_EPOCH
from vc_index_pipeline.feeds.reading_log import Refusal
from vc_index_pipeline.feeds.source_layout import Layout

Numbered = tuple[int, list[str]]  # a row as an editor counts it, and its cells

_HEADER_ROWS = 100
_NO_CELLS = pa.array([], pa.string())
_BATCH_CELLS = 200_000


class Remark(NamedTuple):
    """Text outside the table, such as a footer. It is `reliable` if it can only be about this table."""

    text: str
    row: int | None = None
    place: str = ""  # what to call it in a message, before the text itself
    reliable: bool = True


@dataclass
class Grid:
    """A table of cells as they were written, and all that the file has around it."""

    names: list[str]
    columns: list[pa.Array]
    rows: np.ndarray  # as an editor counts them
    header_row: int | None = None
    above: list[Numbered] = field(default_factory=list)  # rows before the header
    blank: Sequence[int] = ()  # empty rows that are not in `rows`
    ragged: dict[int, str] = field(default_factory=dict)  # rows whose cells do not line up, and why
    delimiter: str | None = None
    unread: list[str] = field(default_factory=list)  # headers that are not in `names`
    below_header: list[Numbered] = field(default_factory=list)  # a first row that has no date
    remarks: list[Remark] = field(default_factory=list)
    beside: dict[str, str] = field(default_factory=dict)  # JSON's keys beside the records; Parquet's metadata
    formats: dict[int, pa.Array] = field(default_factory=dict)  # by column: what cells show beside a number
    from_yfinance: bool = False  # its header had several rows
    rows_before: int = 0  # in earlier sheets of the file
    epoch: date = EXCEL_EPOCH  # the day that a serial number of 0 stands for

    def keep(self, wanted: np.ndarray) -> None:
        if not wanted.all():
            mask = pa.array(wanted)
            self.columns, self.rows = [column.filter(mask) for column in self.columns], self.rows[wanted]
            self.formats = {at: shown.filter(mask) for at, shown in self.formats.items()}


def rows_to_search(layout: Layout) -> int:
    return max(_HEADER_ROWS, (layout.source.header_row or 0) + _HEADER_ROWS)


def header_position(head: Sequence[Numbered], layout: Layout) -> int:
    at, (fit, _) = layout.best_header(head)
    if fit < 0:
        raise Refusal(f"has no row {layout.source.header_row}, which header_row names. Correct the setting.")
    return at


def columns_of(rows: Iterable[Numbered], width: int) -> tuple[list[pa.Array], np.ndarray]:
    """Rows of `width` cells as columns, a batch at a time so that few Python strings exist at once."""
    chunks: list[list[pa.Array]] = [[] for _ in range(width)]
    numbers, remaining = [np.zeros(0, dtype=np.int64)], iter(rows)
    while batch := list(islice(remaining, _BATCH_CELLS // max(width, 1) + 1)):
        numbers.append(np.array([number for number, _ in batch]))
        for chunk, cells in zip(chunks, zip(*(cells for _, cells in batch), strict=True), strict=True):
            chunk.append(pa.array(cells, pa.string()))
    joined = [chunk[0] if len(chunk) == 1 else pa.concat_arrays([_NO_CELLS, *chunk]) for chunk in chunks]
    return joined, np.concatenate(numbers)
