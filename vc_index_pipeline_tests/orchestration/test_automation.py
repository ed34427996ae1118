from datetime import datetime
from zoneinfo import ZoneInfo

import dagster as dg
import pandas as pd
import pytest

from vc_index_pipeline.orchestration import automation
from vc_index_pipeline.orchestration.assembly import build_definitions
from vc_index_pipeline.publication import status
from vc_index_pipeline.publication.pro_forma_files import path_of
from vc_index_pipeline.settings import calendar
from vc_index_pipeline.stages import ingestion
from vc_index_pipeline_tests.dagster_state import DONE, execute, failed_checks, partition_status
from vc_index_pipeline_tests.two_companies import SETTINGS, published_through, quotes, start

THIRD_FRIDAY, MONTH_END = "pro_forma_third_friday_3_6_9_12", "pro_forma_month_end_2_5_8_11"


def new_york(text):
    return datetime.fromisoformat(text).replace(tzinfo=ZoneInfo("America/New_York"))


def requested(folder, name, *moments):
    repository = build_definitions(folder.project).get_repository_def()
    ticks = [
        repository.get_schedule_def(name).evaluate_tick(
            dg.build_schedule_context(scheduled_execution_time=new_york(moment), repository_def=repository)
        )
        for moment in moments
    ]
    return [tick.run_requests[0].partition_key if tick.run_requests else None for tick in ticks]


def test_the_daily_schedule_asks_for_each_business_day(folder):
    evenings = [f"2024-{day} 19:00" for day in ("03-28", "03-29", "03-30", "04-01")]
    assert requested(folder, "daily", *evenings) == ["2024-03-28", None, None, "2024-04-01"]
    folder.settings('scheduling.daily_at = "06:00"')
    assert requested(folder, "daily", "2024-04-06 06:00", "2024-04-08 06:00") == ["2024-04-05", None]


def test_a_quarterly_schedule_fires_on_the_pro_forma_date_and_until_it_is_issued(folder):
    evenings = [f"2024-09-{day} 19:00" for day in (12, 13, 16, 23)]
    assert requested(folder, THIRD_FRIDAY, *evenings) == [None, "2024-09-13", "2024-09-16", None]
    folder.write(path_of(folder.project.output, "unicorn_20", new_york("2024-09-23").date()), "issued")
    assert requested(folder, THIRD_FRIDAY, *evenings) == [None, "2024-09-13", None, None]
    # 16 weekdays before Monday, June the 3rd.
    assert requested(folder, MONTH_END, "2024-05-09 19:00", "2024-05-10 19:00") == [None, "2024-05-10"]


def test_schedules_follow_a_dated_calendar_and_leave_out_indexes_without_reviews(folder):
    folder.settings("""
        [indexes.moved]
        schedule.months = [1, 7]
        changes = [{ effective = 2024-05-01, reason = "A vote", schedule.months = [7, 10] }]
        [indexes.never]
        schedule.months = []
        [indexes.blend]
        underlying = { moved = 0.5, never = 0.5 }
        schedule.months = [4]
        """)
    old, new = "pro_forma_third_friday_1_7", "pro_forma_third_friday_7_10"
    schedules = {schedule.name for schedule in build_definitions(folder.project).schedules}
    assert schedules == {"daily", THIRD_FRIDAY, MONTH_END, old, new}
    # Five business days before each third Friday. January's has a holiday among them.
    days = ["2024-01-11", "2024-07-12", "2024-10-11"]
    evenings = [f"{day} 19:00" for day in days]
    assert requested(folder, old, *evenings) == [days[0], None, None]
    assert requested(folder, new, *evenings) == [None, days[1], days[2]]


@pytest.fixture
def tick(monkeypatch):
    """Sets the clock, evaluates a schedule, and executes the run that it asks for."""

    def at(folder, name, moment):
        class Clock(datetime):
            @classmethod
            def now(cls, tz=None):
                return new_york(moment).astimezone(tz)

        for module in (automation, calendar, ingestion, status):
            monkeypatch.setattr(module, "datetime", Clock)
        repository = build_definitions(folder.project).get_repository_def()
        context = dg.build_schedule_context(
            scheduled_execution_time=new_york(moment), repository_def=repository
        )
        schedule = repository.get_schedule_def(name)
        (request,) = schedule.evaluate_tick(context).run_requests
        return execute(folder, schedule.job_name, tags=request.tags)

    return at


@pytest.mark.slow
def test_the_daily_schedule_publishes_today_when_the_prices_reach_it(published, tick):
    published.write("feeds/vendor_prices/new.csv", quotes("2024-04-08", "2024-04-09", a=11))
    result = tick(published, "daily", "2024-04-08 19:00")
    assert (result.success, published_through(published)) == (True, "2024-04-08")
    assert failed_checks(result).keys() == {"no_price_alerts"}  # for frozen quotes; all is fresh
    assert partition_status(published, "published_levels", ["2024-04-08", "2024-04-09"]) == [DONE, None]


@pytest.mark.slow
def test_a_scheduled_pro_forma_writes_its_file(folder, tick):
    assert tick(start(folder, "2024-03-08"), THIRD_FRIDAY, "2024-03-08 19:00").success
    issued = pd.read_csv(folder.project.output / "pro_forma/pair/2024-03-18.csv")
    assert dict(zip(issued["company_id"], issued["weight"], strict=True)) == {"A": 0.5, "B": 0.5}


def test_the_sensor_fires_once_for_each_change(folder):
    repository = build_definitions(start(folder).project).get_repository_def()
    cursors = [None]

    def fires():
        context = dg.build_sensor_context(cursor=cursors[-1], repository_def=repository)
        tick = repository.get_sensor_def("changed_files").evaluate_tick(context)
        cursors.append(tick.cursor)
        return bool(tick.run_requests)

    assert (fires(), fires()) == (True, False)
    path = folder.root / "feeds/vendor_prices/monday.csv"
    path.parent.mkdir()
    path.write_text("date,ven")
    assert not fires()
    folder.write(path, quotes("2024-04-08"))
    assert (fires(), fires()) == (True, False)
    path.unlink()
    assert fires()
    folder.settings(SETTINGS + "base_level = 100")
    assert (fires(), fires()) == (True, False)
    (folder.root / "feeds/vendor_prices.csv").unlink()  # the last file: its run fails, and says why
    assert (fires(), fires()) == (True, False)
