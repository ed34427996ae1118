"""Baskets, fixing days, removals and deal terms, for private companies and listed securities alike."""

from datetime import date

import pytest
from pytest import approx

from vc_index_pipeline_tests.paper_market import PaperMarket

BASKET = "selection.basket = true\nschedule.months = []\n"


@pytest.fixture(params=[False, True], ids=["private", "listed"])
def market(request, folder):
    return PaperMarket(folder, request.param)


def test_a_basket_trades_the_close_before_and_a_review_resets_it_less_leavers(market):
    prices = {"A": {"03-01": 10, "03-11": 20}, "B": 20, "C": 50, "D": {"03-19": 5}}
    basket = "03-05,A,50% 03-05,B,30% 03-05,C,20% 03-20,A,1 03-20,D,3"
    market.run(prices, 'selection.basket = true\nweighting.by = "basket"', basket, "03-06,C,acquisition")
    assert (market.level("03-01"), market.held("03-04")) == (None, approx({"A": 50, "B": 15, "C": 4}))
    # C's 200 points are spread, so A has 625 when it doubles.
    assert market.level("03-11") == approx(1625)
    assert market.held("03-15", "weight") == approx({"A": 0.625, "B": 0.375})
    assert market.held("03-19", "weight") == approx({"A": 0.25, "D": 0.75})  # D's first price is that day's.
    dates = "select distinct data_date, pro_forma_date from selections where effective_date = '2024-03-20'"
    assert market.folder.rows(dates) == [(date(2024, 3, 19),) * 2]


def test_units_follow_a_split(market):
    prices, rules = (
        {"A": {"03-01": 10, "03-11": 5}, "B": 30},
        'selection.basket = true\nweighting.by = "basket"',
    )
    market.run(prices, rules, "03-05,A,,100 03-05,B,,100", "03-11,A,split,,2")
    assert market.held("03-04") == approx({"A": 25, "B": 25})
    assert market.held("03-15") == approx({"A": 50, "B": 25})


def test_price_weights_leave_a_split_to_the_divisor(market):
    prices = {"A": {"03-01": 80, "03-11": 20, "03-12": 24}, "B": 20}
    market.run(prices, BASKET + 'weighting.by = "price"', "03-05,A 03-05,B", "03-11,A,split,,4")
    assert market.held("03-12") == approx({"A": 10, "B": 10})
    assert (market.level("03-11"), market.level("03-12")) == approx((1000, 1100))


@pytest.mark.parametrize("stop", [None, date(2024, 3, 14)], ids=["at once", "resumed"])
def test_units_are_fixed_two_days_early_and_follow_a_split(market, stop):
    prices = {"A": {"03-01": 10, "03-14": 15, "03-18": 30}, "B": {"03-01": 20, "03-15": 10}}
    market.write(
        prices, "selection.basket = true\nschedule.fixing_days = 2", "03-18,A 03-18,B", "03-15,B,split,,2"
    )
    market.folder.update(*filter(None, [stop])).update()
    # 5 of A and 2.5 of B are fixed on 03-13. At the close they are worth 75 and 50.
    assert dict(market.folder.rows("select company_id, weight from selections")) == approx(
        {"A": 0.6, "B": 0.4}
    )
    assert (market.level("03-15"), market.level("03-18")) == approx((1000, 1600))


def test_a_removal_is_at_the_market_or_at_its_price_and_keeps_the_company_out(market):
    basket, overrides = "03-05,A 03-05,B 03-05,C 03-05,D", "03-07,A,remove,,2024-03-08 03-11,B,remove,4"
    market.run(dict.fromkeys("ABCD", 10), "selection.basket = true", basket, overrides=overrides)
    # B has a third of the index when it leaves at 4 in place of 10.
    assert (market.level("03-07"), market.level("03-11")) == approx((1000, 800))
    assert market.held("03-15") == approx({"C": 40, "D": 40})


@pytest.mark.parametrize(
    ("terms", "setting", "level"),
    [
        ("15", "true", 3500 / 3),
        ("2,0.5,C", "true", 1100 + 500 / 3),
        (",0.5,C", "true", 1200),
        (",0.5,C", "false", 1100),
    ],
)
def test_a_takeover_leaves_on_its_terms(market, terms, setting, level):
    """A third each. In a stock deal C rises from 20 to 26 that day, which adds 100 and makes A worth 13."""
    prices = {"A": 10, "B": 10, "C": {"03-01": 20, "03-11": 26} if "C" in terms else 20}
    rules = f"{BASKET}actions.exit_at_deal_price = {setting}"
    market.run(prices, rules, "03-05,A 03-05,B 03-05,C", f"03-11,A,acquisition,{terms}")
    assert (market.level("03-13"), set(market.held("03-13"))) == (approx(level), {"B", "C"})


