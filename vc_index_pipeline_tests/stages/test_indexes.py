"""Indexes that users define."""

import pytest

from vc_index_pipeline_tests.stages.markets import lookup, write

FINTECH = """
[indexes.fintech_10]
price = "evaluated"
eligibility.sectors = ["Fintech"]
selection = { rank_by = ["post_money"], count = 10 }
weighting = { by = "post_money", cap = 0.15 }
"""
TOO_FEW = """
[indexes.british]
extends = "fintech_10"
eligibility.countries = ["gb"]
[indexes.british_or_equal]
extends = "british"
weighting.if_too_few = "equal"
"""
BILLIONS = {
    "F00": 52,
    "F01": 12,
    **{f"F{n:02d}": 5 for n in range(2, 6)},
    **{f"F{n:02d}": 4 for n in range(6, 11)},
}
PRICES = "2024-02-29,A,caplight,10  2024-02-29,B,zanbato,20  2024-03-18,B,zanbato,30"


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    companies = [f"{company},{company},fintech,{'GB' if company < 'F02' else 'US'}" for company in BILLIONS]
    return write(
        tmp_path_factory.mktemp("fintech"),
        FINTECH + TOO_FEW,
        companies=[*companies, "rocket,Rocket,Space,US", "unvalued,Unvalued,Fintech,US"],
        funding_rounds=[f"2024-01-02,{c},{size}e9" for c, size in (BILLIONS | {"rocket": 99}).items()],
        vendor_prices=[
            *(f"2024-02-29,{company},caplight,10" for company in (*BILLIONS, "rocket", "unvalued")),
            "2024-03-18,F00,caplight,20",
        ],
    ).update()


def test_the_ten_largest_fintechs_by_valuation_with_a_cap(market):
    # Capping F00's 52% lifts F01 from 12% to 21%, so it is capped too. The rest share 70% in 36 parts.
    expected = {"F00": 0.15, "F01": 0.15} | {
        f"F{n:02d}": 0.7 * BILLIONS[f"F{n:02d}"] / 36 for n in range(2, 10)
    }
    review = "from selections where index_id = 'fintech_10'"
    assert lookup(market, f"select company_id, weight {review} and selected") == pytest.approx(expected)
    out = lookup(market, f"select company_id, rule {review} and not selected")
    assert out == {"F10": "ranking", "rocket": "sector", "unvalued": "post_money"}


def test_a_cap_that_cannot_hold_fails_that_index_alone(market):
    ((index_id, message),) = market.rows("select index_id, message from review_failures")
    assert index_id == "british"
    assert "a cap of 15% needs 7 members, and 2 were selected" in message
    levels = lookup(market, "select index_id, level from index_levels where date = '2024-03-18'")
    assert levels == pytest.approx({"fintech_10": 1150, "british_or_equal": 1500})


def test_everything_with_a_price_needs_only_vendor_prices(tmp_path):
    folder = write(tmp_path, "[indexes.everything]", vendor_prices=PRICES).update()
    assert lookup(folder, "select company_id, weight from selections") == {"A": 0.5, "B": 0.5}
    rise = folder.rows("select price / 20 from consolidated_prices where company_id = 'B' order by date")[-1][
        0
    ]
    levels = lookup(folder, "select date, level from index_levels")
    assert rise > 1.2
    assert levels == pytest.approx({"2024-03-15": 1000, "2024-03-18": 500 + 500 * rise})


def test_another_calendar_has_other_business_days(tmp_path):
    prices = "2024-03-28,A,caplight,10  2024-04-01,A,caplight,11"  # London is shut on Easter Monday
    folder = write(tmp_path, 'calendar.name = "XLON"', vendor_prices=prices).update()
    assert lookup(folder, "select date, price from evaluated_prices") == {"2024-03-28": 10, "2024-04-02": 11}
