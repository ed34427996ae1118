"""A stated currency or scale is believed wherever it stands, and the advice in each message works."""

import io
import json

import pyarrow as pa
import pyarrow.parquet
import pytest
import xlwt

from vc_index_pipeline_tests.feeds.desk import PRICES, advised, formatted, parquet, securities, workbook

HEADER = ["date", "company_id", "post_money"]
ROW = ["2025-03-03", "a", 2500]
RECORD = dict(zip(HEADER, ROW, strict=True))


def csv(header="post_money", cell=2500, above="", below="", **others):
    text = f"{above}\n" * bool(above) + ",".join(["date,company_id", f'"{header}"', *others]) + "\n"
    text += ",".join([f"2025-03-03,a,{cell}", *others.values()]) + f"\n{below}"
    return "csv", text, {} if header == "post_money" else {"columns": {"post_money": header}}


def xlsx(number_format):
    return "xlsx", formatted([HEADER, ROW], number_format), {}


def xls(number_format):
    book, stream = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Rounds")
    for at, (name, value) in enumerate(RECORD.items()):
        sheet.write(0, at, name)
        sheet.write(1, at, value, xlwt.easyxf(num_format_str=number_format))
    book.save(stream)
    return "xls", stream.getvalue(), {}


def envelope(**beside):
    return "json", json.dumps({**beside, "data": [RECORD]}), {}


def with_metadata(**notes):
    stream = io.BytesIO()
    pyarrow.parquet.write_table(pa.Table.from_pylist([RECORD], metadata=notes), stream)
    return "parquet", stream.getvalue(), {}


def wide(text, **settings):
    return "csv", text, {"wide": {"names": "company_id", "values": "post_money", **settings}}


def read(desk, file, **more):
    ending, content, source = file
    rows, log = desk.read(f"funding_rounds.{ending}", content, **source | more)
    return [row["post_money"] for row in rows], *(
        "\n".join(map(str, p)) for p in (log.problems, log.warnings)
    )


FOREIGN = [
    *(
        csv(**{name: "EUR"})
        for name in ("CRNCY", "Curr", "Deal Currency", "post_money_currency_code", "Währung")
    ),
    *(csv(Currency=value) for value in ("€", "Euro", "XYZ", "978")),
    csv(Unit="EUR"),
    csv("post_money_eur"),
    csv("Valuation (A$)"),
    csv("Valuation ($)", Currency="CAD"),
    *(csv(cell=cell) for cell in ("€2500", "2500 EUR", "C$2500", "2500 kr")),
    csv(cell="$2500", Currency="JPY"),
    csv(above="All values in MXN"),
    csv(above="Currency,GBP"),
    csv(above=",,EUR"),
    csv(below="\nAmounts in Swiss francs"),
    *map(xlsx, ("[$€-2] #,##0", '#,##0 "CHF"', "[$$-1009]#,##0", "£#,##0", "[$JPY] 0;-0")),
    xls('#,##0 "€"'),
    ("xlsx", workbook(**{"Rounds (EUR)": [HEADER, ROW]}), {}),
    envelope(currency="EUR"),
    envelope(meta={"currencyCode": "eur"}),
    envelope(title="Rounds in yen"),
    with_metadata(currency="EUR"),
    ("parquet", parquet(**{name: [value] for name, value in RECORD.items()}, dealCcy=["EUR"]), {}),
    wide("date,Currency,a\n2025-03-03,EUR,2500\n", skip="Currency"),
    wide("date,a (EUR)\n2025-03-03,2500\n"),
    (
        "csv",
        "Values in EUR,a\n2025-03-03,2500\n",
        {"wide": {"names": "company_id", "values": "post_money"}, "columns": {"date": "Values in EUR"}},
    ),
]


@pytest.mark.parametrize("file", FOREIGN, ids=range(len(FOREIGN)))
def test_another_currency_is_refused_until_the_advised_setting_overrules_it(desk, file):
    _, problems, _ = read(desk, file)
    assert "not in USD" in problems
    assert read(desk, file, **advised(problems)[-1])[:2] == ([2500], "")


