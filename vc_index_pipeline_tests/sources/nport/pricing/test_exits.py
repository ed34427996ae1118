"""Going public, and being written off."""

from datetime import date

import pytest

from vc_index_pipeline.sources.nport.pricing.company import price_company
from vc_index_pipeline.sources.nport.pricing.marks import Mark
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


def test_a_zero_beside_another_funds_price_is_passed_over():
    before = [held(name, "2020-03-31", 7.12) for name in "AB"]
    found = Priced(*before, held("A", "2020-06-30", 0, filed="2020-08-01"), held("B", "2020-06-30", 7.12))
    assert (found.prices, found.exit) == ([7.12, 7.12], None)


def test_a_company_that_every_holder_writes_off_is_out_of_business():
    found = Priced(*PRIVATE, held("A", "2026-06-30", 0), held("B", "2026-07-31", 0.00001))
    assert (found.prices, found.exit) == ([526.59], ("2026-09-24", "out_of_business"))
