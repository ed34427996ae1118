"""The dates of an index's reviews, and the rules and the basket that each follows."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import pairwise
from typing import Literal

import numpy as np

from vc_index_pipeline.methodology.calendar import Calendar, months_before
from vc_index_pipeline.methodology.reviews.basket import Basket
from vc_index_pipeline.methodology.rules.rulebook import Rulebook

Dates = tuple[date, date, date]  # a review's data date, pro forma date and effective date


@dataclass(frozen=True)
class Review:
    """A review screens on its data date, is announced on its pro forma date, and trades at its close."""

    data_date: date
    pro_forma_date: date
    fixing_date: date  # The weights hold at this day's closes.
    close: date
    effective_date: date
    kind: Literal["full", "frozen"]
    rules: Rulebook = field(compare=False, repr=False)  # those in force on its effective date
    basket: Basket | None = field(compare=False, repr=False)

    def announced_on(self, calendar: Calendar) -> date:
        """The business day at whose close the pro forma is worked out."""
        return min(max(calendar.on_or_before(self.pro_forma_date), self.data_date), self.close)


def _scheduled(rules: Rulebook, calendar: Calendar, month: date) -> Dates:
    schedule = rules.schedule
    if schedule.close == "third_friday":
        friday = month + timedelta(days=(4 - month.weekday()) % 7 + 14)
        # The two differ where an exchange opens at the weekend.
        effective = calendar.on_or_after(friday + timedelta(1 if rules.market.on_exchange else 3))
        pro_forma = calendar.shift(friday, -schedule.pro_forma_days)
    else:
        effective = calendar.on_or_after(months_before(month, -1))
        announced = np.busday_offset(effective, -schedule.pro_forma_days, roll="forward")
        pro_forma = date.fromisoformat(str(announced))
    return calendar.before(month), pro_forma, effective


def _fixing_date(rules: Rulebook, calendar: Calendar, effective: date) -> date:
    return calendar.shift(effective, -1 - rules.schedule.fixing_days)


def _dates(rules: Rulebook, calendar: Calendar, years: range, baskets: Sequence[Basket]) -> Iterator[Dates]:
    """The reviews that one set of rules calls for. Of those that share an effective date, the last counts."""
    for basket in baskets if rules.selection.basket else ():
        fixing = _fixing_date(rules, calendar, basket.effective_date)
        yield fixing, fixing, basket.effective_date
    for month in (date(year, number, 1) for year in years for number in rules.schedule.months):
        # Past the calendar's ends, a review's dates would all collapse onto the edge.
        if calendar.sessions[0] < month and months_before(month, -1) <= calendar.sessions[-1]:
            yield _scheduled(rules, calendar, month)
    if rules.freeze:
        data_date = calendar.on_or_before(rules.freeze.data_date)
        yield data_date, data_date, calendar.on_or_after(rules.freeze.effective_date)


def reviews(
    rulebook: Rulebook, calendar: Calendar, first: date, last: date, baskets: Sequence[Basket] = ()
) -> list[Review]:
    """The reviews that are under way, from data date to close, on any day from `first` to `last`.

    `baskets` are the index's, in order of date.
    """
    first, found = max(first, rulebook.base_date), {}
    for (since, rules), (until, _) in pairwise([*rulebook.periods, (date.max, rulebook)]):
        years = range(max(first.year, since.year - 1), min(last.year + 1, until.year) + 1)
        frozen_from = calendar.on_or_after(rules.freeze.effective_date) if rules.freeze else date.max
        for data_date, pro_forma, effective in (
            _dates(rules, calendar, years, baskets) if until > first else ()
        ):
            if since <= effective < until:
                known = bisect_right(baskets, effective, key=lambda basket: basket.effective_date)
                found[effective] = Review(
                    data_date,
                    pro_forma,
                    _fixing_date(rules, calendar, effective),
                    calendar.before(effective),
                    effective,
                    "frozen" if effective > frozen_from else "full",
                    rules,
                    baskets[known - 1] if known and rules.selection.basket else None,
                )
    end = rulebook.end_date or date.max
    return [r for _, r in sorted(found.items()) if first <= r.close <= end and r.data_date <= last]


def membership_date(review: Review, calendar: Calendar, first: bool) -> date | None:
    """The day whose data the screens use, or None if the review only resets the weights."""
    rules, month = review.rules.listed, calendar.after(review.data_date).replace(day=1)
    if review.rules.selection.basket or (
        rules.membership_months is None and rules.membership_lag_months == 1
    ):
        return review.data_date
    if rules.membership_months is None or month.month in rules.membership_months:
        return calendar.before(months_before(month, rules.membership_lag_months - 1))
    return review.data_date if first else None


def vintage_launches(
    rulebook: Rulebook, calendar: Calendar, last: date, baskets: Sequence[Basket] = ()
) -> list[Review]:
    """The reviews, under way by `last`, that each launch a vintage: a copy that is never rebalanced.

    A vintage is named for its month, so only a month's first review launches one.
    """
    launches: dict[tuple[int, int], Review] = {}
    if starts := [rules.vintages_from for rules in rulebook.versions if rules.vintages_from]:
        for review in reviews(rulebook, calendar, calendar.before(min(starts)), last, baskets):
            if review.effective_date >= (review.rules.vintages_from or date.max):
                launches.setdefault((review.effective_date.year, review.effective_date.month), review)
    return list(launches.values())
