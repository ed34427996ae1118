"""What the rest of a file says about its cells: titles, footers, other columns and other rows."""

import json
from datetime import date

import pytest

from vc_index_pipeline.feeds.cells import dates
from vc_index_pipeline.feeds.reading_log import in_toml
from vc_index_pipeline_tests.feeds.desk import advised, parquet, workbook, zipped

NAME = "funding_rounds.csv"
HEADER = ["date", "company_id", "post_money"]
ROUNDS = "date,company_id,post_money\n2024-01-02,a,2000\n"


def dated(*cells):
    return "date,company_id,post_money\n" + "".join(f'"{cell}",a,1\n' for cell in cells)


@pytest.mark.parametrize("text", ["Note: valuations in millions", "Source: ours ($M)"])
def test_a_footer_that_scales_the_numbers_needs_units(desk, text):
    content = f"{ROUNDS}\n{text}\n"
    assert "row 4" in desk.problems(NAME, content) and "scaled" in desk.problems(NAME, content)
    assert desk.column("post_money", NAME, content, units={"post_money": "$M"}) == [2e9]


@pytest.mark.parametrize(
    "content", [f"Rounds in EUR\n{ROUNDS}", f"Currency,GBP\n{ROUNDS}", f"{ROUNDS}* in €\n"]
)
def test_a_title_or_footer_that_names_another_currency_is_refused(desk, content):
    assert "not in USD" in desk.problems(NAME, content)
    assert desk.column("post_money", NAME, content, units={"post_money": "USD"}) == [2000]


@pytest.mark.parametrize("header", ["CCY", "Currency Code"])
def test_a_currency_column_is_known_by_its_usual_names(desk, header):
    content = parquet(
        date=["2024-01-02"] * 2, company_id=["a", "b"], post_money=[1, 2], **{header: ["EUR", "USD"]}
    )
    assert f'keep.{in_toml(header, key=True)} = ["USD", ""]' in desk.problems(
        "funding_rounds.parquet", content
    )
    assert desk.column("company_id", "funding_rounds.parquet", content, keep={header: "USD"}) == ["b"]


@pytest.mark.parametrize("header", ["Market Capitalization", "Market Cap (USD millions)"])
def test_an_optional_column_under_a_longer_name_is_not_passed_over_in_silence(desk, header):
    content = f"date,vendor,company_id,price,{header}\n2024-01-02,caplight,a,1,2\n"
    [warning] = desk.read("vendor_prices.csv", content)[1].warnings
    assert f'columns.market_cap = "{header}"' in str(warning)


@pytest.mark.parametrize("footer", ["-----\n(1 row)", "\nRounds in Europe,,\nReport date,2025-01-02,"])
def test_rules_and_labelled_values_are_footers(desk, footer):
    rows, log = desk.read(NAME, f"{ROUNDS}{footer}\n")
    assert len(rows) == 1 and not log.problems and log.ignored["a footer"][0] == 2


@pytest.mark.parametrize("row", ["unknown,b,", "\n31 Dezember,b,", "\nunknown,b,5"])
def test_a_damaged_last_row_is_no_footer(desk, row):
    assert "is not a date" in desk.problems(NAME, f"{ROUNDS}{row}\n")


def test_dates_that_excel_has_half_converted_are_refused(desk):
    def book(*days):
        return workbook(rounds=[HEADER, *([day, "a", 1] for day in days)])

    # 11, 12 and 13 March, day first, opened in an American Excel
    swapped = book(date(2024, 11, 3), date(2024, 12, 3), "13/03/2024")
    assert "swapped" in desk.problems("funding_rounds.xlsx", swapped)
    retyped = book(date(2024, 3, 12), date(2024, 3, 14), "13/03/2024")
    assert [day.day for day in desk.column("date", "funding_rounds.xlsx", retyped)] == [12, 14, 13]


def test_a_two_digit_year_is_not_years_ahead(desk, monkeypatch):
    monkeypatch.setattr(dates, "_LAST_YEAR", 2027)
    assert desk.column("date", NAME, dated("31.12.24", "02.01.25")) == [date(2024, 12, 31), date(2025, 1, 2)]
    for cell in ("24/12/25", "24/12/31", "03/04/30", "31/12/30"):
        assert "date_order" in desk.problems(NAME, dated(cell))


