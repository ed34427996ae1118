"""Going public, and being written off."""

import random
from datetime import date

import pytest

from vc_index_pipeline.sources.nport.pricing.company import price_company
from vc_index_pipeline.sources.nport.pricing.marks import LeftOut, Mark
from vc_index_pipeline_tests.sources.nport.filings import Priced, held, quoted

PRIVATE = [held("A", "2026-03-31", 526.59), held("B", "2026-03-31", 526.59)]
LEVEL_1 = {"fair_value_level": "1", "restricted": "N"}


def test_a_listed_price_on_another_basis_ends_the_prices_and_is_never_one_of_them():
    found = Priced(*PRIVATE, quoted("C", "2026-06-30", 170.86), held("A", "2026-07-31", 150, 5000))
    assert (found.prices, found.exit, found.splits) == ([526.59], ("2026-08-24", "ipo"), [])


def test_a_holding_that_just_turns_level_1_is_a_listing():
    assert Priced(*PRIVATE, held("A", "2026-06-30", 600, **LEVEL_1)).exit == ("2026-08-24", "ipo")


def test_so_are_locked_up_shares_that_two_families_turn_to_level_1():
    turned = [held(name, "2026-06-30", 600, fair_value_level="1") for name in "AB"]
    assert Priced(*PRIVATE, turned[0]).exit is None
    assert Priced(*PRIVATE, *turned).exit == ("2026-08-24", "ipo")


@pytest.mark.parametrize(
    "later",
    [
        [held("A", "2026-06-30", 526.59, **LEVEL_1)],
        [held("A", "2026-06-30", 600, **LEVEL_1), held("B", "2026-06-30", 590)],
        [held("C", "2026-06-30", 600, **LEVEL_1)],
        [quoted("A", "2026-06-30", 600, title="Stripe Series H PP")],
        [quoted("C", "2026-06-30", 9), held("A", "2026-06-30", 590), held("B", "2026-06-30", 590)],
    ],
    ids=["the private price", "contradicted", "a new holder", "a private class", "outvoted"],
)
def test_a_private_share_filed_at_level_1_is_no_listing(later):
    found = Priced(*PRIVATE, *later)
    assert found.exit is None
    assert 526.59 <= found.prices[-1] <= 600


def test_the_user_can_overrule_an_exit():
    marks = [Mark(h, "stripe", h.registrant) for h in (PRIVATE[0], held("A", "2026-06-30", 600, **LEVEL_1))]
    history = price_company(marks, private_until=date(2026, 6, 30))
    assert (history.exit, history.prices[-1].price) == (None, pytest.approx(600))


def test_a_worthless_class_beside_listed_shares_is_a_listing_not_a_write_off():
    found = Priced(held("A", "2026-03-31", 0, title="Stripe Class B"), quoted("A", "2026-03-31", 13.09))
    assert (found.prices, found.exit) == ([], ("2026-05-25", "ipo"))


QUARTERS = ["2020-03-31", "2020-06-30", "2020-09-30", "2020-12-31"]


def reports(family, prices, **others):
    return [held(family, day, price, **others) for day, price in zip(QUARTERS, prices, strict=False)]


@pytest.mark.parametrize("holders", ["A", "AB", "BC"])
def test_an_early_level_1_row_with_a_ticker_is_no_listing_if_the_funds_go_on_filing_private_marks(holders):
    stray = quoted("A", "2019-12-31", 9)
    found = Priced(stray, *(mark for family in holders for mark in reports(family, [10, 11])))
    assert (found.exit, found.prices, found.left_out) == (None, [10, 11], [LeftOut.FALSE_LISTING])


def test_the_real_listing_is_still_found_after_a_false_one():
    listed = [quoted(family, "2020-12-31", 30) for family in "BC"]
    found = Priced(quoted("A", "2019-12-31", 9), *reports("B", [10, 11, 12]), *listed)
    assert (found.exit, found.prices) == (("2021-02-24", "ipo"), [10, 11, 12])


def test_locked_up_holders_do_not_undo_a_listing_that_another_family_confirms():
    locked_up = [mark for family in "ABC" for mark in reports(family, [10, 20, 22])]
    listed = [quoted("D", "2020-05-31", 21), quoted("E", "2020-07-31", 23)]
    assert Priced(*locked_up, *listed).exit == ("2020-07-25", "ipo")


