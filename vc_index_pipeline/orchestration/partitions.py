"""The days of a run, and the partitions that a step marks as materialized."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from typing import NamedTuple

import dagster as dg

from vc_index_pipeline.settings.calendar import load_exchange
from vc_index_pipeline.settings.model import CalendarSettings
from vc_index_pipeline.stages.bookmarks import NO_DAYS, Days

# A run's own first and last day, where they are not partitions.
FIRST_TAG, LAST_TAG = "vc_index/from", "vc_index/to"
# Days that are up to date are not calculated again.
ONLY_PENDING_TAG = "vc_index/only_pending"
# The tags by which Dagster names a run's one partition, or its range.
_KEY, _START, _END = (
    "dagster/partition",
    "dagster/asset_partition_range_start",
    "dagster/asset_partition_range_end",
)


def weekday_partitions(settings: CalendarSettings) -> dg.TimeWindowPartitionsDefinition:
    """A partition for each of the exchange's weekdays, from midnight to midnight in its time zone.

    Today's exists from midnight, so that the evening's run can ask for it. A holiday is a partition
    without rows: were it excluded, Dagster would offer the next business day too early.
    """
    calendar, timezone = load_exchange(settings)
    first = calendar.on_or_after(settings.first_partition)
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
    return {_START: str(start), _END: end} if str(start) <= end else {}


class Request(NamedTuple):
    """What a run was asked for."""

    partitions: Days
    recalculate_from: date  # Days before it are calculated only if they are pending.
    last: date


def request_of(run: dg.DagsterRun) -> Request:
    """A run without partitions calculates whatever is pending."""

    def days(*tags: str) -> list[date]:
        return [date.fromisoformat(run.tags[tag]) for tag in tags if tag in run.tags]

    asked = days(_KEY) or days(_START, _END)
    named = [*asked, *days(FIRST_TAG, LAST_TAG)]
    first = date.max if run.tags.get(ONLY_PENDING_TAG) else min(named, default=date.max)
    return Request((asked[0], asked[-1]) if asked else NO_DAYS, first, max(named, default=date.max))


def failed_days(instance: dg.DagsterInstance, key: dg.AssetKey) -> Days:
    """The first and last partition of the asset that Dagster shows as failed."""
    failure = [dg.DagsterRunStatus.FAILURE]
    if not instance.get_runs_count(dg.RunsFilter(statuses=failure)):
        return NO_DAYS
    storage = instance.event_log_storage
    attempts = storage.get_latest_asset_partition_materialization_attempts_without_materializations(key)
    run_ids = sorted({run_id for run_id, _ in attempts.values()})
    failed = set(instance.get_run_ids(dg.RunsFilter(run_ids=run_ids, statuses=failure))) if run_ids else set()
    days = [date.fromisoformat(day) for day, (run_id, _) in attempts.items() if run_id in failed]
    return (min(days), max(days)) if days else NO_DAYS


@contextmanager
def results_for(context: dg.AssetExecutionContext, tags: dict[str, str]) -> Iterator[None]:
    """The results that the step yields in this block mark the partitions of `range_tags`.

    Dagster marks whichever partitions the run's tags name, and skips the later steps if a step yields no
    result. But a step settles fewer days than were asked for when prices have not come, and more when it
    fills a hole. So for that moment, this process's copy of the tags names the days that are really done.
    """
    live = context.run.tags
    assert isinstance(live, dict)
    asked = {tag: live.pop(tag) for tag in (_KEY, _START, _END) if tag in live}
    live.update(tags)
    try:
        yield
    finally:
        for tag in tags:
            del live[tag]
        live.update(asked)
