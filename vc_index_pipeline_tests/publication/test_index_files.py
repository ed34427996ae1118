import csv
import shutil

from vc_index_pipeline.publication import decisions, pro_forma_files
from vc_index_pipeline_tests.listed_market import ListedMarket
from vc_index_pipeline_tests.two_companies import HEADER, correct, publish, quotes, start


def read(folder, name, *columns):
    with (folder.root / "output" / name).open(newline="", encoding="utf-8") as file:
        return [tuple(row[column] for column in columns) for row in csv.DictReader(file)]


def test_a_days_files(folder):
    start(folder).write("feeds/companies.csv", 'company_id,name\nA,"=SUM(1,2)"\nB,@Bé\n')
    folder.write("feeds/corporate_actions.csv", "date,company_id,action,ratio\n2024-04-22,B,split,2\n")
    publish(folder)
    assert read(folder, "daily/2024-04-05/levels.csv", "index_id", "level", "version") == [
        ("pair", "1000.00", "1")
    ]
    assert read(folder, "daily/2024-04-05/constituents.csv", "name", "units", "weight") == [
        ("'=SUM(1,2)", "50.0", "0.5"),
        ("'@Bé", "25.0", "0.5"),
    ]
    assert read(folder, "daily/2024-04-05/upcoming_actions.csv", "action_date", "action", "ratio") == [
        ("2024-04-22", "split", "2.0")
    ]
    assert len(read(folder, "levels.csv", "date")) == 15  # 2024-03-15, then 5 + 4 + 5 days
    assert not list(folder.root.glob("output/**/.*"))


def test_every_day_of_a_catch_up_gets_files_and_a_deleted_folder_is_refilled(folder):
    publish(start(folder))
    folder.write("feeds/vendor_prices/two_weeks.csv", quotes("2024-04-08", "2024-04-19"))
    publish(folder)
    assert len(list(folder.root.glob("output/daily/*"))) == 5 + 10
    shutil.rmtree(folder.root / "output")
    publish(folder)
    assert read(folder, "daily/2024-04-19/levels.csv", "level") == [("1000.00",)]


def test_a_pro_forma_is_issued_on_its_date_from_what_was_known_and_never_overwritten(folder):
    name, columns = "pro_forma/pair/2024-06-24.csv", ("company_id", "change", "weight")
    start(folder).write("feeds/vendor_prices/c.csv", f"{HEADER}2024-04-02,north,C,5\n")
    folder.write("feeds/vendor_prices/later.csv", quotes("2024-04-08", "2024-06-12"))
    actions = "date,company_id,action\n2024-06-10,B,bankruptcy\n2024-06-17,C,acquisition\n"
    folder.write("feeds/corporate_actions.csv", actions.replace("06-10", "06-12"))
    publish(folder)
    assert not (folder.root / "output" / name).exists()

    # The fifth business day before Friday the 21st, past the holiday on the 19th. C's exit is yet to come.
    folder.write("feeds/vendor_prices/thursday.csv", quotes("2024-06-13"))
    publish(folder)
    issued = [("A", "stays", "0.5"), ("B", "deletion", "0.0"), ("C", "addition", "0.5")]
    assert sorted(read(folder, name, *columns)) == issued
    assert "bankruptcy" in dict(read(folder, name, "company_id", "reason"))["B"]

    folder.write("feeds/corporate_actions.csv", actions.replace("06-10", "06-12").replace("06-17", "06-11"))
    publish(folder)
    assert sorted(read(folder, name, *columns)) == issued
    assert ("A", "stays", "1.0") in read(folder, name.replace(".csv", "_v2.csv"), *columns)


def test_simulated_files_say_so(folder):
    start(folder)
    folder.settings("simulated = true\n" + (folder.root / "vc_index.toml").read_text())
    publish(folder)
    for name in ("levels.csv", "daily/2024-04-05/constituents.csv", "pro_forma/pair/2024-03-18.csv"):
        assert set(read(folder, name, "data")) == {("simulated",)}


