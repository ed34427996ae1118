"""Baskets, dated companies, acquirers and listed securities with few columns."""

from datetime import date

import pytest

from vc_index_pipeline_tests.feeds.desk import PRICES, formatted, parquet

DAY = "2024-01-02"


def basket(header, *cells):
    rows = (f"{DAY},ten,s{at},{cell}\n" for at, cell in enumerate(cells))
    return f"date,index_id,{header}\n{''.join(rows)}"


@pytest.mark.parametrize(
    ("name", "content", "weights"),
    [
        ("baskets.csv", basket("security_id,weight", "25%", "75 %"), [0.25, 0.75]),
        ("baskets.csv", basket("company_id,weight", "25%", "0.75"), [0.25, 0.75]),
        ("baskets.csv", "Our fund\n\n" + basket("Security ID,Weight (%)", "25", "75"), [25, 75]),
        (
            "baskets.xlsx",
            formatted(
                [
                    ["date", "index_id", "security_id", "Weight %"],
                    [DAY, "ten", "s0", 0.07],
                    [DAY, "ten", "s1", 0.93],
                ],
                "0.00%",
            ),
            [0.07, 0.93],
        ),
        (
            "baskets.parquet",
            parquet(date=[DAY] * 2, index_id=["ten"] * 2, security_id=["s0", "s1"], weight_pct=[25, 75]),
            [25, 75],
        ),
    ],
    ids=range(5),
)
def test_weights_may_be_percentages(desk, name, content, weights):
    rows, log = desk.read(name, content)
    assert [(row["company_id"], row["weight"]) for row in rows] == list(
        zip(("s0", "s1"), weights, strict=True)
    )
    assert not log.warnings + log.problems


def test_a_bare_number_among_percentages_is_refused(desk):
    assert "only some weights of 'ten'" in desk.problems(
        "baskets.csv", basket("company_id,weight", "25%", "75")
    )


def test_units_are_no_scale(desk):
    rows, log = desk.read("baskets.csv", basket("company_id,weight,Units", ",1000", ",1000000"))
    assert [row["units"] for row in rows] == [1000, 1_000_000]
    assert not log.warnings + log.problems


def test_a_wrong_basket_is_stored_so_that_it_stops_only_its_index(desk):
    desk.write("vendor_prices.csv", PRICES)
    desk.write("baskets.csv", basket("company_id,weight,units", "-5%,", ",-3"))
    desk.ingest()
    assert desk.in_force("baskets", "company_id, weight, units") == [("s0", -0.05, None), ("s1", None, -3)]


def test_a_company_may_have_dated_and_undated_rows(desk):
    content = "company_id,name,sector,date\na,A,Space,\na,A,AI,2024-03-01\n"
    assert desk.column("date", "companies.csv", content) == [None, date(2024, 3, 1)]


def test_a_currency_column_has_no_empty_cell(desk):
    assert desk.column("currency", "listed_securities.csv", f"date,security_id\n{DAY},a\n") == [None]
    content = f"date,security_id,currency\n{DAY},a,EUR\n{DAY},b,\n"
    assert "row 3: currency is empty" in desk.problems("listed_securities.csv", content)


def test_an_acquirer_follows_its_alias(desk):
    desk.write("vendor_prices.csv", f"{PRICES}{DAY},caplight,b,10\n")
    desk.write("corporate_actions.csv", f"date,company_id,action,ratio,acquirer_id\n{DAY},a,merger,2,B Inc\n")
    desk.ingest()
    desk.write("aliases.csv", "alias,company_id\nB Inc,b\n")
    desk.ingest()
    assert desk.in_force("corporate_actions", "acquirer_id") == [("b",)]


def test_a_misspelt_index_loses_no_member_in_silence(folder):
    folder.settings("indexes.ten.selection.basket = true")
    folder.write("feeds/vendor_prices.csv", PRICES)
    folder.write("feeds/baskets.csv", f"date,index_id,company_id\n{DAY},TEN,a\n{DAY},tenn,a\n")
    with folder.ingested() as ingested:
        assert ingested.inputs.db.rows("select index_id from raw.baskets order by 1") == [("ten",), ("tenn",)]
        (warning,) = ingested.warnings
    assert "row 3: there is no index 'tenn', so this row has no effect. Did you mean 'ten'?" in str(warning)


def test_two_spellings_of_a_series_or_a_dated_company_are_pointed_out(desk):
    desk.write("benchmarks.csv", f"date,benchmark_id,level\n{DAY},spx,1\n2024-01-03,SPX,1\n")
    desk.write("companies.csv", f"company_id,name,date\nacme,A,\nACME,A,{DAY}\n")
    series, companies = (warning.cause for warning in desk.ingest().warnings)
    assert "'SPX' and 'spx' count as two series" in series and "'ACME' and 'acme' count as two" in companies


def test_a_companys_other_dates_are_not_advised_as_its_date(desk):
    (row,), log = desk.read("companies.csv", f"company_id,name,Date Joined\na,A,{DAY}\n")
    assert (row["date"], log.warnings) == (None, [])
