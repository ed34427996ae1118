"""What a review's weights start from. A default security is worth $1bn."""

from datetime import date

import pytest
from pytest import approx

from vc_index_pipeline_tests.listed_market import ListedMarket

DECEMBER, MARCH = "2023-12-15", "2024-03-15"
FREE = "weighting.liquidity = false\n"


@pytest.mark.parametrize("stops", [[], [date(2024, 1, 5)]])
def test_a_member_left_without_weight_keeps_its_seat(folder, stops):
    market = ListedMarket(folder, last=MARCH)
    market.security("A", stage="early")
    market.security("B")
    market.restate("A", "2024-02-01", stage="late")
    market.write(groups="early_stage.max = 0")
    for stop in stops:
        folder.update(stop)
    folder.update()
    assert market.review(DECEMBER, "rule") == {"A": "limits", "B": "selected"}
    assert market.review(MARCH) == approx({"A": 0.5, "B": 0.5})


def test_a_review_starts_from_the_one_that_closes_on_its_data_date(folder):
    market = ListedMarket(folder, last="2024-01-31")
    market.security("A", volume=100_000)  # 2 * 20% * $10m / $200m = 2% a review
    market.security("B", volume=9_000_000)
    market.restate("A", "2023-11-01", shares_outstanding=30_000_000)
    market.run(
        'schedule = { months = [1, 11, 12], close = "month_end", pro_forma_days = 30 }\n'
        "listed.membership_months = false",
        base_date="2023-11-01",
    )
    weights = [market.review(close)["A"] for close in ("2023-11-30", "2023-12-29", "2024-01-31")]
    assert weights == approx([0.5, 0.52, 0.54])


def test_shares_from_a_rights_issue_wait_for_a_snapshot(folder):
    market = ListedMarket(folder, last=DECEMBER)
    market.security("A")
    market.security("B")
    market.action("2023-11-15", "A", "rights", ratio=0.5, price=70)
    market.run(groups='[indexes.at_once]\nextends = "mine"\nlisted.shares_follow = ["split", "rights"]')
    weights = dict(folder.rows("select index_id, weight from selections where company_id = 'A'"))
    assert weights == approx({"mine": 1 / 2, "at_once": 1.5 / 2.5})


def test_classes_share_their_market_cap_and_pence_are_pounds(folder):
    market = ListedMarket(folder, last=DECEMBER)
    market.security("A1", company_id="A", shares_outstanding=30_000_000)
    market.security("A2", company_id="A")
    market.security("B", 8000, currency="GBX")
    market.rate("GBP", 1.25)
    market.run(
        FREE + 'weighting.by = "market_cap"\nlisted.one_class = false',
        groups='pounds = { by = "currency", values = ["GBP"], max = 0.1 }',
    )
    assert market.review(DECEMBER, "base_weight") == approx({"A1": 0.6, "A2": 0.2, "B": 0.2})
    assert market.review(DECEMBER) == approx({"A1": 0.675, "A2": 0.225, "B": 0.1})
