"""Every screen of the built-in indexes, at its edge. Each company is sound but for what its name says.

unicorn_20's review has data of 2024-05-31 and closes on 06-21. venture_20's has data of 04-30 and closes on
05-31.
"""

from collections import defaultdict

import pytest

from vc_index_pipeline_tests.stages.markets import action, line, lookup, override, write

UNICORN, VENTURE = ("unicorn_20", "2024-06-24"), ("venture_20", "2024-06-03")
SETTINGS = """
[pricing]
process_variance = 0.0004
observation_variance = { caplight = 0.0009, zanbato = 0.0009 }
[indexes]
unicorn_20 = { base_date = 2024-06-01, selection.count = 50 }
unicorn_20_vintage_2025.enabled = false
venture_20 = { base_date = 2024-05-01, selection.count = 50 }
venture_3 = { extends = "venture_20", selection.count = 3, eligibility.sectors = ["top"] }
[indexes.unicorn_3]
extends = "unicorn_20"
base_date = 2024-03-01
selection.count = 3
eligibility.sectors = ["top"]
[indexes.choosy]
extends = "unicorn_20"
base_date = 2024-03-01
eligibility = { sectors = ["buffer"], liquidity_score_above = 0.9 }
"""
ACTIVITY = {"trade_volume": 1000, "bid_count": 1, "ask_count": 4, "trade_count": 1}
FORWARDS = ACTIVITY | {"trade_count": 0, "forward_trade_count": 1}
BOTH = ("caplight", "pm_insights")
SOUND = {
    "sector": "other",
    "post_money": 2e9,
    "market_cap": 2e9,
    "reports": {"2024-02-29": BOTH, "2024-04-01": BOTH},
    "activity": {"2024-02-01": ACTIVITY},
    "actions": {},
}
# What differs from SOUND, and the rule that decides in unicorn_20 and in venture_20.
CASES = {
    "sound": ({}, "selected", "selected"),
    "worth_1bn": ({"post_money": 1e9}, "selected", "selected"),
    "worth_less": ({"post_money": 999e6}, "post_money", "selected"),
    "no_round": ({"post_money": None}, "post_money", "selected"),
    "cap_of_500m": ({"market_cap": 5e8}, "selected", "market_cap"),
    "no_cap": ({"market_cap": ""}, "selected", "all_providers"),
    "never_priced": ({"reports": {}}, "priced", "priced"),
    "priced_12_months_ago": ({"reports": {"2023-05-31": BOTH}}, "recent_price", "all_providers"),
    "priced_a_day_later": ({"reports": {"2023-06-01": BOTH}}, "selected", "all_providers"),
    "one_provider_in_april": (
        {"reports": {"2024-03-28": BOTH, "2024-04-30": ["caplight"]}},
        "selected",
        "all_providers",
    ),
    "priced_on_easter_sunday": ({"reports": {"2024-03-31": BOTH}}, "selected", "selected"),
    "active_last_may": ({"activity": {"2023-05-01": ACTIVITY}}, "liquidity_score", "selected"),
    "active_last_april": ({"activity": {"2023-04-28": ACTIVITY}}, "liquidity_score", "ask_count"),
    "three_asks": ({"activity": {"2024-02-01": ACTIVITY | {"ask_count": 3}}}, "selected", "ask_count"),
    "no_bid": ({"activity": {"2024-02-01": ACTIVITY | {"bid_count": 0}}}, "selected", "bid_count"),
    "no_trade": ({"activity": {"2024-02-01": ACTIVITY | {"trade_count": 0}}}, "selected", "trade"),
    "forwards_only": ({"activity": {"2024-02-01": FORWARDS}}, "forward_only", "trade"),
    "traded_24_months_ago": (
        {"activity": {"2022-05-31": ACTIVITY, "2024-02-01": FORWARDS}},
        "forward_only",
        "selected",
    ),
    "registered": ({"actions": {"2024-05-31": "registration_filed"}}, "registered", "selected"),
    "registered_late": ({"actions": {"2024-06-03": "registration_filed"}}, "selected", "selected"),
    "withdrawn": (
        {"actions": {"2024-01-02": "registration_filed", "2024-03-01": "registration_withdrawn"}},
        "selected",
        "selected",
    ),
    "exited": ({"actions": {"2024-04-30": "merger"}}, "exited", "exited"),
    "private_again": (
        {"actions": {"2022-11-01": "registration_filed", "2022-12-01": "ipo"}},
        "selected",
        "selected",
    ),
    "exits_on_05_31": ({"actions": {"2024-05-31": "buyout"}}, "exited", "late_exit"),
    "exits_on_06_21": ({"actions": {"2024-06-21": "ipo"}}, "late_exit", "selected"),
    "exits_on_06_22": ({"actions": {"2024-06-22": "ipo"}}, "selected", "selected"),
    "spins_off_on_04_30": ({"actions": {"2024-04-30": "spin_off"}}, "selected", "selected"),
    "spins_off_on_05_01": ({"actions": {"2024-05-01": "spin_off"}}, "selected", "late_spin_off"),
    "excluded": ({"exclude": {}}, "excluded", "excluded"),
    "excluded_from_one": ({"exclude": {"index_id": "venture_20"}}, "selected", "excluded"),
    "excluded_until_may": ({"exclude": {"until": "2024-05-30"}}, "selected", "excluded"),
}
BUSY, QUIET = (ACTIVITY | {"trade_volume": volume} for volume in (10**6, 1))
OTHERS = {
    "top_listed": {"sector": "top", "post_money": 3e9, "actions": {"2024-04-15": "ipo"}},
    "top_sold": {"sector": "top", "post_money": 9e9, "market_cap": 9e9, "actions": {"2024-06-20": "merger"}},
    "top_spun": {
        "sector": "top",
        "post_money": 8e9,
        "market_cap": 8e9,
        "actions": {"2024-05-15": "spin_off"},
    },
    "top_a": {"sector": "top"},
    "top_b": {"sector": "top"},
    "top_busy": {"sector": "top", "activity": {"2024-02-01": BUSY}},
    "member": {"sector": "buffer", "activity": {"2023-10-02": BUSY, "2024-05-01": QUIET}},
    "newcomer": {"sector": "buffer", "activity": {"2024-05-01": QUIET}},
}


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    feeds = defaultdict(list, vendor_prices=["2024-06-24,sound,caplight,10"])
    for company, changes in ({name: case[0] for name, case in CASES.items()} | OTHERS).items():
        own = SOUND | changes
        feeds["companies"].append(f"{company},{company},{own['sector']}")
        feeds["funding_rounds"] += [f"2023-01-03,{company},{own['post_money']}"] if own["post_money"] else []
        for day, vendors in own["reports"].items():
            feeds["vendor_prices"] += [
                f"{day},{company},{vendor},10,{own['market_cap']}" for vendor in vendors
            ]
        for day, counts in own["activity"].items():
            feeds["market_activity"].append(line("market_activity", day, company, **counts))
        feeds["corporate_actions"] += [action(day, company, kind) for day, kind in own["actions"].items()]
        if "exclude" in own:
            feeds["overrides"].append(override("2024-01-02", company, "exclude", **own["exclude"]))
    return write(tmp_path_factory.mktemp("selections"), SETTINGS, **feeds).update()


