"""Builds the business-day calendar that the settings name."""

from datetime import date
from functools import cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

from vc_index_pipeline.errors import InputError, Problem, did_you_mean
from vc_index_pipeline.methodology.calendar import Calendar
from vc_index_pipeline.settings.model import CalendarSettings


class Exchange(NamedTuple):
    calendar: Calendar
    timezone: ZoneInfo


@cache
def load_exchange(settings: CalendarSettings) -> Exchange:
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
    return Exchange(Calendar(found.sessions.date), ZoneInfo(str(found.tz)))
