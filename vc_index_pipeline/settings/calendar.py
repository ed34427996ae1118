"""Builds the business-day calendar that the settings name."""

from datetime import date, datetime, time, timedelta
from functools import cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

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


def feed_span(settings: CalendarSettings) -> tuple[date, date]:
    """The first and last date that a feed may hold: within the settings, and the known holidays."""
    return _load(settings)[2]


def last_closed_day(settings: CalendarSettings, moment: datetime | None = None) -> date:
    """The latest business day whose closing time has come."""
    calendar, timezone = load_exchange(settings)
    local = (moment or datetime.now(timezone)).astimezone(timezone)
    closed = local.time() >= closing_time(settings)
    return calendar.on_or_before(local.date()) if closed else calendar.before(local.date())


def _weekdays(first: date, last: date, weekmask: str) -> list[date]:
    days = np.arange(np.datetime64(first), np.datetime64(last + timedelta(days=1)))
    return days[np.is_busday(days, weekmask=weekmask)].tolist()


@cache
def _load(settings: CalendarSettings) -> tuple[Exchange, time, tuple[date, date]]:
    """The calendar outlasts the feeds, since reviews, windows and lock-ups reach past their ends."""
    import exchange_calendars

    name, widest = settings.name, CalendarSettings()
    start, end = first, last = min(settings.start, widest.start), max(settings.end, widest.end)
    try:
        try:
            found = exchange_calendars.get_calendar(name, start=start, end=end)
        except ValueError:  # some exchanges' holidays are known for fewer years
            known = exchange_calendars.get_calendar(name)
            earliest, latest = known.bound_min(), known.bound_max()
            first = max(start, earliest.date() if earliest else date.min)
            last = min(end, latest.date() if latest else date.max)
            found = exchange_calendars.get_calendar(name, start=first, end=last)
    except exchange_calendars.errors.InvalidCalendarName:
        hint = did_you_mean(name, exchange_calendars.get_calendar_names())
        raise InputError(Problem("vc_index.toml", f"calendar.name: {name!r} is no calendar.{hint}")) from None
    except (ValueError, exchange_calendars.errors.CalendarError) as error:
        raise InputError(Problem("vc_index.toml", f"calendar: {error}")) from None
    one_day = timedelta(days=1)
    sessions = [
        *_weekdays(start, first - one_day, found.weekmask),
        *found.sessions.date,
        *_weekdays(last + one_day, end, found.weekmask),
    ]
    span = max(settings.start, first), min(settings.end, last, sessions[-1])
    return Exchange(Calendar(sessions), ZoneInfo(str(found.tz))), found.close_times[-1][1], span