def test_a_ratio_without_a_priced_acquirer_stops_the_index(market):
    market.run(
        {"A": 10, "B": 10},
        BASKET + "actions.exit_at_deal_price = true",
        "03-05,A 03-05,B",
        "03-11,A,acquisition,,2,Z",
    )
    ((message,),) = market.folder.rows("select message from review_failures")
    assert "'Z' has no price" in message
    assert (market.level("03-08"), market.level("03-13")) == (approx(1000), None)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("03-20,A,1 03-20,X,1", "row 5: unknown id 'X'"),
        ("03-20,A,1 03-20,C,1", "row 5: 'C' has no price on 2024-03-19"),
        ("03-20,A,1 03-20,B,,7", "row 5: the basket of 2024-03-20 mixes weights and units"),
        ("03-20,A,2 03-20,B,-1", "row 5: the weight is negative"),
    ],
)
def test_a_wrong_basket_stops_only_its_index(folder, rows, message):
    market, rules = PaperMarket(folder, listed=True), BASKET + 'weighting.by = "basket"'
    others = '[indexes.other]\nunderlying = "series"'
    folder.write("feeds/benchmarks.csv", "date,benchmark_id,level\n2024-04-01,series,5\n")
    market.run({"A": 10, "B": 20, "C": {"03-20": 5}}, rules, f"03-05,A,1 03-05,B,1 {rows}", others=others)
    assert f"mine: feeds/baskets.csv, {message}" in market.errors()
    assert (market.level("03-19"), market.level("03-20"), market.level("04-05", "other")) == approx(
        (1000, None, 1000)
    )


def test_a_basket_from_before_the_first_prices_is_an_error(market):
    market.run({"A": 10}, "selection.basket = true", "03-01,A")
    assert "row 2: 'A' has no price on 2024-02-29" in market.errors()
    assert market.level("04-05") is None


def test_a_level_past_the_limit_stops_the_index(folder):
    market = PaperMarket(folder, listed=True).run({"A": {"03-01": 1e-4, "03-11": 1e7}}, BASKET, "03-05,A")
    assert (market.level("03-08"), market.level("03-11")) == (approx(1000), None)
    assert "past the limit" in folder.rows("select message from review_failures")[0][0]


@pytest.mark.parametrize("feed", ["listed_prices", "public_prices"])
def test_a_public_acquirer_counts_at_its_close_through_a_split(folder, feed):
    """B is worth one share of C, which closes at 40 after its IPO and splits before B leaves."""
    rules, listed = BASKET + "actions.exit_at_deal_price = true", feed == "listed_prices"
    actions = "03-05,C,ipo 03-20,B,acquisition,,1,C" + " 03-21,C,split,,2" * (not listed)
    market = PaperMarket(folder, listed=False).write(
        {"A": 10, "B": 20, "C": 10}, rules, "03-05,A 03-05,B", actions
    )
    folder.write(
        f"feeds/{feed}.csv", f"date,{'security_id' if listed else 'company_id'},close\n2024-03-06,C,40\n"
    )
    if listed:
        folder.write("feeds/listed_actions.csv", "date,security_id,action,ratio\n2024-03-21,C,split,2\n")
    folder.update()
    assert market.level("03-22") == approx(1500)


def test_a_basket_takes_back_what_trades_again_and_warns_of_what_does_not(folder):
    prices = {"A": 10, "B": 20, "C": {"03-01": 5, "03-07": None}, "D": 10}
    basket, actions = "03-05,A 03-05,D 03-12,A 03-12,B 03-12,C 03-12,D", "03-06,B,delisting 03-06,C,delisting"
    market = PaperMarket(folder, listed=True).write(
        prices, "selection.basket = true", basket, actions, "03-06,D,remove,,2024-03-07"
    )
    with folder.ingested() as ingested:
        (warning,) = (str(w) for w in ingested.warnings if "leaves it out" in w.cause)
    assert warning.startswith("feeds/baskets.csv, row 6: 'C' has had its delisting on 2024-03-06")
    folder.update()
    assert set(market.held("03-12")) == set(market.held("03-15")) == {"A", "B", "D"}
