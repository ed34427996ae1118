"""A corporate action whose own figures do not fit the price before it raises an alert."""

from datetime import date

import pytest

from vc_index_pipeline_tests.listed_market import ListedMarket

DAY = "2024-03-05"
# Every company is reported at 10 on one earlier day, and never again.
ACTIONS = f"""
date,company_id,action,price,amount,deal_amount,ratio
{DAY},ipo_in_hundreds,ipo,0.10,,,
{DAY},deal_in_cents,acquisition,1200,,,
{DAY},fair_deal,buyout,25,,,
{DAY},written_off,bankruptcy,0.01,,,
2024-03-04,split_first,split,,,,10
{DAY},split_first,ipo,1.2,,,
{DAY},dividend_in_cents,special_dividend,,150,,
{DAY},fair_dividend,special_dividend,,1.5,,
{DAY},per_old_share,split,,,,10
{DAY},per_old_share,special_dividend,,1.5,,
{DAY},no_round,spin_off,,,150000000,
{DAY},too_large,spin_off,,,3000000000,
{DAY},fair_spin_off,spin_off,,,150000000,
"""
ROUNDS = """
date,company_id,post_money
2024-03-01,too_large,2000000000
2024-03-01,fair_spin_off,2000000000
"""
EXPECTED = {
    "deal_in_cents": ("exit_price", "the acquisition at 1200 is +11900% from the last price, 10."),
    "dividend_in_cents": ("not_applied", "its amount, 150, is not below the last price, 10."),
    "ipo_in_hundreds": ("exit_price", "the ipo at 0.1 is -99% from the last price, 10."),
    "no_round": ("not_applied", "no funding round"),
    "per_old_share": ("not_applied", "its amount, 1.5, is not below the last price, 1."),
    "too_large": ("not_applied", "not below the latest post-money, $2,000,000,000."),
}


@pytest.mark.parametrize(
    ("reported", "stop"),
    [("2024-03-01", "2024-03-06"), ("2023-11-01", "2024-03-06"), ("2023-11-01", "2024-03-04")],
)
def test_only_the_actions_that_do_not_fit_raise_one(folder, reported, stop):
    companies = sorted({line.split(",")[1] for line in ACTIONS.split()[1:]})
    rows = [f"{reported},caplight,{company},10" for company in companies] + ["2024-03-06,caplight,other,1"]
    folder.write("feeds/vendor_prices.csv", "\n".join(["date,vendor,company_id,price", *rows]))
    folder.write("feeds/corporate_actions.csv", ACTIONS)
    folder.write("feeds/funding_rounds.csv", ROUNDS)
    folder.update(date.fromisoformat(stop)).update()

    alerts = "from price_alerts where kind <> 'silent'"
    assert folder.rows(f"select distinct date::text, vendor {alerts}") == [(DAY, "(actions)")]
    found = folder.rows(f"select company_id, kind, message {alerts} order by 1")
    assert [row[:2] for row in found] == [(company, kind) for company, (kind, _) in EXPECTED.items()]
    for company, _, message in found:
        assert EXPECTED[company][1] in message


def test_a_listed_securitys_action_is_judged_in_the_same_way(folder):
    market, day = ListedMarket(folder), "2024-01-10"
    for security in ("deal", "dividend", "fair"):
        market.security(security, 100)
    market.action(day, "deal", "acquisition", price=1.2)
    market.action(day, "dividend", "special_dividend", amount=500)
    market.action(day, "fair", "special_dividend", amount=5)
    market.write()
    assert folder.update().rows("select company_id, vendor, kind from price_alerts order by 1") == [
        ("deal", "(listed)", "exit_price"),
        ("dividend", "(listed)", "not_applied"),
    ]
