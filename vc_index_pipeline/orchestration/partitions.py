"""A project's partitions, and the days that a run was asked for."""

from datetime import date
from typing import NamedTuple

import dagster as dg

from vc_index_pipeline.orchestration.internals.runs import END_TAG, KEY_TAG, START_TAG
from vc_index_pipeline.settings.calendar import load_exchange
from vc_index_pipeline.settings.model import CalendarSettings
from vc_index_pipeline.stages.bookmarks import EMPTY_RANGE, Days

# A run's own first and last day, where they are not partitions.
FIRST_TAG, LAST_TAG = "vc_index/from", "vc_index/to"
# Days that are up to date are not calculated again.
ONLY_PENDING_TAG = "vc_index/only_pending"
BACKFILL_TAG = "dagster/backfill"


def weekday_partitions(
    settings: CalendarSettings, start: date | None = None
) -> dg.TimeWindowPartitionsDefinition:
    """A partition for each of the exchange's weekdays, from midnight to midnight in its time zone.

    Today's exists from midnight, so that the evening's run can ask for it. A holiday is a partition
    without rows: were it excluded, Dagster would offer the next business day too early.
    """
    calendar, timezone = load_exchange(settings)
    first = calendar.on_or_after(start or settings.first_partition)
    weekdays = sorted({day.isoweekday() % 7 for day in calendar.between(first, date.max)})
    on = "1-5" if weekdays == [1, 2, 3, 4, 5] else ",".join(map(str, weekdays))
    return dg.TimeWindowPartitionsDefinition(
        start=str(first), fmt="%Y-%m-%d", cron_schedule=f"0 0 * * {on}", timezone=timezone.key, end_offset=1
    )


def range_tags(partitions: dg.TimeWindowPartitionsDefinition, first: date, last: date) -> dict[str, str]:
    """The tags that name the partitions from `first` to `last`. There are none if that has no partition."""
    first = max(first, partitions.start.date())
    if first > last:
        return {}
    start = partitions.start_time_for_partition_key(str(first)).date()  # the first on or after that day
    noon = partitions.start.replace(year=last.year, month=last.month, day=last.day, hour=12)
    end = partitions.get_partition_key_for_timestamp(noon.timestamp())
    return {START_TAG: str(start), END_TAG: end} if str(start) <= end else {}


def keys_between(partitions: dg.TimeWindowPartitionsDefinition, first: date, last: date) -> list[str]:
    span = range_tags(partitions, first, last).values()
    return list(partitions.get_partition_keys_in_range(dg.PartitionKeyRange(*span))) if span else []


class Request(NamedTuple):
    """What a run was asked for."""

    partitions: Days
    recalculate_from: date  # Days before it are calculated only if they are pending.
    last: date
    is_backfill: bool = False


NO_REQUEST = Request(EMPTY_RANGE, date.max, date.max)


def request_of(run: dg.DagsterRun) -> Request:
    """A run without partitions calculates whatever is pending."""

    def days(*tags: str) -> list[date]:
        return [date.fromisoformat(run.tags[tag]) for tag in tags if tag in run.tags]

    asked = days(KEY_TAG) or days(START_TAG, END_TAG)
    named = [*asked, *days(FIRST_TAG, LAST_TAG)]
    first = date.max if run.tags.get(ONLY_PENDING_TAG) else min(named, default=date.max)
    partitions = (asked[0], asked[-1]) if asked else EMPTY_RANGE
    last = max(days(LAST_TAG) or asked, default=date.max)
    return Request(partitions, first, last, BACKFILL_TAG in run.tags)
