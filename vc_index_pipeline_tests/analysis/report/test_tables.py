from datetime import date
from math import isnan

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from vc_index_pipeline import table
from vc_index_pipeline.analysis.report import histories, packing, performance
from vc_index_pipeline.analysis.results import open_results
from vc_index_pipeline_tests import four_companies
from vc_index_pipeline_tests.support import Folder, silent


@pytest.fixture(scope="module")
def four(tmp_path_factory):
    return four_companies.write(Folder(tmp_path_factory.mktemp("four"))).update()


def rows(folder, name, *columns):
    return [tuple(row) for row in table(name, folder.root, index="all")[list(columns)].to_numpy().tolist()]


def test_periods_start_at_the_last_close_on_or_before_their_edge():
    found = performance.periods(pd.bdate_range("2021-03-01", "2024-05-31"))
    assert {name: f"{start:%F}" for name, (start, _) in found.items()} == {
        **{"1d": "2024-05-30", "1m": "2024-04-30", "3m": "2024-02-29", "ytd": "2023-12-29"},
        **{"1y": "2023-05-31", "3y": "2021-05-31", "all": "2021-03-01"},
        **{"2021": "2021-03-01", "2022": "2021-12-31", "2023": "2022-12-30", "2024": "2023-12-29"},
    }


def test_only_more_than_a_year_is_annualised():
    start = pd.Timestamp("2020-01-01")
    assert performance.annualised("all", 0.4641, start, pd.Timestamp("2024-01-01")) == approx(0.1)
    assert isnan(performance.annualised("all", 0.1, start, pd.Timestamp("2020-12-01")))
    assert isnan(performance.annualised("1y", 0.1, start, pd.Timestamp("2021-01-03")))


def test_volatility():
    levels = pd.Series(np.cumprod([1, *[1.01, 0.99] * 10]))
    assert performance.volatility(levels) == approx(0.01 * (20 / 19 * 252) ** 0.5)
    assert isnan(performance.volatility(levels[:-1]))
    monthly = pd.Series(
        np.cumprod([1, *[1.02, 0.98] * 6, 5]), pd.date_range("2023-01-15", periods=14, freq="MS")
    )
    assert performance.monthly_volatility(monthly, monthly.index[-1].date()) == approx(
        0.02 * (12 / 11 * 12) ** 0.5
    )


def test_returns_and_drawdown(four):
    # 1000, a peak of 1065 with A's dividend, 815 without B, and 865 with D's IPO.
    returns = dict(rows(four, "returns", "period", "price_return"))
    assert returns == approx({"1d": 0, "1m": 0, "3m": -0.135, "all": -0.135, "2024": -0.135})
    ((level, now, worst, day),) = rows(
        four, "overview", "level", "drawdown", "max_drawdown", "max_drawdown_date"
    )
    assert (level, now, worst) == approx((865, -200 / 1065, -250 / 1065))
    assert day == pd.Timestamp("2024-05-15")


def test_turnover_counts_cash_that_is_put_to_work(four):
    assert rows(four, "turnover", "turnover") == [approx((315 / 865,))]


def test_turnover_is_against_the_weights_at_the_review_close(four, tmp_path):
    folder = four.copy(tmp_path)
    folder.write("feeds/vendor_prices/fix.csv", "date,vendor,company_id,price\n2024-06-21,north,C,160\n")
    # C's 250 points become 1000 of 1615, so it is sold down to a half, and A is bought up from 300.
    assert rows(folder.update(), "turnover", "turnover") == [approx((0.5 - 300 / 1615,))]


def test_members_mix_contributors_and_changes(four):
    assert rows(four, "members", "name", "weight") == [("Acme Robots", 0.5), ("Twin", 0.5)]
    mix = table("mix", four.root, index="big")
    assert dict(zip(mix["group"], mix["weight"], strict=True)) == approx(
        {"AI": 0.5, "Health": 0.5, "US": 0.5, "unknown": 0.5}
    )
    earned = [
        row[1:] for row in rows(four, "contributors", "period", "company_id", "points") if row[0] == "all"
    ]
    assert earned == [("A", 65), ("D", 50), ("C", 0), ("B", -250)]
    assert rows(four, "member_changes", "company_id", "event", "reason")[4:] == [
        ("B", "left", "bankruptcy, at 0"),
        ("D", "left", "ipo, at 60"),
    ]
    assert rows(four, "coming_review", "company_id") == []


def test_prices_keep_four_significant_digits():
    assert packing.encode(np.array([1, np.nan, 1.0011, 9.99996, 0.9999])) == [0, None, 1, 8999, -9001]


def test_past_members_give_way_to_the_size_limit_and_members_do_not(four, monkeypatch):
    monkeypatch.setattr(histories, "BUDGET_BYTES", 0)
    with open_results(four.project, silent) as results:
        held = histories.ever_held(results)
        current = {company for company in held if company.id != "B"}
        assert len(held) == 4 and set(histories.histories(results, held, current)) == current


def test_monthly_volatility_counts_the_last_month_once_it_is_complete():
    days = pd.bdate_range("2023-04-28", "2024-05-31")
    levels = pd.Series(np.where(days < "2024-05-15", 100.0, 113.0), days)
    # Twelve returns of 0, and one of 13%: a variance of 0.13 ** 2 / 13.
    assert performance.monthly_volatility(levels, date(2024, 6, 3)) == approx((0.0013 * 12) ** 0.5)
    assert performance.monthly_volatility(levels[:-1], date(2024, 5, 31)) == 0
