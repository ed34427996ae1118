"""Dates and timestamps in their common spellings. A column has one order of day and month."""

import calendar
import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone
from functools import cached_property
from typing import NamedTuple
from zoneinfo import ZoneInfo

import pyarrow as pa
import pyarrow.compute as pc

from vc_index_pipeline.feeds.cells import midnights
from vc_index_pipeline.feeds.cells.text import (
    EMPTY,
    TYPED,
    Converted,
    NeedsSetting,
    by_cell,
    cast_or_fail,
    decoded,
    distinct,
    is_text,
    lowered,
    shown,
    tidy,
    without_footnotes,
)
from vc_index_pipeline.settings.sources import Source

ORDERS = ("day_first", "month_first", "year_first")

_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:size]: at for at, name in enumerate(_NAMES.split(), 1) for size in (3, 4, 9)}
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_ZONES = {
    **dict.fromkeys(("et", "est", "edt"), "America/New_York"),
    **dict.fromkeys(("pt", "pst", "pdt"), "America/Los_Angeles"),
    **dict.fromkeys(("cet", "cest"), "Europe/Paris"),
}
_CLOCK = re.compile(
    r"(?:t|,? +(?:at )?)(\d\d?)(?::(\d\d)|(?= ?[ap]m))(?::(\d\d)(?:[.,]\d+)?)? ?([ap]m)?"
    rf" ?(?:({'|'.join(_ZONES)})|(z|utc|gmt)?(?:([-+]\d\d):?(\d\d)?)?)$",
    re.ASCII,
)
_COMPACT = re.compile(r"^((?:19|20)\d{6})[t ]?(\d\d)(\d\d)(\d\d)(?=$|[z+-])", re.ASCII)
_PARTS = re.compile(
    r"(\d{1,4}|[a-z]+)(?:st|nd|rd|th)?[-/._, ]+(\d\d?|[a-z]+)(?:st|nd|rd|th)?[-/._, ]+(\d{1,4})", re.ASCII
)
EXCEL_EPOCH = date(1899, 12, 30)
_EXCEL_DAYS = range(29221, 73051)  # 1980 to 2099
_MONTH_FORMATS = ("%B %Y", "%b %Y", "%b-%Y", "%b-%y", "%Y-%m", "%m/%Y", "%m.%Y", "%Y/%m", "%Y %B", "%YM%m")
_USUAL_CLOSE = 16  # o'clock. New York's close is also midnight in Istanbul or Dubai.
_LAST_YEAR = date.today().year + 1


class Written(NamedTuple):
    """A cell's day under each order that it allows, and its time of day if it has one."""

    days: dict[str, date]
    clock: time | None = None


def _day(year: str, month: str, day: str) -> date | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    try:
        century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000
        return date(century + int(year), _MONTHS.get(month) or int(month), int(day))
    except ValueError:
        return None


def _certain(day: date | None, clock: time | None = None) -> Written | None:
    return Written(dict.fromkeys(ORDERS, day), clock) if day else None


def _from_number(digits: str, clock: time | None, epoch: date) -> Written | None:
    number = int(digits)
    if len(digits) == 8:
        return _certain(_day(digits[:4], digits[4:6], digits[6:]), clock)
    if number in _EXCEL_DAYS:
        return _certain(epoch + timedelta(number))
    in_milliseconds = len(digits) == 13 or (number % 86_400_000 == 0 and len(digits) == 12)
    seconds = number // 1000 if in_milliseconds else number
    if 600_000_000 < seconds < 1_980_000_000:  # Unix time, short of what could be YYYYMMDDHH
        moment = datetime.fromtimestamp(seconds, UTC)
        return _certain(moment.date(), moment.timetz())
    return None


def _clock(found: re.Match[str]) -> time | None:
    hour, minute, second, half, zone, utc, hours, minutes = found.groups()
    hour = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
    clock = time(hour, int(minute or 0), int(second or 0))
    if zone:
        return clock.replace(tzinfo=ZoneInfo(_ZONES[zone]))
    if not utc and not hours:
        return clock
    offset = timedelta(hours=abs(int(hours or 0)), minutes=int(minutes or 0))
    return clock.replace(tzinfo=timezone(-offset if hours and hours[0] == "-" else offset))


def _in_format(text: str, date_format: str) -> date | None:
    """A month's name may be long or short. With no day it is the last, so that nothing counts too early."""
    for spelling in dict.fromkeys(
        (date_format, date_format.replace("%B", "%b"), date_format.replace("%b", "%B"))
    ):
        with suppress(ValueError, re.error):
            day = datetime.strptime(text, spelling).date()
            return (
                day if "%d" in date_format else day.replace(day=calendar.monthrange(day.year, day.month)[1])
            )
    return None


