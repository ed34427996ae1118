import io
from datetime import date

import xlwt

from vc_index_pipeline_tests.feeds.desk import advised, workbook, zipped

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
