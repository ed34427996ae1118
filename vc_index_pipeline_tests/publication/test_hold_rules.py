"""Errors that are no sudden move of a price, and the remedies that their holds print."""

import shutil

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from vc_index_pipeline.publication import hold_text, records
from vc_index_pipeline_tests.listed_market import ListedMarket
from vc_index_pipeline_tests.support import Folder
from vc_index_pipeline_tests.ten_companies import (
    ACTIONS,
    FRIDAY,
    MONDAY,
    NEW_DAYS,
    SETTINGS,
    VENDORS,
    cause,
    deliver,
    held,
    paste,
    publish,
    published,
    release,
    start,
)

TENTH_DAY = "2024-04-19"


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return start(Folder(tmp_path_factory.mktemp("ten")))


@pytest.fixture
def folder(original, tmp_path):
    return original.copy(tmp_path / "project")


def wrong(factor, vendors=VENDORS, companies="A"):
    return lambda day, vendor, company: factor if vendor in vendors and company in companies else 1


def whole(vendor, factor):
    return lambda day, name, company: factor if name == vendor else 1


def test_a_split_that_the_filter_spreads_over_days_is_held_on_its_first(folder):
    publish(deliver(folder, change=wrong(2 / 3)))
    assert [row[:4] for row in held(folder)] == [
        ("filtered", MONDAY, "reports", "A"),
        ("mean", MONDAY, "member", "A"),
    ]
    assert published(publish(paste(folder, "If it split")))["mean"] == (MONDAY, 1010)
    assert held(folder) == []


def test_the_remedy_names_every_wrong_vendor_member_and_day(folder):
    publish(deliver(folder, change=wrong(100, companies="AB")))
    publish(
        deliver(
            folder,
            NEW_DAYS[:3],
            lambda day, *row: wrong(100, companies="AB")(day, *row) if day < NEW_DAYS[2] else 1,
        )
    )
    with folder.inputs() as inputs:
        lines = records.hold_lines(inputs.db)
    text = hold_text.describe(lines).splitlines()
    assert text[1].startswith("  Likely cause: a price in cents")
    assert (sum("moved by" in line for line in text), "the job release_hold" in text[-1]) == (3, True)
    assert f"```\ndate,company_id,action,vendor,reason,until\n{MONDAY},A," in hold_text.describe(
        lines, markdown=True
    )
    assert published(publish(paste(folder, "If the price is wrong")))["mean"] == (NEW_DAYS[2], 1010)
    assert held(folder) == []


@pytest.mark.parametrize(
    ("action", "day", "factor"),
    [
        ("ipo,,,1.01,", MONDAY, 0.0101),
        ("bankruptcy,,,,", NEW_DAYS[2], 0),
        ("dividend,,30,,", MONDAY, 1.31),
        ("acquisition,2,,,B", NEW_DAYS[2], 2.02),
    ],
)
def test_an_action_with_wrong_terms_or_on_the_wrong_company(folder, action, day, factor):
    if "acquisition" in action:
        folder.settings(f"{SETTINGS}actions.exit_at_deal_price = true")
    deliver(folder, NEW_DAYS[:3]).write("feeds/corporate_actions.csv", f"{ACTIONS}{MONDAY},A,{action}\n")
    assert ("mean", day, "member", "A", factor) in held(publish(folder))
    assert "feeds/corporate_actions.csv, row 2" in cause(folder)


def test_a_removal_at_a_wrong_price(folder):
    deliver(folder).write(
        "feeds/overrides.csv", f"date,company_id,action,price,reason\n{MONDAY},A,remove,10,sold"
    )
    assert ("mean", MONDAY, "member", "A", 0.1) in held(publish(folder))
    assert "feeds/overrides.csv, row 2: a remove at 10" in cause(folder)


