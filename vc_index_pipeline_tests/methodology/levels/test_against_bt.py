"""Levels against bt, a backtesting library, on simulated prices.

bt is given split-adjusted prices, the review dates and the valuations. It ranks, weights and trades itself.
"""

import bt
import exchange_calendars
import numpy as np
import pandas as pd
import pytest

from vc_index_pipeline_tests.stages.markets import action, write

pytestmark = pytest.mark.filterwarnings("ignore:The inplace keyword")

DAYS = exchange_calendars.get_calendar("XNYS", start="2023-02-28", end="2024-04-30").sessions.as_unit("ns")
COMPANIES = list("ABCDEFGH")
CLOSES = pd.to_datetime(["2023-03-17", "2023-06-16", "2023-09-15", "2023-12-15", "2024-03-15"])
ROUNDS = pd.to_datetime(["2023-02-01", "2023-05-01", "2023-08-01", "2023-11-01", "2024-02-01"])
SPLITS = {"A": ("2023-04-12", 5), "B": ("2023-09-15", 0.5)}
# A takeover, and the second business day after it.
CAPTURED, SECOND_DAY = pd.Timestamp("2023-07-20"), pd.Timestamp("2023-07-24")
SETTINGS = """
[indexes.divisor]
price = "evaluated"
selection = { rank_by = ["post_money"], count = 5 }
[indexes.cash]
extends = "divisor"
actions = { proceeds = "cash", exit_delay_days = 0 }
[indexes.capped]
extends = "divisor"
weighting = { by = "post_money", cap = 0.25 }
"""


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    rng = np.random.default_rng(3)
    adjusted = pd.DataFrame(50 * np.exp(rng.normal(0, 0.02, (len(DAYS), 8)).cumsum(axis=0)), DAYS, COMPANIES)
    valuations = pd.DataFrame(rng.uniform(1e9, 9e9, (len(ROUNDS), 8)), ROUNDS, COMPANIES)
    valuations[["A", "B", "C"]] += 9e9
    valuations.loc[CAPTURED:, "C"] = np.nan
    quoted = adjusted.copy()
    for company, (day, ratio) in SPLITS.items():
        quoted.loc[day:, company] /= ratio
    folder = write(
        tmp_path_factory.mktemp("bt"),
        SETTINGS,
        vendor_prices=[f"{day.date()},{c},caplight,{price}" for (day, c), price in quoted.stack().items()],
        funding_rounds=[
            f"{day.date()},{c},{value}" for (day, c), value in valuations.stack().dropna().items()
        ],
        corporate_actions=[
            *(action(day, company, "split", ratio=ratio) for company, (day, ratio) in SPLITS.items()),
            action(CAPTURED.date(), "C", "acquisition"),
        ],
    )
    return folder.update(), adjusted, valuations.set_axis(CLOSES)


def weigh_by_stat(target):
    sizes = target.temp["stat"][target.temp["selected"]]
    target.temp["weights"] = (sizes / sizes.sum()).to_dict()
    return True


def sell_to_cash(target):
    if target.now == CAPTURED:
        target.close("C")
    return True


def sell_into_the_rest(target):
    if target.now == SECOND_DAY:
        rest = {name: child.value for name, child in target.children.items() if name != "C" and child.value}
        target.temp["weights"] = {name: value / sum(rest.values()) for name, value in rest.items()}
        bt.algos.Rebalance()(target)
    return True


@pytest.mark.parametrize(
    ("index_id", "sell", "weigh"),
    [
        ("divisor", sell_into_the_rest, [bt.algos.WeighEqually()]),
        ("cash", sell_to_cash, [bt.algos.WeighEqually()]),
        ("capped", sell_into_the_rest, [weigh_by_stat, bt.algos.LimitWeights(0.25)]),
    ],
)
def test_levels_equal_bt(market, index_id, sell, weigh):
    folder, adjusted, valuations = market
    review = [bt.algos.RunOnDate(*CLOSES), bt.algos.SetStat(valuations), bt.algos.SelectN(5), *weigh]
    backtest = bt.Backtest(
        bt.Strategy(index_id, [sell, *review, bt.algos.Rebalance()]), adjusted, integer_positions=False
    )
    backtest.run()
    expected = backtest.strategy.prices[CLOSES[0] :] * 10
    found = folder.frame("select date, level from index_levels where index_id = ? order by date", index_id)
    assert found["date"].tolist() == expected.index.tolist()
    np.testing.assert_allclose(found["level"], expected, rtol=1e-9)
