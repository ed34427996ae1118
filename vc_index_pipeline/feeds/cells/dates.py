"""Dates and timestamps in their common spellings. A column has one order of day and month."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone
from functools import cached_property
from typing import NamedTuple
from zoneinfo import ZoneInfo

import pyarrow as pa

from vc_index_pipeline.feeds.cells.text import (
    EMPTY,
    TYPED,
    Converted,
    NeedsSetting,
    by_cell,
    decoded,
    distinct,
    is_text,
    lowered,
    shown,
    tidy,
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
_EXCEL_ZERO = date(1899, 12, 30)
_EXCEL_DAYS = range(29221, 73051)  # 1980 to 2099
_LAST_YEAR = date.today().year + 1


class Written(NamedTuple):
    """A cell's day under each order that it allows, and its time if it has an offset."""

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


def _from_number(digits: str, clock: time | None) -> Written | None:
    number = int(digits)
    if len(digits) == 8:
        return _certain(_day(digits[:4], digits[4:6], digits[6:]), clock)
    if number in _EXCEL_DAYS:
        return _certain(_EXCEL_ZERO + timedelta(number))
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
        return None
    offset = timedelta(hours=abs(int(hours or 0)), minutes=int(minutes or 0))
    return clock.replace(tzinfo=timezone(-offset if hours and hours[0] == "-" else offset))


def parse(cell: str, date_format: str | None = None) -> Written | None:
    if len(cell) > 100:
        return None
    if date_format:
        with suppress(ValueError, re.error):
            return _certain(datetime.strptime(tidy(cell), date_format).date())
        if not re.match(r"\d{4}-\d\d-\d\d", tidy(cell)):
            return None
    text, clock = _COMPACT.sub(r"\1t\2:\3:\4", _WEEKDAY.sub("", lowered(cell))), None
    if found := _CLOCK.search(text):
        try:
            text, clock = text[: found.start()], _clock(found)
        except ValueError:
            return None
    if number := re.fullmatch(r"(\d+)(?:[.,]\d+)?", text, re.ASCII):
        return _from_number(number[1], clock)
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

    def __init__(self, values: pa.Array, source: Source, exchange_zone: ZoneInfo) -> None:
        self.values, self.source, self.exchange_zone = decoded(values), source, exchange_zone

    @cached_property
    def plain(self) -> pa.Array | None:
        """The column as Arrow reads it, if it can: the fast path."""
        kind = self.values.type
        naive = pa.types.is_timestamp(kind) and kind.tz is None
        if pa.types.is_date(kind) or naive or (is_text(self.values) and not self.source.date_format):
            with suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):
                self.values[:100].cast(pa.date32())  # Arrow is slow to fail on a long column
                return self.values.cast(pa.date32())
        return None

    @cached_property
    def written(self) -> dict[str, Written | None]:
        cells = distinct(self.values)[0] if self.plain is None else []
        return {cell: parse(cell, self.source.date_format) for cell in cells}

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
    def _half_converted(self) -> set[str]:
        """The text that is left when Excel reads dates in the wrong order: it swaps all that it can."""
        found = {cell: written.days for cell, written in self.written.items() if written}
        typed = [day for cell, days in found.items() if cell.startswith(TYPED) for day in days.values()]
        if any(day.day > 12 for day in typed) or all(day.day == day.month for day in typed):
            return set()
        return {cell for cell, days in found.items() if ("day_first" in days) != ("month_first" in days)}

    @property
    def dotted(self) -> bool:
        return any(re.match(r"\d\d?\.\d\d?\.", tidy(cell)) for cell in self.written)

    @cached_property
    def _all_midnight(self) -> bool:
        clocks = (written.clock for written in self.written.values() if written and written.clock)
        return not any(clock.hour or clock.minute or clock.second for clock in clocks)

    def convert(self, orders: list[str]) -> Converted:
        if self.plain is not None:
            return Converted(self.plain)
        return by_cell(self.values, lambda cell: self._value(cell, orders), pa.date32())

    def _value(self, cell: str, orders: list[str]) -> date | None:
        written = self.written[cell]
        if written is None:
            if lowered(cell) in EMPTY:
                return None
            raise ValueError("is not a date. Write it as YYYY-MM-DD, or set date_format for its source.")
        if cell in self._half_converted:
            raise ValueError(
                "is text among Excel dates whose days are all 12 or less, so Excel may have swapped their "
                "day and month. Use the original file, or check the dates and write all in one way."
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
            cause = f"is {next(iter(days.values()))}, but other cells have day and month the other way round"
            raise NeedsSetting(cell, cause, 'date_order = "day_first" or "month_first"')
        return self._local_day(cell, days[orders[0]], written.clock)

    def _local_day(self, cell: str, day: date, clock: time | None) -> date:
        """Midnight throughout is how programs write plain dates."""
        if clock is None or not 1 < day.year < 9999:
            return day
        moment = datetime.combine(day, clock)
        if self.source.timezone:
            return moment.astimezone(ZoneInfo(self.source.timezone)).date()
        if not self._all_midnight and (there := moment.astimezone(self.exchange_zone).date()) != day:
            cause = f"is {day} as written, but {there} in {shown(self.exchange_zone.key)}"
            raise NeedsSetting(cell, cause, f'timezone = "{self.exchange_zone.key}" (or another zone)')
        return day