@pytest.fixture(scope="module")
def selections(market):
    rows = market.frame("select * replace (effective_date::text as effective_date) from selections")
    return rows.set_index(["index_id", "effective_date", "company_id"]).sort_index()


@pytest.mark.parametrize("company", CASES)
def test_the_rule_that_decides(selections, company):
    for review, rule in zip((UNICORN, VENTURE), CASES[company][1:], strict=True):
        row = selections.loc[*review, company]
        assert (row["rule"], row["selected"]) == (rule, rule == "selected"), review


@pytest.mark.parametrize(
    ("review", "company", "words"),
    [
        (UNICORN, "worth_less", "post-money: $999m (needs at least $1bn)"),
        (UNICORN, "priced_12_months_ago", "2023-05-31 (needs one after 2023-05-31)"),
        (UNICORN, "active_last_may", "liquidity score: none (needs above 0.25"),
        (UNICORN, "forwards_only", "trades other than forwards in 24 months: 0"),
        (UNICORN, "registered", "IPO registration: 2024-05-31"),
        (UNICORN, "exited", "merger on 2024-04-30"),
        (UNICORN, "excluded", "the committee says so"),
        (UNICORN, "exits_on_06_21", "passed over: ipo on 2024-06-21"),
        (VENTURE, "cap_of_500m", "market cap: $500m (needs above $500m)"),
        (VENTURE, "one_provider_in_april", "2024-03-28 (needs a day in 2024-04)"),
        (VENTURE, "active_last_april", "asks in 12 months: 0 (needs at least 4); bids in 12 months: 0"),
        (VENTURE, "spins_off_on_05_01", "dropped and not replaced: a spin-off"),
    ],
)
def test_the_reason_gives_the_value_and_the_threshold(selections, review, company, words):
    assert words in selections.loc[*review, company]["reason"]


def test_every_company_is_a_candidate(selections):
    assert set(selections.loc[UNICORN].index) == set(selections.loc[VENTURE].index) == {*CASES, *OTHERS}


def test_a_lock_up_keeps_its_seat_an_exit_is_passed_over_and_the_score_breaks_a_tie(selections):
    review = selections.loc["unicorn_3", "2024-06-24"]
    assert review[review["rule"] != "sector"].filter(like="top_", axis=0)["rule"].to_dict() == {
        "top_listed": "lock_up",
        "top_sold": "late_exit",
        "top_spun": "selected",
        "top_busy": "selected",
        "top_a": "ranking",
        "top_b": "ranking",
    }
    assert review["rank"].dropna().sort_values().index.tolist() == [
        "top_sold",
        "top_spun",
        "top_busy",
        "top_a",
        "top_b",
    ]
    assert review.loc[review["selected"], "weight"].tolist() == pytest.approx([1 / 3] * 3)


def test_a_dropped_company_is_not_replaced_and_the_id_breaks_a_tie(selections):
    review = selections.loc["venture_3", "2024-06-03"]
    assert review.loc[review["selected"], "weight"].to_dict() == {"top_sold": 0.5, "top_a": 0.5}
    assert review.loc["top_b", "reason"] == "ranked 4, and all 3 seats were taken"


def test_a_member_stays_on_a_score_that_keeps_a_newcomer_out(selections, market):
    scores = lookup(market, "select company_id, score from liquidity_scores where date = '2024-05-31'")
    assert 0.25 < scores["newcomer"] < 0.9 and 0.25 < scores["member"] < 0.9
    review = selections.loc["choosy", "2024-06-24"]
    assert review.loc[["member", "newcomer"], "rule"].tolist() == ["selected", "liquidity_score"]
