from datetime import date

import pytest

from vc_index_pipeline_tests.feeds.desk import PRICES, advised, workbook, zipped

JAN2, JAN3 = date(2024, 1, 2), date(2024, 1, 3)
LIST = workbook(
    Unicorns=[
        [None, "Private companies valued at $1B+\n(as of July 3rd, 2025)"],
        [],
        [None, "Company", "Valuation ($B)", "Date Joined", "Country"],
        [None, "Zip", 11, date(2021, 10, 8), "United States"],
        [None, "Zip", "$8.4", "5/29/2018", "Estonia"],
        [None, "ABOUT"],
        [None, "Other", 1, date(2022, 1, 1), "Japan"],
    ]
)
LIST_SOURCE = """
[sources.list]
files = "funding_rounds/list*"
columns = { company_id = ["Company", "Country"], post_money = "Valuation ($B)" }
drop = { post_money = "" }
unknown_companies = "ignore"
"""


def test_a_list_of_valuations_needs_its_date_and_unit(desk):
    desk.write("vendor_prices.csv", PRICES)
    desk.write("companies.csv", "company_id,name\na,A\nb,B\n")
    desk.write("aliases.csv", "alias,company_id\nZip / United States,a\nZip / Estonia,b\n")
    desk.write("funding_rounds/list_2025.xlsx", LIST)
    desk.settings(LIST_SOURCE)
    message = desk.refusal()
    assert "row 3: the column 'date' is missing" in message
    assert "constants.date" in message
    assert "row 3: the header 'Valuation ($B)' suggests that numbers are scaled" in message
    assert 'Set units.post_money = "$B"' in message

    desk.settings(LIST_SOURCE + 'units.post_money = "$B"\nconstants.date = 2025-07-03')
    desk.ingest()
    assert desk.in_force("funding_rounds", "date, company_id, post_money, source_row") == [
        (date(2025, 7, 3), "a", 11e9, 4),
        (date(2025, 7, 3), "b", 8.4e9, 5),
    ]
    assert desk.db.rows("select reason, rows, source_rows from meta.ignored_rows order by 3") == [
        ("above the header", 2, "1-2"),
        ("post_money is empty", 1, "6"),
        ("not in companies", 1, "7"),
    ]


def test_values_from_the_path_and_layers_of_sources(desk):
    desk.settings("""
        [sources.fund]
        files = "vendor_prices/{vendor}/marks_{date}.csv"
        columns.price = "Mark"
        [sources.vendor_prices]
        columns = { company_id = "Name", price = "Last" }
        [sources.unused]
        files = "vendor_prices/*.json"
    """)
    desk.write("vendor_prices/Caplight/marks_20240102.csv", "Name,Mark,Last\na,1,9\n")
    desk.write("vendor_prices/other.csv", "date,vendor,Name,Mark,Last\n2024-01-03,v,a,9,2\n")
    (warning,) = desk.ingest().warnings
    assert "sources.unused matches no file" in warning.cause
    assert desk.in_force("vendor_prices", "date, vendor, price") == [(JAN2, "caplight", 1), (JAN3, "v", 2)]


def test_filters_and_a_vendors_words(desk):
    content = (
        "date,company_id,Event,ratio,Status,Hidden\nday,,,x,,\n2024-01-02,a,Stock Split,2,CLOSED,\n"
        ",b,Stock Split,?,Rumour,\n2024-01-02,c,IPO,,Closed,TRUE\n2024-01-02,d,IPO,,Closed,\n1,2\n"
    )
    rows, log = desk.read(
        "corporate_actions.csv",
        content,
        columns={"action": "Event"},
        values={"action": {"stock split": "split"}},
        keep={"Status": "Closed"},
        drop={"Hidden": True},
        skip_rows=[2],
        last_row=6,
    )
    assert [(row["company_id"], row["action"]) for row in rows] == [("a", "split"), ("d", "ipo")]
    assert log.ignored == {
        "after last_row": (1, "7"),
        "in skip_rows": (1, "2"),
        "Status is not 'Closed'": (1, "4"),
        "Hidden is 'True'": (1, "5"),
    }


