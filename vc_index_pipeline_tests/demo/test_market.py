"""The simulated market of `vc-index demo`."""

from datetime import date

import pandas as pd
import pytest

from vc_index_pipeline.demo.market import simulate
from vc_index_pipeline.demo.writer import FIRST_DAY, HORIZON
from vc_index_pipeline.schemas.feeds import ACTIONS
from vc_index_pipeline.settings.calendar import load_exchange
from vc_index_pipeline.settings.model import CalendarSettings


def market(companies, seed=1, last=date(2025, 12, 31)):
    return simulate(
        companies, seed, load_exchange(CalendarSettings()).calendar.between(FIRST_DAY, HORIZON), last
    )


@pytest.fixture(scope="module")
def default():
    return market(300)


def test_the_seed_decides_the_market():
    first, again, other = market(5), market(5), market(5, seed=2)
    assert all(first[feed].equals(again[feed]) for feed in first)
    assert not first["vendor_prices"].equals(other["vendor_prices"])


def test_a_later_day_only_adds_rows():
    earlier, later = market(5, last=date(2020, 6, 30)), market(5)
    for feed in ("vendor_prices", "market_activity", "funding_rounds", "corporate_actions"):
        pd.testing.assert_frame_equal(earlier[feed], later[feed][later[feed]["date"] <= "2020-06-30"])


def test_it_has_every_kind_of_action_and_override_and_is_labelled(default):
    assert set(default["corporate_actions"]["action"]) == set(ACTIONS)
    assert set(default["overrides"]["action"]) == {"reject_price", "set_price", "exclude"}
    assert default["companies"]["name"].str.endswith("(simulated)").all()


def test_companies_arrive_over_time_and_a_tenth_of_them_take_most_of_the_trading(default):
    arrivals = default["vendor_prices"].groupby("company_id")["date"].min()
    assert set(arrivals.dt.year) == set(range(2014, 2026))
    volumes = default["market_activity"].groupby("company_id")["trade_volume"].sum()
    assert volumes.nlargest(30).sum() > volumes.sum() / 2


def test_vendors_have_gaps_and_disagree(default):
    prices = default["vendor_prices"].query("company_id <= 'SIM0010'")
    quotes = prices.pivot(index=["date", "company_id"], columns="vendor", values="price")
    assert quotes.isna().any().all()
    assert 0.005 < (quotes["caplight"] / quotes["zanbato"] - 1).abs().median() < 0.1
