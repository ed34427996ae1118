import re
from datetime import date, datetime

import exchange_calendars
import pandas as pd
import pytest
from exchange_calendars.weekday_calendar import WeekdayCalendar

from vc_index_pipeline.errors import InputError
from vc_index_pipeline.settings import calendar as module
from vc_index_pipeline.settings.calendar import (
    CalendarSettings,
    calendar_end_warning,
    feed_span,
    last_closed_day,
    load_exchange,
    outside_calendar,
)
from vc_index_pipeline.settings.load import load_config
from vc_index_pipeline_tests.two_companies import SETTINGS, quotes, start


@pytest.fixture
def release():
    """Installs the calendar SHORT: weekdays, with holidays that are known from 2020 to the given year."""

    def install(last_year):
        class Short(WeekdayCalendar):
            bound_min = classmethod(lambda cls: pd.Timestamp("2020-01-01"))
            bound_max = classmethod(lambda cls: pd.Timestamp(f"{last_year}-12-31"))

        exchange_calendars.register_calendar_type("SHORT", Short, force=True)
        module._load.cache_clear()
        return CalendarSettings(name="SHORT")

    yield install
    exchange_calendars.deregister_calendar("SHORT")
    module._load.cache_clear()


def test_a_declared_closure_has_no_level_and_a_declared_opening_has_one(folder):
    declared = '[calendar]\nclosed_days = [2024-03-27, "2024-03-30"]\nopen_days = [2024-03-29]'
    start(folder, "2024-04-01", declared).update()
    days = folder.rows("select day(date) from index_levels where date > '2024-03-25' order by date")
    assert days == [(26,), (28,), (29,), (1,)]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("closed_days = [2026-09-18]\nopen_days = [2026-09-18]", "2026-09-18 is in both closed_days and"),
        ("open_days = [2062-09-18]", "open_days has 2062-09-18, which is not between start and end"),
        ('closed_days = ["18/09/2026"]', r"calendar.closed_days.0: should be a valid date.*\(line 2\)"),
        ("closed_days = 2026-09-18", r"calendar.closed_days: should be a list in \[brackets\]"),
    ],
)
def test_a_mistake_in_the_declared_days_is_named(folder, lines, message):
    folder.settings(f"[calendar]\n{lines}")
    with pytest.raises(InputError, match=message):
        load_config(folder.project)


@pytest.mark.parametrize(
    ("settings", "moment", "closed"),
    [
        ({}, "2024-11-27T15:59-05:00", "2024-11-26"),
        ({}, "2024-11-27T16:00-05:00", "2024-11-27"),
        ({}, "2024-11-29T12:59-05:00", "2024-11-27"),  # the day after Thanksgiving closes at 13:00
        ({}, "2024-11-29T13:00-05:00", "2024-11-29"),
        ({"closed_days": ["2024-11-29"]}, "2024-11-29T20:00-05:00", "2024-11-27"),
        ({"open_days": ["2024-11-28"]}, "2024-11-28T15:59-05:00", "2024-11-27"),
        ({"open_days": ["2024-11-28"]}, "2024-11-28T16:00-05:00", "2024-11-28"),
        ({"name": "24/5"}, "2024-11-29T23:59Z", "2024-11-28"),
        ({"name": "24/5"}, "2024-11-30T00:00Z", "2024-11-29"),
        ({"name": "24/5"}, "2024-12-02T12:00Z", "2024-11-29"),
        ({"name": "24/5", "open_days": ["2024-11-30"]}, "2024-11-30T12:00Z", "2024-11-29"),
    ],
)
def test_a_day_has_closed_from_its_own_close_on(settings, moment, closed):
    assert str(last_closed_day(CalendarSettings(**settings), datetime.fromisoformat(moment))) == closed


def test_the_warning_starts_60_days_before_the_holidays_end_and_goes_with_a_remedy(release):
    settings = release(2023)
    assert calendar_end_warning(settings, date(2023, 10, 31)) is None
    assert "ends on 2023-12-31" in calendar_end_warning(settings, date(2023, 11, 1))
    late = calendar_end_warning(settings, date(2024, 1, 5))
    assert "ended on 2023-12-31" in late and "calendar.known_until = 2024-12-31" in late
    extended = CalendarSettings(name="SHORT", known_until=date(2024, 12, 31))
    assert calendar_end_warning(extended, date(2024, 1, 5)) is None
    assert calendar_end_warning(release(2024), date(2024, 1, 5)) is None


def test_an_end_that_the_user_chose_is_warned_of_until_it_has_passed():
    settings = CalendarSettings(end=date(2024, 12, 31))
    assert "Set calendar.end = 2026-12-31." in calendar_end_warning(settings, date(2024, 12, 31))
    assert calendar_end_warning(settings, date(2025, 1, 1)) is None


@pytest.mark.parametrize("remedy", ["settings", "upgrade"])
def test_a_row_beyond_the_known_holidays_is_accepted_once_the_advice_is_followed(
    folder, vc_index, release, remedy
):
    release(2023)
    folder.settings(f'{SETTINGS}[calendar]\nname = "SHORT"')
    folder.write("feeds/vendor_prices.csv", quotes("2023-12-29") + "2024-01-02,north,A,10\n")
    status, _, error = vc_index(folder, "check")
    assert (status, "row 6: 2024-01-02 is outside the calendar" in error) == (2, True)
    assert "--upgrade exchange_calendars" in error
    if remedy == "upgrade":
        release(2024)
    else:
        (advised,) = re.findall(r"calendar\.(known_until = [\d-]+)", error)
        folder.settings(f'{SETTINGS}[calendar]\nname = "SHORT"\nclosed_days = [2024-01-01]\n{advised}')
    days = folder.update().rows("select distinct day(date) from gap_filled_prices order by 1")
    assert days == ([(1,), (2,), (29,)] if remedy == "upgrade" else [(2,), (29,)])


@pytest.mark.parametrize("day", [date(2021, 6, 1), date(2023, 7, 1), date(2025, 3, 3), date(2051, 12, 31)])
def test_the_advised_settings_always_admit_the_date(release, day):
    release(2023)
    narrow = {"name": "SHORT", "start": "2022-01-01", "first_partition": "2022-01-03", "end": "2022-12-31"}
    advised = re.findall(r"calendar\.(\w+) = ([\d-]+)", outside_calendar(CalendarSettings(**narrow), day))
    first, last = feed_span(CalendarSettings(**narrow | dict(advised)))
    assert first <= day <= last


def test_no_setting_is_advised_where_none_would_help(release):
    settings = release(2023)
    assert "known only from 2020-01-01" in outside_calendar(settings, date(2019, 5, 1))
    assert outside_calendar(settings, date(9024, 5, 1)).endswith("2020-01-01 to 2023-12-31. Correct it.")
    assert load_exchange(settings).calendar.after(date(2024, 1, 5)) == date(2024, 1, 8)