@pytest.mark.parametrize(
    ("change", "move", "said"),
    [
        (whole("south", 0.85), ("shifted", "south", 0.85), "all prices from south are in another currency"),
        (whole("south", 100 / 101), ("repeated", "south", None), "an earlier file from south came again"),
        (
            wrong(None, ["south"], "DEFGHIJ"),
            ("few_rows", "south", 0.3),
            "only part of the delivery from south",
        ),
    ],
)
def test_a_delivery_that_is_unlike_those_before_holds_only_its_indexes(folder, change, move, said):
    publish(deliver(folder, change=change))
    assert held(folder) == [("mean", MONDAY, *move)]
    assert said in cause(folder)
    assert "feeds/vendor_prices/new.csv" in cause(folder)
    assert (published(folder)["mean"][0], published(folder)["filtered"][0]) == (FRIDAY, MONDAY)


def test_deliveries_just_inside_the_rules_are_published(folder):
    changes = dict(zip(NEW_DAYS, (wrong(None, ["south"], "EFGHIJ"), whole("south", 0.92)), strict=False))
    publish(deliver(folder, NEW_DAYS[:2], lambda day, *row: changes[day](day, *row)))
    assert (held(folder), published(folder)["mean"]) == ([], (NEW_DAYS[1], 960))


@pytest.fixture(scope="module")
def outage(original, tmp_path_factory):
    """South has delivered nothing for twelve days."""
    folder = original.copy(tmp_path_factory.mktemp("outage"))
    return publish(deliver(folder, NEW_DAYS[:12], whole("south", None)))


def test_a_vendor_that_stops_is_held_on_the_tenth_day_and_the_printed_change_clears_it(outage, tmp_path):
    folder = outage.copy(tmp_path)
    assert held(folder) == [("mean", TENTH_DAY, "silence", "south", None)]
    assert published(publish(paste(folder, "If it has stopped")))["mean"] == (NEW_DAYS[11], 1000)
    assert (held(folder), folder.rows("from restatements")) == ([], [])


def test_one_release_covers_the_whole_outage(outage, tmp_path):
    folder = release(outage.copy(tmp_path), 1)

    def change(day, vendor, company):  # The tenth day is corrected too.
        return None if vendor == "south" else 1.02 if day == TENTH_DAY else 1

    publish(deliver(folder, NEW_DAYS[:12], change))
    assert (held(folder), published(folder)["mean"][0]) == ([], NEW_DAYS[11])


def test_a_vendor_is_expected_only_while_it_is_listed_and_not_said_to_be_complete(folder):
    change = f'[[pricing.changes]]\neffective = {NEW_DAYS[2]}\nreason = "new"\nproviders = ["north", "east"]'
    folder.settings(SETTINGS + change)
    folder.write("feeds/complete_through.csv", f"date,vendor\n{NEW_DAYS[1]},south")
    publish(deliver(folder, NEW_DAYS[:13], whole("south", None)))
    assert (held(folder), published(folder)["mean"]) == ([], (NEW_DAYS[12], 1010))
    assert folder.rows("from published_without") == []


def test_a_market_cap_in_the_wrong_unit_holds_the_review_close(folder):
    def cap(day, vendor, company):
        return 1000 if (day, vendor, company) == ("2024-04-30", "south", "A") else 1

    publish(deliver(folder, NEW_DAYS, cap=cap))
    assert held(folder) == [("mean", "2024-05-17", "market_cap", "A", 500.5)]
    assert "south has 1e+12 on 2024-04-30, after 1e+09 on 2024-02-29" in cause(folder)
    assert (held(publish(paste(folder, "If the price is wrong"))), published(folder)["mean"][0]) == (
        [],
        NEW_DAYS[-1],
    )


def test_a_post_money_in_the_wrong_unit_holds_the_review_that_drops_the_member(folder):
    ranked = '[indexes.top]\nschedule.months = [3, 5]\nselection = { rank_by = ["post_money"], count = 1 }'
    folder.settings(SETTINGS + ranked)
    rounds = "date,company_id,post_money\n2024-02-26,A,2e9\n2024-02-26,B,1e9\n2024-04-15,A,1e8"
    folder.write("feeds/funding_rounds.csv", rounds)
    publish(deliver(publish(folder), NEW_DAYS))
    assert held(folder) == [("top", "2024-05-17", "post_money", "A", 0.05)]
    assert "feeds/funding_rounds.csv, row 4" in cause(folder)