SCALED = [
    (csv("Valuation (US$ billions)"), 1e9),
    (csv("post_money_usd_m"), 1e6),
    (csv("post_money_m"), 1e6),
    (csv("Valuation ('000)"), 1e3),
    (csv(above="USD mln"), 1e6),
    (csv(Unit="millions"), 1e6),
    (csv(Multiplier="1000"), 1e3),
    (xlsx('$0.0"B"'), 1e9),
    (envelope(unit="USD millions"), 1e6),
]


@pytest.mark.parametrize(("file", "factor"), SCALED, ids=range(len(SCALED)))
def test_a_scale_is_refused_until_units_gives_it_or_denies_it(desk, file, factor):
    scaled, denied = advised(read(desk, file)[1])
    assert read(desk, file, **scaled) == ([2500 * factor], "", "")
    assert read(desk, file, **denied) == ([2500], "", "")


PLAIN = [
    csv(),
    csv("k"),
    csv(CY="2025", **{"Business Unit": "Cloud"}),
    csv("post_money_usd", currency="EUR", post_money_local="2300"),
    csv("Money Raised Currency (in USD)", **{"Money Raised Currency": "JPY"}),
    csv(**{"Post Money Currency": "USD", "Raised": "5", "Raised Currency": "EUR"}),
    csv(Currency="US Dollar", Units="100", Class="B", Ticker="NOK", Country="CHE", fx_rate="1.08"),
    csv(cell="$2500", above="Companies valued at $1B+"),
    csv(above="Investments in Sterling Partners"),
    csv(above=",,USD,EUR", local="2300"),
    csv("Valuation (US$ billions)", cell="2.5K"),
    *map(xlsx, ('"$"#,##0', '$0.0,,"M"', "[$$-409]#,##0", "#,##0\\ _€", "[Red]0.00", "General", "0.00E+00")),
    envelope(currency="usd", count=1000, source="Euro Data"),
]


@pytest.mark.parametrize("file", PLAIN, ids=range(len(PLAIN)))
def test_a_file_in_dollars_needs_no_setting_and_gets_no_warning(desk, file):
    assert read(desk, file) == ([2500], "", "")


DOUBTFUL = [
    csv("Valuation (Galleons)"),
    csv(Unit="bushels"),
    csv("Valuation (USD)", above="Rounds raised in MXN"),
    csv("Valuation ($)", Currency="JPY"),
    csv(**{"Original Currency": "EUR"}),
    csv(**{"Raised": "5", "Raised Currency": "EUR"}),
    csv(Quoted="EUR"),
    csv(above="From the EUR desk"),
    ("xlsx", workbook(Rounds=[HEADER, ROW], Notes=[["All amounts in EUR"]]), {}),
    envelope(scale=6),
]


@pytest.mark.parametrize("file", DOUBTFUL, ids=range(len(DOUBTFUL)))
def test_what_may_be_a_unit_gives_a_warning_that_the_advised_setting_ends(desk, file):
    values, problems, warnings = read(desk, file)
    assert (values, problems) == ([2500], "")
    assert read(desk, file, **advised(warnings)[0]) == ([2500], "", "")


def test_only_the_foreign_rows_are_named_and_left_out(desk):
    rows = "".join(f"2025-03-03,c{at},{at},{code}\n" for at, code in enumerate(("$", "JPY", "", "JPY"), 1))
    file = "csv", f"date,company_id,post_money,Deal Currency\n{rows}", {}
    problems = read(desk, file)[1]
    assert "row 3: 'JPY' under 'Deal Currency' says that post_money is in JPY (rows 3, 5)" in problems
    assert read(desk, file, **advised(problems)[0]) == ([1, 3], "", "")


def test_a_column_in_dollars_is_advised_before_rows_are_thrown_away(desk):
    file = csv(currency="EUR", post_money_usd="2700")
    assert read(desk, file, **advised(read(desk, file)[1])[0]) == ([2700], "", "")


