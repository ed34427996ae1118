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
    sql = "select company_id, vendor, kind from price_alerts where kind <> 'still_quoted' order by 1"
    assert folder.update().rows(sql) == [
        ("deal", "(listed)", "exit_price"),
        ("dividend", "(listed)", "not_applied"),
    ]


# Each is at 100 until its action, and then at the price given.
MOVES = {
    "adjusted": (100, "split", {"ratio": 2}, "old_basis", "back-adjusted, set split_adjusted_as_of"),
    "upside_down": (
        50,
        "split",
        {"ratio": 0.5},
        "jump",
        "(ratio 0.5). The ratio looks upside down: it should be 2,",
    ),
    "other_ratio": (20, "split", {"ratio": 2}, "jump", "(ratio 2), which would give 50."),
    "no_fall": (100, "dividend", {"amount": 30}, "old_basis", "100 to 100 does not follow the dividend"),
    "no_spin": (99, "spin_off", {"amount": 30}, "old_basis", "100 to 99 does not follow the spin_off"),
    "in_cents": (99, "dividend", {"amount": 125}, "dividend", "125 is as much as the last price, 100,"),
    "fair_split": (51, "split", {"ratio": 2}, None, ""),
    "fair_dividend": (50, "dividend", {"amount": 50}, None, ""),
    "small_dividend": (100, "dividend", {"amount": 2}, None, ""),
}


def test_every_kind_of_action_is_checked_against_what_the_price_did(folder):
    market, day = ListedMarket(folder), "2024-01-10"
    prices, actions = ["date,vendor,company_id,price"], ["date,company_id,action,amount,ratio"]
    for name, (price, kind, figures, *_) in MOVES.items():
        market.security(name.upper(), 100, {day: price})
        market.action(day, name.upper(), kind, **figures)
        prices += [f"2024-01-08,caplight,{name},100", f"2024-01-11,caplight,{name},{price}"]
        actions += [f"{day},{name},{kind},{figures.get('amount', '')},{figures.get('ratio', '')}"]
    market.write()
    folder.write("feeds/vendor_prices.csv", "\n".join(prices))
    folder.write("feeds/corporate_actions.csv", "\n".join(actions))
    folder.update(date(2024, 1, 10)).update()

    found = folder.rows("select lower(company_id), kind, message from price_alerts order by 1")
    assert [row[:2] for row in found] == sorted(
        2 * [(name, move[3]) for name, move in MOVES.items() if move[3]]
    )
    for name, _, message in found:
        assert MOVES[name][4] in message
