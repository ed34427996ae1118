"""Splits, dividends and distributions. The market is that of `action_cases.py`."""

import pytest

from vc_index_pipeline_tests.methodology.levels.action_cases import (
    WEDNESDAY,
    assert_levels,
    case,
    on,
)

UNMOVED = {WEDNESDAY: (1000, 1000), "05-01": (1050, 1050)}
# A is worth 400 after paying 100. The divisor falls to 0.9, or the 100 waits in cash.
PAID_100 = {WEDNESDAY: (1000, 1000), "05-01": (950 / 0.9, 1050)}
CASES = {
    "split": case(on("split", ratio=2), levels=UNMOVED),
    "reverse_split": case(on("split", ratio=0.25), quotes={"04-11": 400}, levels=UNMOVED),
    "split_and_a_rise": case(on("split", ratio=2), quotes={WEDNESDAY: 55}, levels={WEDNESDAY: (1050, 1050)}),
    "split_on_a_saturday": case(on("split", "04-06", ratio=2), quotes={"04-08": 50}, levels=UNMOVED),
    "dividend": case(on("dividend", amount=4), levels={WEDNESDAY: (1000, 1020), "05-01": (1050, 1070)}),
    "special_dividend": case(on("special_dividend", amount=20), levels=PAID_100),
    "spin_off": case(on("spin_off", amount=20), levels=PAID_100),
    "a_fifth_of_the_valuation": case(on("special_dividend", deal_amount=2e8), levels=PAID_100),
    "amount_beats_deal_amount": case(on("spin_off", amount=20, deal_amount=9e8), levels=PAID_100),
    "amount_not_below_the_price": case(on("special_dividend", amount=100), levels=UNMOVED),
    "deal_not_below_the_valuation": case(on("spin_off", deal_amount=1e9), levels=UNMOVED),
    "split_comes_first": case(on("special_dividend", amount=10), on("split", ratio=2), levels=PAID_100),
}


@pytest.mark.parametrize("name", CASES)
def test_levels(levels, name):
    assert_levels(levels, name, CASES[name])


def test_a_split_multiplies_the_holding(market):
    held = "select units, price, weight from index_constituents where company_id = 'split.A' and date = ?"
    assert market.rows(held, "2024-04-09") == [(5, 100, 0.5)] * 2
    assert market.rows(held, "2024-04-10") == [(10, 50, 0.5)] * 2


def test_a_review_returns_the_divisor_to_one_and_the_cash_to_zero(market):
    sql = "select divisor, cash from index_levels where index_id = ? and date in ('2024-06-20', '2024-06-21')"
    assert market.rows(f"{sql} order by date", "special_dividend-divisor") == [(0.9, 0), (1, 0)]
    assert market.rows(f"{sql} order by date", "special_dividend-cash") == [(1, 100), (1, 0)]


def test_the_three_returns_are_equal(market):
    assert market.rows("select bool_and(total_return = level and net_return = level) from index_levels") == [
        (True,)
    ]
