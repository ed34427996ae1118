from datetime import date

import pandas as pd
import pytest

from vc_index_pipeline.schemas.feeds import FEEDS
from vc_index_pipeline_tests.feeds.desk import PRICES, parquet

HEADER = "date,vendor,company_id,price\n"
COUNTS = "select path, rows_read, rows_used, rows_superseded, rows_ignored from meta.feed_files order by 1"


def contents(db):
    tables = [f"from raw.{feed}" for feed in ("vendor_prices", "aliases", "corporate_actions")]
    tables += ["select * exclude (stamp) from meta.feed_files", "from meta.ignored_rows"]
    return [db.rows(f"{table} order by all") for table in tables]


def assert_as_if_fresh(desk):
    updated = contents(desk.db)
    desk.empty_warehouse()
    desk.ingest()
    assert contents(desk.db) == updated


def test_clean_parquet_keeps_its_ids(desk):
    desk.write("companies.parquet", parquet(company_id=["007"], name=["NULL"], country=["NA"]))
    prices = parquet(date=[date(2024, 1, 2)], vendor=["caplight"], company_id=["007"], price=[1.234], x=[[1]])
    desk.write("vendor_prices/a.parquet", prices)
    desk.ingest()
    assert desk.in_force("companies", "company_id, name, country") == [("007", "NULL", "NA")]
    assert desk.in_force("vendor_prices", "company_id, price, source_row") == [("007", 1.234, 1)]


def test_rows_add_up_as_corrections_come_and_go(desk):
    desk.write(
        "vendor_prices.csv", "Prices\n" + PRICES + "2024-01-02,caplight,a,10\n\n2024-01-03,caplight,a,11\n"
    )
    desk.ingest()
    assert desk.db.rows(COUNTS) == [("feeds/vendor_prices.csv", 5, 2, 1, 2)]

    correction = desk.write("Vendor Prices/fix.csv", HEADER + "2024-01-03,Caplight,a,12\n")
    result = desk.ingest()
    assert result.read == {"feeds/Vendor Prices/fix.csv": 1}
    assert result.changed_from == {"vendor_prices": date(2024, 1, 3)}
    assert desk.in_force("vendor_prices", "price") == [(10,), (12,)]
    assert desk.db.rows(COUNTS) == [
        ("feeds/Vendor Prices/fix.csv", 1, 1, 0, 0),
        ("feeds/vendor_prices.csv", 5, 1, 2, 2),
    ]
    assert_as_if_fresh(desk)

    correction.unlink()
    assert desk.ingest().changed_from == {"vendor_prices": date(2024, 1, 3)}
    assert desk.db.rows(COUNTS) == [("feeds/vendor_prices.csv", 5, 2, 1, 2)]


def test_a_file_saved_in_another_way_changes_nothing(desk):
    desk.write("vendor_prices.csv", PRICES)
    desk.ingest()
    desk.write("vendor_prices.csv", PRICES)
    assert desk.ingest().read == {}
    desk.write(
        "vendor_prices.csv", "Date;Vendor;Company ID;Price\r\n20240102;Caplight;a;10,00".encode("utf-16")
    )
    result = desk.ingest()
    assert (result.read, result.changed_from) == ({"feeds/vendor_prices.csv": 1}, {})


def test_changed_settings_aliases_and_splits_reread_only_the_files_they_affect(desk):
    source = '[sources.theirs]\nfiles = "vendor_prices/theirs.csv"\n'
    desk.settings(source)
    desk.write("vendor_prices/ours.csv", HEADER + "2024-01-02,caplight,c,7\n")
    desk.write("vendor_prices/theirs.csv", HEADER + "2024-01-03,zanbato,X1,10\n2024-01-05,zanbato,X1,11\n")
    desk.ingest()

    def step(name, content, expected, first_day):
        desk.folder.write(name, content)
        result = desk.ingest()
        assert set(result.read) - {name} == {"feeds/vendor_prices/theirs.csv"}
        assert result.changed_from["vendor_prices"] == date(2024, 1, first_day)
        assert desk.in_force("vendor_prices", "date, company_id, price")[1:] == [
            (date(2024, 1, day), *row) for day, row in zip((3, 5), expected, strict=True)
        ]
        assert_as_if_fresh(desk)

    step("feeds/aliases.csv", "alias,company_id\nX1,b\n", [("b", 10), ("b", 11)], 3)
    step("feeds/aliases.csv", "alias,company_id,vendor\nX1,b,\nX1,a,theirs\n", [("a", 10), ("a", 11)], 3)
    source += "units.price = 2\nsplit_adjusted_as_of = 2024-01-31\n"
    step("vc_index.toml", source, [("a", 20), ("a", 22)], 3)
    splits = "date,company_id,action,ratio\n2024-01-05,a,split,3\n2024-01-31,a,split,2\n"
    step("feeds/corporate_actions.csv", splits, [("a", 120), ("a", 44)], 3)
    desk.write("corporate_actions.csv", splits + "2024-02-01,a,split,5\n")  # after the vendor made its file
    assert list(desk.ingest().read) == ["feeds/corporate_actions.csv"]
    desk.write("corporate_actions.csv", "date,company_id,action\n")
    desk.ingest()
    step("feeds/aliases.csv", "alias,company_id\n", [("X1", 20), ("X1", 22)], 3)