def parse(cell: str, date_format: str | None = None, epoch: date = EXCEL_EPOCH) -> Written | None:
    """The days that a cell may stand for, or None if it is no date. `epoch` is day 0 of serial numbers."""
    if len(cell) > 100:
        return None
    cell = without_footnotes(tidy(cell))
    if date_format:
        if day := _in_format(cell, date_format):
            return _certain(day)
        if "%d" in date_format and not re.match(r"\d{4}-\d\d-\d\d", cell):
            return None
    text, clock = _COMPACT.sub(r"\1t\2:\3:\4", _WEEKDAY.sub("", lowered(cell))), None
    if found := _CLOCK.search(text):
        try:
            text, clock = text[: found.start()], _clock(found)
        except ValueError:
            return None
    if number := re.fullmatch(r"(\d+)(?:[.,]\d+)?", text, re.ASCII):
        return _from_number(number[1], clock, epoch)
    if not (parts := _PARTS.fullmatch(text) or re.fullmatch(r"(\d\d?)([a-z]{3})(\d{4}|\d\d)", text)):
        return None
    a, b, c = parts.groups()
    if a.isalpha():
        return _certain(_day(c, a, b), clock)
    if len(a) == 4:
        return _certain(_day(a, b, c), clock)
    days = dict(zip(ORDERS, (_day(c, b, a), _day(c, a, b), _day(a, b, c)), strict=True))
    if b.isalpha():  # 31-Dec-24, as Excel writes it
        return _certain(days["day_first"], clock)
    valid = {order: day for order, day in days.items() if day}
    return Written(valid, clock) if valid else None


