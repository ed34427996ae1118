"""Who is selected, on which day's data, and at what weight. A default security is worth $1bn."""

import re
from datetime import date

import duckdb
import pytest
from pytest import approx

from vc_index_pipeline.errors import InputError
from vc_index_pipeline.methodology.reviews.schedule import reviews
from vc_index_pipeline.settings.calendar import load_exchange
from vc_index_pipeline.settings.load import load_config
from vc_index_pipeline.stages.indexes import INDEXES
from vc_index_pipeline.stages.reviews import review_screens
from vc_index_pipeline.stages.stage import Inputs, Window
from vc_index_pipeline.warehouse.database import Database
from vc_index_pipeline_tests.listed_market import ListedMarket

DECEMBER, MARCH, NEXT_DECEMBER = "2023-12-15", "2024-03-15", "2024-12-20"
OTHER = {"primary_industry_pe": False, "classification": "other"}


def chosen(market, close):
    return {name: weight for name, weight in market.review(close).items() if weight}


def test_each_screen_at_its_edge(folder):
    cases = [
        ("selected", {}),
        ("listing_country", {"listing_country": "BR"}),
        ("deals", {"deals_10y": 3}),
        ("selected", {"deals_10y": 4}),
        ("security_type", {"security_type": "bdc"}),
        ("security_type", {"security_type": "spac"}),
        ("mlp", {"security_type": "mlp"}),
        ("selected", {"security_type": "mlp", "listing_country": "CA"}),
        ("incorporation_country", {"incorporation_country": "KY"}),
        ("selected", {"incorporation_country": "PA"}),
        ("incorporation_country", {"incorporation_country": "MM"}),
        ("ni_81_102", {"ni_81_102": False}),
        ("classification", {"classification": "bank"}),
        ("selected", {"classification": "other", "total_assets": 1000}),
        ("selected", {"primary_industry_pe": False, "total_assets": 1000}),
        ("exposure", {**OTHER, "total_assets": 200}),
        ("selected", {**OTHER, "total_assets": 199}),
        ("purity", {"pe_investments": 0}),
        ("purity", {"total_investments": None}),
        ("free_float", {"free_float": 0}),
        ("market_cap", {"shares_outstanding": 1_000_000}),
        ("selected", {"shares_outstanding": 1_000_001, "free_float": 0.1}),
        ("adtv", {"volume": 2500}),
        ("selected", {"volume": 2501}),
        ("priced", {"close": None}),
        ("snapshot", {"date": "2023-11-01"}),
    ]
    market = ListedMarket(folder)
    for number, (_, traits) in enumerate(cases):
        market.security(f"S{number:02}", **traits)
    market.run('listed.excluded_countries = { 2023-10-31 = ["MM", "KY"], 2023-11-01 = ["MM", "PA"] }')
    assert market.review(DECEMBER, "rule") == {f"S{n:02}": rule for n, (rule, _) in enumerate(cases)}
    reasons = market.review(DECEMBER, "reason")
    assert reasons["S02"] == "deals in 10 years: 3 (needs more than 3)"
    assert reasons["S25"] == "reference data: none (needs a row by 2023-10-31)"
    config = load_config(folder.project)
    rules, calendar = config.rulebooks["mine"], load_exchange(config.settings.calendar).calendar
    (review,) = reviews(rules, calendar, date(2023, 12, 15), date(2023, 12, 15))
    with duckdb.connect(folder.project.warehouse, read_only=True) as connection:
        inputs = Inputs(Database(connection), config, calendar, {"mine": rules}, {})
        ids, screens = review_screens(Window(inputs, INDEXES, [review.close], []), "mine", review)
    first_failed = [next((s.rule for s in screens if not s.passed[at]), "selected") for at in range(len(ids))]
    assert first_failed == [rule for rule, _ in cases]


def test_membership_is_on_october_and_weights_are_on_the_month_before(folder):
    market = ListedMarket(folder, last=MARCH)
    market.security("A", then={"2023-12-01": 500}, pe_investments=50, free_float=0.5)
    market.security("FALLS", then={"2023-11-01": 5})
    market.security("RISES", 5, {"2023-11-01": 100})
    market.security("SPLITS", then={"2023-11-15": 25})  # its snapshot still has the old share count
    market.action("2023-11-15", "SPLITS", "split", ratio=4)
    market.security("TAKEN")
    market.action("2023-12-13", "TAKEN", "acquisition")
    market.security("IMPURE")
    market.restate("IMPURE", "2024-02-01", pe_investments=0)
    market.restate("FALLS", "2024-02-01", classification="bank")
    market.run()
    sizes = {"A": 250, "FALLS": 50, "SPLITS": 1000, "IMPURE": 1000}
    assert chosen(market, DECEMBER) == approx({name: size / 2300 for name, size in sizes.items()})
    assert chosen(market, MARCH) == approx({"A": 1250 / 2300, "FALLS": 50 / 2300, "SPLITS": 1000 / 2300})
    assert market.review(MARCH, "rank")["SPLITS"] == 2
    assert market.review(MARCH, "rule").items() >= {"RISES": "membership", "IMPURE": "purity"}.items()
    announced = folder.rows("select date::text, weight from pro_forma where company_id = 'TAKEN'")
    assert announced == [("2023-12-08", approx(1000 / 3300))]
    dates = folder.rows("select membership_date::text from review_outcomes order by review_close")
    assert dates == [("2023-10-31",), (None,)]


