"""An IPO, held through its lock-up or sold at once. The market is that of `action_cases.py`."""

import pytest

from vc_index_pipeline_tests.methodology.levels.action_cases import (
    WEDNESDAY,
    assert_levels,
    case,
    on,
)
from vc_index_pipeline_tests.stages.markets import lookup

CASES = {
    # The lock-up ends on Saturday 04-20.
    "ipo": case(
        on("ipo", price=120, lockup_days=10),
        quotes={"04-11": 70},
        closes={"04-12": 140, "04-22": 160, "04-23": 300},
        levels={"04-11": (1100, 1100), "04-15": (1200, 1100), "04-23": (1300, 1100), "05-01": (1430, 1150)},
    ),
    "ipo_without_a_price": case(
        on("ipo"),
        quotes={WEDNESDAY: 110, "04-11": 120},
        closes={"04-12": 140},
        levels={WEDNESDAY: (1050, 1050), "04-11": (1100, 1050), "04-12": (1200, 1050)},
    ),
    # The reviews take A back to half of 1150. It doubles on day 180, and leaves at that close.
    "ipo_held_for_180_days": case(
        on("ipo", price=120),
        closes={"10-07": 240, "10-08": 999},
        levels={"10-04": (1150, 1150), "10-07": (1725, 1150), "10-08": (1725, 1150)},
    ),
    "split_in_a_lock_up": case(
        on("ipo", price=120),
        on("split", "04-15", ratio=3),
        closes={"04-16": 44},
        levels={"04-15": (1100, 1100), "04-16": (1160, 1100)},
    ),
    "bankrupt_in_a_lock_up": case(
        on("ipo", price=120), on("bankruptcy", "04-15"), levels={"04-16": (1100, 1100), "04-17": (500, 1100)}
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_levels(levels, name):
    assert_levels(levels, name, CASES[name])


def test_a_locked_up_member_shows_where_its_price_is_from(market):
    sql = "select date, price_source from index_constituents where index_id = ? and company_id = ?"
    sources = lookup(market, sql, "ipo-divisor", "ipo.A")
    assert [sources[f"2024-04-{day}"] for day in ("09", "10", "12")] == ["model", "ipo_price", "public_close"]
    assert max(sources) == "2024-04-19"


def test_the_three_returns_are_equal(market):
    assert market.rows("select bool_and(total_return = level and net_return = level) from index_levels") == [
        (True,)
    ]
