"""What a workbook shows beside its numbers, such as `€` or `bn`, and the day from which it counts dates.

calamine reads only the values of cells, so these come from the workbook's own parts.
"""

import re
import zipfile
from collections.abc import Iterator
from datetime import date
from xml.etree import ElementTree

from vc_index_pipeline.feeds.cells.dates import EXCEL_EPOCH

Shown = dict[tuple[int, int], str]  # what a cell shows beside its number, by row and column

EPOCH_1904 = date(1904, 1, 1)
PERCENT = "% of 1"  # stands for a format that shows 0.25 as 25%. A quoted "%" shows 25 as 25%.

_PIECE = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)(?:-([^\]]*))?\]|\[[^\]]*\]|[_*].|(;)|(.)', re.DOTALL)
_STYLED = re.compile(rb'<(?:\w+:)?c (?=[^>]*\bs="(\d+)")[^>]*?\br="([A-Z]{1,3})(\d+)"[^>]*(?<!/)>')
# Excel tells other dollars from the US dollar only by the locale that it notes beside the sign.
_DOLLARS = {"1009": "C$", "c0c": "C$", "en-ca": "C$", "fr-ca": "C$", "c09": "A$", "en-au": "A$"}
_DOLLARS |= {"1409": "NZ$", "en-nz": "NZ$", "4809": "S$", "en-sg": "S$", "80a": "MX$", "es-mx": "MX$"}


def column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters)))


def shown_by(code: str) -> str:
    """The text that a number format adds to a positive number: `€` for `[$€-2] #,##0`.

    A format that ends in commas, such as `0.0,,"M"`, divides what it shows. Its scale says nothing about the
    value, and is left out.
    """
    text, digits = "", ""
    for quoted, escaped, sign, locale, end, other in _PIECE.findall(code):
        if end:
            break
        if sign == "$":
            sign = _DOLLARS.get(locale.lower().lstrip("0"), sign)
        is_sign = other and (other == "$" or not other.isascii())
        text += f" {sign} " if sign else quoted or escaped or (other if is_sign else " " * bool(other))
        digits += other
    if "%" in digits:
        return PERCENT
    if re.search(r"[0#],+(?![0#,])", digits):
        text = re.sub(r"(?i)(?<![a-z])(k|m|mm|mn|mio|b|bn|(thousand|m|b)(illion)?s?)\b", "", text)
    text = " ".join(re.sub(r"[()+-]", " ", text).split())
    return text if re.search("[0#]", digits) else ""


def xlsx_styles(archive: zipfile.ZipFile) -> dict[bytes, str]:
    """What each style of an .xlsx workbook shows, by its number, for those that show anything."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    formats = styles.iterfind("{*}numFmts/{*}numFmt")
    shown: dict[str | None, str] = {"9": PERCENT, "10": PERCENT}  # Excel's own 0% and 0.00%
    shown |= {one.get("numFmtId"): shown_by(one.get("formatCode", "")) for one in formats}
    numbered = enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    return {b"%d" % at: text for at, style in numbered if (text := shown.get(style.get("numFmtId")))}


def xlsx_cells(sheet: bytes, styles: dict[bytes, str]) -> Iterator[tuple[tuple[int, int], str]]:
    for cell in _STYLED.finditer(sheet) if styles else ():
        if cell[1] in styles:
            yield (int(cell[3]), column_number(cell[2])), styles[cell[1]]


def packed_epoch(archive: zipfile.ZipFile) -> date:
    """The day that has the serial number 0 in an .xlsx, .xlsb or .ods workbook."""
    parts = archive.namelist()
    if "xl/workbook.xml" in parts:
        is_1904 = re.search(rb"""\bdate1904=["'](1|true)""", archive.read("xl/workbook.xml"))
    elif "xl/workbook.bin" in parts:  # the lowest bit of the record of workbook properties
        properties = re.search(rb"\x99\x01[\x0c-\x7f](.)", archive.read("xl/workbook.bin"), re.DOTALL)
        return EPOCH_1904 if properties and properties[1][0] & 1 else EXCEL_EPOCH
    else:
        is_1904 = re.search(rb'null-date [^>]*date-value="1904', archive.read("content.xml"))
    return EPOCH_1904 if is_1904 else EXCEL_EPOCH
