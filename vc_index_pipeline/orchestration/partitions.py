"""The one partitions definition that all assets share: a partition for each business day."""

from datetime import date, datetime, timedelta

import dagster as dg

from vc_index_pipeline.settings.calendar import closing_time, last_closed_day, load_exchange
from vc_index_pipeline.settings.model import CalendarSettings

# A run's own first and last day, where they are not partitions.
FIRST_TAG, LAST_TAG = "vc_index/from", "vc_index/to"
# Days that are up to date are not calculated again.
ONLY_PENDING_TAG = "vc_index/only_pending"
# Dagster copies the list of holidays into every run. Later ones are partitions with no rows.
_HOLIDAYS_UNTIL = date(2036, 1, 1)


def range_tags(settings: CalendarSettings, first: date, last: date, redo: bool) -> dict[str, str]:
    """The tags that make one run calculate the days from `first` to `last`."""
    tags = {FIRST_TAG: str(first), LAST_TAG: str(last)} | ({} if redo else {ONLY_PENDING_TAG: "true"})
    last = min(last, last_closed_day(settings))
    if days := load_exchange(settings).calendar.between(max(first, settings.first_partition), last):
        tags["dagster/asset_partition_range_start"] = str(days[0])
        tags["dagster/asset_partition_range_end"] = str(days[-1])
    return tags


def business_days(settings: CalendarSettings) -> dg.TimeWindowPartitionsDefinition:
    """A day's partition appears at its close, so a backfill of all of them asks for no day too early."""
    (calendar, timezone), close = load_exchange(settings), closing_time(settings)
    first = calendar.on_or_after(settings.first_partition)
    sessions = set(calendar.between(first, calendar.sessions[-1]))
    weekdays = sorted({day.isoweekday() % 7 for day in sessions})
    days = (
        first + timedelta(days=n) for n in range((min(calendar.sessions[-1], _HOLIDAYS_UNTIL) - first).days)
    )
    holidays = [day for day in days if day not in sessions and day.isoweekday() % 7 in weekdays]
    on = "1-5" if weekdays == [1, 2, 3, 4, 5] else ",".join(map(str, weekdays))
    return dg.TimeWindowPartitionsDefinition(
        start=first.isoformat(),
        fmt="%Y-%m-%d",
        cron_schedule=f"{close.minute} {close.hour} * * {on}",
        timezone=timezone.key,
        end_offset=1,
        exclusions=[datetime.combine(day, close, timezone) for day in holidays],
    )
