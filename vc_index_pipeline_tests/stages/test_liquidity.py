"""Liquidity factors and scores, on Friday 2024-06-28 unless a test says otherwise."""

import math

import pytest

from vc_index_pipeline_tests.stages.markets import action, lookup, write

# From 2023-12-29 to 2024-06-28 there are 131 weekdays, of which 6 are holidays.
WINDOW = 125
SMALL = [f"small{number}" for number in range(11)]


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    companies = ["large", "edge", "weekend", "idle", "one_sided", *SMALL]
    return write(
        tmp_path_factory.mktemp("liquidity"),
        companies=[f"{company},{company}" for company in companies],
        vendor_prices="2024-07-01,large,caplight,10",
        market_activity=[
            "2023-12-28,edge,999,999,0,0,1,0,9",
            "2023-12-29,edge,125,0,0,0,1,0,0",
            "2024-06-22,weekend,100,200,1,0,1,0,3",
            "2024-06-23,weekend,25,48,0,1,1,0,5",
            "2024-06-03,idle,0,0,0,0,2,2,4",
            "2024-06-03,one_sided,125,,3",
            "2024-06-03,large,125000",
            *(f"2024-06-03,{company},125" for company in SMALL),
        ],
        corporate_actions=[action("2024-06-04", "small0", "bankruptcy")],
    ).update()


def factors(market, company, day="2024-06-28"):
    columns = "trade_volume, order_volume, two_sided_share, contributors"
    return market.rows(
        f"select {columns} from liquidity_factors where company_id = ? and date = ?", company, day
    )[0]


def scores(market, day="2024-06-28"):
    return lookup(market, "select company_id, score from liquidity_scores where date = ?", day)


def test_the_window_leaves_out_the_day_six_months_before(market):
    assert factors(market, "edge") == pytest.approx((125 / WINDOW, 0, 0, 0))


def test_a_weekend_is_summed_and_contributors_take_the_maximum(market):
    # Its bid and its ask meet on Monday 06-24. The 91 days ending 06-24 to 06-27 hold Good Friday, Memorial
    # Day and Juneteenth, so 62 business days. Those ending 06-28 start after Good Friday.
    share = (4 / 62 + 1 / 63) / WINDOW
    assert factors(market, "weekend") == pytest.approx((125 / WINDOW, 248 / WINDOW, share, 5 / WINDOW))


def test_empty_cells_are_zero_and_bids_alone_are_not_two_sided(market):
    assert factors(market, "one_sided") == pytest.approx((1, 0, 0, 0))


def test_scores(market):
    # Of 15 values of which 14 are equal, the odd one has z = 14 / sqrt(15), clipped to 3, and the rest have
    # z = -1 / sqrt(15). `large` is odd in trade volume, and `weekend` in the other three.
    odd, usual = 1 + 3, 1 / (1 + 1 / math.sqrt(15))
    expected = dict.fromkeys(["edge", "one_sided", *SMALL], (0.75 + 3 * 0.0833) * usual)
    expected |= {"large": 0.75 * odd + 3 * 0.0833 * usual, "weekend": 0.75 * usual + 3 * 0.0833 * odd}
    assert scores(market) == pytest.approx(expected | {"idle": None})


def test_a_company_alone_has_z_of_zero(market):
    assert scores(market, "2024-01-02") == pytest.approx({"edge": 0.75 + 3 * 0.0833})


def test_the_score_is_null_once_the_window_is_empty(market):
    assert scores(market, "2024-07-01")["edge"] is None
