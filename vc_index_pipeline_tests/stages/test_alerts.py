"""Each kind of alert, and the honest prices that must raise none."""

import pandas as pd
import pytest

from vc_index_pipeline_tests.stages.markets import action, override, write

# No holiday falls between 2024-04-01 and 2024-05-24.
DAYS = [str(day.date()) for day in pd.bdate_range("2024-04-01", "2024-05-24")]


def quotes(company, vendor, steps, first=0, last=None):
    """From each day in `steps`, that price, a cent higher on odd days so that it is never frozen."""
    prices = [
        steps[max(step for step in steps if step <= n)] + n % 2 / 100 for n in range(len(DAYS))[first:last]
    ]
    return [f"{day},{company},{vendor},{price}" for day, price in zip(DAYS[first:], prices, strict=False)]


def moves(company, price):
    """From 100.01 to `price`, on 2024-04-15."""
    return quotes(company, "caplight", {0: 100, 10: price})


JUMPS = {
    "split": (34, "100.01 to 34 (-66%) with no action behind it: likely split 3:1 (ratio 3)"),
    "reverse": (500, "100.01 to 500 (+400%) with no action behind it: likely split 1:5 (reverse, ratio 0.2)"),
    "units": (
        100_000,
        "100.01 to 100000 (+99890%) with no action behind it: wrong units, by a factor of 1,000",
    ),
    "no_ratio": (150, "100.01 to 150 (+50%) with no action behind it"),
}


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    prices = [row for company, (price, _) in JUMPS.items() for row in moves(company, price)]
    prices += [*moves("modest", 135), *moves("recorded", 34), *moves("paid", 50), *moves("bankrupt", 1)]
    prices += [*quotes("apart", "caplight", {0: 100}), *quotes("apart", "zanbato", {0: 160}, first=5)]
    prices += [*quotes("close", "caplight", {0: 100}), *quotes("close", "zanbato", {0: 140})]
    prices += [
        *quotes("handover", "caplight", {0: 100}, last=5),
        *quotes("handover", "zanbato", {0: 10}, first=20),
    ]
    for company, back_at in (("caught_up", 160), ("left_behind", 100)):
        prices += quotes(company, "caplight", {0: 100, 5: 130, 12: 160}, last=15)
        prices += [f"{DAYS[0]},{company},zanbato,100", f"{DAYS[30]},{company},zanbato,{back_at}"]
    prices += quotes("rejected", "caplight", {0: 100, 10: 1, 11: 100})
    prices += [f"{day},frozen,caplight,42" for day in DAYS]
    for company in ("silent", "listed", "split_for_ipo"):
        prices += quotes(company, "caplight", {0: 100}, last=5)
    prices += ["2024-04-05,weekend,caplight,100", "2024-04-06,weekend,caplight,100"]
    prices += ["2024-04-05,same_day,caplight,100", "2024-04-06,same_day,caplight,80"]
    prices += [f"{DAYS[0]},set_across,caplight,100"]
    prices += quotes("early", "caplight", {0: 16, 10: 12})
    return write(
        tmp_path_factory.mktemp("alerts"),
        vendor_prices=prices,
        corporate_actions=[
            action(DAYS[10], "recorded", "split", ratio=3),
            action(DAYS[10], "paid", "special_dividend", amount=50),
            action(DAYS[10], "bankrupt", "bankruptcy"),
            action("2024-04-08", "weekend", "split", ratio=1.25),
            action("2024-04-08", "same_day", "dividend", amount=1),
            action("2024-04-06", "same_day", "split", ratio=1.25),
            action("2024-04-10", "set_across", "split", ratio=2),
            action(DAYS[4], "early", "split", ratio=4 / 3),
            action(DAYS[5], "listed", "ipo"),
            action(DAYS[5], "split_for_ipo", "ipo"),
        ],
        public_prices="""
            2024-04-09,listed,150        2024-04-10,listed,75
            2024-04-09,split_for_ipo,20  2024-04-10,split_for_ipo,20
        """,
        overrides=[
            override(DAYS[10], "rejected", "reject_price"),
            override(
                "2024-04-08", "set_across", "set_price", vendor="caplight", price=100, until="2024-04-12"
            ),
        ],
    ).update()


