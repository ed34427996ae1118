"""The simulated listed market, from 2012: what binds, and that only the past decides a day."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from vc_index_pipeline.demo import listed_market
from vc_index_pipeline.demo.writer import HORIZON, write_feed
from vc_index_pipeline.schemas.indexes import INDEX_LIST, TABLES
from vc_index_pipeline.schemas.listed import LISTED_ACTION_KINDS
from vc_index_pipeline.settings.calendar import load_exchange
from vc_index_pipeline.settings.model import CalendarSettings
from vc_index_pipeline_tests.support import Folder

pytestmark = pytest.mark.slow

CALENDAR = load_exchange(CalendarSettings()).calendar


@pytest.fixture(scope="module")
def feeds():
    return listed_market.simulate_listed(
        1, CALENDAR.between(listed_market.FIRST_DAY, HORIZON), date(2025, 6, 30)
    )


def supply(folder, feeds, last=date.max):
    folder.project.feeds.mkdir(exist_ok=True)
    folder.settings("simulated = true\narrival.settle_seconds = 0")
    for name, rows in feeds.items():
        write_feed(folder.project, name, rows[rows["date"].dt.date <= last])
    return folder


@pytest.fixture(scope="module")
def demo(feeds, tmp_path_factory):
    return supply(Folder(tmp_path_factory.mktemp("listed")), feeds).update()


def values(folder, sql):
    return {value for (value,) in folder.rows(sql)}


def test_every_screen_limit_and_action_plays_a_part(demo):
    assert demo.rows("select min(date), arg_min(level, date) from index_levels") == [
        (date(2012, 12, 21), pytest.approx(1000))
    ]
    screens = (
        "listing_country deals security_type mlp incorporation_country ni_81_102 classification exposure"
    )
    screens += " purity market_cap adtv share_class exited membership snapshot"
    assert values(demo, "select rule from selections") >= set(screens.split())
    limits = (
        "cap concentration liquidity late_stage mid_stage early_stage us_listed equity_types special_types"
    )
    binding = "select if(rule = 'group', subject, rule) from review_limits where binding"
    assert values(demo, binding) == set(limits.split())
    assert values(demo, "select event from index_events") >= set(LISTED_ACTION_KINDS)
    outcomes = "select min(threshold_factor) < 1, max(liquidity_factor) > 1, bool_and(optimal)"
    assert demo.rows(f"{outcomes} from review_outcomes") == [(True, True, True)]


def test_contributions_add_up_to_the_change_of_level(demo):
    gaps = demo.frame(
        """select level - lag(level) over (order by date) - points as gap from index_levels
           left join (select date, sum(points) as points from index_contributions group by date) using (date)
           order by date"""
    )["gap"]
    assert np.abs(gaps[1:].to_numpy()).max() < 1e-9


def test_days_as_they_arrive_equal_the_backfill_that_knew_the_future(demo, feeds, folder):
    """The stops fall on and between the dates of two December reviews, and around a holiday."""
    stops = ["2012-12-20", "2012-12-21", "2013-07-04", "2013-11-29"]
    stops += ["2013-12-19", "2013-12-20", "2016-03-17", "2016-03-21"]
    for stop in map(date.fromisoformat, stops):
        supply(folder, feeds, stop).update()
    for table in (table for table in TABLES if table is not INDEX_LIST):  # which has no days
        sql = f"from {table.name} where {table.day_column} <= '{stops[-1]}' order by {', '.join(table.key)}"
        pd.testing.assert_frame_equal(folder.frame(sql), demo.frame(sql), rtol=1e-12, atol=1e-13)


def test_total_return_agrees_with_bt(feeds, folder):
    """bt holds the index's weights in total-return prices, which are made here from the feeds alone.

    Such a price reinvests in the payer and the index in all members, so bt is rebalanced at every close.
    """
    import bt

    supply(folder, feeds, date(2014, 3, 31)).update()
    levels = folder.frame("from index_levels order by date").set_index("date")
    held = folder.frame("from index_constituents").pivot(index="date", columns="company_id", values="weight")
    days, calendar_days = levels.index, pd.date_range("2012-07-02", "2014-03-31")
    rates = feeds["fx_rates"].pivot(index="date", columns="currency", values="usd_rate")
    rates = rates.reindex(calendar_days).ffill().assign(USD=1.0, GBX=lambda r: r["GBP"] / 100).loc[days]
    currencies = feeds["listed_securities"].groupby("security_id")["currency"].first()
    closes = feeds["listed_prices"].pivot(index="date", columns="security_id", values="close")
    closed = closes.reindex(days).isna()
    closes = closes.reindex(calendar_days).ffill().loc[days, held.columns]
    usd = closes * rates[currencies[held.columns]].to_numpy()
    opening, shares, paid = usd.shift(), usd * 0 + 1, usd * 0
    actions = feeds["listed_actions"]
    actions = actions[actions["date"].between(days[1], days[-1]) & actions["security_id"].isin(held.columns)]
    for action in actions.itertuples():
        row, name = days.searchsorted(action.date), action.security_id
        cell, rate = (days[row], name), rates[currencies[name]]
        if action.action == "dividend":
            paid.loc[cell] = action.amount * rate.iloc[row]
        elif action.action in ("split", "rights"):
            shares.loc[cell] = action.ratio + (action.action == "rights")
            opening.loc[cell] += np.nan_to_num(action.ratio * action.price) * rate.iloc[row - 1]
        else:
            opening.loc[cell] -= action.amount * rate.iloc[row - 1]
        if closed.loc[cell] and action.action != "dividend":  # a local holiday: the adjusted close stands
            usd.loc[cell] = opening.loc[cell] / shares.loc[cell] * rate.iloc[row] / rate.iloc[row - 1]
            opening.loc[days[row + 1], name] = usd.loc[cell]
    assert {"dividend", "split", "rights"} <= set(actions["action"])
    # Cash that an action pays out or calls for is shared by all members before the day's trading.
    weights = (held * (opening / usd.shift()).shift(-1).fillna(1)).fillna(0)
    weights = weights.div(weights.sum(axis=1), axis=0)
    growth = (shares * (usd + paid) / opening).fillna(1).cumprod()
    strategy = bt.Strategy("index", [bt.algos.WeighTarget(weights), bt.algos.Rebalance()])
    result = bt.Backtest(strategy, growth, integer_positions=False, progress_bar=False)
    result.run()
    expected = 10 * result.strategy.prices[days].to_numpy()
    assert levels["total_return"].to_numpy() == pytest.approx(expected, rel=1e-10)
    assert levels["total_return"].iloc[-1] > 1.02 * levels["level"].iloc[-1]
