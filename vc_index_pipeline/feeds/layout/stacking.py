"""Reads a table with a header of three rows, as yfinance writes it, as one row for each day and ticker.

    Price,Close,Close,Volume,Volume
    Ticker,QLN,MRB,QLN,MRB
    Date,,,,

The first two rows may be the other way round. After `reset_index`, `Date` stands in the first row and there
is no third. In a workbook, a merged cell names all the columns under it.
"""

import numpy as np
import pyarrow as pa

from vc_index_pipeline.feeds.cells.text import EMPTY, as_cells, lowered, tidy
from vc_index_pipeline.feeds.formats.grid import Grid
from vc_index_pipeline.feeds.layout.trimming import among
from vc_index_pipeline.feeds.reading_log import ReadingLog, Refusal
from vc_index_pipeline.feeds.source_layout import Layout, header_key

_SUBJECTS = ("security_id", "company_id", "currency", "benchmark_id")


def _unmerged(cells: list[str]) -> list[str]:
    """An empty cell takes the text of the one to its left."""
    texts: list[str] = []
    for cell in cells:
        texts.append(tidy(cell) or "".join(texts[-1:]))
    return texts


def _three_rows(grid: Grid, layout: Layout) -> tuple[int, list[str], list[str]] | None:
    """The number of the header's last row, and the field and the ticker of each column after the first."""
    first = grid.columns[0].slice(0, 2).to_pylist() if grid.header_row and len(grid.columns) > 1 else []
    if not {"date", "datetime"} & {lowered(cell or "") for cell in first}:
        return None
    below = zip(*(as_cells(column.slice(0, 2)).to_pylist() for column in grid.columns), strict=True)
    rows = [*(cells for _, cells in grid.above[-1:]), grid.names, *map(list, below)]
    wanted = {header_key(header) for name in layout.required for header in layout.headers[name]}
    wanted |= layout.other_headers.keys()
    for at in range(2, len(rows)):
        fields, tickers, last = rows[at - 2 : at + 1]
        is_last = lowered(last[0]) in ("date", "datetime") and not any(map(tidy, last[1:]))
        if is_last and len(fields) == len(tickers) == len(last):
            if wanted.isdisjoint(map(header_key, fields[1:])):
                fields, tickers = tickers, fields
            return (
                int(grid.rows[at - 1 - len(grid.above[-1:])]),
                _unmerged(fields[1:]),
                _unmerged(tickers[1:]),
            )
    return None


def _two_rows(grid: Grid) -> tuple[int, list[str], list[str]] | None:
    """The same for a header without the third row, if every one of several fields has every ticker."""
    if (
        not grid.header_row
        or not len(grid.rows)
        or lowered(grid.names[0]) != "date"
        or "Close" not in grid.names
    ):
        return None
    corner, *tickers = (tidy(as_cells(column.slice(0, 1))[0].as_py()) for column in grid.columns)
    fields = list(map(tidy, grid.names[1:]))
    is_complete = len({*fields}) > 1 and len({*fields}) * len({*tickers}) == len(fields) and all(tickers)
    return (int(grid.rows[0]), fields, tickers) if is_complete and not corner else None


def stacked(grid: Grid, layout: Layout, log: ReadingLog) -> Grid:
    """The grid with a column for the ticker; unchanged with no such header, or if settings deal with it."""
    source = layout.source
    subject = next((name for name in _SUBJECTS if name in layout.feed.key), None)
    is_set = source.wide or source.skip_rows or source.drop.keys() & {"date", "Date", "Price"}
    if not subject or is_set or "date" not in layout.headers:
        return grid
    if not (found := _three_rows(grid, layout) or _two_rows(grid)):
        return grid
    last_row, fields, tickers = found
    places = {pair: at for at, pair in enumerate(zip(fields, tickers, strict=True), 1)}
    if len(places) < len(fields):
        raise Refusal("has two columns for the same field and ticker. Keep one.", grid.header_row)
    fields, tickers = list(dict.fromkeys(fields)), list(dict.fromkeys(tickers))
    grid.keep(grid.rows > last_row)
    count = len(grid.rows)
    row, ticker = np.divmod(np.arange(count * len(tickers)), len(tickers))

    def stack(columns: dict[int, pa.Array], field: str) -> pa.Array:
        parts = (columns.get(places.get((field, name), -1), pa.nulls(count, pa.string())) for name in tickers)
        return pa.concat_arrays(list(map(as_cells, parts))).take(ticker * count + row)

    values = [stack(dict(enumerate(grid.columns)), field) for field in fields]
    grid.formats = {at: stack(grid.formats, field) for at, field in enumerate(fields, 2) if grid.formats}
    grid.names = [layout.headers["date"][0], layout.headers.get(subject, ["Ticker"])[0], *fields]
    grid.columns = [grid.columns[0].take(row), pa.array(tickers).take(ticker), *values]
    grid.rows, grid.header_row = grid.rows[row], max(last_row - 2, 1)
    grid.above = [above for above in grid.above if above[0] < grid.header_row]
    unquoted = np.logical_and.reduce([among(column, [""], EMPTY) for column in values])
    unquoted &= ~np.isin(grid.rows, list(grid.ragged))
    log.read += int(unquoted.sum())
    log.ignore("no quote for the ticker", grid.rows[unquoted])
    grid.keep(~unquoted)
    log.note(f"a header of several rows, with {len(tickers):,} ticker{'s' * (len(tickers) > 1)}")
    grid.from_yfinance = True
    return grid
