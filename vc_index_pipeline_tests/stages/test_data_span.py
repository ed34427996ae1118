"""A stray row does not move the last day with prices. `pair`'s two vendors deliver up to Friday 04-05."""

from datetime import date

import pytest

from vc_index_pipeline_tests.listed_market import ListedMarket
from vc_index_pipeline_tests.support import Folder
from vc_index_pipeline_tests.two_companies import (
    HEADER,
    correct,
    publish,
    published_through,
    quotes,
    start,
    versions,
)

FRIDAY = "2024-04-05"
STRAY = f"{HEADER}2024-05-06,north,A,10\n"


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = start(Folder(tmp_path_factory.mktemp("span")))
    publish(folder)
    return folder


def last_day(folder, today=None):
    with folder.inputs(today) as inputs:
        return str(inputs.last_day)


@pytest.mark.parametrize(
    ("feed", "rows", "last"),
    [
        ("vendor_prices", f"{HEADER}2024-04-11,north,A,10\n", FRIDAY),
        ("vendor_prices", quotes("2024-04-08", "2024-05-06", vendors=["west"]), FRIDAY),
        ("vendor_prices", f"{HEADER}2024-04-08,north,A,10\n", "2024-04-08"),
        ("vendor_prices", quotes("2024-05-06"), "2024-05-06"),
        ("vendor_prices", f"{HEADER}2024-05-04,nport_through,A,10\n", "2024-05-06"),
        ("complete_through", "date,vendor\n2024-05-04,north\n", "2024-05-03"),
        ("complete_through", "date,vendor\n2024-09-02,north\n", FRIDAY),
    ],
)
def test_what_moves_the_last_day(original, tmp_path, feed, rows, last):
    folder = original.copy(tmp_path)
    folder.write(f"feeds/{feed}/later.csv", rows)
    assert last_day(folder, date(2024, 6, 3)) == last


def test_a_stray_row_publishes_nothing_and_leaves_a_recent_correction_automatic(original, tmp_path):
    folder = original.copy(tmp_path)
    folder.write("feeds/vendor_prices/typo.csv", STRAY)
    correct(folder, FRIDAY, 10.2)
    publish(folder, despite="south is down")
    assert (published_through(folder), versions(folder, FRIDAY)) == (FRIDAY, [1000, 1005])
    with folder.ingested() as ingested:
        assert "typo.csv, row 2: 2024-05-06 is well after" in "".join(map(str, ingested.warnings))


def test_in_a_feed_that_is_not_daily_a_row_counts_if_an_index_uses_its_vendor(folder):
    folder.settings('[pricing]\nvendors = ["north"]\n[indexes.marks]')
    folder.write("feeds/vendor_prices.csv", quotes("2024-01-31", vendors=["north"]))
    folder.write("feeds/vendor_prices/may.csv", f"{STRAY}2024-06-03,pm_insights,A,10\n")
    assert last_day(folder) == "2024-05-06"


def test_a_stray_close(folder):
    market = ListedMarket(folder, "2023-12-01", "2024-01-10")
    market.security("L1")
    market.security("L2", 100, {"2024-02-12": 100})
    assert last_day(market.write()) == "2024-01-10"


def test_days_that_are_published_stay_when_their_rows_stop_counting(original, tmp_path):
    folder = original.copy(tmp_path)
    folder.write("feeds/vendor_prices/typo.csv", STRAY)
    with folder.inputs() as inputs:  # as an earlier release would have published it
        inputs.db.execute(
            "insert into published_levels select * replace (date '2024-05-06' as date) "
            "from published_levels where date = '2024-04-05'"
        )
    assert last_day(folder) == "2024-05-06"
