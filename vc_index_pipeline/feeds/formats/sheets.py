"""The cells of a workbook's sheets as they show, with what calamine does not tell about them."""

import io
import re
import zipfile
from datetime import date
from decimal import Decimal
from xml.etree import ElementTree

import xlrd
from python_calamine import CalamineWorkbook, SheetTypeEnum

from vc_index_pipeline.feeds.cells.dates import EXCEL_EPOCH
from vc_index_pipeline.feeds.cells.text import TYPED, UNCALCULATED, cell_of
from vc_index_pipeline.feeds.formats.cell_formats import (
    EPOCH_1904,
    PERCENT,
    Shown,
    column_number,
    packed_epoch,
    shown_by,
    xlsx_cells,
    xlsx_styles,
)
from vc_index_pipeline.feeds.formats.grid import (
    Numbered,
)
from vc_index_pipeline.feeds.reading_log import over_limit
from vc_index_pipeline.settings.sources import Limits

_ODS_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_ODS_KIND = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_ODS_CURRENCY = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}currency"
_ODS_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"
_FILLED = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d+)"[^>]*(?<!/)>')
_ERROR = re.compile(rb'<c (?=[^>]*\bt="e")[^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>.*?<v>([^<]*)</v>', re.DOTALL)
_FORMULA = re.compile(
    rb'<c (?=[^>]*?\br="([A-Z]+)(\d+)")([^>]*)><f(?:[^<]*</f>|[^<>]*/>)(?:<v ?/>|<v>([^<]*)</v>)?</c>'
)


Failed = dict[tuple[int, int], str]  # the text of failed formulas, by row and column
Merged = tuple[int, int, int]  # a merged cell's first and last row, and its first column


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


def _inspect(xml: bytes, limits: Limits, never_calculated: bool) -> Failed:
    """Refuses a sheet too large to lay out. Returns the failed formulas, which calamine reads as empty.

    A script that writes a formula saves no result or a 0, and marks the workbook as `never_calculated`.
    """
    letters, last_row = {b"A"}, 0
    for cell in _FILLED.finditer(xml):
        letters.add(cell[1])
        last_row = max(last_row, int(cell[2]))
    if last_row * max(map(column_number, letters)) > limits.cells:
        raise over_limit("has a sheet that spans more cells", "cells", limits.cells)
    failed = [
        (column, row, UNCALCULATED.encode())
        for column, row, attributes, result in (_FORMULA.findall(xml) if b"</f>" in xml else ())
        if (never_calculated and result == b"0") or (not result and b't="str"' not in attributes)
    ]
    failed += _ERROR.findall(xml) if b't="e"' in xml else []
    return {(int(row), column_number(column)): text.decode() for column, row, text in failed}


def _repeats(element: ElementTree.Element, of: str) -> int:
    return int(element.get(f"{_ODS_TABLE}number-{of}-repeated", 1))


def _inspect_ods(
    archive: zipfile.ZipFile, limits: Limits, shown: dict[str, Shown], merged: dict[str, list[Merged]]
) -> dict[str, Failed]:
    """A few bytes can repeat a cell across a whole sheet, and calamine lays out every sheet on opening.

    Returns each sheet's failed formulas. Of a repeated one, the first is enough to refuse the file.
    The currencies of cells are entered in `shown`, and merged cells in `merged`.
    """
    spans: list[Merged] = []
    cells = rows = last_row = last_column = 0
    sheets: dict[str, Failed] = {}
    failed: Failed = {}
    currencies: list[tuple[range, range, str]] = []
    for _, element in ElementTree.iterparse(archive.open("content.xml")):
        if element.tag == f"{_ODS_TABLE}table-row":
            row, rows, column = rows + 1, rows + _repeats(element, "rows"), 0
            for cell in element:
                if cell.get(_ODS_KIND) == "error":
                    failed[row, column + 1] = "#N/A" if "#N/A" in cell.itertext() else "#FORMULA!"
                first, column = column + 1, column + _repeats(cell, "columns")
                if height := cell.get(f"{_ODS_TABLE}number-rows-spanned"):
                    spans.append((row, row + int(height) - 1, first))
                if currency := PERCENT if cell.get(_ODS_TYPE) == "percentage" else cell.get(_ODS_CURRENCY):
                    currencies.append((range(row, rows + 1), range(first, column + 1), currency))
                if len(cell) or any(name.endswith(("value-type", "formula")) for name in cell.attrib):
                    last_row, last_column = rows, max(last_column, column)
            element.clear()
            if cells + last_row * last_column > limits.cells:
                raise over_limit("has a sheet that spans more cells", "cells", limits.cells)
        elif element.tag == f"{_ODS_TABLE}table":
            cells, rows, last_row, last_column = cells + last_row * last_column, 0, 0, 0
            name = element.get(f"{_ODS_TABLE}name", "")
            shown[name] = {(r, c): code for down, across, code in currencies for r in down for c in across}
            sheets[name], merged[name], failed, currencies, spans = failed, spans, {}, [], []
    return sheets