def test_a_release_does_not_cover_figures_that_were_mended_and_come_back(folder):
    bad = wrong(100, ["south"])
    release(publish(deliver(folder, change=bad)), 1)
    assert published(folder)["mean"] == (MONDAY, 6009.5)
    publish(deliver(publish(deliver(folder)), change=bad))
    assert published(folder)["mean"] == (MONDAY, 1010)
    assert ("mean", MONDAY, "member", "A", 51.005) in held(folder)


def test_thresholds_follow_their_dates_and_a_change_of_price_is_no_move(folder):
    change = f'[[indexes.mean.changes]]\neffective = {NEW_DAYS[1]}\nreason = "r"\nprice = "consolidated"\n'
    folder.settings(f"{SETTINGS}{change}holds.level_move = 0.0001")
    publish(deliver(folder, NEW_DAYS[:2], wrong(1.4, ["south"])))
    assert [row[:3] for row in held(folder)] == [("mean", NEW_DAYS[1], "level")]
    assert published(folder)["mean"] == (MONDAY, 1030.2)


def test_a_derived_index_needs_no_release_for_its_underlyings_move_but_does_for_its_own(folder):
    derived = """
        [indexes.half]
        underlying = { mean = 0.5, filtered = 0.5 }
        [indexes.net]
        underlying = "half"
        decrement.rate = 0.01
        [indexes.euro]
        underlying = "mean"
        currency = "EUR"
    """
    folder.settings(SETTINGS + derived)
    days = [day for (day,) in folder.rows("select distinct date::text from reported_prices")]
    rates = "date,currency,usd_rate\n" + "".join(f"{day},EUR,1.1\n" for day in days)
    folder.write("feeds/fx_rates.csv", f"{rates}{MONDAY},EUR,0.88")
    publish(deliver(publish(folder), change=wrong(11, ["south"])))
    assert {row[0] for row in held(folder)} == {"mean", "euro"}
    assert {published(folder)[name][0] for name in ("half", "net")} == {FRIDAY}
    release(folder, folder.rows("select hold_id from hold_moves where index_id = 'mean'")[0][0])
    assert {name for name, (day, _) in published(folder).items() if day == FRIDAY} == {"euro"}
    assert "the rate of EUR" in cause(folder)


def test_a_declined_restatement_leaves_no_step_and_a_hold_shows_the_scaled_level(folder, vc_index):
    """A split that is recorded late doubles A's 100 points."""
    deliver(folder).write("feeds/corporate_actions.csv", f"{ACTIONS}2024-03-20,A,split,2,,,\n")
    assert {row[2] for row in held(publish(folder))} == {"step"}
    vc_index(folder, "restatements", "decline", 1, "--reason", "too old")
    assert (held(folder), published(folder)["mean"]) == ([], (MONDAY, 1010))
    publish(deliver(folder, NEW_DAYS[:2], lambda day, *row: 2 if day > MONDAY else 1))
    assert folder.rows(
        "select distinct level from hold_moves where rule = 'level' and index_id = 'mean'"
    ) == [(2000,)]


@pytest.fixture(scope="module")
def basket(tmp_path_factory):
    """Five securities at 100 and 101 by turns, with no listed_securities. Friday is a day of 100."""
    folder = Folder(tmp_path_factory.mktemp("basket"))
    folder.settings('holds.enabled = true\n[indexes.five]\nprice = "listed"\nselection.basket = true')
    folder.write(
        "feeds/baskets.csv",
        "date,index_id,security_id\n" + "".join(f"2024-03-18,five,{s}\n" for s in "ABCDE"),
    )
    days = ListedMarket(folder, "2024-03-01", FRIDAY).days.strftime("%Y-%m-%d")
    closes = "".join(f"{day},{s},{100 + n % 2},1\n" for n, day in enumerate(days) for s in "ABCDE")
    folder.write("feeds/listed_prices.csv", f"date,security_id,close,volume\n{closes}")
    return publish(folder)


