"""The dates of an index's reviews."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal

import numpy as np

from vc_index_pipeline.methodology.calendar import Calendar, months_before
from vc_index_pipeline.methodology.rules.rulebook import Rulebook


@dataclass(frozen=True)
class Review:
    """A review screens on its data date, is announced on its pro forma date, and trades at its close."""

    data_date: date
    pro_forma_date: date
    close: date
    effective_date: date
    kind: Literal["full", "frozen"] = "full"

    def announced_on(self, calendar: Calendar) -> date:
        """The business day at whose close the pro forma is worked out."""
        return min(max(calendar.on_or_before(self.pro_forma_date), self.data_date), self.close)


def _review(rules: Rulebook, calendar: Calendar, month: date, frozen_from: date | None) -> Review:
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
    kind: Literal["full", "frozen"] = "frozen" if frozen_from and effective > frozen_from else "full"
    return Review(calendar.before(month), pro_forma, calendar.before(effective), effective, kind)


def membership_date(rules: Rulebook, calendar: Calendar, review: Review, first: bool) -> date | None:
    """The day whose data the screens use, or None if the review only resets the weights."""
    months, month = rules.listed.membership_months, calendar.after(review.data_date).replace(day=1)
    if months is None or month.month in months:
        return calendar.before(months_before(month, rules.listed.membership_lag_months - 1))
    return review.data_date if first else None


def reviews(rules: Rulebook, calendar: Calendar, first: date, last: date) -> list[Review]:
    """The reviews that are under way, from data date to close, on any day from `first` to `last`."""
    freeze = rules.freeze
    frozen_from = calendar.on_or_after(freeze.effective_date) if freeze else None
    found = {}
    for year in range(first.year, last.year + 2):
        for month in (date(year, number, 1) for number in rules.schedule.months):
            # Past the calendar's ends, a review's dates would all collapse onto the edge.
            if calendar.sessions[0] < month and months_before(month, -1) <= calendar.sessions[-1]:
                review = _review(rules, calendar, month, frozen_from)
                found[review.close] = review
    if freeze and frozen_from:
        data_date, close = calendar.on_or_before(freeze.data_date), calendar.before(frozen_from)
        found[close] = Review(data_date, data_date, close, frozen_from)
    return [
        review
        for close, review in sorted(found.items())
        if close >= max(first, rules.base_date) and review.data_date <= last
    ]


def vintage_launches(rules: Rulebook, calendar: Calendar, last: date) -> list[Review]:
    """The reviews, under way by `last`, that each launch a vintage: a copy that is never rebalanced."""
    if not rules.vintages_from:
        return []
    since = reviews(rules, calendar, calendar.before(rules.vintages_from), last)
    return [review for review in since if review.effective_date >= rules.vintages_from]