def _inspect_xls(content: bytes, shown: dict[str, Shown]) -> tuple[date, dict[str, Failed]]:
    """The workbook's epoch and each sheet's failed formulas. The formats of cells are entered in `shown`."""
    book = xlrd.open_workbook(
        file_contents=content, logfile=io.StringIO(), ragged_rows=True, formatting_info=True
    )
    codes = {key: shown_by(one.format_str or "") for key, one in book.format_map.items()}
    # For the built-in formats, below 164, xlrd supplies a dollar sign that the workbook may not have.
    codes = {key: text for key, text in codes.items() if key >= 164 or text != "$"}
    styles = [codes.get(style.format_key) for style in book.xf_list]
    for sheet in book.sheets() if any(styles) else ():
        places = ((row, column) for row in range(sheet.nrows) for column in range(sheet.row_len(row)))
        shown[sheet.name] = {
            (row + 1, column + 1): text
            for row, column in places
            if (text := styles[sheet.cell_xf_index(row, column)])
        }
    return EPOCH_1904 if book.datemode else EXCEL_EPOCH, {
        sheet.name: {
            (row + 1, column + 1): xlrd.error_text_from_code.get(sheet.cell_value(row, column), "#FORMULA!")
            for row in range(sheet.nrows)
            for column, kind in enumerate(sheet.row_types(row))
            if kind == xlrd.XL_CELL_ERROR
        }
        for sheet in book.sheets()
    }


def _show_percentages(rows: list[Numbered], shown: Shown) -> None:
    """Writes the numbers that show as percentages as they show, so that they are read as in a CSV file."""
    for (row, column), shows in shown.items():
        cells = rows[row - 1][1] if row <= len(rows) and shows in (PERCENT, "%") else []
        if column <= len(cells) and (
            number := re.fullmatch(rf"{TYPED}(-?[\d.]+(e.\d+)?)", cells[column - 1])
        ):
            percent = Decimal(number[1]) * (100 if shows == PERCENT else 1)
            cells[column - 1] = f"{TYPED}{percent.normalize():f}%"


class Sheets:
    """An open workbook, with its failed formulas, formats, merged cells and epoch."""

    def __init__(self, content: bytes, limits: Limits) -> None:
        self.limits = limits
        self.archive = zipfile.ZipFile(io.BytesIO(content)) if content.startswith(b"PK") else None
        size = sum(part.file_size for part in self.archive.infolist()) if self.archive else len(content)
        if size > limits.document_mb * 1e6:
            raise over_limit("unpacks to more MB", "document_mb", limits.document_mb)
        self.failed: dict[str, Failed] = {}
        self.shown: dict[str, Shown] = {}
        self.merged: dict[str, list[Merged]] = {}
        self.epoch = packed_epoch(self.archive) if self.archive else EXCEL_EPOCH
        self.styles = xlsx_styles(self.archive) if self.archive else {}
        if self.archive and "content.xml" in self.archive.namelist():
            self.failed = _inspect_ods(self.archive, limits, self.shown, self.merged)
        self.parts = _sheet_parts(self.archive) if self.archive else {}
        about = self.archive.read("xl/workbook.xml") if self.archive and self.parts else b""
        self.never_calculated = bool(re.search(rb'fullCalcOnLoad="(1|true)"', about))
        self.book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        self.hides_failures = bool(self.archive and "xl/workbook.bin" in self.archive.namelist())
        if not self.archive:
            try:
                self.epoch, self.failed = _inspect_xls(content, self.shown)
            except Exception:  # xlrd raises all kinds, at files that calamine can read
                self.hides_failures = True
        self.names = [
            sheet.name for sheet in self.book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet
        ]

    def rows(self, name: str) -> list[Numbered]:
        part = self.parts.get(name)
        failed = None
        if self.archive and part:
            xml = self.archive.read(part)
            failed, self.shown[name] = (
                _inspect(xml, self.limits, self.never_calculated),
                dict(xlsx_cells(xml, self.styles)),
            )
        sheet = self.book.get_sheet_by_name(name)
        if sheet.end and (sheet.end[0] + 1) * (sheet.end[1] + 1) > self.limits.cells:
            raise over_limit("has a sheet that spans more cells", "cells", self.limits.cells)
        if ranges := sheet.merged_cell_ranges:
            self.merged[name] = [(top + 1, bottom + 1, left + 1) for (top, left), (bottom, _) in ranges]
        rows: list = sheet.to_python(skip_empty_area=False)
        for at, values in enumerate(rows):
            rows[at] = (at + 1, list(map(cell_of, values)))
        _show_percentages(rows, self.shown.get(name, {}))
        for (row, column), text in (failed or self.failed.get(name, {})).items():
            if rows and column <= len(rows[0][1]):
                rows += [(number, [""] * len(rows[0][1])) for number in range(len(rows) + 1, row + 1)]
                rows[row - 1][1][column - 1] = text
        return rows
