"""Trades and orders into daily activity. 2024-03-04 is a Monday."""

import random
from datetime import date, timedelta

import pytest

from vc_index_pipeline.errors import InputError
from vc_index_pipeline.feeds.checks.trading import supplied_feeds, trading_warnings
from vc_index_pipeline.warehouse import models

TRADES = "date,vendor,company_id,trade_id,volume,price,structure,contributor,status\n"
ORDERS = "date,vendor,company_id,order_id,side,volume,closed_on,contributor\n"
ACTIVITY = (
    "date,company_id,trade_volume,order_volume,bid_count,ask_count,trade_count,forward_trade_count,"
    "contributors\n"
)


@pytest.fixture
def market(folder):
    folder.settings("calendar = { start = 2023-01-01, first_partition = 2024-01-02, end = 2025-12-31 }")
    prices = [f"2024-03-{day:02},caplight,{company},10\n" for day in (1, 28) for company in "ab"]
    folder.write("feeds/vendor_prices.csv", "date,vendor,company_id,price\n" + "".join(prices))
    return folder


def activity(folder, figures, last="2024-03-12"):
    """By day of March."""
    model = models.compiled("stg_market_activity")
    with folder.inputs() as inputs:
        rows = inputs.db.rows(f"select day(date), {figures} from ({model}) where date <= '{last}'")
    assert len(rows) == len({row[0] for row in rows})
    return {day: tuple(values) for day, *values in rows}


def warnings(folder):
    with folder.inputs() as inputs:
        return "\n".join(map(str, trading_warnings(inputs.db)))


def test_trades_add_up_by_business_day_with_forwards_counted_apart(market):
    market.write(
        "feeds/trades.csv",
        TRADES + "2024-03-02,x,a,1,100,,,p,\n2024-03-04,x,a,2,20,,spv,p,\n2024-03-04,x,a,3,3,,forward,q,\n"
        "2024-03-06,x,a,4,,,,,\n2024-03-07,x,a,5,50,,,,\n",
    )
    market.write("feeds/trades/busted.csv", TRADES + "2024-03-07,x,a,5,50,,,,cancelled\n")
    found = activity(market, "trade_volume, trade_count, forward_trade_count, contributors")
    assert found == {4: (123, 2, 1, 2), 6: (0, 1, 0, 0)}


def test_a_trade_that_two_vendors_report_counts_once(market):
    market.write(
        "feeds/trades.csv",
        TRADES + "2024-03-04,x,a,1,100,9,,p,\n2024-03-04,x,a,2,100,9,,p,\n2024-03-04,y,a,1,100,9,,q,\n"
        "2024-03-05,x,a,3,100,9,,,\n2024-03-05,y,a,3,100,8,,,\n",
    )
    assert activity(market, "trade_volume, trade_count, contributors") == {4: (200, 2, 2), 5: (200, 2, 0)}


def test_an_order_is_placed_once_and_open_until_it_closes(market):
    market.write(
        "feeds/orders.csv",
        ORDERS + "2024-03-04,x,a,1,bid,100,,p\n2024-03-06,x,a,1,bid,70,,p\n"
        "2024-03-09,x,a,1,bid,70,2024-03-09,p\n"
        "2024-03-05,x,a,2,ask,5,2024-03-06,p\n2024-03-09,x,a,3,ask,1,2024-03-10,q\n"
        "2024-03-08,x,a,4,ask,2,,r\n",
    )
    assert activity(market, "order_volume, bid_count, ask_count, open_bids, open_asks, contributors") == {
        4: (100, 1, 0, 1, 0, 1),
        5: (105, 0, 1, 1, 1, 1),
        6: (75, 0, 0, 1, 1, 1),
        7: (70, 0, 0, 1, 0, 1),
        8: (72, 0, 1, 1, 1, 2),
        11: (3, 0, 1, 0, 2, 2),
        12: (2, 0, 0, 0, 1, 1),
    }


