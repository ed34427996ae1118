from datetime import date, datetime
from zoneinfo import ZoneInfo

import pytest

from vc_index_pipeline.cli.summary import summarise
from vc_index_pipeline.errors import InputError
from vc_index_pipeline.publication import status
from vc_index_pipeline.settings.load import load_config
from vc_index_pipeline.stages.calculation import catch_up
from vc_index_pipeline_tests.support import silent
from vc_index_pipeline_tests.two_companies import publish, published_through, quotes, start, versions


def reason(folder, day):
    return folder.rows("select reason from published_levels where date = ?", day)[0][0]


def test_a_day_waits_for_a_daily_vendor_and_is_published_once_when_it_comes(folder):
    start(folder).write("feeds/vendor_prices/north.csv", quotes("2024-04-08", vendors=["north"], a=12))
    assert publish(folder) == [("pair", "2024-04-08", "south")]
    assert published_through(folder) == "2024-04-05"

    folder.write("feeds/vendor_prices/south.csv", quotes("2024-04-08", vendors=["south"], a=12))
    assert publish(folder) == []
    assert versions(folder, "2024-04-08") == [1100]


def test_a_day_with_no_files_holds_back_the_days_after_it(folder):
    start(folder).write("feeds/vendor_prices/later.csv", quotes("2024-04-09", "2024-04-12"))
    assert publish(folder) == [("pair", "2024-04-08", "north", "south")]
    assert published_through(folder) == "2024-04-05"

    folder.write("feeds/vendor_prices/fifth_later_day.csv", quotes("2024-04-15"))
    assert publish(folder) == []
    assert published_through(folder) == "2024-04-15"
    assert "without prices from north and south, which had not come 5 days" in reason(folder, "2024-04-08")


def test_a_weekend_row_is_no_sign_of_mondays_file(folder):
    start(folder).write("feeds/vendor_prices/north.csv", quotes("2024-04-08", vendors=["north"]))
    folder.write("feeds/vendor_prices/saturday.csv", "date,vendor,company_id,price\n2024-04-06,south,A,10\n")
    assert publish(folder) == [("pair", "2024-04-08", "south")]


def test_publishing_an_incomplete_day_puts_the_reason_on_record(folder):
    start(folder).write("feeds/vendor_prices/north.csv", quotes("2024-04-08", vendors=["north"], a=12))
    assert publish(folder, despite="south is down") == []
    assert versions(folder, "2024-04-08") == [1050]
    assert reason(folder, "2024-04-08").endswith("without prices from south: south is down")


@pytest.mark.parametrize(
    ("setting", "waits"),
    [("", []), ('[publication]\nwait_for = ["south"]', [("pair", "2024-04-01", "south")])],
)
def test_an_occasional_vendor_is_waited_for_only_by_name(folder, setting, waits):
    start(folder, settings=setting)
    folder.write("feeds/vendor_prices.csv", quotes("2024-02-26", "2024-04-05", vendors=["north"]))
    folder.write("feeds/vendor_prices/south.csv", quotes("2024-03-27", vendors=["south"]))
    assert publish(folder) == waits


def test_a_mistyped_vendor_to_wait_for_is_an_error(folder):
    with pytest.raises(InputError, match="Did you mean 'south'"):
        publish(start(folder, settings='[publication]\nwait_for = ["suoth"]'))


def test_one_mistyped_date_releases_neither_the_days_before_it_nor_a_pro_forma(folder):
    start(folder).write("feeds/vendor_prices/typo.csv", quotes("2024-08-05"))  # for 04-08
    assert publish(folder) == [("pair", "2024-04-08", "north", "south")]
    assert published_through(folder) == "2024-04-05"
    june = folder.root / "output/pro_forma/pair/2024-06-24.csv"
    assert not june.exists()
    publish(folder, despite="the vendors were closed")
    assert june.exists()


@pytest.mark.parametrize(("daily_at", "due"), [("19:00", date(2024, 4, 8)), ("06:00", date(2024, 4, 5))])
def test_a_morning_run_owes_only_the_last_close(folder, daily_at, due):
    folder.settings(f'scheduling.daily_at = "{daily_at}"')
    monday_evening = datetime(2024, 4, 8, 20, tzinfo=ZoneInfo("America/New_York"))
    assert status.due_day(load_config(folder.project).settings, monday_evening) == due


def test_a_published_index_that_is_skipped_is_late_until_it_is_switched_off(folder):
    publish(start(folder))
    for setting, late in (("", ["venture_20"]), ("[indexes.venture_20]\nenabled = false", [])):
        with start(folder, settings=setting).inputs(today=date(2024, 4, 5)) as inputs:
            inputs.db.execute(  # as if it had published before it lost its feeds
                "insert into published_levels select * replace ('venture_20' as index_id) "
                "from published_levels where index_id = 'pair' and date = '2024-04-04'"
            )
            assert "venture_20" in inputs.skipped
            assert (
                list(
                    status.late_indexes(
                        inputs, datetime(2024, 4, 5, 20, tzinfo=ZoneInfo("America/New_York"))
                    )["index_id"]
                )
                == late
            )


def test_the_summary_and_the_report_say_what_is_not_done(folder, capsys, vc_index):
    start(folder).write("feeds/vendor_prices/north.csv", quotes("2024-04-08", vendors=["north"], a=12))
    with folder.inputs() as inputs:
        catch_up(inputs, silent, date(2024, 4, 3))
        summarise(inputs, folder.project.output, None, datetime(2024, 4, 3), date(2024, 4, 2))
    said = capsys.readouterr().out
    assert "Nothing to calculate up to 2024-04-02." in said
    assert "The days from 2024-04-04 to 2024-04-08 are left" in said
    assert "2  not published" in said
    publish(folder)
    vc_index(folder, "report")
    page = (folder.root / "output/report.html").read_text(encoding="utf-8")
    assert '1,050.00</b><small class="down">not published' in page
