"""Excel and OpenDocument workbooks, through calamine."""

import io
import re
import zipfile
from itertools import islice
from xml.etree import ElementTree

import xlrd
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

from vc_index_pipeline.errors import did_you_mean
from vc_index_pipeline.feeds.cells.text import cell_of, folded
from vc_index_pipeline.feeds.formats.grid import Grid, Numbered, columns_of, header_position, rows_to_search
from vc_index_pipeline.feeds.reading_log import ReadingLog, Refusal, over_limit
from vc_index_pipeline.feeds.source_layout import Layout
from vc_index_pipeline.settings.sources import Limits

_ODS_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_ODS_KIND = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_FILLED = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d+)"[^>]*(?<!/)>')
_ERROR = re.compile(rb'<c (?=[^>]*\bt="e")[^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>.*?<v>([^<]*)</v>', re.DOTALL)
_UNCALCULATED = re.compile(
    rb'<c (?![^>]*\bt="str")[^>]*?\br="([A-Z]+)(\d+)"[^>]*><f[^<]*</f>(?:<v ?/>|<v></v>)?</c>'
)


Failed = dict[tuple[int, int], str]  # the text of failed formulas, by row and column


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters)))


def _sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """The XML file of each sheet of an .xlsx workbook."""
    if "xl/workbook.xml" not in archive.namelist():
        return {}
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "").removeprefix("/").removeprefix("xl/") for link in links}
    return {
        sheet.get("name", ""): f"xl/{targets[value]}"
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        for key, value in sheet.items()
        if key.endswith("}id")
    }


def _inspect(xml: bytes, limits: Limits) -> Failed:
    """Refuses a sheet too large to lay out. Returns the failed formulas, which calamine reads as empty."""
    letters, last_row = {b"A"}, 0
    for cell in _FILLED.finditer(xml):
        letters.add(cell[1])
        last_row = max(last_row, int(cell[2]))
    if last_row * max(map(_column_number, letters)) > limits.cells:
        raise over_limit("has a sheet that spans more cells", "cells", limits.cells)
    failed = [(*cell, b"#FORMULA!") for cell in _UNCALCULATED.findall(xml)] if b"</f>" in xml else []
    failed += _ERROR.findall(xml) if b't="e"' in xml else []
    return {(int(row), _column_number(column)): text.decode() for column, row, text in failed}


def _repeats(element: ElementTree.Element, of: str) -> int:
    return int(element.get(f"{_ODS_TABLE}number-{of}-repeated", 1))


def _inspect_ods(archive: zipfile.ZipFile, limits: Limits) -> dict[str, Failed]:
    """A few bytes can repeat a cell across a whole sheet, and calamine lays out every sheet on opening.

    Returns each sheet's failed formulas. Of a repeated one, the first is enough to refuse the file.
    """
    cells = rows = last_row = last_column = 0
    sheets: dict[str, Failed] = {}
    failed: Failed = {}
    for _, element in ElementTree.iterparse(archive.open("content.xml")):
        if element.tag == f"{_ODS_TABLE}table-row":
            row, rows, column = rows + 1, rows + _repeats(element, "rows"), 0
            for cell in element:
                if cell.get(_ODS_KIND) == "error":
                    failed[row, column + 1] = "#N/A" if "#N/A" in cell.itertext() else "#FORMULA!"
                column += _repeats(cell, "columns")
                if len(cell) or any(name.endswith(("value-type", "formula")) for name in cell.attrib):
                    last_row, last_column = rows, max(last_column, column)
            element.clear()
            if cells + last_row * last_column > limits.cells:
                raise over_limit("has a sheet that spans more cells", "cells", limits.cells)
        elif element.tag == f"{_ODS_TABLE}table":
            cells, rows, last_row, last_column = cells + last_row * last_column, 0, 0, 0
            sheets[element.get(f"{_ODS_TABLE}name", "")], failed = failed, {}
    return sheets


def _inspect_xls(content: bytes) -> dict[str, Failed]:
    """Each sheet's failed formulas."""
    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), ragged_rows=True)
    return {
        sheet.name: {
            (row + 1, column + 1): xlrd.error_text_from_code.get(sheet.cell_value(row, column), "#FORMULA!")
            for row in range(sheet.nrows)
            for column, kind in enumerate(sheet.row_types(row))
            if kind == xlrd.XL_CELL_ERROR
        }
        for sheet in book.sheets()
    }


