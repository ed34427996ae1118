"""Recognises days that were written as the moment of their midnight, in the time of another place.

A Frankfurt close of Monday 3 March, converted to UTC, reads `2025-03-02 23:00`: a Sunday.
"""

from collections.abc import Sequence
from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

# One zone for each way of keeping time among the places that have an exchange.
_ZONES = (
    "UTC Europe/Berlin Europe/London Europe/Helsinki Asia/Jerusalem Africa/Johannesburg Africa/Lagos "
    "Europe/Istanbul Asia/Dubai Asia/Karachi Asia/Kolkata Asia/Dhaka Asia/Bangkok Asia/Hong_Kong Asia/Tokyo "
    "Australia/Sydney Australia/Brisbane Pacific/Auckland America/New_York America/Chicago "
    "America/Mexico_City America/Los_Angeles America/Sao_Paulo America/Santiago"
)
_FRIDAY, _SUNDAY = 4, 6
# Thirteen hours ahead of UTC, every exchange's midnight, from Auckland to Los Angeles, falls on its own day.
EVERYWHERE = ZoneInfo("Etc/GMT-13")


def _aware(moment: datetime) -> datetime:
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


def midnight_zone(moments: Sequence[datetime]) -> ZoneInfo | None:
    """A zone in which every moment is midnight, or EVERYWHERE if that takes several. No offset means UTC."""
    zones = list(map(ZoneInfo, _ZONES.split()))

    def is_midnight(moment: datetime, zone: ZoneInfo) -> bool:
        return _aware(moment).astimezone(zone).time() == time()

    if not all(any(is_midnight(moment, zone) for zone in zones) for moment in moments):
        return None
    return next((zone for zone in zones if all(is_midnight(moment, zone) for moment in moments)), EVERYWHERE)


def is_a_day_early(moments: Sequence[datetime], zone: ZoneInfo) -> bool:
    """Whether a week begins on Sunday as written, while the days in `zone` are all weekdays.

    A Sunday alone shows nothing, since the end of a month may be one.
    """
    written = {moment.date() for moment in moments}
    there = {_aware(moment).astimezone(zone).weekday() for moment in moments}
    begins_early = any(day.weekday() == _SUNDAY and day + timedelta(1) in written for day in written)
    return begins_early and max(there) <= _FRIDAY


def may_be_a_day_early(moments: Sequence[datetime], zone: ZoneInfo) -> bool:
    """Whether the days in `zone` are later than those written, and fall on weekends no more often."""
    there = [_aware(moment).astimezone(zone) for moment in moments]
    is_later = any(later.date() > moment.date() for later, moment in zip(there, moments, strict=True))
    weekends = [sum(moment.weekday() > _FRIDAY for moment in days) for days in (there, moments)]
    return is_later and weekends[0] <= weekends[1]
