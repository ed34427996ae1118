"""The frozen unicorn vintage, and the vintages that venture_20 launches."""

from datetime import date

import pytest

from vc_index_pipeline_tests.stages.markets import action, lookup, write

FROZEN = "unicorn_20_vintage_2025"
# With almost no noise, the consolidated price is the quote.
SETTINGS = """
[pricing]
vendors = ["caplight"]
process_variance = 1
observation_variance = { caplight = 1e-12 }
[indexes]
unicorn_20.base_date = 2025-06-01
reweighted = { extends = "unicorn_20_vintage_2025", freeze.reweight = true }
"""
# C falls silent after 2024-10-31. D is worth $1bn from July 2025, and E from October.
QUOTES = {
    "A": {"2024-10-31": 100, "2025-01-31": 100, "2025-04-30": 100, "2025-07-01": 200, "2025-10-01": 400},
    "B": {"2024-10-31": 100, "2025-01-31": 100, "2025-04-30": 100, "2025-07-01": 100, "2025-12-23": 150},
    "C": {"2024-10-31": 100},
    "D": {"2025-07-01": 100},
    "E": {"2025-10-01": 100},
}


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    return write(
        tmp_path_factory.mktemp("vintages"),
        SETTINGS,
        vendor_prices=[
            f"{day},{company},{vendor},{price},2e9"
            for company, quotes in QUOTES.items()
            for day, price in quotes.items()
            for vendor in ("caplight", "pm_insights")
        ],
        funding_rounds=[f"{min(quotes)},{company},2e9" for company, quotes in QUOTES.items()],
        market_activity=[
            f"{day},{company},1000,0,1,4,1"
            for day in ("2024-10-01", "2025-03-03", "2025-08-01")
            for company in QUOTES
        ],
        corporate_actions=[action("2025-04-01", "B", "dividend", amount=10)],
    ).update()


def levels(market, index_id):
    return lookup(market, "select date, level from index_levels where index_id = ?", index_id)


def weights(market, index_id, effective):
    sql = "select company_id, weight from selections where selected and index_id = ? and effective_date = ?"
    return lookup(market, sql, index_id, effective)


def test_the_frozen_vintage_shares_its_history_and_has_one_extra_review(market):
    parent, vintage = levels(market, "unicorn_20"), levels(market, FROZEN)
    assert all(vintage[day] == level for day, level in parent.items() if day <= "2025-09-02")
    assert vintage["2025-09-02"] == pytest.approx(4000 / 3)
    assert weights(market, FROZEN, "2025-09-03") == dict.fromkeys("ABCD", 0.25)
    assert weights(market, "unicorn_20", "2025-09-03") == {}


def test_after_it_nobody_joins_weights_drift_and_the_unpriced_leave(market):
    assert weights(market, FROZEN, "2025-12-22") == pytest.approx({"A": 0.5, "B": 0.25, "D": 0.25})
    sql = "select company_id, rule from selections where not selected and index_id = ? and effective_date = ?"
    assert lookup(market, sql, FROZEN, "2025-12-22") == {"C": "recent_price", "E": "frozen"}
    assert weights(market, "unicorn_20", "2025-12-22") == dict.fromkeys("ABDE", 0.25)
    # A quarter of the index doubled, and then a quarter rose by half.
    assert levels(market, FROZEN)["2025-12-23"] == pytest.approx(4000 / 3 * 1.25 * 1.125)


def test_reweight_resets_a_frozen_index(market):
    assert weights(market, "reweighted", "2025-12-22") == pytest.approx(dict.fromkeys("ABD", 1 / 3))


def test_each_review_from_march_2025_launches_a_vintage_with_one_review(market):
    sql = "select distinct index_id, effective_date::text from selections where index_id like 'venture_20_v%'"
    assert sorted(market.rows(sql)) == [
        ("venture_20_vintage_2025_03", "2025-03-03"),
        ("venture_20_vintage_2025_06", "2025-06-02"),
        ("venture_20_vintage_2025_09", "2025-09-02"),
        ("venture_20_vintage_2025_12", "2025-12-01"),
    ]
    assert weights(market, "venture_20", "2024-12-02") == pytest.approx(dict.fromkeys("ABC", 1 / 3))


def test_a_launched_vintage_is_never_rebalanced_and_keeps_its_cash(market):
    # 5 shares each of A and B, and B's dividend of 10.
    found = levels(market, "venture_20_vintage_2025_03")
    assert (min(found), found["2025-02-28"]) == ("2025-02-28", 1000)
    assert found["2025-12-23"] == pytest.approx(5 * 400 + 5 * 150 + 50)
    sql = (
        "select cash from index_levels where index_id = 'venture_20_vintage_2025_03' and date = '2025-12-23'"
    )
    assert market.rows(sql) == [(50,)]


def test_a_freeze_on_data_from_before_a_member_was_known_removes_it(tmp_path):
    folder = write(
        tmp_path,
        "[indexes.mine]\nfreeze = { effective_date = 2024-04-01, data_date = 2023-12-29 }",
        vendor_prices="2023-12-01,A,caplight,10  2024-02-01,B,caplight,10  2024-04-01,A,caplight,10",
    ).update()
    assert weights(folder, "mine", "2024-03-18") == {"A": 0.5, "B": 0.5}
    assert weights(folder, "mine", "2024-04-01") == {"A": 1}


@pytest.mark.parametrize("stop", ["2024-06-20", "2024-06-21", "2024-12-02"])
def test_a_vintage_takes_over_a_lock_up_with_its_public_price_and_leaving_day(tmp_path, stop):
    folder = write(
        tmp_path,
        '[indexes.mine]\nprice = "evaluated"\nvintages_from = 2024-06-01',
        vendor_prices="2024-02-29,A,caplight,100  2024-02-29,B,caplight,50  2024-12-02,B,caplight,55",
        corporate_actions=[action("2024-04-10", "A", "ipo", price=120)],
        public_prices="2024-04-10,A,120  2024-07-01,A,90  2024-08-01,A,72  2024-10-08,A,999",
    )
    found = levels(folder.update(date.fromisoformat(stop)).update(), "mine_vintage_2024_06")
    # Half is in A at 120. It leaves on 2024-10-07, and then B rises by a tenth.
    days = ("2024-06-21", "2024-07-01", "2024-08-01", "2024-10-08", "2024-12-02")
    assert [found[day] for day in days] == pytest.approx([1000, 875, 800, 800, 880])
