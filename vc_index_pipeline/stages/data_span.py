"""The last day with prices, up to which indexes are calculated.

One row with a mistyped date must not move it, or the days before that row would be calculated on carried
prices. So rows after a gap count only if they look like a delivery. A feed that is not daily has gaps
and small deliveries all the time, and there every row of a vendor that an index uses counts.
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta
from statistics import median
from typing import Any, NamedTuple

from vc_index_pipeline.errors import Problem
from vc_index_pipeline.methodology.calendar import Calendar
from vc_index_pipeline.methodology.rules.rulebook import Rulebook
from vc_index_pipeline.settings.model import Config
from vc_index_pipeline.stages.stage import Inputs
from vc_index_pipeline.warehouse import models
from vc_index_pipeline.warehouse.database import Database

# A feed or a vendor is daily if it has rows on 9 in 10 of the 20 business days up to its last.
HABIT_DAYS, HABIT_SHARE = 20, 0.9
_WEEK = 5
_LATEST_DAYS = 60  # with rows; stray ones are looked for among these
NPORT_THROUGH = "nport_through"


class Period(NamedTuple):
    """Days on which the pricing and the rules of some indexes stay the same."""

    first: date
    last: date


class _PriceDay(NamedTuple):
    """A row of the model `int_price_days`."""

    place: int
    rows: int
    in_use: bool


def periods(config: Config, *rulebooks: Rulebook) -> list[Period]:
    firsts = sorted({day for dated in (config.settings.pricing, *rulebooks) for day, _ in dated.periods})
    return list(map(Period, firsts, [*(day - timedelta(days=1) for day in firsts[1:]), date.max]))


def as_lists(rows: Sequence[Sequence[object]], *names: str) -> dict[str, list[Any]]:
    """Rows as the variables of a model, which makes a table of them again with `unnest`."""
    return {name: [row[at] for row in rows] for at, name in enumerate(names)}


def _listings(config: Config, indexes: Mapping[str, Rulebook]) -> dict[str, list[Any]]:
    """The variables of `int_price_days`. Where no index uses any vendor, all of them stand alike."""
    rows = []
    for first, last in periods(config, *indexes.values()):
        used = {vendor for rules in indexes.values() for vendor in config.vendors_of(rules, first)}
        rows += [(v, first, last, v in used or not used) for v in config.settings.pricing.on(first).listed]
    return as_lists(rows, "vendors", "firsts", "lasts", "in_use")


def _are_stray(earlier: Sequence[_PriceDay], later: Sequence[_PriceDay]) -> bool:
    gap = later[0].place - earlier[-1].place - 1
    if not gap or not any(day.in_use for day in later):
        return gap > 0
    span = min(HABIT_DAYS, earlier[-1].place - earlier[0].place + 1)
    recent = [day.rows for day in earlier if day.place > earlier[-1].place - span]
    if len(recent) < HABIT_SHARE * max(span, 2 * _WEEK):
        return False
    rows, usual = sum(day.rows for day in later), median(recent)
    return 3 * rows < usual or (rows == 1 < usual and gap > _WEEK)


def _last_place(days: Sequence[_PriceDay]) -> int:
    first_stray = next((at for at in range(1, len(days)) if _are_stray(days[:at], days[at:])), len(days))
    return days[first_stray - 1].place


def complete_through(db: Database, today: date) -> dict[str, date]:
    """By vendor, the day up to which it says that no report is missing."""
    return dict(models.rows(db, "int_complete_through", today=today)[1])


def priced_through(
    db: Database,
    config: Config,
    calendar: Calendar,
    indexes: Mapping[str, Rulebook],
    last_rows: Mapping[str, date],
    today: date,
) -> dict[str, date]:
    """The last day with prices of each feed in `last_rows`, which has the day of its last row of any kind."""
    today, found = calendar.on_or_before(today), dict(last_rows)
    variables = {"today": today, "days": _LATEST_DAYS, **_listings(config, indexes)}
    # A daily feed has enough days near its end, which spares reading its whole history.
    for start in (calendar.shift(min(found.values(), default=today), -2 * _LATEST_DAYS), date.min):
        _, rows = models.rows(db, "int_price_days", start_date=start, **variables)
        if len(rows) == _LATEST_DAYS * len(found):
            break
    for feed in {row[0] for row in rows} & found.keys():
        found[feed] = calendar.sessions[_last_place([_PriceDay(*row[1:]) for row in rows if row[0] == feed])]
        if found[feed] < last_rows[feed]:  # A day that is already published stays, whatever it rested on.
            of_feed = [index_id for index_id, rules in indexes.items() if rules.market.price_feed == feed]
            sql = "select max(date) from published_levels where list_contains(?::varchar[], index_id)"
            found[feed] = max(found[feed], min(db.value(sql, [of_feed]) or date.min, last_rows[feed]))
    for vendor, day in complete_through(db, today).items() if "vendor_prices" in found else ():
        if vendor in (*config.settings.pricing.on(day).listed, NPORT_THROUGH):
            found["vendor_prices"] = max(found["vendor_prices"], day)
    return found


def stray_warnings(inputs: Inputs, today: date) -> Iterator[Problem]:
    """For each feed, the first row of a listed vendor that lies after the last day with prices."""
    listed = "list_contains($vendors, vendor)"
    for feed, counts in (("vendor_prices", listed), ("listed_prices", "$vendors is not null")):
        last = inputs.priced_through.get(feed, today)
        sql = f"""select source_file, source_row, date from raw.{feed}
                  where date > $after and date <= $today and {counts} and not superseded
                  order by date, source_file, source_row limit 1"""
        vendors = inputs.config.settings.pricing.on(today).listed
        asked = {"after": inputs.calendar.after(last), "today": today, "vendors": vendors}
        for file, row, day in inputs.db.rows(sql, asked) if last < today else ():
            cause = (
                f"{day} is well after the other prices, which end on {last}, so this row waits for them. "
                "Correct its date, or if no report up to it is missing, say so in the feed complete_through."
            )
            yield Problem(file, cause, row)
