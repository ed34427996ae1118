from datetime import UTC, date, datetime
from decimal import Decimal

import pyarrow as pa
import pytest

from vc_index_pipeline_tests.feeds.desk import parquet, workbook

ROUNDS = "funding_rounds.csv"


def amounts(*cells, delimiter=",", day="2024-12-31"):
    rows = [("date", "company_id", "post_money"), *((day, f"c{at}", f'"{c}"') for at, c in enumerate(cells))]
    return "".join(delimiter.join(row) + "\n" for row in rows)


def days(*cells):
    return "date,company_id,post_money\n" + "".join(f'"{c}",c{at},1\n' for at, c in enumerate(cells))


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["$1,234.50", "$7.44B", "2E+11", "1.1bn", "USD 5 million"], [1234.5, 7.44e9, 2e11, 1.1e9, 5e6]),
        (["1 234,5", "1\u00a0234\u202f567", "1.234", "2,5E+3"], [1234.5, 1234567, 1234, 2500]),
        (["1,234", "1,234,567"], [1234, 1234567]),
        (["1,234", "12,5"], [1.234, 12.5]),
        (["0,123"], [0.123]),
        (["1.234"], [1.234]),
        (["$1,234", "$950"], [1234, 950]),
        (["1'234.5", "12,34,567", " 7 ", "+8", ".5", "\uff11\uff12"], [1234.5, 1234567, 7, 8, 0.5, 12]),
    ],
)
def test_numbers(desk, cells, expected):
    assert desk.column("post_money", ROUNDS, amounts(*cells)) == expected


@pytest.mark.parametrize(
    ("content", "point", "comma"),
    [
        (amounts("1,234"), 1234, 1.234),
        (amounts("1.234", delimiter=";"), 1.234, 1234),
        (amounts("1.234", delimiter="\t", day="31.12.2024"), 1.234, 1234),
    ],
)
def test_a_number_that_could_be_two_needs_the_setting(desk, content, point, comma):
    message = desk.problems(ROUNDS, content)
    assert "funding_rounds.csv, row 2" in message
    assert 'decimal = "." or "," under [sources.funding_rounds]' in message
    assert desk.column("post_money", ROUNDS, content, decimal=".") == [point]
    assert desk.column("post_money", ROUNDS, content, decimal=",") == [comma]


def test_another_column_settles_the_decimal_mark(desk):
    header = "date\tvendor\tcompany_id\tprice\tmarket_cap\n2024-01-02\tv\ta\t"
    assert desk.column("market_cap", "vendor_prices.tsv", header + "12,5\t1.234\n") == [1234]
    assert desk.column("market_cap", "vendor_prices.tsv", header + "12.5\t1,234\n") == [1234]


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("about 5", "is not a number"),
        ("1,23.4", "is not a number"),
        ("1 2", "is not a number"),
        ("#DIV/0!", "is not a number"),
        ("5%", "is a percentage"),
        ("12,5", "does not fit the column's decimal point"),
        ("(5)", "is not positive"),
        ("0", "is not positive"),
        ("1e999", "is not a finite number"),
        ("N/A", "is empty"),
    ],
)
def test_what_is_no_amount_is_refused_on_its_row(desk, cell, cause):
    assert f"row 4: post_money {cell!r} {cause}" in desk.problems(ROUNDS, amounts("1.5", "2.5", cell))


@pytest.mark.parametrize("marker", ["N/A", "n/a", "NULL", "-", "#N/A", "NaN", "NA", " "])
def test_markers_of_an_empty_number(desk, marker):
    content = f"date,vendor,company_id,price,market_cap\n2024-01-02,v,a,1,{marker}\n2024-01-02,v,b,1,5\n"
    assert desk.column("market_cap", "vendor_prices.csv", content) == [None, 5]


def test_a_unit_scales_exactly_and_not_twice(desk):
    content = amounts("$1.1", "$140", "$500M")
    assert desk.column("post_money", ROUNDS, content, units={"post_money": "$B"}) == [1.1e9, 140e9, 5e8]


@pytest.mark.parametrize(
    "cell",
    [
        *("2024-12-31", "31.12.2024", "12/31/2024", "31/12/2024", "Dec 31, 2024", "20241231", "2024/12/31"),
        *("45657", "45657.75", "31-Dec-24", "31 December 2024", "Tuesday, December 31st, 2024", "31DEC2024"),
        *("2024-12-31 23:59:59", "12/31/2024 4:00 PM", "12/31/24", "2024-12-31T00:00:00.000Z"),
        *("2024-12-31 00:00:00-05:00", "2024-12-31T21:00:00Z", "1735603200", "1735603200000"),
    ],
)
def test_dates(desk, cell):
    assert desk.column("date", ROUNDS, days(cell)) == [date(2024, 12, 31)]


def test_one_cell_decides_the_order_for_the_column(desk):
    assert desk.column("date", ROUNDS, days("03/04/2026", "13/04/2026"))[0] == date(2026, 4, 3)
    assert desk.column("date", ROUNDS, days("03/04/2026", "04/13/2026"))[0] == date(2026, 3, 4)
    assert desk.column("date", ROUNDS, days("04/04/2026")) == [date(2026, 4, 4)]