class _Sheets:
    def __init__(self, content: bytes, limits: Limits) -> None:
        self.limits = limits
        self.archive = zipfile.ZipFile(io.BytesIO(content)) if content.startswith(b"PK") else None
        size = sum(part.file_size for part in self.archive.infolist()) if self.archive else len(content)
        if size > limits.document_mb * 1e6:
            raise over_limit("unpacks to more MB", "document_mb", limits.document_mb)
        self.failed: dict[str, Failed] = {}
        if self.archive and "content.xml" in self.archive.namelist():
            self.failed = _inspect_ods(self.archive, limits)
        self.parts = _sheet_parts(self.archive) if self.archive else {}
        self.book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        self.hides_failures = bool(self.archive and "xl/workbook.bin" in self.archive.namelist())
        if not self.archive:
            try:
                self.failed = _inspect_xls(content)
            except Exception:  # xlrd raises all kinds, at files that calamine can read
                self.hides_failures = True
        self.names = [
            sheet.name for sheet in self.book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet
        ]

    def rows(self, name: str) -> list[Numbered]:
        part = self.parts.get(name)
        failed = _inspect(self.archive.read(part), self.limits) if self.archive and part else None
        sheet = self.book.get_sheet_by_name(name)
        if sheet.end and (sheet.end[0] + 1) * (sheet.end[1] + 1) > self.limits.cells:
            raise over_limit("has a sheet that spans more cells", "cells", self.limits.cells)
        rows: list = sheet.to_python(skip_empty_area=False)
        for at, values in enumerate(rows):
            rows[at] = (at + 1, list(map(cell_of, values)))
        for (row, column), text in (failed or self.failed.get(name, {})).items():
            if row <= len(rows) and column <= len(rows[row - 1][1]):
                rows[row - 1][1][column - 1] = text
        return rows


def _chosen(sheets: _Sheets, layout: Layout, log: ReadingLog) -> tuple[str, list[Numbered]]:
    names, wanted = sheets.names, layout.source.sheet
    listed, advice = ", ".join(map(repr, names)), log.setting('sheet = "NAME"')
    if wanted is not None:
        names = [wanted] if wanted in names else [name for name in names if folded(name) == folded(wanted)]
        if not names:
            raise Refusal(
                f"has no sheet {wanted!r}, only {listed}.{did_you_mean(wanted, sheets.names)} Set {advice}."
            )
    best: tuple[float, str, list[Numbered]] | None = None
    for name in names:
        if rows := sheets.rows(name):
            fit = layout.best_header(rows[: rows_to_search(layout)])[1][0]
            if best and best[0] == fit == 1:
                raise Refusal(
                    f"the sheets {best[1]!r} and {name!r} both have the feed's columns. Set {advice}."
                )
            if not best or fit > best[0]:
                best = fit, name, rows
    if not best:
        raise Refusal("is empty. Give it a header, or remove it.")
    return best[1:]


def read_workbook(content: bytes, layout: Layout, limits: Limits, log: ReadingLog) -> Grid:
    try:
        sheets = _Sheets(content, limits)
        name, rows = _chosen(sheets, layout, log)
    except (CalamineError, KeyError, ElementTree.ParseError) as error:
        raise Refusal(f"cannot be read as a workbook ({error}). Save it again, with no password.") from None
    except BaseException as error:
        if type(error).__name__ != "PanicException":  # Rust's, which cannot be imported
            raise
        raise Refusal("cannot be read as a workbook. It is damaged: save it again.") from None
    if sheets.hides_failures:
        log.warn("is a workbook in which a failed formula reads as an empty cell. Save it as .xlsx.")
    others = [repr(other) for other in sheets.names if other != name]
    log.note(f"workbook, sheet {name!r}" + (f" (not {', '.join(others)})" if others else ""))
    at = header_position(rows[: rows_to_search(layout)], layout)
    header_row, names = rows[at]
    return Grid(names, *columns_of(islice(rows, at + 1, None), len(names)), header_row, rows[:at])
