"""CSV and its relatives. Arrow reads a large, regular table, and the `csv` module any other."""

import csv
import io
import re
from array import array
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from vc_index_pipeline.feeds.formats.grid import Grid, Numbered, columns_of, header_position, rows_to_search
from vc_index_pipeline.feeds.reading_log import ReadingLog, Refusal, over_limit
from vc_index_pipeline.feeds.source_layout import Layout
from vc_index_pipeline.settings.sources import Limits

_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
_MOST_HEAD_CELLS = 500_000
_FEW_CELLS = 1000  # up to which starting Arrow's reader takes longer than the `csv` module does
_TAIL_BYTES = 20_000
_MOST_RAGGED_CELLS = 1_000_000


def _check_size(content: bytes, lines: int, limits: Limits) -> None:
    if lines > limits.rows + 1:
        raise over_limit("has more rows", "rows", limits.rows)
    start, width = 0, limits.row_kb * 1000
    while start + width < len(content):
        end = content.rfind(b"\n", start, start + width + 1)
        if end < 0:
            raise over_limit(
                "has a row of more kB", "row_kb", limits.row_kb, content.count(b"\n", 0, start) + 1
            )
        start = end + 1


def _rows(content: bytes, delimiter: str, skipped: int = 0, strict: bool = False) -> Iterator[Numbered]:
    lines = io.TextIOWrapper(io.BytesIO(content), encoding="utf-8", newline="\n")
    reader = csv.reader(
        islice(lines, skipped, None), delimiter=delimiter, skipinitialspace=True, strict=strict
    )
    number = skipped + 1
    try:
        for cells in reader:
            yield number, cells
            number = skipped + reader.line_num + 1
    except csv.Error:
        cause = 'a quoted cell is not closed where it should be. Close it, and write a " inside it as "".'
        raise Refusal(cause, number) from None


def _head(content: bytes, layout: Layout) -> tuple[str, list[Numbered]]:
    """The delimiter under which a row is most like the header, and the first rows."""
    declared = re.match(rb'"?sep=([\t -~])"?\n', content)
    given = layout.source.delimiter or (declared and declared[1].decode())
    best: tuple[tuple[float, int], str, list[Numbered]] | None = None
    for delimiter in [given] if given else _DELIMITERS:
        head: list[Numbered] = []
        cells_seen = 0
        with suppress(Refusal):
            for row in islice(_rows(content, delimiter), rows_to_search(layout)):
                head.append(row)
                if (cells_seen := cells_seen + len(row[1])) > _MOST_HEAD_CELLS:
                    break
        score = layout.best_header(head)[1]
        if best is None or score > best[0]:
            best = score, delimiter, head
        if score[0] == 1 and score[1] > 1:
            break
    if not best or not best[2]:
        raise Refusal("has no header that can be read. Check its quotes.", 1)
    return best[1:]