def test_a_company_added_later_gets_the_rows_that_were_ignored(desk):
    desk.settings('sources.vendor_prices.unknown_companies = "ignore"')
    desk.write("companies.csv", "company_id,name\na,A\n")
    desk.write("vendor_prices.csv", PRICES + "2024-01-03,caplight,b,5\n2024-01-03,caplight,A,5\n")
    assert "rows of 'A' are ignored. Did you mean 'a'?" in desk.ingest().warnings[0].cause
    desk.write("companies.csv", "company_id,name\na,A\nb,B\n")
    assert desk.ingest().changed_from == {"vendor_prices": date(2024, 1, 3)}
    assert desk.in_force("vendor_prices", "company_id") == [("a",), ("b",)]


def test_a_vendor_named_later_in_the_settings_gets_its_rows(desk):
    desk.write("vendor_prices.csv", HEADER + "2024-01-02,Forge Data,a,1\n")
    desk.ingest()
    desk.settings('pricing.vendors = ["forge_data"]')
    desk.ingest()
    assert desk.in_force("vendor_prices", "vendor") == [("forge_data",)]


def test_a_company_that_is_taken_out_is_missed_in_unchanged_files(desk):
    desk.write("companies.csv", "company_id,name\na,A\n")
    desk.write("vendor_prices.csv", PRICES)
    desk.ingest()
    desk.write("companies.csv", "company_id,name\nb,B\n")
    assert "vendor_prices.csv, row 2: unknown company 'a'" in desk.refusal()


def test_stray_files_are_passed_over_and_misnamed_ones_are_not(desk):
    desk.write("vendor_prices/a.csv", PRICES)
    for name in (".DS_Store", "~$book.xlsx", "Thumbs.db", ".state/x.csv", "a.csv~", "README.txt", "_SUCCESS"):
        desk.write(name, "?")
        desk.write(f"vendor_prices/{name}", "?")
    loop = desk.folder.project.feeds / "vendor_prices" / "loop"
    loop.symlink_to(loop.parent)
    result = desk.ingest()
    assert (list(result.read), result.warnings) == (["feeds/vendor_prices/a.csv"], [])
    desk.write("corporate_actions export 2024-01-02.csv", "?")
    assert "Did you mean 'corporate_actions'?" in desk.refusal()


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        (
            "vendor_prices/b.csv",
            "date,vendor,company_id,prise\n",
            "row 1: the column 'price' is missing. Rename 'prise'",
        ),
        ("vendor_prices/b.csv", PRICES + "2024-01-03,caplight,a,-1\n", "row 3: price '-1' is not positive"),
        ("vendor_prices/b.csv", PRICES + "2024-01-02,caplight,a,11\n", "row 3: conflicts with row 2"),
        (
            "vendor_prices/b.csv",
            HEADER + "1924-01-02,caplight,a,1\n",
            "row 2: 1924-01-02 is outside the calendar",
        ),
        (
            "corporate_actions.csv",
            "date,company_id,action\n2024-01-02,a,splat\n",
            "row 2: action 'splat' is unknown",
        ),
        ("funding_rounds.csv", "date,company_id,post_money\n2024-01-02,z,1\n", "row 2: unknown company 'z'"),
    ],
)
def test_unusable_input_leaves_the_warehouse_as_it_was(desk, name, content, message):
    desk.write("vendor_prices.csv", PRICES)
    desk.ingest()
    before = contents(desk.db)
    desk.write("vendor_prices.csv", PRICES + "2024-01-04,caplight,a,12\n")
    desk.write(name, content)
    assert f"feeds/{name}, {message}" in desk.refusal()
    assert contents(desk.db) == before


def test_a_run_stops_with_status_2_and_the_levels_stand(folder, vc_index):
    days = pd.bdate_range("2024-02-01", "2024-04-30").date
    folder.settings("[indexes.all]\n")
    folder.write("feeds/vendor_prices.csv", HEADER + "".join(f"{day},caplight,a,10\n" for day in days))
    levels = folder.update().rows("from index_levels order by all")
    folder.write("feeds/vendor_prices/late.csv", HEADER + "2024-05-01,caplight,a,0\n")
    status, _, err = vc_index(folder, "run")
    assert (status, "feeds/vendor_prices/late.csv, row 2: price '0' is not positive" in err) == (2, True)
    assert folder.rows("from index_levels order by all") == levels != []