@pytest.mark.parametrize(
    ("cusip", "listed"), [("123456109", True), ("935ABC908", False), ("999999999", False)]
)
def test_a_custodians_own_number_is_no_cusip(cusip, listed):
    assert bool(Priced(*PRIVATE, held("C", "2026-06-30", 600, cusip=cusip, **LEVEL_1)).exit) == listed


def test_a_write_off_is_a_vote_so_the_price_does_not_rise_when_the_familys_last_mark_grows_old():
    """As with WeWork in 2020: one family goes to zero and stays there, while the other slowly marks down."""
    found = Priced(*reports("A", [9, 0, 0, 0]), *reports("B", [12.25, 7, 6.9, 8]))
    assert (found.prices, found.exit, found.left_out) == ([10.5, 3.5, 3.45, 4], None, [])


def test_one_zero_does_not_outvote_two_families_that_agree():
    found = Priced(*reports("A", [10, 0]), *reports("B", [10, 10]), *reports("C", [10, 10]))
    assert (found.prices, found.exit) == ([10, 10], None)


def test_a_family_may_take_its_write_off_back():
    assert Priced(*reports("A", [10, 0, 10]), *reports("B", [10, 10, 10])).prices == [10, 5, 10]


def test_a_company_that_every_holder_writes_off_is_out_of_business():
    found = Priced(*PRIVATE, held("A", "2026-06-30", 0), held("B", "2026-07-31", 0.00001))
    assert (found.prices, found.exit) == (
        [526.59, pytest.approx(263.3, abs=0.011)],
        ("2026-09-24", "out_of_business"),
    )


def test_one_worthless_class_is_no_vote_even_from_a_fund_that_holds_nothing_else():
    """As with Magic Leap in 2020: the early series are worthless, and the last keeps some value."""
    early, late = {"title": "Stripe Ser B"}, {"title": "Stripe Ser D", "shares": 700}
    both = [*reports("A", [16, 0, 0], **early), *reports("A", [16, 4, 3], **late)]
    found = Priced(*both, *reports("B", [16, 0, 0], **early))
    assert (found.prices[0], found.prices[-1], found.exit) == (16, 3, None)
    assert found.left_out == [LeftOut.WORTHLESS] * 4


def test_nor_does_it_end_the_company_or_lift_it_to_the_senior_class_that_a_sister_fund_holds():
    """As with Intarcia in 2020, whose only family's funds file in different months."""
    junior, senior = {"title": "Stripe Ser CC"}, {"title": "Stripe Ser EE", "shares": 700, "fund": "II"}
    months = {"2020-02-29": 40, "2020-05-31": 18, "2020-08-31": 18, "2020-11-30": 17}
    marks = [held("A", month, price, **senior) for month, price in months.items()]
    found = Priced(*marks, *reports("A", [30, 5, 0, 0], **junior))
    assert (found.prices, found.exit) == ([40, 30, 18, 5, 5, 5], None)


def test_a_worthless_leftover_of_shares_that_are_gone_is_no_write_off():
    leftover = held("A", "2020-06-30", 0.00001, 37, title="Stripe Inc Class E")
    assert Priced(held("A", "2020-03-31", 40), leftover).exit is None


@pytest.mark.parametrize("seed", range(5))
def test_whatever_is_written_off_and_whenever_each_price_is_above_zero_and_at_most_the_highest_mark(seed):
    draw = random.Random(seed)
    months = [f"{year}-{month:02}-28" for year in (2020, 2021) for month in range(1, 13)]
    for _ in range(60):
        marks = [
            held(family, month, draw.choice([0, 0, 8, 10]), fund=fund, title=f"Stripe Ser {series}")
            for family, fund in draw.sample([("A", "I"), ("A", "II"), ("B", "I"), ("C", "I")], 3)
            for month in draw.sample(months, 4)
            for series in draw.choice(["A", "B", "AB"])
        ]
        found = Priced(*marks)
        assert found.splits == [] and all(0 < price <= 10 for price in found.prices)