def test_advice_on_the_scale_does_not_overrule_the_currency(desk):
    file = csv("Valuation (EUR m)")
    assert "not in USD" in read(desk, file, units={"post_money": "$M"})[1]
    assert read(desk, file, **advised(read(desk, file)[1])[0]) == ([2.5e9], "", "")


def test_one_scale_in_the_settings_does_not_answer_for_rows_that_state_another(desk):
    file = "csv", "date,company_id,post_money,Unit\n2025-03-03,a,900,millions\n2025-03-03,b,2,billions\n", {}
    assert "row 3: 'billions' under 'Unit'" in read(desk, file, units={"post_money": "$M"})[1]


def test_a_row_of_units_counts_when_it_is_skipped(desk):
    file = "csv", "date,company_id,post_money\n,,EUR\n2025-03-03,a,2500\n", {}
    assert "not in USD" in read(desk, file, skip_rows=[2])[1]


def test_a_title_in_millions_is_not_about_a_price_per_share(desk):
    content = "US$ millions\ndate,vendor,company_id,price,market_cap\n2025-03-03,v,a,20,2500\n"
    (scaled, _) = advised(desk.problems("vendor_prices.csv", content))
    (row,), log = desk.read("vendor_prices.csv", content, **scaled)
    assert (row["price"], row["market_cap"], log.warnings) == (20, 2.5e9, [])


def test_a_count_in_thousands_is_advised_a_factor(desk):
    content, mapped = "date,security_id,close,Vol (000s)\n2025-03-03,s,1,90\n", {"volume": "Vol (000s)"}
    (scaled, _) = advised(desk.problems("listed_prices.csv", content, columns=mapped))
    assert desk.column("volume", "listed_prices.csv", content, columns=mapped, **scaled) == [90_000]


def closes(cell, header="close", **others):
    return f"date,security_id,{header},{','.join(others)}\n2025-03-03,s,{cell},{','.join(others.values())}\n"


@pytest.mark.parametrize(
    ("currency", "content", "source", "converted"),
    [
        ("GBX", closes("£16.20"), {}, 1620),
        ("GBX", closes("£16.20"), {"units": {"close": "£"}}, 1620),
        ("GBP", closes("1620", Currency="GBp"), {}, 16.2),
        ("GBP", closes("1620p"), {}, 16.2),
        ("GBP", closes("1620", "Close (GBp)"), {"columns": {"close": "Close (GBp)"}}, 16.2),
        ("GBX", closes("$16.20"), {}, 16.2),  # here the only advice is to overrule the file
        ("EUR", closes("16.20", "Close (USD)"), {}, 16.2),
    ],
)
def test_a_close_must_be_in_its_securitys_currency(desk, currency, content, source, converted):
    desk.write("vendor_prices.csv", PRICES)
    desk.write("listed_securities.csv", securities(s=currency))
    desk.ingest()
    problems = desk.problems("listed_prices.csv", content, **source)
    assert f"not in {currency}" in problems and "the currency of 's'" in problems
    assert desk.column("close", "listed_prices.csv", content, **source | advised(problems)[0]) == [converted]


def test_closes_in_their_own_currencies_need_no_setting_and_are_read_again_when_one_changes(desk):
    desk.write("listed_securities.csv", securities(a="EUR", b="CAD", c="GBX"))
    rows = "2025-03-03,a,€5,EUR\n2025-03-03,b,$6,CAD\n2025-03-03,c,7p,GBp\n"
    desk.write("listed_prices.csv", f"date,security_id,close,Currency\n{rows}")
    assert desk.ingest().warnings == []
    assert desk.in_force("listed_prices", "close, volume") == [(5, None), (6, None), (7, None)]
    desk.write("listed_securities.csv", securities(a="EUR", b="CAD", c="GBP"))
    message = desk.refusal()
    assert "listed_prices.csv, row 4" in message and advised(message)[-1] == {"units": {"close": "local"}}
    desk.settings('sources.listed_prices.units.close = "local"')
    assert "listed_prices" not in desk.ingest().changed_from