def test_a_first_review_in_another_month_selects_on_its_own_data_date(folder):
    market = ListedMarket(folder, last=MARCH)
    market.security("A", 5, {"2024-02-29": 100})
    market.run(base_date="2024-01-01")
    assert chosen(market, MARCH) == {"A": 1}


@pytest.mark.parametrize("described_on", ["2023-11-15", "2024-02-01"])
def test_an_index_waits_for_reference_data(folder, described_on):
    market = ListedMarket(folder, last=MARCH)
    market.security("A", date=described_on)
    market.run()
    assert folder.rows("select date::text, level from index_levels") == [(MARCH, 1000)]


def test_members_have_buffers_and_keep_their_share_class(folder):
    market = ListedMarket(folder, last=NEXT_DECEMBER)
    for name, early in (("MEMBER", True), ("OUTSIDER", False)):
        market.security(f"{name}_ADTV", volume=9000 if early else 100, volumes={"2024-01-02": 2251})
        market.security(f"{name}_ASSETS", **OTHER, total_assets=100 if early else 500)
        market.restate(f"{name}_ASSETS", "2024-06-03", total_assets=249)
    market.security("TOO_THIN", volumes={"2024-01-02": 2250})
    market.security("TOO_LITTLE", **OTHER)
    market.restate("TOO_LITTLE", "2024-06-03", total_assets=250)
    small = {"company_id": "TWO", "shares_outstanding": 600_000}  # large enough only together
    market.security("TWO_A", volume=5000, volumes={"2024-01-02": 900_000}, **small)
    market.security("TWO_B", volume=6000, **small)
    market.run()
    members = {"MEMBER_ADTV", "MEMBER_ASSETS", "TWO_B"}
    assert chosen(market, DECEMBER).keys() == members | {"TOO_THIN", "TOO_LITTLE"}
    assert chosen(market, NEXT_DECEMBER) == approx(dict.fromkeys(members, 1000 / 2060) | {"TWO_B": 60 / 2060})
    assert market.review(NEXT_DECEMBER, "rule")["TWO_A"] == "share_class"


def test_adtv_is_the_mean_over_the_rows_of_the_window_at_each_rate(folder):
    market = ListedMarket(folder)
    rows = {"2023-07-31": 100, "2023-08-01": 10, "2023-08-02": None, "2023-09-04": 20, "2023-09-05": None}
    market.security("A", None, rows | {"2023-11-01": 100}, volume=1000, currency="EUR")
    market.rate("EUR", 1, {"2023-09-04": 2})
    market.run()
    assert "value: $25,000 (" in market.review(DECEMBER, "reason")["A"]  # (10 * 1 + 20 * 2) * 1000 / 2


def test_thresholds_fall_by_tenths(folder):
    market = ListedMarket(folder)
    market.security("A")
    market.security("B", shares_outstanding=800_000)
    market.security("C", volume=1000)
    market.security("D", volume=1)
    market.security("A2", company_id="A", volume=50_000)
    market.run(
        groups="".join(
            f'[indexes.of_{n}]\nextends = "mine"\nlisted.target_count = {n}\n' for n in (1, 2, 3, 9)
        )
    )
    assert folder.rows(
        """select index_id, threshold_factor, string_agg(company_id, '' order by company_id)
           from selections join review_outcomes using (index_id) where selected and index_id <> 'mine'
           group by all order by index_id"""
    ) == [("of_1", 1, "A"), ("of_2", 0.7, "AB"), ("of_3", 0.3, "ABC"), ("of_9", 0, "ABCD")]


def test_the_liquidity_bound_starts_from_the_weight_on_the_data_date(folder):
    market = ListedMarket(folder, last=MARCH)
    market.security("A", then={"2024-03-01": 300}, volume=100_000)  # 2 * 20% * $10m / $200m = 2%
    market.security("B", volume=9_000_000)
    market.restate("A", "2024-02-01", shares_outstanding=30_000_000)
    market.run("")
    assert chosen(market, MARCH) == approx({"A": 0.52, "B": 0.48}, abs=1e-14)
    assert market.review(MARCH, "base_weight") == {"A": 0.75, "B": 0.25}
    limits = folder.rows("select subject, side, value, bound from review_limits where binding")
    assert limits == [("A", "max", approx(0.52), approx(0.52))]


