"""Loading the listed market. A and B close at 100 and weigh the same: from 2023-12-15, 5 units of each."""

from datetime import date

import pytest
from pytest import approx

from vc_index_pipeline.errors import InputError
from vc_index_pipeline_tests.listed_market import ListedMarket

DAY, LATER = "2024-01-10", "2024-01-12"
HOLIDAY = "2024-01-15"  # in New York only


@pytest.fixture
def market(folder):
    market = ListedMarket(folder)
    market.security("B", then={LATER: 110})
    return market


def test_a_currency_without_rates_is_refused(market):
    market.security("A", currency="SEK")
    with pytest.raises(InputError, match=r"listed_prices.csv, row \d+: A needs a rate for SEK on 2023-08-01"):
        market.run()


def test_a_rate_serves_for_five_business_days(market):
    market.security("A", currency="EUR")
    market.rate("EUR", 1, {"2024-01-09": 1.2, DAY: None, "2024-01-18": 1})
    market.run()
    assert market.levels("2024-01-17")[0] == approx(600 + 550)
    market.rate("EUR", 1, {DAY: None, "2024-01-19": 1})
    with pytest.raises(InputError, match="A needs a rate for EUR on 2024-01-18"):
        market.run()
    assert market.levels("2024-01-17")[0] == approx(600 + 550)


def test_a_suspended_member_without_a_rate_stops_its_index_until_it_has_one(market, folder):
    market.security("A", then={DAY: None}, currency="EUR")
    market.rate("EUR", 1, {DAY: None})
    market.run()
    assert str(folder.rows("select max(date) from index_levels")[0][0]) == "2024-01-17"
    assert "A needs a rate for EUR on 2024-01-18" in folder.rows("select message from review_failures")[0][0]
    market.rate("EUR", 1)
    market.run()
    assert market.levels("2024-01-31")[0] == approx(1050)
    assert not folder.rows("from review_failures")


def test_a_run_long_after_a_suspension_still_adjusts_the_last_close_at_the_rate_of_that_time(market):
    market.security("A", 8000, {"2023-12-18": None}, currency="GBX")
    market.restate("A", "2023-12-20", currency="EUR")
    market.action("2023-12-20", "A", "special_dividend", amount=10)  # $20, or 16 pounds, on that day
    market.rate("GBP", 1.25, {"2024-01-22": 1.5})
    market.rate("EUR", 2, {DAY: 1})
    market.write().update(date(2024, 1, 26)).update()
    assert market.levels("2024-01-31")[0] == approx((5 * 64 * 1.5 + 550) / 0.9)


def test_a_last_close_on_our_holiday_does_not_open_the_next_day(folder):
    market = ListedMarket(folder, last=LATER)
    market.security("A", then={HOLIDAY: 120})
    assert str(market.run().rows("select max(date) from index_levels")[0][0]) == LATER


@pytest.mark.parametrize(
    ("snapshot", "action", "message"),
    [
        ({"currency": "pence"}, "delisting", "pence are GBX"),
        ({"listing_country": "UK"}, "delisting", "The United Kingdom is GB"),
        ({}, "rights", "rights need a ratio"),
        ({}, "dividend", "a dividend needs an amount"),
    ],
)
def test_bad_rows_are_named(market, snapshot, action, message):
    market.security("A", **snapshot)
    market.action(DAY, "A", action)
    with pytest.raises(InputError, match=rf"\.csv, row \d: .*{message}"):
        market.run()