def alerts(market, company):
    sql = """select date::text, vendor, kind, message from price_alerts
             where company_id = ? and kind not in ('still_quoted', 'no_closes') order by date"""
    return market.rows(sql, company)


@pytest.mark.parametrize("company", JUMPS)
def test_a_jump_names_its_likely_cause(market, company):
    assert alerts(market, company) == [("2024-04-15", "caplight", "jump", JUMPS[company][1])]


@pytest.mark.parametrize(
    "company", ["modest", "recorded", "paid", "bankrupt", "close", "rejected", "caught_up"]
)
def test_a_small_or_explained_move_raises_none(market, company):
    assert alerts(market, company) == []


def test_an_alert_changes_no_price(market):
    sql = "select price from gap_filled_prices where company_id = 'units' and date = '2024-04-15'"
    assert market.rows(sql) == [(100_000,), (100_000,)]


def test_a_vendor_that_takes_over_from_a_silent_one_is_compared_with_it(market):
    message = "100 (from caplight) to 10 (-90%) with no action behind it: likely split 10:1 (ratio 10)"
    assert alerts(market, "handover") == [("2024-04-29", "zanbato", "jump", message)]


def test_a_vendor_that_comes_back_with_its_old_price_is_apart(market):
    message = "100 against 160 from caplight: 1.6 times apart"
    assert alerts(market, "left_behind") == [("2024-05-13", "zanbato", "vendors_apart", message)]


def test_vendors_apart_are_raised_once_a_month(market):
    first, second = alerts(market, "apart")
    assert first == (
        "2024-04-08",
        "zanbato",
        "vendors_apart",
        "160.01 against 100.01 from caplight: 1.6 times apart",
    )
    assert (second[0], second[2]) == ("2024-05-01", "vendors_apart")


def test_a_frozen_quote_is_raised_after_15_days_and_once_a_month(market):
    alert = ("caplight", "frozen", "frozen at 42 for at least 15 business days")
    assert alerts(market, "frozen") == [("2024-04-22", *alert), ("2024-05-01", *alert)]


def test_silence_is_raised_on_its_30th_day(market):
    assert [alert[:3] for alert in alerts(market, "silent")] == [("2024-05-17", "caplight", "silent")]


def test_a_listed_company_is_watched_on_the_exchange_instead(market):
    message = "150 to 75 (-50%) with no action behind it: likely split 2:1 (ratio 2)"
    assert alerts(market, "listed") == [("2024-04-10", "(public)", "jump", message)]


def test_a_split_on_the_way_to_an_ipo_shows_at_the_first_close(market):
    message = "100 (from caplight) to 20 (-80%) with no action behind it: likely split 5:1 (ratio 5)"
    assert alerts(market, "split_for_ipo") == [("2024-04-09", "(public)", "jump", message)]


def test_a_price_from_before_an_action_that_counts_on_its_day_is_on_the_old_basis(market):
    sql = "select company_id, date::text, kind, message from price_alerts where kind <> 'silent'"
    sql += " and company_id in ('weekend', 'same_day', 'set_across') order by all"
    assert market.rows(sql) == [
        (
            *("set_across", "2024-04-10", "old_basis"),
            "100 was set from 2024-04-08, and undoes this day's split. End that override the day before",
        ),
        (
            "weekend",
            "2024-04-08",
            "old_basis",
            "100 is dated 2024-04-06, and undoes this day's split. Reject it",
        ),
    ]


def test_a_split_that_the_quotes_do_not_follow_is_raised_however_small(market):
    ((day, vendor, kind, message),) = alerts(market, "early")
    assert (day, vendor, kind) == ("2024-04-05", "caplight", "old_basis")
    assert message.startswith("16.01 to 16 does not follow the split of 2024-04-05 (ratio 1.333)")
