"""Which calculated days may be published, and which still wait for a vendor.

Gap filling would price a day from one vendor, or from none, without complaint. So a day waits for every
vendor that is expected, until someone decides otherwise or so many later days have come that the missing
file is a gap in the history and no longer a late delivery.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import islice, pairwise

from vc_index_pipeline.errors import InputError, Problem, did_you_mean
from vc_index_pipeline.methodology.rules.rulebook import Rulebook
from vc_index_pipeline.settings.model import Config
from vc_index_pipeline.stages import data_span
from vc_index_pipeline.stages.data_span import HABIT_DAYS, HABIT_SHARE
from vc_index_pipeline.stages.stage import Inputs
from vc_index_pipeline.warehouse import models

LISTED = "listed_prices"  # counts as one vendor


@dataclass(frozen=True)
class Wait:
    index_id: str
    date: date  # its first unpublished day
    vendors: tuple[str, ...]

    def __str__(self) -> str:
        return f"{self.index_id}: {self.date} is waiting for prices from {' and '.join(self.vendors)}."


def check_wait_for(config: Config) -> None:
    """Refuses a `publication.wait_for` that names a vendor whose prices could never come."""
    known = [*config.vendors, LISTED]
    for name in config.settings.publication.wait_for or ():
        if name not in known:
            hint = did_you_mean(name, known) or f" Use one of: {', '.join(known)}."
            raise InputError(Problem("vc_index.toml", f"publication.wait_for: {name!r} is no vendor.{hint}"))


def vendors_on(config: Config, rules: Rulebook, day: date) -> list[str]:
    """The vendors that price an index on a day. A derived index has none."""
    return [LISTED] if rules.market.price_feed == LISTED else config.vendors_of(rules, day)


class Arrivals:
    """The business days, from a little before `since`, on which each vendor reported anything.

    Inside, a day is its place in the calendar.
    """

    def __init__(self, inputs: Inputs, since: date) -> None:
        self.inputs, self.since, self.calendar = inputs, since, inputs.calendar
        self.rules, self._holds = inputs.config.settings.publication, inputs.config.settings.holds
        lead = max(2 * HABIT_DAYS, HABIT_DAYS + self._holds.silent_days, self._holds.usual_deliveries + 1)
        self._first = max(self.calendar.position(since) - lead, 0)
        self._last = self.calendar.position(inputs.last_day)
        self._missing: dict[str, set[date]] = {}

    def _report_days(self, first: date, vendor: str | None = None) -> dict[str, list[int]]:
        return dict(models.rows(self.inputs.db, "vendor_report_days", start_date=first, vendor=vendor)[1])

    @cached_property
    def _reported(self) -> dict[str, list[int]]:
        return self._report_days(self.calendar.sessions[self._first])

    @cached_property
    def _feed_starts(self) -> dict[bool, int]:
        """The first day of the listed prices, under True, and of the vendors'."""
        sql = "select (select min(date) from raw.listed_prices), (select min(date) from raw.vendor_prices)"
        days = zip((True, False), self.inputs.db.rows(sql)[0], strict=True)
        return {is_listed: self.calendar.position(day or date.max) for is_listed, day in days}

    @cached_property
    def _complete(self) -> dict[str, date]:
        return data_span.complete_through(self.inputs.db, self.inputs.last_day)

    @cached_property
    def _released_outages(self) -> set[tuple[str, date]]:
        sql = """select vendor, holds.date from hold_moves join holds using (hold_id)
                 where status = 'released' and rule = 'silence'"""
        return set(self.inputs.db.rows(sql))

    def complete_through(self, vendor: str) -> date:
        """The day up to which the vendor says that none of its reports is missing."""
        said_by_a_row = self._complete.get(data_span.NPORT_THROUGH) if vendor == "nport" else None
        return max(self._complete.get(vendor, date.min), said_by_a_row or date.min)

    def delivery_before(self, vendor: str, count: int) -> date | None:
        """The day of its `count`-th delivery before `since`, or of its first. None if it has none since."""
        reported, since = self._reported.get(vendor, []), self.calendar.position(self.since)
        if not reported or reported[-1] < since:
            return None
        if bisect_left(reported, since) < count and self._feed_starts[vendor == LISTED] < self._first:
            reported = self._report_days(date.min, vendor)[vendor]
        return self.calendar.sessions[reported[max(bisect_left(reported, since) - count, 0)]]

    def _start(self, vendor: str, day: int) -> int:
        """The first day of the feed, or of the vendor's listing if that began later and before `day`."""
        periods = self.inputs.config.settings.pricing.periods
        joined = (
            self.calendar.position(first)
            for (_, before), (first, after) in pairwise(periods)
            if vendor in after.listed and vendor not in before.listed
        )
        return max([self._feed_starts[vendor == LISTED], *(start for start in joined if start < day)])

    def _is_daily(self, vendor: str, day: int) -> bool:
        """Whether it reported on nearly every day up to its last report before `day`, and that is recent."""
        reported = self._reported.get(vendor, [])
        earlier = bisect_left(reported, day)
        if earlier < 2 or day - reported[earlier - 1] > HABIT_DAYS:
            return False
        last = reported[earlier - 1]
        first = max(last - HABIT_DAYS + 1, self._start(vendor, last))
        return earlier - bisect_left(reported, first) >= HABIT_SHARE * (last - first + 1)

    def _is_waited_for(self, vendor: str, day: int) -> bool:
        named = self.rules.wait_for
        return self._is_daily(vendor, day) if named is None else vendor in named

    def _gaps(self, vendor: str) -> Iterator[range]:
        """Its runs of days without a report, other than those that it says are complete."""
        reported = [day for day in self._reported.get(vendor, []) if day <= self._last]
        for before, after in pairwise([self._first - 1, *reported, self._last + 1]):
            if after > before + 1:
                complete = bisect_right(self.calendar.sessions, self.complete_through(vendor))
                yield range(max(before + 1, complete, self._feed_starts[vendor == LISTED]), after)

    def _is_given_up(self, vendor: str, gap: range) -> bool:
        """A long outage is not waited for once its hold is released, or the vendor has left."""
        if len(gap) < self._holds.silent_days:
            return False
        day = self.calendar.sessions[gap[self._holds.silent_days - 1]]
        has_left = vendor not in (*self.inputs.config.settings.pricing.on(day).listed, LISTED)
        has_joined = self._start(vendor, gap.stop) > gap.start
        first = gap.start if gap.start > self._first else 0  # It may have begun before the days in view.
        released = (self.calendar.position(on) for name, on in self._released_outages if name == vendor)
        return (has_left and not has_joined) or any(first <= place < gap.stop for place in released)

    def _missing_days(self, vendor: str) -> set[date]:
        if vendor not in self._missing:
            self._missing[vendor] = {
                self.calendar.sessions[day]
                for gap in self._gaps(vendor)
                if not self._is_given_up(vendor, gap)
                for day in gap
                if self._is_waited_for(vendor, day)
            }
        return self._missing[vendor]

    def _vendors(self, rules: Rulebook) -> list[str]:
        """Those that price the index on some day."""
        config = self.inputs.config
        firsts = (first for first, _ in data_span.periods(config, rules))
        return list(dict.fromkeys(vendor for first in firsts for vendor in vendors_on(config, rules, first)))

    def missing(self, rules: Rulebook, days: Iterable[date]) -> dict[date, tuple[str, ...]]:
        """Those of the days that lack an expected vendor of the index, with the vendors."""
        lacking = {vendor: self._missing_days(vendor) for vendor in self._vendors(rules)}
        found = {
            day: tuple(v for v in vendors_on(self.inputs.config, rules, day) if day in lacking[v])
            for day in sorted(set().union(*lacking.values()).intersection(days))
        }
        return {day: vendors for day, vendors in found.items() if vendors}

    def outages(self, rules: Rulebook) -> Iterator[tuple[str, date]]:
        """Each vendor of the index that was expected, with the day on which its silence is too long.

        A daily vendor counts even if it is not one of those in `wait_for`, unless that names nobody.
        """
        enough, sessions = self._holds.silent_days, self.calendar.sessions
        for vendor in self._vendors(rules) if self.rules.wait_for != [] else ():
            for gap in (gap for gap in self._gaps(vendor) if len(gap) >= enough):
                days = [day for day in gap if vendor in vendors_on(self.inputs.config, rules, sessions[day])]
                if len(days) >= enough and (
                    self._is_waited_for(vendor, days[0]) or self._is_daily(vendor, days[0])
                ):
                    yield vendor, sessions[days[enough - 1]]

    def is_overdue(self, rules: Rulebook, day: date) -> bool:
        """Enough later days have prices for this one to be published as it is.

        They are counted, as a delivery with a mistyped date must not release every day before it.
        """
        enough, later, sessions = self.rules.wait_days, set[int](), self.calendar.sessions
        for vendor in self._vendors(rules):
            reported = self._reported.get(vendor, [])
            counting = (
                at
                for at in reported[bisect_right(reported, self.calendar.position(day)) :]
                if at <= self._last and vendor in vendors_on(self.inputs.config, rules, sessions[at])
            )
            later.update(islice(counting, enough))
        return len(later) >= enough
