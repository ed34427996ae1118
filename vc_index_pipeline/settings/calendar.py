"""Builds the business-day calendar that the settings name."""

from datetime import date, datetime, time
from functools import cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

from vc_index_pipeline.errors import InputError, Problem, did_you_mean
from vc_index_pipeline.methodology.calendar import Calendar
from vc_index_pipeline.settings.model import CalendarSettings


class Exchange(NamedTuple):
    calendar: Calendar
    timezone: ZoneInfo


def load_exchange(settings: CalendarSettings) -> Exchange:
    return _load(settings)[0]


def closing_time(settings: CalendarSettings) -> time:
    """On a regular day, in the exchange's time zone."""
    return _load(settings)[1]


def last_closed_day(settings: CalendarSettings, moment: datetime | None = None) -> date:
    """The latest business day whose closing time has come."""
    calendar, timezone = load_exchange(settings)
    local = (moment or datetime.now(timezone)).astimezone(timezone)
    closed = local.time() >= closing_time(settings)
    return calendar.on_or_before(local.date()) if closed else calendar.before(local.date())


@cache
def _load(settings: CalendarSettings) -> tuple[Exchange, time]:
    import exchange_calendars

    name = settings.name
    try:
        try:
            found = exchange_calendars.get_calendar(name, start=settings.start, end=settings.end)
        except ValueError:  # some exchanges' holidays are known for fewer years
            known = exchange_calendars.get_calendar(name)
            earliest, latest = known.bound_min(), known.bound_max()
            start = max(settings.start, earliest.date() if earliest else date.min)
            end = min(settings.end, latest.date() if latest else date.max)
            found = exchange_calendars.get_calendar(name, start=start, end=end)
    except exchange_calendars.errors.InvalidCalendarName:
        hint = did_you_mean(name, exchange_calendars.get_calendar_names())
        raise InputError(Problem("vc_index.toml", f"calendar.name: {name!r} is no calendar.{hint}")) from None
    except (ValueError, exchange_calendars.errors.CalendarError) as error:
        raise InputError(Problem("vc_index.toml", f"calendar: {error}")) from None
    return Exchange(Calendar(found.sessions.date), ZoneInfo(str(found.tz))), found.close_times[-1][1]
