"""Gap-filled, consolidated and evaluated prices, and the overrides of a report. 2024-04-01 is a Monday."""

import math

import pytest

from vc_index_pipeline_tests.stages.markets import action, lookup, override, write

APRIL = [f"2024-04-{day:02d}" for day in (1, 2, 3, 4, 5, 8, 9, 10, 11, 12)]
SETTINGS = """
[pricing]
vendors = ["a", "b", "c"]
providers = ["a", "b"]
process_variance = 0.01
observation_variance = { a = 0.01, b = 0.02, c = 0.02 }
"""


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    daily = [
        f"{day},{company},a,{101 + n},5e8" for company in ("gap", "overridden") for n, day in enumerate(APRIL)
    ]
    return write(
        tmp_path_factory.mktemp("prices"),
        SETTINGS,
        vendor_prices=[
            *(row for row in daily if not row.startswith("2024-04-12,gap")),
            "2024-04-01,gap,b,90,3e8",
            "2024-04-03,mean,a,40",
            "2024-04-03,mean,b,90",
            "2024-04-06,weekend,a,11",
            "2024-04-07,weekend,a,12",
            "2024-04-06,weekend,b,13",
            "2024-04-08,weekend,b,14",
            "2024-03-29,holiday,a,7",
            "2024-04-01,filtered,a,100",
            "2024-04-02,filtered,a,200",
            "2024-04-01,split,a,100",
            "2024-04-01,paid,a,100",
            "2024-04-01,paid,b,20",
            "2024-04-01,exited,a,100",
            "2024-04-03,overridden,b,50",
            "2024-04-05,overridden,b,60",
        ],
        corporate_actions=[
            action("2024-04-03", "split", "split", ratio=4),
            action("2024-04-03", "paid", "special_dividend", amount=30),
            action("2024-04-02", "exited", "dividend", amount=5),
            action("2024-04-03", "exited", "bankruptcy"),
        ],
        overrides=[
            override("2024-04-03", "overridden", "reject_price", vendor="a"),
            override("2024-04-05", "overridden", "reject_price", until="2024-04-09"),
            override("2024-04-09", "overridden", "set_price", vendor="a", price=77, until="2024-04-10"),
        ],
    ).update()


def filled(market, company, vendor):
    sql = "select price, source from gap_filled_prices where company_id = ? and vendor = ? order by date"
    return market.rows(sql, company, vendor)


def prices(market, table, company, column="price"):
    return lookup(market, f"select date, {column} from {table} where company_id = ? order by date", company)


def test_five_days_are_carried_then_the_other_vendor_is_copied(market):
    copied = [(107, "copied"), (108, "copied"), (109, "copied")]
    assert filled(market, "gap", "b") == [(90, "reported"), *[(90, "carried")] * 5, *copied, (109, "carried")]


def test_a_vendor_that_never_reported_copies_the_geometric_mean_from_the_first_report(market):
    assert filled(market, "mean", "c") == [
        (pytest.approx(60), "copied"),
        *[(pytest.approx(60), "carried")] * 7,
    ]


def test_the_latest_dated_price_of_a_weekend_or_holiday_counts_on_the_next_business_day(market):
    sql = "select date, vendor, price from reported_prices where company_id in ('weekend', 'holiday')"
    assert lookup(market, sql) == {("2024-04-01", "a"): 7, ("2024-04-08", "a"): 12, ("2024-04-08", "b"): 14}


def test_the_first_price_is_the_precision_weighted_mean(market):
    # Precisions are 100, 50 and 50, and c copies 60.
    first = 40**0.5 * 90**0.25 * 60**0.25
    assert prices(market, "consolidated_prices", "mean")["2024-04-03"] == pytest.approx(first)


def test_the_standard_error_is_the_models_own_and_the_distance_from_it(market):
    # The model's first price for one report is that report, with the default noise and bias of 0.0009 each.
    # Then it grows by the default daily variance, less the tenth that the market would reveal.
    errors = list(prices(market, "consolidated_prices", "exited", "standard_error").values())
    modelled = list(prices(market, "modelled_prices", "exited").values())
    assert errors[0] == pytest.approx(100 * math.sqrt(0.0018))
    assert errors[9] == pytest.approx(
        100 * math.sqrt(0.0018 + 9 * 0.0009 * 0.9 + math.log(100 / modelled[9]) ** 2)
    )


def test_the_next_price_weighs_the_prior_against_the_quotes(market):
    # The prior's variance is 1/200 + 0.01 and the quotes' is 1/200, so they get three quarters.
    assert prices(market, "consolidated_prices", "filtered")["2024-04-02"] == pytest.approx(100 * 2**0.75)


@pytest.mark.parametrize("table", ["gap_filled_prices", "consolidated_prices", "evaluated_prices"])
def test_a_carried_price_follows_a_split_and_ignores_a_dividend_and_an_exit(market, table):
    assert list(prices(market, table, "split").values()) == pytest.approx([100] * 2 + [25] * 8)
    assert list(prices(market, table, "exited").values()) == pytest.approx([100] * 10)


def test_each_carried_price_pays_a_distribution_only_if_it_can(market):
    assert (filled(market, "paid", "a")[2], filled(market, "paid", "b")[2]) == (
        (70, "carried"),
        (20, "carried"),
    )
    assert prices(market, "evaluated_prices", "paid")["2024-04-03"] == 45


def test_the_evaluated_price_never_copies(market):
    assert prices(market, "evaluated_prices", "gap")["2024-04-11"] == (109 + 90) / 2
    assert prices(market, "evaluated_prices", "gap", "market_cap")["2024-04-11"] == 4e8


def test_overrides_reject_and_replace_reports(market):
    sql = "select day(date), price, market_cap from reported_prices where company_id = ? and vendor = ?"
    kept = [(1, 101), (2, 102), (4, 104), (9, 77), (10, 77), (11, 109), (12, 110)]
    # A rejected report takes its market cap with it. One that is only replaced leaves it.
    assert sorted(market.rows(sql, "overridden", "a")) == [
        (day, price, None if day == 9 else 5e8) for day, price in kept
    ]
    assert market.rows(sql, "overridden", "b") == [(3, 50, None)]
    assert filled(market, "overridden", "a")[2] == (102, "carried")
