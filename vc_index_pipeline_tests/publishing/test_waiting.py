import pytest

from vc_index_pipeline.errors import InputError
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
