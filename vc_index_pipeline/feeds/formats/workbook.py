"""Excel and OpenDocument workbooks: chooses the sheets to read, and makes a grid of each."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from xml.etree import ElementTree

import pyarrow as pa
from python_calamine import CalamineError

from vc_index_pipeline.errors import did_you_mean
from vc_index_pipeline.feeds.cells.dates import EXCEL_EPOCH
from vc_index_pipeline.feeds.cells.text import TYPED, folded, tidy
from vc_index_pipeline.feeds.formats.cell_formats import (
    PERCENT,
    Shown,
)
from vc_index_pipeline.feeds.formats.grid import (
    Grid,
    Numbered,
    Remark,
    columns_of,
    header_position,
    rows_to_search,
)
from vc_index_pipeline.feeds.formats.sheets import Sheets
from vc_index_pipeline.feeds.reading_log import ReadingLog, Refusal
from vc_index_pipeline.feeds.source_layout import EMPTY_CORNER_FIT, Layout
from vc_index_pipeline.settings.sources import Limits

_MOST_NOTE_ROWS = 50  # a sheet with no more rows than this may be notes on the others


def _is_pattern(sheet: str | None) -> bool:
    """No sheet's name can hold a `*`."""
    return "*" in (sheet or "")


def _named(names: list[str], wanted: str | None, log: ReadingLog) -> list[str]:
    """The sheets that the setting `sheet` allows."""
    if wanted is None:
        return names
    pattern = ".*".join(re.escape(folded(part)) for part in wanted.split("*"))
    matching = (
        [wanted] if wanted in names else [name for name in names if re.fullmatch(pattern, folded(name))]
    )
    if not matching:
        advice = log.setting('sheet = "NAME"')
        listed = ", ".join(map(repr, names))
        raise Refusal(f"has no sheet {wanted!r}, only {listed}.{did_you_mean(wanted, names)} Set {advice}.")
    return matching


def _chosen(
    sheets: Sheets, layout: Layout, log: ReadingLog
) -> tuple[dict[str, list[Numbered]], list[Remark]]:
    """The rows of the sheets to read, and the text of short sheets that are not read."""
    wanted, remarks = layout.source.sheet, []
    chosen: dict[str, list[Numbered]] = {}
    best = -2.0
    for name in _named(sheets.names, wanted, log):
        if not (rows := sheets.rows(name)):
            continue
        fit = layout.best_header(rows[: rows_to_search(layout)])[1][0]
        has_numbers = sum(any(cell.startswith(TYPED) for cell in cells) for _, cells in rows[:200]) > 1
        if fit < 0.5 and not has_numbers and len(rows) <= _MOST_NOTE_ROWS:
            texts = (" ".join(filter(None, map(tidy, cells))) for _, cells in rows)
            remarks += [Remark(text, None, f"in the sheet {name!r}, ", reliable=False) for text in texts]
        if _is_pattern(wanted):
            if fit >= 0.5 and (has_numbers or fit != EMPTY_CORNER_FIT):
                chosen[name] = rows
            elif has_numbers:
                log.warn(f"the sheet {name!r} has numbers, but not the feed's columns, so it is not read.")
        elif best == fit >= EMPTY_CORNER_FIT and (fit == 1 or has_numbers):
            advice = log.setting('sheet = "*" to read them all, or sheet = "NAME" to read one,')
            raise Refusal(
                f"the sheets {min(chosen)!r} and {name!r} both have the feed's columns. Set {advice}."
            )
        elif fit > best:
            best, chosen = fit, {name: rows}
    if not chosen:
        empty = "has no sheet with the feed's columns" if _is_pattern(wanted) else "is empty"
        raise Refusal(f"{empty}. Give it a header, or remove it.")
    return chosen, remarks


def _formats(shown: Shown, rows: list[Numbered], first: int) -> dict[int, pa.Array]:
    """By column, what the numbers from the position `first` on show. A format does nothing to text."""
    columns: dict[int, list[str]] = defaultdict(lambda: [""] * (len(rows) - first))
    for (row, column), text in shown.items():
        cells = rows[row - 1][1] if first < row <= len(rows) else []
        if text != PERCENT and column <= len(cells) and cells[column - 1].startswith(TYPED):
            columns[column - 1][row - 1 - first] = text
    return {at: pa.array(texts, pa.string()) for at, texts in columns.items()}


def _grids(
    sheets: Sheets, chosen: dict[str, list[Numbered]], layout: Layout, log: ReadingLog
) -> Iterator[Grid]:
    """Rows are counted on from one sheet to the next, so that each row of the file has its own number."""
    before = 0
    for name, rows in chosen.items():
        at = header_position(rows[: rows_to_search(layout)], layout)
        for top, bottom, column in sheets.merged.get(name, ()):
            if at + 1 < top < bottom and top <= len(rows) and column <= len(rows[0][1]):
                log.note("a merged cell counts in each of its rows")
                for _, cells in rows[top:bottom]:
                    cells[column - 1] = rows[top - 1][1][column - 1]
        if len(chosen) > 1:
            log.sheets.append((name, before))
            rows = [(before + number, cells) for number, cells in rows]
        header_row, names = rows[at]
        grid = Grid(names, *columns_of(islice(rows, at + 1, None), len(names)), header_row, rows[:at])
        grid.formats, grid.epoch = _formats(sheets.shown.get(name, {}), rows, at + 1), sheets.epoch
        grid.remarks, grid.rows_before = [Remark(name, None, "the sheet's name ")], before
        before += len(rows)
        yield grid


def read_workbook(content: bytes, layout: Layout, limits: Limits, log: ReadingLog) -> list[Grid]:
    try:
        sheets = Sheets(content, limits)
        chosen, remarks = _chosen(sheets, layout, log)
    except (CalamineError, KeyError, ElementTree.ParseError) as error:
        raise Refusal(f"cannot be read as a workbook ({error}). Save it again, with no password.") from None
    except BaseException as error:
        if type(error).__name__ != "PanicException":  # Rust's, which cannot be imported
            raise
        raise Refusal("cannot be read as a workbook. It is damaged: save it again.") from None
    if sheets.hides_failures:
        log.warn("is a workbook in which a failed formula reads as an empty cell. Save it as .xlsx.")
    read = f"sheet{'s' * (len(chosen) > 1)} {', '.join(map(repr, chosen))}"
    others = [repr(other) for other in sheets.names if other not in chosen]
    log.note(f"workbook, {read}" + (f" (not {', '.join(others)})" if others else ""))
    if sheets.epoch != EXCEL_EPOCH:
        log.note("serial dates count from 1904")
    grids = list(_grids(sheets, chosen, layout, log))
    for grid in grids:
        grid.remarks += remarks
    return grids
