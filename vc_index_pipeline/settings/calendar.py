"""The `[calendar]` table of the settings, and the business days that it gives.

The business days are the sessions of an exchange in `exchange_calendars`, less `closed_days` and plus
`open_days`. Some exchanges' holidays are known for only a few years. Beyond those, every weekday counts,
so that a review or a lock-up can reach there, but no feed may hold such a date.
"""

from datetime import date, datetime, time, timedelta
from functools import cache
from typing import TYPE_CHECKING, Annotated, NamedTuple, Self
from zoneinfo import ZoneInfo

import numpy as np
from pydantic import AfterValidator, Field, Strict, model_validator

from vc_index_pipeline.errors import InputError, Problem, did_you_mean
from vc_index_pipeline.methodology.calendar import Calendar
from vc_index_pipeline.methodology.rules.section import Day, Section

if TYPE_CHECKING:
    from exchange_calendars import ExchangeCalendar

WARNING_DAYS = 60  # calendar days before a calendar ends
_PLAUSIBLE_YEARS = range(1900, 2200)
_ONE_DAY = timedelta(days=1)

# A tuple, because the settings are the key of a cache.
DayList = Annotated[tuple[Day, ...], Strict(False), AfterValidator(lambda days: tuple(sorted(set(days))))]


class CalendarSettings(Section):
    name: str = Field("XNYS", description="An `exchange_calendars` name. Its sessions are the business days.")
    start: Day = Field(date(1990, 1, 1), description="The earliest date that a feed may hold.")
    end: Day = Field(date(2050, 12, 31), description="The latest date that a feed may hold.")
    first_partition: Day = Field(
        date(2014, 1, 1),
        description="Dagster's first partition. Earlier days are calculated with it. Unset, a new project's "
        "is the first day of its data, if that is later.",
    )
    closed_days: DayList = Field((), description="Days that are no business days, whatever the library says.")
    open_days: DayList = Field((), description="Days that are business days, whatever the library says.")
    known_until: Day | None = Field(
        None, description="Where the library's holidays end: `closed_days` has all later ones up to this day."
    )

    @model_validator(mode="after")
    def _days_agree(self) -> Self:
        if not self.start <= self.first_partition < self.end:
            raise ValueError("first_partition must lie between start and end.")
        if both := set(self.closed_days) & set(self.open_days):
            raise ValueError(f"{min(both)} is in both closed_days and open_days. Remove it from one.")
        for name, days in (("closed_days", self.closed_days), ("open_days", self.open_days)):
            if outside := [day for day in days if not self.start <= day <= self.end]:
                raise ValueError(
                    f"{name} has {outside[0]}, which is not between start and end ({self.start} to "
                    f"{self.end}). Correct it, or remove it."
                )
        return self


class Exchange(NamedTuple):
    calendar: Calendar
    timezone: ZoneInfo


class _Loaded(NamedTuple):
    exchange: Exchange
    library: "ExchangeCalendar"
    known_from: date  # the first and the last day whose holidays are known
    known_until: date


def load_exchange(settings: CalendarSettings) -> Exchange:
    """The business days and the exchange's time zone. They are worked out once in a process."""
    return _load(settings).exchange


def closing_time(settings: CalendarSettings) -> time:
    """The time of the close on a regular day, in the exchange's time zone."""
    return _load(settings).library.close_times[-1][1]


def session_close(settings: CalendarSettings, day: date) -> datetime:
    """The moment at which a business day closes. That may be early or, as on `24/5`, on the next day.

    A day that the library does not have as a session closes at the regular time.
    """
    (_, timezone), library, _, _ = _load(settings)
    if library.first_session.date() <= day <= library.last_session.date() and library.is_session(day):
        return library.session_close(day).to_pydatetime().astimezone(timezone)
    return datetime.combine(day + timedelta(days=library.close_offset), closing_time(settings), timezone)


def last_closed_day(settings: CalendarSettings, moment: datetime | None = None) -> date:
    """The latest business day that has closed at `moment`, which by default is now."""
    calendar, timezone = load_exchange(settings)
    local = (moment or datetime.now(timezone)).astimezone(timezone)
    day = calendar.on_or_before(local.date())
    while session_close(settings, day) > local and day > calendar.sessions[0]:
        day = calendar.before(day)
    return day


def feed_span(settings: CalendarSettings) -> tuple[date, date]:
    """The first and last date that a feed may hold: within the settings, and within the known holidays."""
    (calendar, _), _, known_from, known_until = _load(settings)
    return max(settings.start, known_from), min(settings.end, known_until, calendar.sessions[-1])