def test_timestamps_as_reports_write_them(desk):
    cells = (
        "12/31/2024 4 PM",
        "Dec 31, 2024 at 4:00 PM EST",
        "20241231T160000Z",
        "20241231160000",
        "31DEC24",
    )
    assert desk.column("date", NAME, dated(*cells)) == [date(2024, 12, 31)] * 5
    late = dated("2024-07-01 21:30 PT")
    assert "timezone" in desk.problems(NAME, late)
    assert desk.column("date", NAME, late, timezone="America/New_York") == [date(2024, 7, 2)]


def test_an_orders_side_in_a_vendors_words(desk):
    rows = "".join(f"2024-01-02,a,{side},{side},1,\n" for side in ("Buy", "Offer", "SELL"))
    content = f"date,company_id,order_id,side,volume,closed_on\n{rows}"
    assert desk.column("side", "orders.csv", content) == ["bid", "ask", "ask"]


def test_json_with_a_record_under_each_number(desk):
    content = json.dumps({at: dict(zip(HEADER, ("2024-01-02", "a", at), strict=True)) for at in (1, 2)})
    assert desk.column("post_money", "funding_rounds.json", content) == [1, 2]


def test_a_failed_formula_in_an_ods_file_is_not_an_empty_cell(desk):
    def row(*texts, last=""):
        cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
        return f"<table:table-row>{''.join(map(cell.format, texts))}{last}</table:table-row>"

    failed = (
        '<table:table-cell table:formula="of:=1/0" office:value-type="string" office:string-value="" '
        'calcext:value-type="error"><text:p>#DIV/0!</text:p></table:table-cell>'
    )
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    content = (
        f"<office:document-content {spaces} "
        'xmlns:calcext="urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0">'
        '<office:body><office:spreadsheet><table:table table:name="one">'
        f"{row('company_id', 'name', 'sector')}{row('a', 'Anvil', last=failed)}"
        "</table:table></office:spreadsheet></office:body></office:document-content>"
    )
    files = {"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "content.xml": content}
    book = zipped({**files, "META-INF/manifest.xml": "<manifest/>"})
    assert "row 2: sector '#FORMULA!' is a spreadsheet's error" in desk.problems("companies.ods", book)


def test_one_columns_unit_does_not_answer_for_anothers_currency(desk):
    content = "Prices in EUR\ndate,vendor,company_id,price,market_cap\n2024-01-02,caplight,a,1,2\n"
    assert 'units.price = "USD"' in desk.problems("vendor_prices.csv", content, units={"market_cap": "$M"})


def test_a_wide_tables_total_does_not_become_a_company_in_silence(desk):
    desk.settings(
        """
        [sources.vendor_prices]
        wide = { names = "company_id", values = "price" }
        constants.vendor = "caplight"
        """
    )
    desk.write("vendor_prices.csv", "date,a,b,Total\n2024-01-02,1,2,3\n")
    assert "'Total' counts as a company" in str(desk.ingest().warnings[0])


@pytest.mark.parametrize("gap", ["", "\n"])
@pytest.mark.parametrize(
    "row",
    [
        "2024-01-03;anvil;3000",
        "03.01.2024;anvil;3000,5",
        "2024-01-03\tanvil\t3000",
        "2024-01-03 anvil 3000",
        "anvil|2024-01-03|3000",
        '"2024-01-03,anvil,3000"',
    ],
)
def test_a_row_that_was_appended_with_another_separator_is_no_footer(desk, gap, row):
    assert f"row {3 + len(gap)}: " in desk.problems(NAME, f"{ROUNDS}{gap}{row}\n")


def test_nor_is_it_in_a_feed_without_dates(desk):
    problems = desk.problems("companies.csv", "company_id,name\na,Anvil\n\nbolt;Bolt Labs\n")
    assert "row 4: is separated by semicolons, and the header by commas" in problems


def test_the_midnights_of_several_exchanges(desk):
    days = [f"2025-06-0{day} {hour}:00:00+00:00" for hour in (22, 23) for day in (1, 2)]  # Berlin and London
    content = dated(*days, "2025-06-02 04:00:00+00:00")  # and New York
    (setting,) = advised(desk.problems(NAME, content))
    assert [day.day for day in desk.column("date", NAME, content, **setting)] == [2, 3, 2, 3, 2]
