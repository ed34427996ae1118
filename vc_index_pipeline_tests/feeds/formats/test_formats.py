import gzip
import io
import json
from datetime import date

import openpyxl
import pytest
import xlwt

from vc_index_pipeline_tests.feeds.desk import PRICES, parquet, workbook, zipped

HEADER = "date,company_id,post_money\n"
BODY = "2024-01-02,Café,1.5\n2024-01-03,b,2\n"
CLEAN = HEADER + BODY
RECORDS = [
    {"date": "2024-01-02", "company_id": "Café", "post_money": 1.5},
    {"date": "2024-01-03", "company_id": "b", "post_money": "2"},
]
COLUMNS = {name: [record[name] for record in RECORDS] for name in RECORDS[0]}
SHEET = [
    [],
    [None, "Rounds"],
    [None, *RECORDS[0]],
    [None, date(2024, 1, 2), "Café", 1.5],
    [None, 45294, "b", "2"],
]

SAVED = {
    "bom.csv": (CLEAN.encode("utf-8-sig"), [2, 3]),
    "utf16.txt": (CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"), [2, 3]),
    "unmarked.csv": (CLEAN.encode("utf-16-be"), [2, 3]),
    "windows.CSV": (CLEAN.encode("cp1252"), [2, 3]),
    "decomposed.csv": (CLEAN.replace("é", "e\u0301"), [2, 3]),
    "mac.csv": (CLEAN.replace("\n", "\r").rstrip(), [2, 3]),
    "german.csv": ("sep=;\n" + CLEAN.replace(",", ";").replace(".", ","), [3, 4]),
    "titles.csv": ('"Rounds,\nall of them"\nAs of:,2024-02-01\n\n' + CLEAN, [6, 7]),
    "footers.csv": (CLEAN + "Total,,3.5\n\nSource: Acme, Inc., 2024, all rights\n(2 rows)\n,,\n", [2, 3]),
    "gaps.csv": (HEADER + "\n,,\n  \n" + BODY, [5, 6]),
    "columns.csv": ("," + CLEAN.replace("\n", ",\n,")[:-1], [2, 3]),
    "trailing.csv": (HEADER + BODY.replace("\n", ",\n"), [2, 3]),
    "padded.csv": (HEADER + '"2024-01-02" , "Café" , 1.5\n2024-01-03, b, 2\n', [2, 3]),
    "joined.csv": (CLEAN.replace("2024-01-03", HEADER + "2024-01-03"), [2, 4]),
    "notes.csv": (
        'date,company_id,post_money,note\n2024-01-02,Café,1.5,"a\n\n""b"""\n2024-01-03,b,2,\n',
        [2, 5],
    ),
    "a.csv.gz": (gzip.compress(CLEAN.encode()), [2, 3]),
    "a.zip": (zipped({"x/a.csv": CLEAN, "__MACOSX/x/._a.csv": "?", "README.txt": "?"}), [2, 3]),
    "book.xlsx": (workbook(Cover=[["Hello"]], Data=SHEET), [4, 5]),
    "book.zip": (zipped({"a.xlsx": workbook(Data=SHEET)}), [4, 5]),
    "text.xls": (CLEAN.replace(",", "\t"), [2, 3]),
    "line.json": (json.dumps(RECORDS), [1, 2]),
    "pretty.json": (json.dumps({"meta": {"of": "{"}, "errors": [], "data": RECORDS}, indent=1), [7, 12]),
    "columns.json": (json.dumps(COLUMNS), [1, 2]),
    "pandas.json": (json.dumps({name: dict(enumerate(cells)) for name, cells in COLUMNS.items()}), [1, 2]),
    "a.jsonl": ("\n\n".join(map(json.dumps, RECORDS)), [1, 3]),
}


@pytest.mark.parametrize("name", SAVED)
def test_every_way_of_saving_gives_the_same_rows(desk, name):
    content, (first, second) = SAVED[name]
    rows, log = desk.read(f"funding_rounds/{name}", content)
    assert log.problems == log.warnings == []
    assert [tuple(row.values()) for row in rows] == [
        (date(2024, 1, 2), "Café", 1.5, first),
        (date(2024, 1, 3), "b", 2.0, second),
    ]


DAMAGED = {
    "empty.csv": (b"", "is empty"),
    "thousands.csv": (CLEAN + "2024-01-04,c,1,234.5\n", "row 4: 4 values under 3 headers"),
    "all_shifted.csv": (HEADER + "2024-01-04,c,1,5\n", "row 2: 4 values under 3 headers"),
    "cut.csv": (CLEAN + "2024-01-0", "row 4: 1 values under 3 headers"),
    "cut_later.csv": (CLEAN + "2024-01-04,c", "row 4: 2 values under 3 headers"),
    "undated.csv": (CLEAN + ",c,5\n", "row 4: date is empty"),
    "quote.csv": ('date,post_money,company_id\n2024-01-02,1,"a\n2024-01-03,2,b\n', "row 2: a quoted cell"),
    "quotes.csv": ('date,post_money,company_id\n2024-01-02,1,"a\n2024-01-03,2,"b\n', "row 2: a quoted cell"),
    "sorted.csv": (BODY + HEADER + BODY, "row 1: looks like data"),
    "scaled.csv": ("USD in millions\n" + CLEAN, "row 1: 'USD in millions' suggests that numbers are scaled"),
    "units.csv": (HEADER + ",,$M\n" + BODY, "row 2: looks like a row of units"),
    "euros.csv": (
        "date,company_id,post_money,Currency\n2024-01-02,a,1,usd\n2024-01-02,b,1,EUR\n",
        "row 3: 'EUR' under 'Currency' says that post_money is in EUR",
    ),
    "twice.csv": ("date,company_id,post_money,Post Money\n", "the column 'post_money' is there twice"),
    "page.csv": ("<!DOCTYPE html><p>Sign in", "is a web page"),
    "a.pdf": ("%PDF", "Convert or remove it"),
    "mixed.csv": (CLEAN.encode() + "2024-01-04,é,1\n".encode("cp1252"), "row 4: is not UTF-8 here"),
    "cut.gz": (gzip.compress(CLEAN.encode())[:-9], "damaged or incomplete"),
    "cut.xlsx": (workbook(Data=SHEET)[:-50], "damaged or incomplete"),
    "cut.parquet": (parquet(date=[1])[:-9], "damaged or incomplete"),
    "cut.json": (json.dumps(RECORDS, indent=1)[:-4], "row 11: is not valid JSON"),
    "deep.json": ("[" * 100_000, "cannot be read"),
    "key.jsonl": ('{"date": 1}\n{"date": 1, "date": 2}', "row 2: the key 'date' is there twice"),
    "nested.parquet": (parquet(date=[[1]], company_id=["a"], post_money=[1]), "holds lists or records"),
}


@pytest.mark.parametrize("name", DAMAGED)
def test_damage_is_named(desk, name):
    content, message = DAMAGED[name]
    assert message in desk.problems(f"funding_rounds/{name}", content)


def test_an_unquoted_comma_cannot_shift_a_price_into_an_empty_column(desk):
    content = "date,vendor,company_id,price,market_cap\n2024-01-02,v,a,1,234.5,\n2024-01-02,v,b,1,235.5,\n"
    assert "row 2: 6 values under 5 headers" in desk.problems(
        "vendor_prices.csv", content + "2024-01-02,v,c,9,\n"
    )


def test_a_company_called_total_is_no_footer(desk):
    assert desk.column("name", "companies.csv", "company_id,name\na,A\ntotal,Total\n") == ["A", "Total"]
    assert "row 3: name is empty" in desk.problems("companies.csv", "company_id,name\na,A\nacme corp,\n")


@pytest.mark.parametrize(("cell", "said"), [("#DIV/0!", "'#DIV/0!'"), ("=1+1", "is a formula with no saved")])
def test_a_failed_or_uncalculated_formula_is_not_an_empty_cell(desk, cell, said):
    rows = [["date", "vendor", "company_id", "price", "market_cap"], ["2024-01-02", "v", "a", 1, cell]]
    assert f"row 2: market_cap {said}" in desk.problems("vendor_prices.xlsx", workbook(Sheet=rows))


def xls_with_market_cap(error):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Prices")
    rows = [["date", "vendor", "company_id", "price", "market_cap"], ["2024-01-02", "v", "a", 1.5]]
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    sheet.row(1).set_cell_error(4, error)
    book.save(content := io.BytesIO())
    return content.getvalue()


def test_a_failed_formula_in_an_xls_file_is_not_an_empty_cell(desk):
    assert "row 2: market_cap '#DIV/0!'" in desk.problems("vendor_prices.xls", xls_with_market_cap("#DIV/0!"))
    rows, log = desk.read("vendor_prices.xls", xls_with_market_cap("#N/A!"))
    assert (rows[0]["price"], rows[0]["market_cap"], log.warnings) == (1.5, None, [])


def test_an_xls_file_that_cannot_be_searched_for_failed_formulas_says_so(desk, monkeypatch):
    monkeypatch.setattr("xlrd.open_workbook", lambda **_: [][0])
    _, log = desk.read("vendor_prices.xls", xls_with_market_cap("#DIV/0!"))
    assert "a failed formula reads as an empty cell" in str(log.warnings[0])


@pytest.mark.parametrize(
    ("name", "content", "setting", "expected"),
    [
        ("a.csv", (HEADER + "2024-01-02,Яндекс,1\n").encode("cp1251"), {"encoding": "cp1251"}, ["Яндекс"]),
        ("a.csv", (HEADER + "2024-01-02,Łódź,1\n").encode("cp1250"), {"encoding": "cp1250"}, ["Łódź"]),
        ("a.csv", CLEAN.encode("mac_roman"), {"encoding": "mac_roman"}, ["Café", "b"]),
        ("a.xlsx", workbook(Old=SHEET, New=SHEET[:4]), {"sheet": "new"}, ["Café"]),
        ("a.zip", zipped({"a.csv": HEADER, "x/b.csv": CLEAN}), {"member": "b.*"}, ["Café", "b"]),
        ("a.json", json.dumps({"a": RECORDS, "b": {"c": RECORDS[1:]}}), {"records": "b.c"}, ["b"]),
    ],
    ids=["cyrillic", "polish", "mac", "sheets", "members", "lists"],
)
def test_a_choice_is_left_to_the_settings(desk, name, content, setting, expected):
    assert f"{next(iter(setting))} = " in desk.problems(f"funding_rounds/{name}", content)
    assert desk.column("company_id", f"funding_rounds/{name}", content, **setting) == expected


def test_a_letter_that_differs_between_code_pages_is_flagged(desk):
    rows, log = desk.read("companies.csv", "company_id,name\na,Crème\n".encode("cp1252"))
    assert rows[0]["name"] == "Crème"
    assert "row 2: is not UTF-8, and was read as cp1252" in str(log.warnings[0])


@pytest.mark.parametrize("name", ["Köln", "Malmö", "España", "García", "Perú", "Ärzte", "Gestión", "Säntis"])
def test_mac_roman_is_refused_or_flagged(desk, name):
    _, log = desk.read("companies.csv", f"company_id,name\na,{name}\n".encode("mac_roman"))
    assert "mac_roman" in str([*log.problems, *log.warnings])


def test_an_apostrophe_in_cp1252_raises_no_doubt(desk):
    name = "Zoé\N{RIGHT SINGLE QUOTATION MARK}s École"
    rows, log = desk.read("companies.csv", f"company_id,name\na,{name}\n".encode("cp1252"))
    assert (rows[0]["name"], log.warnings) == (name, [])


LARGE = {
    "bomb.csv.gz": (lambda: gzip.compress(b"1,2\n" * 800_000), {"unpacked_mb": 1}),
    "bomb.zip": (lambda: zipped({"a.csv": "1,2\n" * 800_000}), {"unpacked_mb": 1}),
    "line.csv.gz": (lambda: gzip.compress(b"1" * 3_000_000), {"row_kb": 1000}),
    "line.csv": (lambda: CLEAN + "x" * 1001 + "\n" + BODY, {"row_kb": 1}),
    "wide.csv": (lambda: HEADER.replace("\n", ",x" * 10 + "\n"), {"columns": 12}),
    "long.csv": (lambda: CLEAN, {"rows": 1}),
    "long.parquet": (lambda: parquet(date=[1] * 200_000), {"unpacked_mb": 1}),
    "long.json": (lambda: json.dumps(RECORDS * 10_000), {"document_mb": 1}),
}


@pytest.mark.parametrize("name", LARGE)
def test_limits(desk, name):
    make, limits = LARGE[name]
    assert f"limits.{next(iter(limits))}" in desk.problems(f"funding_rounds/{name}", make(), limits=limits)


def test_a_cell_in_the_far_corner_of_a_sheet_is_refused_before_it_is_laid_out(desk, tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(tmp_path / "book.xlsx")
    assert "limits.cells" in desk.problems("companies.xlsx", (tmp_path / "book.xlsx").read_bytes())


def test_a_file_over_the_limit_is_not_opened(desk):
    desk.settings("limits.file_mb = 1")
    desk.write("vendor_prices.csv", PRICES + "\n" * 1_000_000)
    assert "feeds/vendor_prices.csv: has more MB than limits.file_mb allows (1)" in desk.refusal()


def test_a_repeated_cell_of_an_open_document_sheet_counts_in_full(desk):
    xml = (
        '<table xmlns="{0}" xmlns:t="{0}"><table-row t:number-rows-repeated="500000">'
        '<table-cell t:number-columns-repeated="190"><p>1</p></table-cell></table-row></table>'
    ).format("urn:oasis:names:tc:opendocument:xmlns:table:1.0")
    assert "limits.cells" in desk.problems("companies.ods", zipped({"content.xml": xml}))


@pytest.mark.parametrize("note", ["", '"two\nlines"'])
def test_a_long_file_with_a_footer_keeps_its_row_numbers(desk, note):
    lines = [f"2024-01-02;c{at};{at},5;{note}\n" for at in range(3000)]
    content = "Title\ndate;company_id;post_money;note\n" + "".join(lines) + "\nSource: us\n"
    rows, _ = desk.read("funding_rounds.csv", content)
    step = 2 if note else 1
    assert [(row["post_money"], row["source_row"]) for row in rows] == [
        (at + 0.5, 3 + at * step) for at in range(3000)
    ]
