from datetime import date, datetime
from zoneinfo import ZoneInfo

import dagster as dg
import pytest

from vc_index_pipeline.orchestration.partitions import range_tags, weekday_partitions
from vc_index_pipeline.settings.model import CalendarSettings

OURS = weekday_partitions(CalendarSettings())


@pytest.mark.parametrize(
    ("moment", "last"),
    [
        ("2024-04-04 23:59", "2024-04-04"),
        ("2024-04-05 00:01", "2024-04-05"),
        ("2024-04-07 12:00", "2024-04-05"),
        ("2026-12-26 12:00", "2026-12-25"),  # a Saturday, after a holiday
    ],
)
def test_no_partition_exists_before_its_day(moment, last):
    keys = OURS.get_partition_keys(
        datetime.fromisoformat(moment).replace(tzinfo=ZoneInfo("America/New_York"))
    )
    assert (keys[0], keys[-1]) == ("2014-01-02", last)


def test_our_day_is_one_day_of_a_team_in_the_same_time_zone():
    theirs = dg.DailyPartitionsDefinition(start_date="2024-01-01", timezone="America/New_York")
    ours = OURS.subset_with_partition_keys(["2025-09-23"])
    mapped = dg.TimeWindowPartitionMapping().get_downstream_partitions_for_partitions(ours, OURS, theirs)
    assert list(mapped.get_partition_keys()) == ["2025-09-23"]


@pytest.mark.parametrize(
    ("first", "last", "expected"),
    [
        (date(2024, 4, 6), date(2024, 4, 14), ["2024-04-08", "2024-04-12"]),
        (date.min, date(2014, 1, 3), ["2014-01-02", "2014-01-03"]),
        (date(2024, 4, 6), date(2024, 4, 7), []),
        (date(2012, 1, 3), date(2013, 12, 31), []),
    ],
)
def test_a_range_is_cut_to_its_partitions(first, last, expected):
    assert list(range_tags(OURS, first, last).values()) == expected