def test_a_market_activity_row_stands_for_its_whole_business_day(market):
    market.write("feeds/orders.csv", ORDERS + "2024-03-01,x,a,1,bid,100,2024-03-05,\n")
    market.write("feeds/trades.csv", TRADES + "2024-03-04,x,a,1,9,,,,\n")
    market.write("feeds/market_activity.csv", ACTIVITY + "2024-03-03,a,7,,,,1,,\n")
    assert activity(market, "trade_volume, order_volume") == {1: (0, 100), 4: (7, None), 5: (0, 100)}
    assert "1 rows of trades and orders fall on a day" in warnings(market)


def test_open_orders_make_days_two_sided(market):
    market.settings(
        market.project.settings_file.read_text() + "\nliquidity = { window_months = 1, two_sided_days = 1 }"
    )
    market.write("feeds/orders.csv", ORDERS + "2024-03-04,x,a,1,bid,10,,\n2024-03-25,x,a,2,ask,21,,\n")
    sql = "select order_volume, two_sided_share from liquidity_factors where company_id = 'a' and date = ?"
    # 21 business days from 29 February: the bid is open on 19, the ask on 4.
    assert market.update().rows(sql, "2024-03-28") == [pytest.approx(((190 + 84) / 21, 4 / 21))]


def test_day_by_day_equals_a_backfill_and_a_count_of_open_orders(market, tmp_path):
    rng, rows = random.Random(1), []
    for order in range(30):
        side, company = rng.choice(["bid", "ask"]), rng.choice("ab")
        days = sorted(rng.sample(range(1, 29), 3))[: rng.randint(1, 3)]
        for nth, day in enumerate(days):
            closed = date(2024, 3, day) if nth == 2 else ""
            rows.append((date(2024, 3, day), "x", company, order, side, rng.randint(1, 999) / 8, closed, ""))

    def write(folder, last):
        lines = [",".join(map(str, row)) + "\n" for row in rows if row[0] <= last]
        folder.write("feeds/orders.csv", ORDERS + "".join(lines))

    whole = market.copy(tmp_path / "whole")
    write(whole, date.max)
    for day in (8, 11, 19, 28):
        write(market, date(2024, 3, day))
        market.update(date(2024, 3, day))
    sql = "from liquidity_factors order by date, company_id"
    assert market.rows(sql) == whole.update().rows(sql)

    total, day = 0, date(2024, 3, 1)
    while day <= date(2024, 3, 28):
        latest = {row[3]: row for row in rows if row[0] <= day and row[2] == "a"}
        if day.weekday() < 5:
            total += sum(row[5] for row in latest.values() if not row[6] or row[6] >= day)
        day += timedelta(days=1)
    model = models.compiled("stg_market_activity")
    found = f"select sum(order_volume) from ({model}) where company_id = 'a' and date <= '2024-03-28'"
    assert whole.rows(found) == [(total,)]


def test_what_the_source_cannot_supply_is_said(market):
    assert warnings(market) == ""
    market.write("feeds/trades.csv", TRADES + "2024-05-06,x,a,1,,,,,\n2024-05-07,x,a,1,5,,,,\n")
    said = warnings(market)
    assert "there are no orders, so order volume" in said
    assert "trades begin on 2024-05-06 and prices on 2024-03-01" in said
    assert "1 of 2 rows from x have no volume" in said
    assert "2 of 2 rows from x name no contributor" in said
    assert "trade '1' is dated both 2024-05-06 and 2024-05-07" in said
    with market.inputs() as inputs:
        assert supplied_feeds(inputs.db) == {"vendor_prices", "trades", "market_activity"}


def test_an_order_cannot_close_before_its_date(market):
    market.write("feeds/orders.csv", ORDERS + "2024-03-04,x,a,1,bid,10,2024-03-01,\n")
    with pytest.raises(InputError, match="row 2: closed_on is before date"):
        market.update()
