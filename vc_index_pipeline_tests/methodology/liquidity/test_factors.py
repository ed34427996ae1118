"""The rolling averages, against sums of exact fractions taken day by day."""

from datetime import date, timedelta
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from vc_index_pipeline.methodology.calendar import Calendar
from vc_index_pipeline.methodology.liquidity.factors import Activity, first_day_needed, liquidity_factors
from vc_index_pipeline.methodology.rules.parameters import Liquidity

WEEKDAYS = list(pd.bdate_range("2024-01-01", "2024-12-31").date)
CALENDAR = Calendar(WEEKDAYS)
RULES = Liquidity(window_months=2, two_sided_days=30)


def factors(volumes, days=WEEKDAYS):
    """One company's factors. It trades these volumes, and is two-sided on the same days."""
    needed = {d: volume for d, volume in volumes.items() if first_day_needed(days[0], RULES) <= d <= days[-1]}
    at, values = (
        np.array([WEEKDAYS.index(day) for day in needed], int),
        np.array(list(needed.values()), float),
    )
    yes = np.ones(len(at), dtype=bool)
    activity = Activity(at, at * 0, values, values / 2, yes * 3, yes, yes)
    return {name: grid[:, 0] for name, grid in liquidity_factors(activity, CALENDAR, days, 1, RULES).items()}


@pytest.fixture(scope="module")
def volumes():
    """From cents to nearly the largest that a feed may hold."""
    rng = np.random.default_rng(1)
    return {day: round(10 ** rng.uniform(-2, 14.9), 2) for day in WEEKDAYS if rng.random() < 0.3}


def test_averages_equal_exact_sums_over_each_window(volumes):
    found = factors(volumes)

    def share(day):
        recent = [other for other in WEEKDAYS if day - timedelta(days=30) < other <= day]
        return Fraction(sum(other in volumes for other in recent), len(recent))

    shares = {day: share(day) for day in WEEKDAYS}
    for row, day in enumerate(WEEKDAYS):
        edge = (pd.Timestamp(day) - pd.DateOffset(months=2)).date()
        window = [other for other in WEEKDAYS if edge < other <= day]
        volume = sum(Fraction(volumes.get(other, 0)) for other in window) / len(window)
        expected = {
            "trade_volume": volume,
            "order_volume": volume / 2,
            "two_sided_share": sum(shares[other] for other in window) / len(window),
            "contributors": 3 * sum(other in volumes for other in window) / len(window),
            "active": volume > 0,
        }
        for name, value in expected.items():
            assert float(found[name][row]) == pytest.approx(float(value), rel=1e-13), (day, name)


def test_a_day_alone_is_exactly_the_same_day_of_a_backfill(volumes):
    whole = factors(volumes)
    for row in range(0, len(WEEKDAYS), 7):
        alone = factors(volumes, [WEEKDAYS[row]])
        assert {n: values[0] for n, values in alone.items()} == {
            n: values[row] for n, values in whole.items()
        }


def test_huge_volumes_leave_nothing_behind_once_out_of_the_window():
    huge = dict.fromkeys(CALENDAR.between(date(2024, 1, 1), date(2024, 2, 29)), 9e14 + 0.125)
    found = factors(huge | {date(2024, 10, 1): 0.01})
    quiet = slice(WEEKDAYS.index(date(2024, 6, 3)), WEEKDAYS.index(date(2024, 10, 1)))
    assert not any(values[quiet].any() for values in found.values())
    assert found["trade_volume"][quiet.stop] == 0.01 / 43  # There are 43 weekdays from 08-02 to 10-01.


def test_equal_totals_give_equal_averages_however_they_are_made_up():
    one, other = factors({WEEKDAYS[0]: 0.7, WEEKDAYS[1]: 0.6}), factors({WEEKDAYS[1]: 1.3})
    assert one["trade_volume"][1] == other["trade_volume"][1] == 0.65