WIDE = {"wide": {"names": "company_id", "values": "close", "skip": "Total"}}


def test_a_column_for_each_company(desk):
    rows, log = desk.read(
        "public_prices.csv", "Date,007,b,Total\n2024-01-02,1,N/A,1\n2024-01-03,2,3,5\n", **WIDE
    )
    assert [tuple(row.values()) for row in rows] == [
        (JAN2, "007", 1, 2),
        (JAN3, "007", 2, 3),
        (JAN3, "b", 3, 3),
    ]
    assert (log.read, log.ignored) == (4, {"an empty cell": (1, "2")})
    assert "two columns are both 'a'" in desk.problems(
        "public_prices.csv", "Date,a,a\n2024-01-02,1,2\n", **WIDE
    )
    assert "has values but no header" in desk.problems(
        "public_prices.csv", "Date,a,\n2024-01-02,1,2\n", **WIDE
    )


def test_a_column_for_each_day(desk):
    content = workbook(Sheet=[["Company ID", JAN2, JAN3], ["a", 1, 2]])
    rows, _ = desk.read("public_prices.xlsx", content, wide={"names": "date", "values": "close"})
    assert [tuple(row.values()) for row in rows] == [(JAN2, "a", 1, 2), (JAN3, "a", 2, 2)]


@pytest.mark.parametrize(
    "text",
    [
        "Date,USD,JPY,CYP,GBP,\n2024-01-02,1.25,125,N/A,0.5,\n",
        "Date, USD, JPY, GBP, \n2 January 2024, 1.25, 125, 0.5, \n",
    ],
)
def test_the_ecbs_file_needs_no_settings(desk, text):
    rows, _ = desk.read("fx_rates.zip", zipped({"eurofxref-hist.csv": text}))
    assert {row["currency"]: row["usd_rate"] for row in rows} == {"EUR": 1.25, "JPY": 0.01, "GBP": 2.5}
    assert "the column 'currency' is missing" in desk.problems("fx_rates.csv", text)  # its base is unknown


def test_rates_against_another_currency(desk):
    content = "date,currency,usd_rate\n2024-01-02,JPY,125\n"
    assert desk.column("usd_rate", "fx_rates.csv", content, rates_per="USD") == [0.008]
    assert "row 2: the day has no rate between USD and GBP" in desk.problems(
        "fx_rates.csv", content, rates_per="GBP"
    )


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ('columns.prise = "x"', "vendor_prices has no column 'prise'. Did you mean 'price'?"),
        ('columns.price = "x"\nconstants.price = 1', "price is given twice"),
        ('columns.market_cap = "Cap"', "the column 'Cap' is missing"),
        ('units.price = "EUR"', "price is in USD, and nothing is converted"),
        ('units.price = "lots"', "'lots' is no unit"),
        ('keep.Vendr = "x"', "has no column 'Vendr'"),
        ('rates_per = "EUR"', "rates_per is for fx_rates"),
        ("split_adjusted_as_of = true", "give the day on which the vendor made the file"),
        ("split_adjusted_as_of = 2023-01-01", "has prices up to 2024-01-02"),
        ('unknown_companies = "ignore"', "needs a companies feed"),
        ("header_row = 9", "has no row 9"),
        ('encoding = "klingon"', "is no encoding"),
        ('timezone = "Mars"', "is no time zone"),
        ('[sources.vendor_price]\ndecimal = ","', "Did you mean 'vendor_prices'?"),
    ],
)
def test_mistakes_in_a_source(desk, setting, message):
    desk.write("vendor_prices.csv", PRICES)
    desk.settings(f"[sources.vendor_prices]\n{setting}")
    assert message in desk.refusal()