def _regular(content: bytes, delimiter: str, skipped: int, width: int, lines: int) -> list[pa.Array] | None:
    """The columns, if each line is one row of `width` cells."""
    if b'"' in content and (
        content.count(b'"') % 2
        or f'{delimiter} "'.encode() in content
        or b'\n "' in content
        or b'  "' in content
    ):
        return None
    names = [str(at) for at in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(content),
            pyarrow.csv.ReadOptions(
                use_threads=False, skip_rows=skipped, column_names=names, block_size=1 << 22
            ),
            pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values=True, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    return [column.combine_chunks() for column in table.columns] if len(table) == lines - skipped else None


def _misaligned(cells: int, headers: int, delimiter: str, text: str = "") -> str:
    delimiters = _DELIMITERS.get(delimiter, "delimiters")
    other = max(_DELIMITERS, key=text.count)
    if other != delimiter and text.count(other) >= cells:
        return f"is separated by {_DELIMITERS[other]}, and the header by {delimiters}. Use one for all."
    return f"{cells} values under {headers} headers. Check {delimiters} and quotes."


def _irregular(content: bytes, grid: Grid, delimiter: str, skipped: int) -> None:
    width, blank = len(grid.names), array("q")
    grid.blank, grid.ragged = blank, {}

    def lined_up() -> Iterator[Numbered]:
        for number, cells in _rows(content, delimiter, skipped, strict=True):
            if len(cells) != width:
                if not "".join(cells).strip():
                    blank.append(number)
                    continue
                grid.ragged[number] = _misaligned(len(cells), width, delimiter, "".join(cells))
                cells = (cells + [""] * width)[:width]
                if len(grid.ragged) * width > _MOST_RAGGED_CELLS:
                    first = min(grid.ragged)
                    raise Refusal(f"{grid.ragged[first]} Many rows are like it.", first)
            yield number, cells

    grid.columns, grid.rows = columns_of(lined_up(), width)


def _fill(grid: Grid, content: bytes, delimiter: str, skipped: int, lines: int) -> None:
    width = len(grid.names)
    if lines * width > _FEW_CELLS and (columns := _regular(content, delimiter, skipped, width, lines)):
        grid.columns = columns
        return
    body = content[: content.rfind(b"\n", 0, -_TAIL_BYTES) + 1]  # a footer must not slow down the rest
    body_lines = body.count(b"\n")
    columns = _regular(body, delimiter, skipped, width, body_lines) if body_lines > skipped else None
    del body
    done = body_lines if columns else skipped
    try:
        _irregular(content, grid, delimiter, done)
    except Refusal:  # perhaps only columns that are padded after the closing quote
        padding = re.compile(rb'(?<!")" +(?=[\n' + re.escape(delimiter.encode()) + rb"])")
        _irregular(padding.sub(b'"', content), grid, delimiter, done)
    if columns:
        grid.columns = [pa.concat_arrays(parts) for parts in zip(columns, grid.columns, strict=True)]
        grid.rows = np.concatenate([np.arange(skipped + 1, done + 1), grid.rows])


def _width(header: list[str], below: list[Numbered]) -> int:
    """The header's, unless the rows differ from it by empty cells at the end, and all in the same way."""
    named = max((at + 1 for at, name in enumerate(header) if name.strip()), default=1)
    if all(len(cells) == len(header) for _, cells in below):
        return len(header)
    rows = [cells for _, cells in below if sum(bool(cell.strip()) for cell in cells) > 1]
    usual = Counter(map(len, rows)).most_common(1)[0][0] if rows else len(header)
    if usual > len(header) and any(len(c) == len(header) or "".join(c[len(header) :]).strip() for c in rows):
        return len(header)
    return usual if usual >= named else len(header)


def read_delimited(content: bytes, layout: Layout, limits: Limits, log: ReadingLog) -> Grid:
    content = content if content.endswith(b"\n") else content + b"\n"
    lines = content.count(b"\n")
    _check_size(content, lines, limits)
    csv.field_size_limit(max(csv.field_size_limit(), min(limits.row_kb * 1000, 2**31 - 1)))
    delimiter, head = _head(content, layout)
    at = header_position(head, layout)
    header_row, header = head[at]
    width = _width(header, head[at + 1 :])
    if width > limits.columns:
        raise over_limit("has more columns", "columns", limits.columns, header_row)
    log.note(f"separated by {_DELIMITERS.get(delimiter, repr(delimiter))}")
    skipped = header_row + sum(name.count("\n") for name in header)
    names = (header + [""] * width)[:width]
    grid = Grid(names, [], np.arange(skipped + 1, lines + 1), header_row, head[:at], delimiter=delimiter)
    _fill(grid, content, delimiter, skipped, lines)
    for column in grid.columns[len(header) :]:
        for row in grid.rows[np.asarray(pc.utf8_trim_whitespace(column)) != ""]:
            grid.ragged[int(row)] = _misaligned(width, len(header), delimiter)
    return grid
