import io
import re
import zipfile
from datetime import date

import openpyxl
import pytest
import xlwt

from vc_index_pipeline_tests.feeds.desk import advised, formatted, workbook, zipped

HEADER = ["date", "vendor", "company_id", "price"]


def years(last_price):
    return workbook(
        **{
            "Notes": [["One sheet a year"]],
            "2024": [HEADER, ["2024-12-31", "caplight", "a", 1]],
            "2025": [["Prices"], HEADER[::-1], [last_price, "a", "caplight", "2025-01-02"]],
        }
    )


def test_a_sheet_for_each_year_is_read_with_the_advised_setting(desk):
    everything = advised(desk.problems("vendor_prices.xlsx", years(2)))[0]
    assert desk.column("price", "vendor_prices.xlsx", years(2), **everything) == [1, 2]
    assert desk.column("price", "vendor_prices.xlsx", years(2), sheet="*5") == [2]


def test_a_problem_names_its_sheet_and_its_row_there(desk):
    desk.settings('sources.vendor_prices.sheet = "*"')
    desk.write("vendor_prices.xlsx", years(-2))
    assert "This is row 3 of the sheet '2025'." in desk.refusal()


def test_a_sheet_of_numbers_is_not_passed_over_in_silence(desk):
    good = [HEADER, ["2024-12-31", "caplight", "a", 1]]
    lacking = workbook(A=good, B=[HEADER[:3], good[1][:3]])
    assert "the column 'price' is missing" in desk.problems("vendor_prices.xlsx", lacking, sheet="*")
    headless = workbook(A=good, B=[good[1], good[1]])
    (warning,) = desk.read("vendor_prices.xlsx", headless, sheet="*")[1].warnings
    assert "the sheet 'B'" in warning.cause


def test_serial_dates_of_an_xls_workbook_that_counts_from_1904(desk):
    book, stream = xlwt.Workbook(), io.BytesIO()
    book.dates_1904 = True
    sheet = book.add_sheet("Prices")
    for row, cells in enumerate([HEADER, [44257, "caplight", "a", 1]]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save(stream)
    assert desk.column("date", "vendor_prices.xls", stream.getvalue()) == [date(2025, 3, 3)]


def test_the_currency_of_an_open_document_cell(desk):
    def row(texts, last=""):
        cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
        return f"<table:table-row>{''.join(map(cell.format, texts))}{last}</table:table-row>"

    euros = '<table:table-cell office:value-type="currency" office:currency="EUR" office:value="5"/>'
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    content = (
        f'<office:document-content {spaces}><office:body><office:spreadsheet><table:table table:name="one">'
        f"{row(HEADER)}{row(['2025-03-03', 'caplight', 'a'], euros)}"
        "</table:table></office:spreadsheet></office:body></office:document-content>"
    )
    files = {"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "content.xml": content}
    book = zipped({**files, "META-INF/manifest.xml": "<manifest/>"})
    assert "row 2: the cell's format 'EUR' says that price is in EUR" in desk.problems(
        "vendor_prices.ods", book
    )


def test_a_formula_that_a_script_saved_as_zero_is_refused(desk):
    rows = [["date", "security_id", "close", "volume"], ["2025-03-03", "s", 1, "=2*3"]]
    with zipfile.ZipFile(io.BytesIO(workbook(Sheet=rows))) as archive:
        parts = {
            name: re.sub(rb"<v ?/>|<v></v>", b"<v>0</v>", archive.read(name)) for name in archive.namelist()
        }
    assert "row 2: volume is a formula with no saved result" in desk.problems(
        "listed_prices.xlsx", zipped(parts)
    )
    saved = {name: part.replace(b'fullCalcOnLoad="1"', b"") for name, part in parts.items()}
    assert desk.column("volume", "listed_prices.xlsx", zipped(saved)) == [0]


def test_a_merged_cell_counts_in_each_of_its_rows(desk):
    rows = [
        ["IPOs"],
        ["date", "company_id", "action", "lockup_days"],
        ["2025-03-03", "a", "ipo", 90],
        [None, "b", "ipo"],
    ]
    book, stream = openpyxl.load_workbook(io.BytesIO(workbook(Sheet=rows))), io.BytesIO()
    for cells in ("A1:D1", "A3:A4", "D3:D4"):
        book.active.merge_cells(cells)
    book.save(stream)
    assert desk.column("lockup_days", "corporate_actions.xlsx", stream.getvalue()) == [90, 90]


@pytest.mark.parametrize(("value", "number_format"), [(0.04, "0%"), (0.04, "0.0%"), (4, '0"%"')])
def test_a_percent_cell_is_read_as_it_shows(desk, value, number_format):
    book = formatted(
        [["date", "security_id", "action", "amount"], ["2025-03-03", "s", "dividend", value]], number_format
    )
    assert "amount '4%' is a percentage" in desk.problems("listed_actions.xlsx", book)
    book = formatted([["date", "security_id", "free_float"], ["2025-03-03", "s", value]], number_format)
    assert desk.column("free_float", "listed_securities.xlsx", book) == [0.04]