def test_an_index_rewrites_only_its_own_rows_of_a_day(folder):
    publish(start(folder))
    correct(folder, "2024-03-15", 30)  # A would be bought at 20, if this were approved
    start(folder, settings='[indexes.second]\nprice = "evaluated"')
    publish(folder)
    assert read(folder, "daily/2024-04-05/constituents.csv", "index_id", "company_id", "units") == [
        ("pair", "A", "50.0"),
        ("pair", "B", "25.0"),
        ("second", "A", "25.0"),
        ("second", "B", "25.0"),
    ]


def test_new_days_get_files_though_no_earlier_day_has_any_and_a_lost_ledgers_file_is_kept(folder):
    publish(start(folder, settings="[publication]\nfile_days = 0"))
    folder.write("feeds/vendor_prices/later.csv", quotes("2024-04-08", "2024-04-09"))
    publish(folder)
    assert sorted(path.name for path in folder.root.glob("output/daily/*")) == ["2024-04-08", "2024-04-09"]

    sent = (folder.root / "output/levels.csv").read_bytes()
    folder.project.warehouse.unlink()
    publish(folder)
    assert [path.read_bytes() for path in folder.root.glob("output/levels_before_*.csv")] == [sent]


EXCLUDE_B = "date,company_id,action,reason\n2024-03-01,B,exclude,The committee says so\n"
REVIEW_BASKET = ("daily/2024-03-15/constituents.csv", "company_id", "units")


def test_a_basket_that_changes_under_the_same_level_is_rewritten(folder, vc_index):
    publish(start(folder, "2024-03-15"))
    folder.write("feeds/overrides.csv", EXCLUDE_B)
    assert "constituents.csv of 2024-03-15 has changed" in vc_index(folder, "run")[2]
    assert read(folder, *REVIEW_BASKET) == [("A", "100.0")]


def test_such_a_basket_waits_for_the_approval_of_the_levels_after_it(folder):
    publish(start(folder, "2024-03-15"))
    folder.write("feeds/vendor_prices/later.csv", quotes("2024-03-18", "2024-03-25", a=12))
    publish(folder)
    folder.write("feeds/overrides.csv", EXCLUDE_B)
    publish(folder)
    assert read(folder, *REVIEW_BASKET) == [("A", "50.0"), ("B", "25.0")]
    with folder.inputs() as inputs:
        decisions.approve(inputs, folder.project.output, 1, "agreed", "me", print)
    assert read(folder, *REVIEW_BASKET) == [("A", "100.0")]


def test_an_action_that_arrives_after_the_run_reaches_the_latest_day_alone(folder, vc_index):
    publish(start(folder))
    folder.write("feeds/corporate_actions.csv", "date,company_id,action,ratio\n2024-04-10,A,split,2\n")
    assert vc_index(folder, "run")[0] == 0
    assert read(folder, "daily/2024-04-05/upcoming_actions.csv", "action") == [("split",)]
    assert read(folder, "daily/2024-04-04/upcoming_actions.csv", "action") == []


def behind_listed_prices(folder, private_last, listed_last):
    market = ListedMarket(folder, "2024-02-26", listed_last)
    market.security("L")
    market.write(base_date="2024-03-01")
    return start(folder, private_last, (folder.root / "vc_index.toml").read_text())


def test_an_index_that_catches_up_with_another_gets_files_for_its_new_days(folder):
    publish(behind_listed_prices(folder, "2024-03-19", "2024-04-05"))
    folder.write("feeds/vendor_prices/later.csv", quotes("2024-03-20", "2024-04-05"))
    publish(folder)
    assert ("pair",) in read(folder, "daily/2024-03-20/levels.csv", "index_id")


def test_a_pro_forma_is_corrected_until_its_own_feed_reaches_the_review_close(folder):
    publish(behind_listed_prices(folder, "2024-03-14", "2024-03-15"))
    folder.write("feeds/overrides.csv", EXCLUDE_B)
    publish(folder)
    assert read(folder, "pro_forma/pair/2024-03-18_v2.csv", "company_id", "weight") == [("A", "1.0")]


def test_the_pro_forma_of_a_cancelled_review_is_named(folder):
    def warnings():
        publish(folder)
        with folder.inputs() as inputs:
            return pro_forma_files.cancelled(inputs, folder.project.output)

    start(folder, "2024-06-17")
    assert warnings() == []
    start(folder, "2024-06-17", "schedule.months = [3, 9]")
    (warning,) = warnings()
    assert "2024-06-24.csv is for a review that is no longer announced" in warning