def test_check_shows_how_each_file_was_understood(folder, vc_index):
    text = (
        "Preise\nDate;Vendor;Company ID;Price;Note\n" + "31.01.2024;Caplight;a;1,5;x\n" * 2 + "Summe;;;3;\n"
    )
    folder.write("feeds/vendor_prices.csv", text)
    status, out, _ = vc_index(folder, "check")
    assert status == 0
    assert out.splitlines()[-5:] == [
        "  feeds/vendor_prices.csv: 4 rows read = 1 used + 1 superseded + 2 ignored",
        "    utf-8; separated by semicolons; header in row 2; columns not used: 'Note'; date is day first; "
        "decimal",
        "    comma",
        "    ignored 1, above the header: row 1",
        "    ignored 1, a footer: row 5",
    ]
    assert [path.name for path in folder.root.iterdir()] == ["feeds"]


def test_check_shows_all_problems_at_once(folder, vc_index):
    folder.write("feeds/companies.csv", "company_id,name\na,A\n")
    rows = "2024-01-02,caplight,a,11\nsoon,caplight,a,x\n2024-01-03,caplight\n2024-01-03,caplight,z,1\n"
    folder.write("feeds/vendor_prices.csv", PRICES + rows + "2024-01-04,caplight,a,0\n" * 25)
    folder.write("feeds/corporate_actions.csv", "date,company_id,action\n2024-01-02,a,split\n")
    status, out, err = vc_index(folder, "check")
    assert status == 2
    assert "feeds/companies.csv: 1 row read" in out
    for expected in (
        "corporate_actions.csv, row 2: a split needs a ratio",
        "row 3: conflicts with row 2",
        "row 4: date 'soon' is not a date",
        "row 4: price 'x' is not a number",
        "row 5: 2 values under 4 headers",
        "row 6: unknown company 'z'",
        "row 26: price '0' is not positive",
        "and 5 more like row 26: 27-31.",
    ):
        assert expected in err


def test_init_writes_templates_that_check_accepts_and_keeps_what_is_there(folder, vc_index):
    folder.write("feeds/Vendor Prices.txt", PRICES)
    assert vc_index(folder, "init")[0] == 0
    assert len(list(folder.project.feeds.iterdir())) == len(FEEDS)
    folder.settings("arrival.settle_seconds = 0")
    assert "kept vc_index.toml" in vc_index(folder, "init")[1]
    assert vc_index(folder, "check")[0] == 0


def test_files_that_an_earlier_reader_stored_get_todays_look(desk):
    desk.write("vendor_prices/a.csv", PRICES)
    desk.write("vendor_prices/b.csv", PRICES.replace(",10", ",11"))
    desk.ingest()
    before = contents(desk.db)
    desk.db.execute("update meta.feed_files set reader = 'earlier'")
    result = desk.ingest()
    assert (len(result.read), result.changed_from, contents(desk.db)) == (2, {}, before)


def test_check_prints_one_entry_and_one_warning_for_files_that_are_alike(folder, vc_index):
    folder.settings('[sources.daily]\nfiles = "vendor_prices/{date}.csv"')
    for day in range(2, 7):
        folder.write(
            f"feeds/vendor_prices/2024-01-0{day}.csv", "EUR desk\nvendor,company_id,price\ncaplight,a,1\n"
        )
    folder.write("feeds/funding_rounds.csv", "date,company_id,post_money\n2024-01-02,a,2.5\n")
    status, out, _ = vc_index(folder, "check")
    assert status == 0
    assert out.splitlines()[-3:] == [
        "  5 files, feeds/vendor_prices/2024-01-02.csv to feeds/vendor_prices/2024-01-06.csv: "
        "10 rows read = 5 used + 0 superseded + 5 ignored",
        "    settings of sources.daily; utf-8; separated by commas; header in row 2; date = ...",
        "    ignored 5, above the header: in 5 files",
    ]
    assert out.count("'EUR desk' suggests") == out.count("4 more files are like it") == 1
    assert "funding_rounds.csv, row 2: post_money is $2.50, which is very little" in out


def test_a_problem_that_many_files_share_is_told_once(desk):
    for day in range(2, 8):
        desk.write(f"vendor_prices/{day}.csv", f"Prices in EUR\n{HEADER}2024-01-0{day},caplight,a,1\n")
    (line,) = desk.refusal().splitlines()
    assert line.startswith("feeds/vendor_prices/2.csv, row 1") and "5 more files are like it" in line