@pytest.mark.parametrize(
    ("cell", "setting", "expected"),
    [
        ("03/04/2026", {"date_order": "day_first"}, date(2026, 4, 3)),
        ("03/04/2026", {"date_order": "month_first"}, date(2026, 3, 4)),
        ("24/12/31", {"date_order": "year_first"}, date(2024, 12, 31)),
        ("311224", {"date_format": "%d%m%y"}, date(2024, 12, 31)),
        ("2025-01-01T02:00:00Z", {"timezone": "America/New_York"}, date(2024, 12, 31)),
        ("2025-01-01T02:00:00Z", {"timezone": "UTC"}, date(2025, 1, 1)),
    ],
)
def test_a_date_that_could_be_two_needs_the_setting(desk, cell, setting, expected):
    message = desk.problems(ROUNDS, days(cell))
    assert f"row 2: date {cell!r}" in message
    assert next(iter(setting)) in message
    assert desk.column("date", ROUNDS, days(cell), **setting) == [expected]


@pytest.mark.parametrize("cell", ["2024-02-30", "2024-12", "2024", "12/31", "31/31/2024", "2024-12-31 25:00"])
def test_what_is_no_date(desk, cell):
    assert f"row 2: date {cell!r} is not a date" in desk.problems(ROUNDS, days(cell, "2024-01-02"))


def test_both_orders_in_one_column_are_refused(desk):
    assert "row 4" in desk.problems(ROUNDS, days("13/04/2026", "14/04/2026", "04/15/2026"))
    assert "date_order" in desk.problems(ROUNDS, days("13/04/2026", "04/15/2026"))


def test_ids_and_names_stay_as_written(desk):
    content = 'company_id,name,country,sector\n007,NULL,NA,N/A\n1E5,-,None,-\nNULL,N/A,,NULL\n="08",x,,\n'
    rows, _ = desk.read("companies.csv", content)
    assert [tuple(row.values())[:4] for row in rows] == [
        ("007", "NULL", "NA", None),
        ("1E5", "-", "None", None),
        ("NULL", "N/A", None, None),
        ("08", "x", None, None),
    ]


def test_ids_that_a_spreadsheet_changed(desk):
    def sheet(cell):
        return workbook(Sheet=[["company_id", "name"], [cell, "x"]])

    assert desk.column("company_id", "companies.xlsx", sheet(1234)) == ["1234"]
    for cell in (1.5, 1.23456789012345e17, date(2024, 3, 1)):
        assert "turned into a number or a date" in desk.problems("companies.xlsx", sheet(cell))
    assert "turned into a number" in desk.problems("companies.csv", "company_id,name\n1.23457E+11,x\n")


def test_headers_vendors_and_keywords_in_any_case(desk):
    content = "DATE, Company ID ,Action\n2024-01-02,a,Reverse Merger\n2024-01-03,a,SPIN-OFF\n"
    assert desk.column("action", "corporate_actions.csv", content) == ["reverse_merger", "spin_off"]
    content = "Date,Vendor,companyId,Price (USD)\n2024-01-02,Caplight,a,1\n2024-01-02,PM Insights,a,1\n"
    assert desk.column("vendor", "vendor_prices.csv", content) == ["caplight", "pm_insights"]


def test_booleans_percentages_and_pence(desk):
    header = (
        "date,security_id,company_id,name,listing_country,incorporation_country,currency,security_type,"
        "classification,primary_industry_pe,deals_10y,pe_investments,total_investments,total_assets,stage,"
        "ni_81_102,shares_outstanding,free_float\n"
    )
    row = '2024-01-02,s,c,n,gb,NA,GBp,Depositary Receipt,Venture Capital,Yes,"1,200",,,,Late,FALSE,1.5M,45%\n'
    (found,), _ = desk.read("listed_securities.csv", header + row)
    expected = {"listing_country": "GB", "incorporation_country": "NA", "currency": "GBX", "deals_10y": 1200}
    expected |= {
        "primary_industry_pe": True,
        "ni_81_102": False,
        "shares_outstanding": 1.5e6,
        "free_float": 0.45,
    }
    assert {name: found[name] for name in expected} == expected


@pytest.mark.parametrize(
    ("day", "amount"),
    [
        (pa.array([20241231]), pa.array([0.1], pa.float32())),
        (pa.array([datetime(2024, 12, 31, 16)]), pa.array([Decimal("0.1")])),
        (pa.array([datetime(2024, 12, 31, 21, tzinfo=UTC)]), pa.array(["0,1"], pa.large_string())),
        (pa.array(["12/31/2024"]).dictionary_encode(), pa.array([b"0.1"])),
    ],
)
def test_parquet_types(desk, day, amount):
    (row,), _ = desk.read("funding_rounds.parquet", parquet(date=day, company_id=[7], post_money=amount))
    assert row == {"date": date(2024, 12, 31), "company_id": "7", "post_money": 0.1, "source_row": 1}


@pytest.mark.parametrize(
    "content", [amounts("1.234", "1.235", "1,24"), amounts("1,234", "1,235", "1.24", delimiter=";")]
)
def test_one_stray_mark_does_not_multiply_the_others_by_a_thousand(desk, content):
    assert 'Set decimal = "." or ","' in desk.problems(ROUNDS, content)


def test_a_uuid_in_parquet_is_its_text(desk):
    content = parquet(company_id=pa.array([b"\x11" * 16], pa.uuid()), name=["x"])
    assert desk.column("company_id", "companies.parquet", content) == ["11111111-1111-1111-1111-111111111111"]


def test_a_ratio_in_words_is_new_shares_per_old_share(desk):
    def splits(*cells):
        return "date,company_id,action,ratio\n" + "".join(f"2024-01-02,{c},split,{c}\n" for c in cells)

    content = splits("10-for-1", "1-for-10", "3 for 2", "1.5-For-1", "4")
    assert desk.column("ratio", "corporate_actions.csv", content) == [10, 0.1, 1.5, 1.5, 4]
    assert "new shares per old share" in desk.problems("corporate_actions.csv", splits("2:1"))
