"""Each action on paper. A and B close at 100 and weigh the same: from 2023-12-15, 5 units of each."""

import pytest
from pytest import approx

from vc_index_pipeline.errors import InputError
from vc_index_pipeline_tests.listed_market import ListedMarket

DAY, NEXT, LATER = "2024-01-10", "2024-01-11", "2024-01-12"
HOLIDAY, REOPENS = "2024-01-15", "2024-01-16"  # in New York only


@pytest.fixture
def market(folder):
    market = ListedMarket(folder)
    market.security("B", then={LATER: 110})
    return market


def units(market, day):
    return dict(market.folder.rows("select company_id, units from index_constituents where date = ?", day))


def test_split(market):
    market.security("A", then={DAY: 52})
    market.action(DAY, "A", "split", ratio=2)
    market.run()
    assert market.levels("2023-12-15") == (1000, 1000, 1000)
    assert units(market, DAY) == {"A": 10, "B": 5}
    assert market.levels(DAY) == approx((10 * 52 + 500,) * 3)


def test_dividend_is_reinvested_across_the_index_after_withholding(market):
    market.security("A", then={DAY: 96}, incorporation_country="IE")
    market.action(DAY, "A", "dividend", amount=4)
    market.action(LATER, "B", "dividend", amount=2)
    market.run("listed.withholding = { IE = 0.25 }")
    assert market.levels(DAY) == approx((980, 980 + 20, 980 + 15))
    assert market.levels(LATER) == approx((1030, 1000 * (1030 + 10) / 980, 995 * (1030 + 7) / 980))


@pytest.mark.parametrize("kind", ["special_dividend", "spin_off"])
def test_distribution_moves_the_divisor_and_not_the_level(market, kind):
    market.security("A", then={DAY: 80})
    market.action(DAY, "A", kind, amount=20)
    market.action(NEXT, "A", kind, amount=80)  # not below the price, so it changes nothing
    market.run()
    assert market.levels(NEXT) == approx((1000,) * 3)
    assert market.levels(LATER) == approx((1000 * 950 / 900,) * 3)


def test_rights_are_taken_up_only_below_the_close(market):
    market.security("A", then={DAY: 92})  # (100 + 0.25 * 60) / 1.25
    market.action(DAY, "A", "rights", ratio=0.25, price=60)
    market.action(DAY, "B", "rights", ratio=1, price=100)
    market.run()
    assert units(market, DAY) == {"A": 6.25, "B": 5}
    assert market.levels(DAY) == approx((1000,) * 3)
    assert market.levels(LATER)[0] == approx(1000 * (575 + 550) / (575 + 500))


@pytest.mark.parametrize(
    ("kind", "terms", "level"),
    [
        ("acquisition", {"price": 130}, 1150),
        ("acquisition", {}, 1100),
        ("delisting", {"price": 40}, 700),
        ("delisting", {}, 1100),
        ("bankruptcy", {"price": 40}, 500),
    ],
)
def test_leavers_go_at_that_close(market, kind, terms, level):
    market.security("A", then={DAY: 120, NEXT: 5})
    market.action(DAY, "A", kind, **terms)
    market.run()
    assert units(market, DAY) == {"B": 5}
    assert market.levels(DAY) == approx((level,) * 3)
    assert market.levels(LATER)[0] == approx(level * 1.1)


def test_actions_without_a_close_adjust_the_carried_one(market):
    market.security("A", then={DAY: None, REOPENS: 44})
    market.action(DAY, "A", "special_dividend", amount=10)  # per new share: 100 / 2 - 10
    market.action(DAY, "A", "split", ratio=2)
    market.run()
    assert market.levels(NEXT)[0] == approx(1000)
    assert market.levels(REOPENS)[0] == approx(1000 * (440 + 550) / 900)


@pytest.mark.parametrize(("ex_date", "holiday_close"), [(HOLIDAY, 55), (REOPENS, 110)])
def test_a_close_on_our_holiday_is_split_exactly_once(market, ex_date, holiday_close):
    market.security("A", then={HOLIDAY: holiday_close, REOPENS: None})
    market.action(ex_date, "A", "split", ratio=2)
    market.action(HOLIDAY, "A", "dividend", amount=holiday_close / 55)  # 10 points either way
    market.run()
    assert market.levels(REOPENS)[:2] == approx((1100, 1110))


def test_a_dividend_on_our_holiday_is_not_paid_on_the_rights_of_the_next_day(market):
    market.security("A", then={REOPENS: 80})
    market.action(HOLIDAY, "A", "dividend", amount=2)
    market.action(REOPENS, "A", "rights", ratio=1, price=60)
    market.run()
    # 5 units become 10 at 80, beside B's 550. The 5 are paid 2 each.
    assert market.levels(REOPENS)[:2] == approx((1050, 1050 * (1350 + 10) / 1350))


def test_pence_and_exchange_rates(market):
    market.security("A", 8000, {DAY: 6400}, currency="GBX", listing_country="GB")  # 80 pounds, 100 dollars
    market.rate("GBP", 1.25, {DAY: 1.5})
    market.action(DAY, "A", "special_dividend", amount=1600)  # off the previous close, at its rate: 20
    market.action(NEXT, "A", "dividend", amount=200)  # 3 dollars
    market.action(LATER, "A", "acquisition", price=7000)  # 105 dollars
    market.run()
    assert units(market, "2023-12-15") == approx({"A": 5, "B": 5})
    assert market.levels(NEXT)[:2] == approx(((480 + 500) / 0.9, (480 + 500 + 15) / 0.9))
    assert market.levels(LATER)[0] == approx((525 + 550) / 0.9)


def test_a_carried_close_keeps_its_currency_and_follows_the_rate(market):
    market.security("A", 8000, {DAY: None, REOPENS: 70}, currency="GBX")
    market.restate("A", DAY, currency="GBP")
    market.action(DAY, "A", "special_dividend", amount=16)
    market.rate("GBP", 1.25, {NEXT: 1.5})
    market.run()
    assert market.levels(DAY)[0] == approx(1000)
    assert market.levels(NEXT)[0] == approx((5 * 64 * 1.5 + 500) / 0.9)
    assert market.levels(REOPENS)[0] == approx((5 * 70 * 1.5 + 550) / 0.9)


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


@pytest.mark.parametrize(
    ("first", "second", "level"),
    [
        ((REOPENS, "acquisition", None), (REOPENS, "delisting", 130), 5 * 130 + 550),
        ((HOLIDAY, "delisting", None), (REOPENS, "acquisition", 130), 5 * 130 + 550),
        ((HOLIDAY, "delisting", 130), (REOPENS, "bankruptcy", None), 550),
        ((HOLIDAY, "bankruptcy", None), (REOPENS, "delisting", 130), 550),
    ],
)
def test_of_two_exits_on_one_business_day_a_write_off_wins_and_then_a_price(market, first, second, level):
    market.security("A")
    for day, kind, price in (first, second):
        market.action(day, "A", kind, price=price)
    market.run()
    assert market.levels(REOPENS)[0] == approx(level)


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