def outside_calendar(settings: CalendarSettings, day: date) -> str:
    """The message for a date outside `feed_span`. It says what would let a feed hold that date."""
    first, last = feed_span(settings)
    loaded, sentences = _load(settings), [f"{day} is outside the calendar, {first} to {last}."]
    if day.year not in _PLAUSIBLE_YEARS:
        sentences.append("Correct it.")
    elif day < loaded.known_from:
        sentences.append(
            f"The holidays of {settings.name} are known only from {loaded.known_from}. Correct the date, "
            "remove the row, or choose another calendar.name."
        )
    elif day < first:
        sentences.append(f"Correct it, or set calendar.start = {day.year}-01-01.")
    else:
        sentences.append(f"Correct it if it is wrong. {_how_to_extend(settings, day)}")
    return " ".join(sentences)


def calendar_end_warning(settings: CalendarSettings, today: date) -> str | None:
    """A warning from 60 days before the calendar ends, since one row dated after that stops every run.

    An end that the user chose and that has passed is no news, so it gets none.
    """
    last = feed_span(settings)[1]
    if (last - today).days > WARNING_DAYS or (today > last and settings.end <= _load(settings).known_until):
        return None
    return (
        f"The calendar {'ends' if today <= last else 'ended'} on {last}, and a row dated later stops every "
        f"run. {_how_to_extend(settings, max(today, last + _ONE_DAY))}"
    )


def _how_to_extend(settings: CalendarSettings, day: date) -> str:
    """What makes the calendar reach `day`. Its holidays, `calendar.end` or both may stand in the way."""
    (calendar, _), _, _, known_until = _load(settings)
    steps = []
    if day > min(settings.end, calendar.sessions[-1]):
        steps.append(f"Set calendar.end = {day.year + 1}-12-31.")
    if day > known_until:
        steps.append(
            f"The holidays of {settings.name} are known only until {known_until}. Get later ones with "
            "`pip install --upgrade exchange_calendars`. If no release has them, list them in "
            f"calendar.closed_days and set calendar.known_until = {day.year}-12-31."
        )
    return " ".join(steps)


def _from_library(name: str, start: date, end: date) -> "ExchangeCalendar":
    """The library's calendar from `start` to `end`, or for as much of that as it knows the holidays."""
    import exchange_calendars  # only here, because most commands that read results need no calendar

    try:
        try:
            return exchange_calendars.get_calendar(name, start=start, end=end)
        except ValueError:
            earliest, latest = _bounds(exchange_calendars.get_calendar(name))
            return exchange_calendars.get_calendar(name, start=max(start, earliest), end=min(end, latest))
    except exchange_calendars.errors.InvalidCalendarName:
        hint = did_you_mean(name, exchange_calendars.get_calendar_names())
        raise InputError(Problem("vc_index.toml", f"calendar.name: {name!r} is no calendar.{hint}")) from None
    except (ValueError, exchange_calendars.errors.CalendarError) as error:
        raise InputError(Problem("vc_index.toml", f"calendar: {error}")) from None


def _bounds(library: "ExchangeCalendar") -> tuple[date, date]:
    """The first and last day for which the library knows an exchange's holidays."""
    earliest, latest = library.bound_min(), library.bound_max()
    return earliest.date() if earliest else date.min, latest.date() if latest else date.max


@cache
def _load(settings: CalendarSettings) -> _Loaded:
    """The business days outlast the feeds, since reviews, windows and lock-ups reach past their ends."""
    defaults = CalendarSettings()
    start, end = min(settings.start, defaults.start), max(settings.end, defaults.end)
    library = _from_library(settings.name, start, end)
    known_from, known_until = _bounds(library)

    days = np.arange(np.datetime64(start), np.datetime64(end) + 1)
    is_known = (days >= np.datetime64(known_from)) & (days <= np.datetime64(known_until))
    is_session = np.isin(days, library.sessions.to_numpy().astype(days.dtype))
    is_open = np.where(is_known, is_session, np.is_busday(days, weekmask=library.weekmask))
    is_open[np.isin(days, np.array(settings.closed_days, days.dtype))] = False
    is_open[np.isin(days, np.array(settings.open_days, days.dtype))] = True

    exchange = Exchange(Calendar(days[is_open].tolist()), ZoneInfo(str(library.tz)))
    return _Loaded(exchange, library, known_from, max(known_until, settings.known_until or date.min))
