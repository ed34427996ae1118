from datetime import date, datetime, timedelta

import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from vc_index_pipeline_tests.feeds.desk import advised, formatted, parquet, workbook

WEEK = [date(2025, 3, day) for day in range(3, 8)]  # Monday to Friday


def closes(*cells):
    return "date,company_id,close\n" + "".join(f'"{cell}",a,1\n' for cell in cells)


def eves(clock):
    return [f"{day - timedelta(1)} {clock}" for day in WEEK]


@pytest.mark.parametrize("clock", ["23:00:00+00:00", "15:00Z", "18:30Z", "13:00Z", "18:00-05:00", "23:00:00"])
def test_days_stamped_at_another_places_midnight_ask_for_its_zone(desk, clock):
    settings = advised(desk.problems("public_prices.csv", closes(*eves(clock))))
    source = {name: value for setting in settings for name, value in setting.items()}
    assert desk.column("date", "public_prices.csv", closes(*eves(clock)), **source) == WEEK


def test_parquet_timestamps_that_lost_their_zone(desk):
    content = parquet(
        date=list(map(datetime.fromisoformat, eves("23:00"))), company_id=["a"] * 5, close=[1] * 5
    )
    assert "Europe/Berlin" in desk.problems("public_prices.parquet", content)
    zones = {"times_in": "UTC", "timezone": "Europe/Berlin"}
    assert desk.column("date", "public_prices.parquet", content, **zones) == WEEK


def test_londons_midnights_in_winter_and_summer(desk):
    content = closes("2025-03-28T00:00Z", "2025-03-31T23:00Z")
    (zone,) = advised(desk.problems("public_prices.csv", content))
    assert desk.column("date", "public_prices.csv", content, **zone) == [date(2025, 3, 28), date(2025, 4, 1)]


@pytest.mark.parametrize("clock", ["21:00Z", "16:00Z", "23:00Z", "05:00Z", "16:00:00"])
def test_a_week_of_closing_times_is_read_as_written(desk, clock):
    rows, log = desk.read("public_prices.csv", closes(*(f"{day} {clock}" for day in WEEK)))
    assert ([row["date"] for row in rows], log.problems, log.warnings) == (WEEK, [], [])


def test_one_midweek_midnight_can_only_be_doubted(desk):
    (warning,) = desk.read("public_prices.csv", closes("2025-03-04T23:00Z"))[1].warnings
    assert "timezone" in warning.cause
    assert desk.read("public_prices.csv", closes("2025-03-04T21:00Z"))[1].warnings == []  # New York's close


@pytest.mark.parametrize(("epoch", "serial"), [(None, 45719), (CALENDAR_MAC_1904, 45719 - 1462)])
def test_serial_dates_follow_the_workbooks_epoch(desk, epoch, serial):
    content = formatted([["date", "company_id", "close"], [serial, "a", 1], [WEEK[1], "a", 1]], "0", epoch)
    assert desk.column("date", "public_prices.xlsx", content) == WEEK[:2]


@pytest.mark.parametrize("cell", ["February 2024", "Feb 2024[7]", "2024-02", "02/2024", "Feb-24"])
def test_a_month_counts_as_its_last_day_with_the_advised_format(desk, cell):
    (setting,) = advised(desk.problems("public_prices.csv", closes(cell)))
    content = closes(cell, "5 March 2024")
    assert desk.column("date", "public_prices.csv", content, **setting) == [
        date(2024, 2, 29),
        date(2024, 3, 5),
    ]


def test_the_dates_that_excel_may_have_swapped_are_named_and_can_be_swapped_back(desk):
    days = ["13/03/2024", date(2024, 11, 3), date(2024, 3, 3)]
    content = workbook(Sheet=[["date", "company_id", "close"], *([day, "a", 1] for day in days)])
    assert [problem.row for problem in desk.read("public_prices.xlsx", content)[1].problems] == [3]
    for setting, day in (("swapped", date(2024, 3, 11)), ("right", date(2024, 11, 3))):
        assert desk.column("date", "public_prices.xlsx", content, excel_dates=setting)[1] == day


def test_quarter_ends_that_fall_on_sundays_are_read_as_written(desk):
    ends = [date(2024, 3, 31), date(2024, 6, 30), date(2024, 9, 30)]
    assert desk.column("date", "public_prices.csv", closes(*(f"{day} 16:00" for day in ends))) == ends
