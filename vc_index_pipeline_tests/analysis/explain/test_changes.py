"""Explanations follow the day that they are asked about.

`north` quotes A at 10 and B at 20. `south` quotes A at 14, and replaces `north` as the provider on 04-08.
`top` has one seat, and two from the review effective 04-22. B, which overtook A on 03-20, was then renamed.
"""

from datetime import date

import pytest
from pytest import approx

from vc_index_pipeline import explain, table
from vc_index_pipeline_tests.support import Folder
from vc_index_pipeline_tests.two_companies import HEADER, business_days

SETTINGS = """
[pricing]
vendors = ["north"]
providers = ["north"]
process_variance = 0.0004
observation_variance = { north = 0.0004, south = 0.0012 }

[[pricing.changes]]
effective = 2024-04-08
reason = "New contract"
providers = ["south"]
vendors = ["north", "south"]

[indexes]
unicorn_20.enabled = false
unicorn_20_vintage_2025.enabled = false
everyone = { price = "evaluated", end_date = 2024-04-12 }

[indexes.top]
price = "evaluated"
launch_date = 2024-04-01
schedule.months = [3, 4]
selection = { rank_by = ["post_money"], count = 1 }

[[indexes.top.changes]]
effective = 2024-04-22
reason = "Wider"
selection.count = 2
eligibility.min_post_money = 1e9

[indexes.buffered]
schedule.months = [3, 4]
selection = { rank_by = ["post_money"], count = 1, keep_within = 2 }
changes = [{ effective = 2024-04-10, reason = "No filter", price = "evaluated" }]
"""


@pytest.fixture(scope="module")
def changed(tmp_path_factory):
    folder = Folder(tmp_path_factory.mktemp("changed"))
    folder.settings(SETTINGS)
    days = business_days("2024-02-26", "2024-04-23")
    quotes = (f"{day},north,A,10\n{day},north,B,20\n{day},south,A,14\n" for day in days)
    folder.write("feeds/vendor_prices.csv", HEADER + "".join(quotes))
    folder.write(
        "feeds/funding_rounds.csv",
        "date,company_id,post_money\n2024-02-26,A,3e9\n2024-02-26,B,2e9\n2024-03-20,B,4e9\n",
    )
    folder.write(
        "feeds/companies.csv",
        "company_id,name,sector,date\nA,Acme,AI,\nB,Bolt,AI,\nB,Volt,Energy,2024-04-02\n",
    )
    return folder.update()


def text(vc_index, folder, *arguments):
    status, out, err = vc_index(folder, "explain", *arguments)
    assert status == 0, err
    return " ".join(out.split())


def test_an_index_shows_the_rules_of_the_day_and_its_back_test(changed, vc_index):
    before, after = (text(vc_index, changed, "top", "--date", day) for day in ("2024-03-28", "2024-04-22"))
    assert "selection.count = 1" in before and "Wider" not in before and "Vendors that day: north" in before
    assert "These levels are back-tested: its launch date is 2024-04-01" in before
    assert "selection.count = 2" in after and "Changed from 2024-04-22 (Wider)" in after
    assert "back-tested" not in after and "Vendors that day: south" in after
    launch = explain("top", changed.root, date="2024-04-01")
    assert (launch["start"]["back_tested"], launch["end"]["back_tested"]) == (True, False)


def test_a_review_has_the_rules_of_its_effective_date(changed):
    (march,), (april,) = (
        explain("B", changed.root, date=day, index="top")["indexes"] for day in ("2024-04-18", "2024-04-19")
    )
    assert [rule["threshold"] for rule in march["review"]["rules"] if rule["rule"] == "post_money"] != [
        "at least $1bn"
    ]
    assert [rule["threshold"] for rule in april["review"]["rules"] if rule["rule"] == "post_money"] == [
        "at least $1bn"
    ]
    assert april["rulebook"]["settings"]["selection"]["count"] == 1
    assert april["review"]["rulebook"]["settings"]["selection"]["count"] == 2


def test_a_company_has_the_facts_and_the_vendors_of_the_day(changed, vc_index):
    assert "Bolt (B, AI) on 2024-04-01" in text(vc_index, changed, "Volt", "--date", "2024-04-01")
    later = text(vc_index, changed, "bolt")
    assert "Volt (B, Energy)" in later and "from 2024-04-02: feeds/companies.csv, row 4" in later
    assert "Evaluated price: 20.0000, kept from the former providers" in later
    assert "everyone was retired on 2024-04-12" in later

    before, after = (explain("A", changed.root, date=day) for day in ("2024-04-05", "2024-04-08"))
    assert [(q["vendor"], q["price"]) for q in before["evaluated"]["quotes"]] == [("north", 10)]
    assert [(q["vendor"], q["price"]) for q in after["evaluated"]["quotes"]] == [("south", 14)]
    assert [[q["vendor"] for q in found["unused_quotes"]] for found in (before, after)] == [["south"], []]
    assert [q["vendor"] for q in before["consolidated"]["quotes"]] == ["north"]
    north, south = (quote["gain"] for quote in after["consolidated"]["quotes"])
    assert (north / south, north + south + after["consolidated"]["prior"]["weight"]) == approx((3, 1))


def test_what_a_level_rests_on_follows_the_providers(changed):
    # From 04-08 A is 700 points on south's quotes. B's 500 keep north's price of 04-05, though north goes on.
    basis = table("price_basis", changed.root, index="everyone", start="2024-04-05", end="2024-04-09")
    assert basis["reported"].tolist() == approx([1, 7 / 12, 7 / 12])
    assert basis["oldest_age_days"].tolist() == [0, 1, 2]


def test_the_rank_buffer(changed, vc_index):
    assert "ranked 2, within the 2 that keep a member" in text(vc_index, changed, "A", "--index", "buffered")
    passed_over = text(vc_index, changed, "B", "--index", "buffered")
    assert "ranked 1, and all 1 seats were taken" in passed_over
    assert "Members ranked 2 or better kept their seats" in passed_over


def test_an_index_that_ranks_by_nothing_gives_no_rank_as_a_reason(changed):
    (seat,) = explain("B", changed.root, date=date(2024, 4, 1), index="everyone")["indexes"]
    assert seat["review"]["reason"] == "eligible"