class Dates:
    """A column of dates, and what its cells say about the order of day and month."""

    def __init__(self, values: pa.Array, source: Source, exchange_zone: ZoneInfo, epoch: date) -> None:
        self.epoch = epoch
        self.values, self.source, self.exchange_zone = decoded(values), source, exchange_zone

    @cached_property
    def plain(self) -> pa.Array | None:
        """The column as Arrow reads it, if it can: the fast path."""
        kind = self.values.type
        naive = pa.types.is_timestamp(kind) and kind.tz is None
        if naive and (self.source.times_in or self._has_few_times()):
            return None
        if pa.types.is_date(kind) or naive or (is_text(self.values) and not self.source.date_format):
            with suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):
                return cast_or_fail(self.values, pa.date32())
        return None

    def _has_few_times(self) -> bool:
        """Whether timestamps may be other places' midnights: all on the hour or the half hour."""
        hours, minutes, seconds = (
            {*pc.unique(part(self.values)).drop_null().to_pylist()}
            for part in (pc.hour, pc.minute, pc.second)
        )
        return any(hours) and minutes <= {0, 30} and seconds == {0}

    @cached_property
    def written(self) -> dict[str, Written | None]:
        cells = distinct(self.values)[0] if self.plain is None else []
        return {cell: parse(cell, self.source.date_format, self.epoch) for cell in cells}

    @cached_property
    def orders(self) -> list[str]:
        """The orders that the most cells allow."""
        found = list(filter(None, self.written.values()))
        counts = {order: sum(order in written.days for written in found) for order in ORDERS}
        return [order for order in ORDERS if counts[order] == max(counts.values())]

    def without_future(self, orders: list[str]) -> list[str]:
        """`31.12.24` is not in 2031, while that is years away. The rare year-first order never wins so."""
        found = list(filter(None, self.written.values()))
        late = {order for written in found for order, day in written.days.items() if day.year > _LAST_YEAR}
        others = [order for order in orders if order != "year_first"]
        return others if others and late & set(orders) == {"year_first"} else orders

    @cached_property
    def _may_be_swapped(self) -> dict[str, date]:
        """Excel's dates with day and month the other way round, if Excel may have read them wrongly.

        It converts all the cells that it can, so the sign is text such as `13/03/2024` among dates whose
        days are all 12 or less.
        """
        found = {cell: written.days for cell, written in self.written.items() if written}
        typed = {
            c: days["day_first"] for c, days in found.items() if c.startswith(TYPED) and "day_first" in days
        }
        text_is_left = any(("day_first" in days) != ("month_first" in days) for days in found.values())
        if self.source.excel_dates == "right" or not (text_is_left or self.source.excel_dates):
            return {}
        if any(day.day > 12 for day in typed.values()):
            return {}
        return {c: date(d.year, d.day, d.month) for c, d in typed.items() if d.month != d.day}

    @property
    def dotted(self) -> bool:
        return any(re.match(r"\d\d?\.\d\d?\.", tidy(cell)) for cell in self.written)

    @cached_property
    def _moments(self) -> dict[str, datetime]:
        """The cells that have a time of day, unless all are at midnight, as programs write plain dates."""
        moments = {
            cell: datetime.combine(day, written.clock)
            for cell, written in self.written.items()
            if written and written.clock and (day := written.days.get(self.orders[0])) and 1 < day.year < 9999
        }
        return moments if any(moment.time() != time() for moment in moments.values()) else {}

    @cached_property
    def _midnight_zone(self) -> ZoneInfo | None:
        return midnights.midnight_zone(list(self._moments.values())) if self._moments else None

    def _other_midnight(self, zone: ZoneInfo) -> NeedsSetting:
        cell, moment = next(iter(self._moments.items()))
        setting = f'timezone = "{zone.key}" (or "UTC" to keep the days of UTC)'
        place = "the zone of an exchange" if zone is midnights.EVERYWHERE else zone.key
        if zone is midnights.EVERYWHERE:
            setting = f'timezone = "{zone.key}", in which every local midnight has its own day (or "UTC")'
        if moment.tzinfo is None:
            return NeedsSetting(
                cell,
                f"is, if it is UTC, midnight in {place}, as are the others, so each day may be early",
                f'times_in = "UTC" and {setting}',
            )
        cause = f"is midnight in {place}, as are the others, so each day may be one too early"
        return NeedsSetting(cell, cause, setting)

    def doubt(self, of_closes: bool) -> NeedsSetting | None:
        """A reason to suspect that the days are one too early, where there are too few to be sure."""
        if self.plain is not None or self.source.timezone or not (zone := self._midnight_zone):
            return None
        moments = list(self._moments.values())
        if any(not m.tzinfo or m.astimezone(self.exchange_zone).hour == _USUAL_CLOSE for m in moments):
            return None
        if not of_closes and all(moment.weekday() < 5 for moment in moments):
            return None
        return self._other_midnight(zone) if midnights.may_be_a_day_early(moments, zone) else None

    def convert(self, orders: list[str]) -> Converted:
        if self.plain is not None:
            return Converted(self.plain)
        zone = None if self.source.timezone else self._midnight_zone
        if zone and midnights.is_a_day_early(list(self._moments.values()), zone):
            raise self._other_midnight(zone)
        return by_cell(self.values, lambda cell: self._value(cell, orders), pa.date32())

    def _value(self, cell: str, orders: list[str]) -> date | None:
        written = self.written[cell]
        if written is None:
            if lowered(cell) in EMPTY:
                return None
            text = without_footnotes(tidy(cell))
            if monthly := next((form for form in _MONTH_FORMATS if _in_format(text, form)), None):
                raise ValueError(
                    f"is not a date, but a month. Write it as YYYY-MM-DD, or take the month's last day with "
                    f'date_format = "{monthly}" for its source.'
                )
            raise ValueError("is not a date. Write it as YYYY-MM-DD, or set date_format for its source.")
        if swapped := self._may_be_swapped.get(cell):
            if self.source.excel_dates:
                return swapped
            raise ValueError(
                f"may be {swapped}: Excel may have swapped its day and month, since it left other dates as "
                'text. Use the original file, or set excel_dates = "swapped" or "right" for its source.'
            )
        days = {order: written.days[order] for order in orders if order in written.days}
        if not days:
            raise ValueError(f"is not a date when read {orders[0].replace('_', ' ')}. Write all in one way.")
        if len(set(days.values())) > 1:
            options = " or ".join(f'"{order}"' for order in days)
            raise NeedsSetting(
                cell, f"may be {' or '.join(map(str, days.values()))}", f"date_order = {options}"
            )
        if len(days) < len(orders):
            raise ValueError(
                f"is {next(iter(days.values()))}, but other cells have day and month the other way round, "
                "so no date_order fits. Write all in one way."
            )
        return self._local_day(cell, days[orders[0]], written.clock)

    def _local_day(self, cell: str, day: date, clock: time | None) -> date:
        """The day on which a timestamp counts. With no offset and no `times_in`, it is the day as written."""
        if clock and not clock.tzinfo and self.source.times_in:
            clock = clock.replace(tzinfo=ZoneInfo(self.source.times_in))
        if clock is None or clock.tzinfo is None or not 1 < day.year < 9999:
            return day
        moment = datetime.combine(day, clock)
        if self.source.timezone:
            return moment.astimezone(ZoneInfo(self.source.timezone)).date()
        if self._moments and (there := moment.astimezone(self.exchange_zone).date()) != day:
            cause = f"is {day} as written, but {there} in {shown(self.exchange_zone.key)}"
            if (zone := self._midnight_zone) and zone is not midnights.EVERYWHERE:
                setting = f'timezone = "{zone.key}", where all the times are midnight (or another zone)'
            else:
                setting = (
                    f'timezone = "{self.exchange_zone.key}" (or, for closes, the zone of their exchange)'
                )
            raise NeedsSetting(cell, cause, setting)
        return day
