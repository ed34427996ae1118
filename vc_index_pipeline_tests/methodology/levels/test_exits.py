"""Takeovers and write-offs. The market is that of `action_cases.py`."""

import pytest

from vc_index_pipeline_tests.methodology.levels.action_cases import (
    WEDNESDAY,
    assert_levels,
    case,
    on,
)
from vc_index_pipeline_tests.stages.markets import action, lookup, write

SOLD_AT_100 = {WEDNESDAY: (1000, 1000), "04-12": (1000, 1000), "05-01": (1100, 1050)}
CASES = {
    **{
        kind: case(
            on(kind, price=130),
            quotes={WEDNESDAY: 110, "04-12": 120, "04-15": 200},
            levels={WEDNESDAY: (1050, 1050), "04-12": (1100, 1050), "05-01": (1210, 1100)},
        )
        for kind in ("acquisition", "merger", "reverse_merger", "buyout")
    },
    "quoted_five_days_before_a_deal": case(
        on("merger", price=130), quotes={"04-03": 100}, levels=SOLD_AT_100
    ),
    "quoted_six_days_before_a_deal": case(
        on("merger", price=130), quotes={"04-02": 100}, levels={"04-12": (1000, 1150), "05-01": (1100, 1200)}
    ),
    "two_deals_on_one_day_and_one_price": case(
        on("acquisition", price=130), on("buyout"), levels={"04-12": (1000, 1150)}
    ),
    "deal_without_a_price": case(on("buyout"), levels=SOLD_AT_100),
    **{
        kind: case(on(kind), levels={"04-11": (1000, 500), "04-12": (500, 500), "05-01": (550, 550)})
        for kind in ("bankruptcy", "out_of_business")
    },
    "bankrupt_the_day_before_a_review": case(
        on("bankruptcy", "06-20"), levels={"06-20": (1050, 550), "06-21": (550, 550), "06-24": (550, 550)}
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_levels(levels, name):
    assert_levels(levels, name, CASES[name])


def test_the_three_returns_are_equal(market):
    assert market.rows("select bool_and(total_return = level and net_return = level) from index_levels") == [
        (True,)
    ]


def test_an_empty_index_stays_flat_until_its_company_is_private_again(tmp_path):
    folder = write(
        tmp_path,
        '[indexes.alone]\nprice = "evaluated"',
        vendor_prices="""
            2024-03-01,A,caplight,100  2024-07-01,A,caplight,120  2024-08-01,A,caplight,30
            2024-12-23,A,caplight,33
        """,
        corporate_actions=[action("2024-07-01", "A", "buyout")],
        # A round on the day of the exit is not later than it. The second is after September's data date.
        funding_rounds="2024-07-01,A,1e9  2024-09-03,A,1e9",
    ).update()
    levels = lookup(folder, "select date, level from index_levels")
    assert min(levels) == "2024-06-21"  # nobody had a price on March's data date
    assert {level for day, level in levels.items() if "2024-07-01" <= day <= "2024-12-20"} == {1200}
    assert levels["2024-12-23"] == pytest.approx(1320)
    assert folder.rows("select cash from index_levels where date = '2024-09-23'") == [(1200,)]


def test_a_write_off_in_a_large_cash_index_leaves_no_cash(tmp_path):
    """The sum of twenty holdings with one at zero can differ in its last digit from that of the nineteen."""
    numbers = range(10, 30)
    folder = write(
        tmp_path,
        '[indexes.cash]\nprice = "evaluated"\nactions = { proceeds = "cash", exit_delay_days = 0 }',
        vendor_prices=[
            f"{day},C{n},caplight,{price}"
            for n in numbers
            for day, price in (("2024-02-29", 7), ("2024-04-01", n), ("2024-04-30", n))
        ],
        corporate_actions=[action(f"2024-04-{n}", f"C{n}", "bankruptcy") for n in range(10, 20)],
    ).update()
    assert folder.rows("select distinct cash from index_levels") == [(0,)]
    level = lookup(folder, "select date, level from index_levels")["2024-04-30"]
    assert level == pytest.approx(50 / 7 * sum(range(20, 30)))


def test_a_deal_price_is_carried_through_a_split_before_the_leaving_day(tmp_path):
    folder = write(
        tmp_path,
        '[indexes.mine]\nprice = "evaluated"\nactions.deal_price_after_days = 5',
        vendor_prices="2024-02-29,A,caplight,100  2024-02-29,B,caplight,50  2024-04-12,B,caplight,50",
        corporate_actions=[
            action("2024-04-10", "A", "acquisition", price=130),
            action("2024-04-11", "A", "split", ratio=2),
        ],
    ).update()
    assert lookup(folder, "select date, level from index_levels")["2024-04-12"] == pytest.approx(
        10 * 65 + 500
    )
