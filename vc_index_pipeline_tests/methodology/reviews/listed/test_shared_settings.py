"""The settings of ranking, cash and freezing, in a listed index. Every share costs 100."""

from pytest import approx

from vc_index_pipeline_tests.listed_market import ListedMarket

DECEMBER, MARCH = "2023-12-15", "2024-03-15"
PLAIN = "weighting.liquidity = false\nweighting.by = 'equal'\n"


def three(folder, **options):
    market = ListedMarket(folder, **options)
    for name, millions in {"A": 10, "B": 30, "C": 20}.items():
        market.security(name, shares_outstanding=millions * 1e6)
    return market


def test_it_takes_the_largest(folder):
    market = three(folder)
    market.run(PLAIN + "selection = { rank_by = ['market_cap'], count = 2 }")
    assert market.review(DECEMBER) == {"A": 0, "B": 0.5, "C": 0.5}
    assert market.review(DECEMBER, "reason")["A"] == "ranked 3, and all 2 seats were taken"


def test_the_seat_of_a_late_exit_can_stay_empty(folder):
    market = three(folder)
    market.action("2023-12-05", "B", "delisting")
    market.run(PLAIN + "selection = { rank_by = ['market_cap'], count = 2, replace_exits = false }")
    assert market.review(DECEMBER) == {"A": 0, "B": 0, "C": 1}


def test_proceeds_can_wait_in_cash(folder):
    market = three(folder)
    market.action("2024-01-10", "A", "dividend", amount=3)  # 10 / 3 units
    market.run(PLAIN + "actions.proceeds = 'cash'")
    assert market.levels("2024-01-10") == approx((1010, 1010, 1010))


def test_a_frozen_index_takes_nobody_new(folder):
    market = three(folder, last=MARCH)
    market.security("D", date="2024-01-02")
    freeze = "freeze = { effective_date = 2023-12-18, data_date = 2023-11-30 }"
    market.run(PLAIN + f"listed.membership_months = false\n{freeze}")
    assert market.review(MARCH, "rule") == {"A": "selected", "B": "selected", "C": "selected", "D": "frozen"}


def test_a_member_within_the_buffer_keeps_its_seat(folder):
    market = three(folder, last=MARCH)
    market.restate("A", "2024-01-02", shares_outstanding=25e6)  # It overtakes C.
    rules = "selection = { rank_by = ['market_cap'], count = 2, keep_within = 3 }"
    market.run(PLAIN + f"listed.membership_months = false\nlisted.membership_lag_months = 1\n{rules}")
    assert (market.review(MARCH), market.review(MARCH, "rank")) == (
        {"A": 0, "B": 0.5, "C": 0.5},
        {"A": 2, "B": 1, "C": 3},
    )