@pytest.mark.parametrize(
    ("closes", "dividend", "moves"),
    [
        ((101, 101), 30, [("member", "A", 1.31)]),
        ((71, 101), 30, []),
        ((100, 100), 0.3, [("repeated", "listed_prices", None)]),
    ],
)
def test_a_listed_members_value_includes_its_dividend_and_closes_may_not_repeat(
    basket, tmp_path, closes, dividend, moves
):
    folder = basket.copy(tmp_path)
    rows = "".join(f"{MONDAY},{s},{closes[s != 'A']},1\n" for s in "ABCDE")
    folder.write("feeds/listed_prices/new.csv", f"date,security_id,close,volume\n{rows}")
    folder.write(
        "feeds/listed_actions.csv", f"date,security_id,action,amount\n{MONDAY},A,dividend,{dividend}"
    )
    assert [row[2:] for row in held(publish(folder))] == moves


def test_a_listed_market_cap_follows_a_split_but_not_a_wrong_share_count(tmp_path):
    market = ListedMarket(Folder(tmp_path / "listed"), "2023-09-01", "2024-03-18")
    market.security("split", 100, {"2024-02-01": 4})
    market.action("2024-02-01", "split", "split", ratio=25)
    market.security("wrong")
    market.restate("wrong", "2024-02-01", shares_outstanding=10_000_000_000)
    holds = "weighting.liquidity = false\nholds = { enabled = true, first_publication = true }"
    assert held(publish(market.write(holds))) == [("mine", "2024-03-15", "market_cap", "wrong", 1000)]


FACTORS = st.sampled_from([0.001, 0.01, 0.33, 0.6, 0.85, 0.97, 1.05, 1.15, 1.3, 1.9, 100])
ACTION_TERMS = {
    "split": "{0},,,",
    "special_dividend": ",{1},,",
    "dividend": ",{1},,",
    "ipo": ",,{1},",
    "bankruptcy": ",,,",
}


@pytest.mark.slow
@settings(max_examples=20)
@given(
    what=st.sampled_from(["price", "delivery", "repeat", "part", "history", *ACTION_TERMS]),
    factor=FACTORS,
    vendors=st.sets(st.sampled_from(VENDORS), min_size=1),
    lasting=st.integers(1, 3),
    is_late=st.booleans(),
)
def test_one_corrupt_input_is_held_or_does_less_harm_than_the_thresholds_allow(
    original, what, factor, vendors, lasting, is_late
):
    """The true level is from 1000 to 1010. An error of `is_late` begins on Friday, which is published.

    What passes moves a tenth of the index by under 1.25, or half of it by under 1.1, or makes a step of under
    50 basis points. Where a hold prints prices to reject, that clears it.
    """
    folder = original.copy(original.root.with_name("corrupted"))
    days = [FRIDAY, *NEW_DAYS[:3]] if is_late else NEW_DAYS[:3]
    bad, vendor = days[:lasting], min(vendors)
    changes = {
        "price": wrong(factor, vendors),
        "delivery": whole(vendor, factor),
        "repeat": lambda day, name, _: (
            (100 / 101, 101 / 100)[is_late] if name == vendor and day == bad[0] else 1
        ),
        "part": wrong(None, [vendor], "CDEFGHIJ"),
    }
    if what in ("repeat", "part"):
        days, bad, is_late = NEW_DAYS[:3], NEW_DAYS[:lasting], False
    deliver(folder, days, lambda day, *row: changes[what](day, *row) if what in changes and day in bad else 1)
    if what not in changes:
        day, kind = ("2024-03-20", "split") if what == "history" else (bad[0], what)
        terms = ACTION_TERMS[kind].format(factor, 100 * factor)
        folder.write("feeds/corporate_actions.csv", f"{ACTIONS}{day},A,{kind},{terms}\n")
    try:
        stopped = {row[0] for row in held(publish(folder))}
        ((lowest, highest),) = folder.rows("select min(level), max(level) from published_levels")
        allowed = {"delivery": 0.05, "history": 0.005, "repeat": 0, "part": 0}.get(what, 0.025)
        assert 1000 * (1 - allowed) - 0.01 <= lowest <= highest <= 1010 * (1 + allowed) + 0.01
        assert all(day == days[-1] or name in stopped for name, (day, _) in published(folder).items())
        assert stopped or what not in ("repeat", "part", "bankruptcy")
        if what == "price" and stopped:
            assert held(publish(paste(folder, "If the price is wrong"))) == []
    finally:
        shutil.rmtree(folder.root)
