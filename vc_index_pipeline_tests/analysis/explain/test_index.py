import json
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from vc_index_pipeline import explain
from vc_index_pipeline.cli.explain_index import apportion
from vc_index_pipeline_tests import four_companies, two_companies
from vc_index_pipeline_tests.support import Folder


@pytest.fixture(scope="module")
def four(tmp_path_factory):
    return four_companies.write(Folder(tmp_path_factory.mktemp("four"))).update()


def test_a_period_by_member_and_cause(four, vc_index):
    # A: 25 units gain 2, and 50 are paid 0.30. B loses its 250. D: 5 units leave 10 above their price.
    status, out, _ = vc_index(
        four, "explain", "all", "--from", "2024-03-15", "--date", "2024-05-31", "--json"
    )
    found = json.loads(out)
    assert status == 0
    assert {member["company_id"]: member["by_cause"] for member in found["members"]} == {
        "A": {"price": 50, "exit": 0, "dividend": 15},
        "B": {"price": 0, "exit": -250, "dividend": 0},
        "C": {"price": 0, "exit": 0, "dividend": 0},
        "D": {"price": 0, "exit": 50, "dividend": 0},
    }
    assert found["by_cause"] == {"price": 50, "exit": -200, "dividend": 15}
    assert (found["change"], found["residual"], found["returns"]["level"]) == approx((-135, 0, -0.135))
    assert found["end"]["cash_weight"] == approx(315 / 865)
    assert [event["event"] for event in found["events"]] == [
        "split",
        "dividend",
        "bankruptcy",
        "left",
        "ipo",
        "left",
    ]


def test_a_day_is_measured_from_the_close_before(four):
    found = explain("all", four.root, date="2024-04-01")
    assert (str(found["start"]["date"]), found["change"]) == ("2024-03-28", 25)
    first = explain("all", four.root, date="2024-03-15")
    assert (first["change"], len(first["events"])) == (0, 4)


def test_the_printed_points_add_up_to_the_last_digit(four, vc_index):
    lines = vc_index(four, "explain", "--index", "big", "--from", "2024-04-02")[1].splitlines()
    start, end = (at for at, line in enumerate(lines) if line.startswith("  Level on"))
    *members, _cash, change = (line.split() for line in lines[start + 1 : end])
    opening, closing = (Decimal(lines[at].split()[-1].replace(",", "")) for at in (start, end))
    assert len(members) == 3
    assert sum(Decimal(member[-2]) for member in members) == Decimal(change[-2]) == closing - opening != 0


@given(st.lists(st.floats(-1e6, 1e6), max_size=30), st.floats(0, 1e7))
def test_rounding_moves_no_part_by_more_than_one(parts, level):
    total = round(level + sum(parts)) - round(level)
    rounded = apportion(parts, total)
    assert sum(rounded) == total
    assert all(
        abs(whole - part) <= (1 if part else 0) + 1e-6 for whole, part in zip(rounded, parts, strict=True)
    )


@pytest.mark.parametrize(
    ("index", "day", "reported", "copied", "carried", "cash", "oldest"),
    [
        ("big", "2024-03-28", 1, 0, 0, 0, 0),
        # A is 12/32 of the index, with a quarter of that copied. B, 10/32, was last quoted three days ago.
        ("big", "2024-04-10", 19 / 32, 3 / 32, 10 / 32, 0, 3),
        # Of 1025 points, half of A's 275 rest on south's quote of eight days ago, and B's 250 are carried.
        ("all", "2024-04-10", 637.5 / 1025, 0, 387.5 / 1025, 0, 8),
        ("all", "2024-05-31", 550 / 865, 0, 0, 315 / 865, 0),
        # A and D both stand at 1.2 times their start on D's IPO day; then D closes once, at 1.32 times.
        ("big", "2024-05-20", 1, 0, 0, 0, 0),
        ("big", "2024-05-23", 120 / 252, 0, 132 / 252, 0, 2),
    ],
)
def test_what_the_level_rests_on(four, index, day, reported, copied, carried, cash, oldest):
    basis = explain(index, four.root, date=day)["price_basis"]
    found = [basis[part] for part in ("reported", "copied", "carried", "cash", "oldest_age_days")]
    assert found == approx([reported, copied, carried, cash, oldest], abs=5e-4)  # the filter lags A's rise


def test_ages_are_weighted(four):
    basis = explain("all", four.root, date="2024-04-10")["price_basis"]
    assert basis["mean_age_days"] == approx((137.5 * 8 + 250 * 3) / 1025)
    assert (basis["carried_1_to_5_days"], basis["carried_6_to_20_days"]) == approx((250 / 1025, 137.5 / 1025))


def test_a_level_that_differs_from_the_published_one(folder, vc_index):
    two_companies.publish(two_companies.start(folder))
    two_companies.correct(folder, "2024-03-20", 12)
    two_companies.publish(folder)
    out = vc_index(folder, "explain", "pair", "--date", "2024-03-20")[1]
    assert "Level 1,000.00 to 1,050.00" in out and "Published: 1,000.00, version 1" in out
    assert "The published level differs" in out
    assert "differs" not in vc_index(folder, "explain", "pair")[1]
    assert "A (A) on 2024-04-05" in vc_index(folder, "explain", "A")[1]  # there is no companies feed


def test_a_periods_first_level_is_compared_with_the_published_one_too(folder, vc_index):
    two_companies.publish(two_companies.start(folder))
    two_companies.correct(folder, "2024-03-20", 12)
    two_companies.publish(folder)
    (note,) = explain("pair", folder.root, start="2024-03-20")["notes"]
    assert "differs from the calculated one on 2024-03-20: see" in note
    assert vc_index(folder, "restatements", "decline", 1, "--reason", "Too old")[0] == 0
    (note,) = explain("pair", folder.root, start="2024-03-20")["notes"]
    assert "on 2024-03-20, as a restatement was declined" in note