def test_an_alias_belongs_to_its_vendor_and_a_near_miss_is_only_suggested(desk):
    desk.write("companies.csv", "company_id,name\n007,Bond Labs\n17,Seventeen\n")
    desk.write("aliases.csv", "alias,company_id,vendor\n17,007,Caplight\nBond,007,\n")
    prices = "date,vendor,company_id,price\n2024-01-02,caplight,17,1\n"
    prices += "2024-01-02,zanbato,17,2\n2024-01-02,v,Bond,3\n"
    desk.write("vendor_prices.csv", prices)
    desk.ingest()
    assert desk.in_force("vendor_prices", "price, company_id") == [(1, "007"), (2, "17"), (3, "007")]

    desk.write("vendor_prices.csv", prices + "2024-01-03,v,Bond Labs Inc,1\n2024-01-03,v,7,1\n")
    message = desk.refusal()
    assert "row 5: unknown company 'Bond Labs Inc': it is not in companies. Did you mean '007'?" in message
    assert "row 6: unknown company '7': it is not in companies. Did you mean '007'?" in message

    desk.write("aliases.csv", "alias,company_id\n17,007\nx,nobody\n")
    message = desk.refusal()
    assert "aliases.csv, row 2: '17' is itself a company_id" in message
    assert "aliases.csv, row 3: unknown company 'nobody'" in message


def test_two_spellings_are_flagged_when_there_is_no_companies_feed(desk):
    desk.write("vendor_prices.csv", PRICES + "2024-01-03,caplight,A,10\n")
    assert "'A' and 'a' count as two companies" in desk.ingest().warnings[0].cause


def test_back_adjusted_volume_is_undone_too(desk):
    desk.write("vendor_prices.csv", PRICES)
    desk.db.execute(
        """insert into raw.listed_actions by name select date '2024-01-03' as date, 's' as security_id,
           'split' as action, 4 as ratio, 'x' as source_file, 1 as source_row, false as superseded"""
    )
    content = "date,security_id,close,volume\n2024-01-02,s,10,400\n2024-01-03,s,11,500\n"
    rows, _ = desk.read("listed_prices.csv", content, split_adjusted_as_of="last_date")
    desk.db.execute("delete from raw.listed_actions")
    assert [(row["close"], row["volume"]) for row in rows] == [(40, 100), (11, 500)]


def test_a_sector_spelled_in_two_ways_is_flagged(desk):
    desk.write("vendor_prices.csv", PRICES)
    desk.write("companies.csv", "company_id,name,sector\na,A,Fintech\nb,B,FINTECH\nc,C,Fin-tech\n")
    (warning,) = desk.ingest().warnings
    assert "row 4: the sector 'Fin-tech' is not" in str(warning)


def test_the_setting_that_is_advised_for_one_of_several_files_is_for_that_file(desk):
    desk.write("vendor_prices/a.csv", PRICES)
    desk.write("vendor_prices/b.csv", PRICES.replace("2024-01-02", "03/04/2026"))
    assert 'under a new [sources.NAME] with files = "vendor_prices/b.csv"' in desk.refusal()


@pytest.mark.parametrize("source", [{}, {"columns": {"date": ""}}])
@pytest.mark.parametrize("above", ["", "Closes,,\n"])
def test_a_wide_table_with_an_empty_corner_and_vendors_empty_cells(desk, source, above):
    content = f"{above},a,b\n2024-01-02,1,#N/A N/A\n2024-01-03,.,3\n"
    rows, _ = desk.read("public_prices.csv", content, **WIDE, **source)
    assert [tuple(row.values())[:3] for row in rows] == [(JAN2, "a", 1), (JAN3, "b", 3)]


def test_a_word_can_be_made_empty_and_dropped_in_long_and_wide_tables(desk):
    long, wide = (
        "date,company_id,close\n2024-01-02,a,1\n2024-01-02,b,halted\n",
        "date,a,b\n2024-01-02,1,halted\n",
    )
    emptied = {"values": {"close": {"halted": ""}}}
    (drop,) = advised(desk.problems("public_prices.csv", long, **emptied))
    assert desk.column("close", "public_prices.csv", long, **emptied, **drop) == [1]
    assert desk.column("close", "public_prices.csv", wide, **WIDE, **emptied) == [1]
    assert desk.column("close", "public_prices.csv", wide, **WIDE, drop={"close": "halted"}) == [1]


def test_a_total_with_an_empty_first_cell_is_not_taken_for_a_wide_tables_header(desk):
    assert "row 1: the column 'date' is missing" in desk.problems(
        "public_prices.csv", "Dates,a,b\n2024-01-02,1,2\n,1,2\n", **WIDE
    )