def test_an_exclusion_may_name_the_issuer_or_the_security(folder):
    market = ListedMarket(folder)
    market.security("A", company_id="ISSUER")
    market.security("B")
    market.security("C", company_id="OTHER")
    rows = "2023-12-14,ISSUER,exclude,Sanctions\n2023-12-14,C,exclude,Sanctions\n"
    folder.write("feeds/overrides.csv", f"date,company_id,action,reason\n{rows}")
    market.run()
    assert market.review(DECEMBER, "rule") == {"A": "excluded", "B": "selected", "C": "excluded"}

    rows = "2023-12-14,ISUER,exclude,,x\n2023-12-14,C,reject_price,,x\n2023-12-14,B,exclude,unicorn_20,x\n"
    folder.write("feeds/overrides.csv", f"date,company_id,action,index_id,reason\n{rows}")
    with pytest.raises(InputError) as error:
        folder.update()
    assert re.search(r"row 2: unknown company 'ISUER'.*Did you mean 'ISSUER'", str(error.value))
    assert re.findall(r"row (\d): '\w' is only in listed_securities", str(error.value)) == ["3", "4"]


@pytest.mark.slow
def test_a_failed_review_stops_only_its_own_index_and_each_index_ends_with_its_feed(folder, vc_index):
    market = ListedMarket(folder)
    for number in range(20):
        market.security(
            f"S{number:02}",
            listing_country="GB" if number < 9 else "US",
            stage=("late", "late", "mid", "late", "early")[number % 5],
        )
    market.write()
    folder.write(
        "feeds/vendor_prices.csv",
        "date,vendor,company_id,price\n2023-11-01,caplight,P,10\n2024-01-10,caplight,P,10\n",
    )
    folder.settings(
        '[indexes.private]\nname = "All"\n[indexes.public]\nprice = "listed"\nbase_date = 2023-12-01'
    )
    status, _, err = vc_index(folder, "run")
    assert status == 1
    # Five at 7.5% and four at 5% are the most that nine can carry.
    assert "the 9 members outside us_listed can carry at most 57.5%, and must carry 60%" in err
    assert all(name in err for name in ("listed_pe_select", "weighting.cap", "5/40", "groups.us_listed"))
    for table in ("index_levels", "published_levels"):
        ends = dict(folder.rows(f"select index_id, max(date)::text from {table} group by all"))
        assert ends == {"private": "2024-01-10", "public": "2024-01-31"}


def test_private_companies_can_have_the_same_limits(folder):
    sectors = {"A": "AI", "B": "ai", "C": "Space", "D": "Health"}
    days = ("2023-11-30", "2024-02-29", "2024-03-15")
    feeds = {
        "companies": ["company_id,name,sector", *(f"{c},{c},{s}" for c, s in sectors.items())],
        "vendor_prices": [
            "date,vendor,company_id,price",
            *(f"{d},caplight,{c},10" for d in days for c in sectors),
        ],
        "funding_rounds": [
            "date,company_id,post_money",
            *(f"2023-01-03,{c},{v}" for c, v in zip(sectors, (40, 20, 30, 10), strict=True)),
            "2024-01-03,D,30",
        ],
        "market_activity": [
            "date,company_id,trade_volume,order_volume,bid_count,ask_count,trade_count,forward_trade_count,contributors",
            # 126 business days from 2023-08-30 to 2024-02-29: D trades 1 a day.
            *(f"2024-02-01,{c},{126 if c == 'D' else 1e6},0,0,0,1,0,1" for c in sectors),
        ],
    }
    for feed, lines in feeds.items():
        folder.write(f"feeds/{feed}.csv", "\n".join(lines) + "\n")
    folder.settings("""
        [indexes.mine.weighting]
        by = "post_money"
        groups.sectors = { by = "sector", max = 0.45 }
        concentration = { above = 0.25, max = 0.5 }
        liquidity = { days = 1, participation = 1, fund_size = 100 }
    """)
    folder.update()
    market = ListedMarket(folder)
    # AI is cut to 45%. A and C would both pass 25%, with more than 50% between them: only C may.
    assert market.review(DECEMBER) == approx({"A": 0.25, "B": 0.2, "C": 0.4125, "D": 0.1375}, abs=1e-14)
    assert market.review(MARCH)["D"] == approx(0.1475, abs=1e-14)
