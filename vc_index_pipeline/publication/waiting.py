"""Which calculated days may be published, and which still wait for a vendor.

Gap filling would price a day from one vendor, or from none, without complaint. So a day waits for every
vendor that is expected, until someone decides otherwise or so many later days have come that the missing
file is a gap in the history and no longer a late delivery.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from functools import cached_property

from vc_index_pipeline.errors import InputError, Problem, did_you_mean
from vc_index_pipeline.methodology.rules.rulebook import Rulebook
from vc_index_pipeline.settings.model import Config
from vc_index_pipeline.stages.stage import Inputs
from vc_index_pipeline.warehouse import models

LISTED = "listed_prices"  # counts as one vendor
# A vendor is expected if it reported on 9 in 10 of the 20 days up to its last report, itself that recent.
HABIT_DAYS, HABIT_SHARE = 20, 0.9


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


class Arrivals:
    """The business days, from a little before `since`, on which each vendor reported anything."""

    def __init__(self, inputs: Inputs, since: date) -> None:
        self.inputs, self.since = inputs, since
        self.rules = inputs.config.settings.publication
        self._missing: dict[str, set[date]] = {}

    @cached_property
    def _reported(self) -> dict[str, list[int]]:
        """By vendor, the places in the calendar of the days on which it reported."""
        first = self.inputs.calendar.shift(self.since, -2 * HABIT_DAYS)
        return dict(models.rows(self.inputs.db, "vendor_report_days", start_date=first)[1])

    def _expected(self, vendor: str, day: int, earlier: int) -> bool:
        """Whether a report is expected on the calendar's `day`-th day, given how many came `earlier`."""
        if self.rules.wait_for is not None:
            return vendor in self.rules.wait_for
        reported = self._reported.get(vendor, [])
        if earlier < 2 or day - reported[earlier - 1] > HABIT_DAYS:
            return False
        last = reported[earlier - 1]
        first = max(last - HABIT_DAYS + 1, min(days[0] for days in self._reported.values()))
        return earlier - bisect_left(reported, first) >= HABIT_SHARE * (last - first + 1)

    def _missing_days(self, vendor: str) -> set[date]:
        if vendor not in self._missing:
            calendar, reported = self.inputs.calendar, self._reported.get(vendor, [])
            span = range(calendar.position(self.since), calendar.position(self.inputs.last_day) + 1)
            self._missing[vendor] = {
                calendar.sessions[day]
                for day in set(span).difference(reported)
                if self._expected(vendor, day, bisect_left(reported, day))
            }
        return self._missing[vendor]

    def _vendors(self, rules: Rulebook) -> list[str]:
        return [LISTED] if rules.market.price_feed == LISTED else list(self.inputs.config.vendors_of(rules))

    def missing(self, rules: Rulebook, days: Iterable[date]) -> dict[date, tuple[str, ...]]:
        """Those of the days that lack an expected vendor of the index, with the vendors."""
        vendors = self._vendors(rules)
        lacking = {vendor: self._missing_days(vendor) for vendor in vendors}
        incomplete = set().union(*lacking.values()).intersection(days)
        return {day: tuple(v for v in vendors if day in lacking[v]) for day in sorted(incomplete)}

    def is_overdue(self, rules: Rulebook, day: date) -> bool:
        """Enough later days have prices for this one to be published as it is.

        They are counted, as one row with a mistyped date must not release every day before it.
        """
        calendar, enough, later = self.inputs.calendar, self.rules.wait_days, set()
        position, last = calendar.position(day), calendar.position(self.inputs.last_day)
        for vendor in self._vendors(rules):
            reported = self._reported.get(vendor, [])
            after = bisect_right(reported, position)
            later |= {at for at in reported[after : after + enough] if at <= last}
        return len(later) >= enough
