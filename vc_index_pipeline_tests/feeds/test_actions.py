"""Dividends, adjusted closes, and the cells of actions that no index uses."""

import pytest

from vc_index_pipeline.feeds.checks.actions import action_warnings
from vc_index_pipeline.feeds.checks.unused_cells import unused_cells
from vc_index_pipeline.settings.load import load_config
from vc_index_pipeline_tests.feeds.desk import PRICES

ACTIONS = "date,security_id,action,amount,ratio\n"
DIVIDEND, SPLIT = "2025-03-25,s,dividend,0.5,\n", "2025-03-27,s,split,,4\n"
CLOSES = "date,security_id,close\n2025-03-24,s,25\n2025-03-28,s,24.5\n"
ADJUSTED = 'sources.listed_prices.split_adjusted_as_of = "last_date"\n'


def warnings(folder, check=action_warnings):
    with folder.inputs() as inputs:
        arguments = (inputs.indexes,) if check is unused_cells else ()
        return [str(warning) for warning in check(inputs.db, load_config(folder.project), *arguments)]


def test_back_adjusted_dividends_are_restored_with_the_splits_of_a_later_file(desk):
    desk.write("listed_prices.csv", CLOSES)
    desk.write("listed_actions/dividends.csv", ACTIONS + DIVIDEND)
    desk.write("listed_actions/splits.csv", ACTIONS + SPLIT)
    desk.settings(f'{ADJUSTED}sources.listed_actions.split_adjusted_as_of = "last_date"')
    assert "ends before the split of 's' on 2025-03-27" in desk.refusal()
    desk.settings(f"{ADJUSTED}sources.listed_actions.split_adjusted_as_of = 2025-03-28")
    desk.ingest()
    assert desk.in_force("listed_actions", "amount, ratio") == [(2, None), (None, 4)]
    assert desk.ingest().read == {}
    desk.write("listed_actions/splits.csv", ACTIONS + SPLIT.replace(",4", ",2"))
    desk.ingest()
    assert desk.in_force("listed_actions", "amount, ratio") == [(1, None), (None, 2)]


def test_dividends_that_are_repeated_or_on_another_basis_than_their_prices(folder):
    folder.write("feeds/listed_prices.csv", CLOSES)
    again, next_quarter = DIVIDEND.replace("-25", "-26"), DIVIDEND.replace("-03-", "-06-")
    folder.write("feeds/listed_actions.csv", ACTIONS + DIVIDEND + again + SPLIT + next_quarter)
    folder.settings(ADJUSTED)
    twice, as_paid = warnings(folder)
    assert "row 3: 's' has two dividends of 0.5, on 2025-03-25 and 2025-03-26" in twice
    assert "row 2: 's' has back-adjusted prices, but its dividend before the split" in as_paid
    folder.settings(f"{ADJUSTED}sources.listed_actions.split_adjusted_as_of = 2000-01-01")
    assert warnings(folder) == [twice]


def test_two_payments_on_one_day_are_to_be_added(desk):
    desk.write("listed_prices.csv", CLOSES)
    desk.write("listed_actions.csv", ACTIONS + DIVIDEND + DIVIDEND.replace("0.5", "0.1"))
    assert "add their amounts in one row" in desk.refusal()


def test_an_adjusted_close_is_never_advised(desk):
    content = "date,security_id,Adj Close\n2025-03-03,s,19.42\n"
    problems = desk.problems("listed_prices.csv", content)
    assert "adjusted for dividends" in problems and "columns.close" not in problems
    (warning,) = desk.read("listed_prices.csv", content, columns={"close": "Adj Close"})[1].warnings
    assert "adjusted for dividends" in warning.cause


@pytest.mark.parametrize(
    ("content", "doubted"),
    [
        ("Price,Close,Volume\nTicker,s,s\nDate,,\n2025-03-03,98,1\n", True),
        ("Price,Adj Close,Close\nTicker,s,s\nDate,,\n2025-03-03,96,98\n", False),
        ("Date,security_id,Close,Dividends,Stock Splits\n2025-03-03,s,98,0,0\n", True),
        ("Date,security_id,Open,High,Low,Close\n2025-03-03,s,1,1,1,98\n", False),
    ],
    ids=range(4),
)
def test_yfinance_adjusts_its_close_when_it_writes_no_other(desk, content, doubted):
    (row,), log = desk.read("listed_prices.csv", content)
    assert row["close"] == 98
    assert ["auto_adjust=False" in warning.cause for warning in log.warnings] == [True] * doubted


def test_each_kind_of_cell_without_effect_is_named_once(folder):
    folder.write("feeds/vendor_prices.csv", f"{PRICES}2024-01-02,caplight,b,10\n2024-01-02,other,b,10\n")
    folder.write(
        "feeds/corporate_actions.csv",
        """
        date,company_id,action,price,amount,ratio,lockup_days,acquirer_id
        2024-02-01,a,split,,1,2,,
        2024-02-02,a,merger,5,,2,90,b
        2024-02-05,a,buyout,5,,,,
        2024-06-03,a,merger,5,,2,,b
        2024-06-04,b,ipo,5,,,90,
        """,
    )
    folder.write(
        "feeds/overrides.csv", "date,company_id,action,vendor,reason\n2024-01-02,b,reject_price,other,x\n"
    )
    folder.write(
        "feeds/baskets.csv",
        "date,index_id,company_id,weight\n2024-01-03,held,a,1\n2024-01-03,held,b,1\n2024-01-03,mine,a,\n",
    )
    folder.settings(
        """
        indexes.held.selection.basket = true
        [[indexes.mine.changes]]
        effective = 2024-06-03
        reason = "Deal terms"
        actions.exit_at_deal_price = true
        """
    )
    expected = [
        "row 3: price has no effect (buyout, merger): on that day, no index has actions.exit_at_deal_price "
        "or actions.deal_price_after_days. There are 2 such rows.",
        "row 2: amount has no effect on this action (split)",
        "row 3: ratio has no effect (merger)",
        "row 3: lockup_days has no effect on this action (merger)",
        "row 3: acquirer_id has no effect (merger)",
        "overrides.csv, row 2: the override has no effect",
        'row 2: weight has no effect: its index does not have weighting.by = "basket" then. There are 2',
        "row 4: the basket has no effect: its index is not calculated with selection.basket",
    ]
    for part, warning in zip(expected, warnings(folder, unused_cells), strict=True):
        assert part in warning
