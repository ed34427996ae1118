"""Splits and share classes."""

import pytest

from vc_index_pipeline.sources.nport.pricing.marks import LeftOut
from vc_index_pipeline_tests.sources.nport.filings import Priced, held

PREFERRED = {"title": "Stripe Series H", "asset_cat": "EP"}


def test_preferred_at_ten_times_the_common_is_priced_as_the_common():
    found = Priced(
        held("A", "2026-03-31", 5265.9, 311_111, **PREFERRED),
        held("A", "2026-03-31", 526.59, 2_216_310),
        held("A", "2026-03-31", 5265.9, 12_346, fund="Focused", **PREFERRED),
    )
    assert (found.prices, found.splits, found.left_out) == ([526.59], [], [])


def test_when_the_common_is_first_seen_later_the_change_of_basis_is_a_split():
    found = Priced(held("A", "2026-03-31", 5265.9, **PREFERRED), held("B", "2026-04-30", 526.59))
    assert (found.prices, found.splits) == ([5265.9, 526.59], [("2026-06-24", 10)])


def test_a_split_of_the_common_alone_leaves_the_preferred_usable():
    found = Priced(
        held("A", "2021-12-31", 420),
        held("B", "2022-01-31", 420, **PREFERRED),
        held("A", "2022-03-31", 42, 10_000),
        held("B", "2022-04-30", 700, **PREFERRED),
        held("A", "2022-06-30", 70, 10_000),
    )
    assert found.prices == [420, 420, 42, 54.22, 70]  # 54.22 is the geometric mean of 42 and 70
    assert found.splits == [("2022-05-25", 10)]


def test_a_split_is_recognised_from_shares_and_value_even_under_a_new_title():
    found = Priced(
        held("A", "2022-05-31", 158.22, 237_294), held("A", "2022-08-31", 53.15, 711_882, title="X")
    )
    assert (found.prices, found.splits) == ([158.22, 53.15], [("2022-10-25", 3)])


def test_funds_that_restate_at_different_times_give_one_split():
    found = Priced(
        *(held(name, "2025-12-31", price) for name, price in (("A", 222.8), ("B", 226.71))),
        held("A", "2026-03-31", 22.28, 10_000),
        held("B", "2026-03-31", 226.71),
        held("C", "2026-04-30", 22.28, 77),
        held("B", "2026-06-30", 22.671, 10_000),
    )
    assert found.prices == [224.75, 22.47, 22.47, 22.47]
    assert (found.splits, found.left_out) == ([("2026-05-25", 10)], [])


def test_a_late_fund_that_also_sold_shares_is_placed_by_the_known_split():
    found = Priced(
        *(held(name, "2025-12-31", 100) for name in "AB"),
        held("A", "2026-03-31", 55, 2000),
        held("B", "2026-04-30", 55, 1200),
    )
    assert (found.prices[-1], len(found.splits), found.left_out) == (55, 1, [])


@pytest.mark.parametrize(
    ("price", "shares", "ratio"),
    [(1000, 100, 0.1), (33.33, 3300, 3), (66.67, 1500, 1.5), (14, 10_000, 10)],
    ids=["reverse", "with a purchase", "three for two", "with a revaluation"],
)
def test_other_splits(price, shares, ratio):
    found = Priced(held("A", "2022-03-31", 100), held("A", "2022-06-30", price, shares))
    assert (found.prices, found.splits) == ([100, price], [("2022-08-24", pytest.approx(ratio))])


@pytest.mark.parametrize(
    ("price", "shares"),
    [(50, 1000), (370, 1000), (100, 3000), (85, 2000), (150, 500)],
    ids=["halved", "a new round", "bought", "doubled up after a fall", "sold half after a rise"],
)
def test_a_move_or_a_trade_is_no_split(price, shares):
    found = Priced(held("A", "2022-03-31", 100), held("A", "2022-06-30", price, shares))
    assert (found.prices, found.splits) == ([100, price], [])


def test_doubling_up_at_half_the_price_is_no_split_if_another_holder_shows_the_same_fall():
    before = [held(name, "2022-03-31", 100) for name in "AB"]
    found = Priced(*before, held("A", "2022-06-30", 50, 2000), held("B", "2022-06-30", 50))
    assert (found.prices, found.splits) == ([100, 50], [])


def test_what_cannot_be_resolved_is_left_out():
    unclear = Priced(held("A", "2022-03-31", 100), held("A", "2022-06-30", 29, 3456))
    assert (unclear.prices, unclear.left_out) == ([100], [LeftOut.UNCLEAR_SPLIT])
    tied = Priced(held("A", "2026-03-31", 22.28), held("B", "2026-03-31", 226.71))
    assert (tied.prices, tied.left_out) == ([], [LeftOut.UNKNOWN_BASIS] * 2)
    outvoted = Priced(*(held(n, "2026-03-31", p) for n, p in (("A", 22.28), ("B", 226.71), ("C", 34.06))))
    assert (outvoted.prices, outvoted.left_out) == ([27.55], [LeftOut.UNKNOWN_BASIS])


def test_an_amendment_that_corrects_the_shares_undoes_the_split_that_they_showed():
    found = Priced(
        held("A", "2022-03-31", 100),
        held("A", "2022-06-30", 10, 10_000),
        held("A", "2022-06-30", 100, filed="2022-09-15", form="NPORT-P/A"),
    )
    assert found.prices == [100, 10, 100]
    assert found.splits == [("2022-08-24", 10), ("2022-09-15", pytest.approx(0.1))]


def test_an_amendment_of_a_funds_first_mark_may_change_it_by_any_amount():
    amended = held("A", "2022-03-31", 230, filed="2022-06-15", form="NPORT-P/A")
    found = Priced(held("A", "2022-03-31", 100), amended)
    assert (found.prices, found.splits) == ([100, 230], [])


def test_an_odd_number_of_shares_that_doubles_exactly_is_a_split_even_beside_a_new_round():
    found = Priced(held("A", "2022-03-31", 100, 88_640), held("A", "2022-06-30", 75, 177_280))
    assert found.splits == [("2022-08-24", 2)]


def test_a_position_whose_split_was_hidden_by_a_sale_is_mended_by_the_others():
    found = Priced(
        *(held(name, "2021-12-31", 100) for name in "AB"),
        held("A", "2022-03-31", 62, 1250),
        held("B", "2022-04-30", 62, 2000),
        held("A", "2022-06-30", 62, 1250),
    )
    assert (found.prices[-1], found.splits) == (62, [("2022-06-24", 2)])


def test_a_late_fund_that_seemed_to_have_restated_does_not_split_the_company_again():
    found = Priced(
        held("A", "2021-12-31", 100),
        held("A", "2022-03-31", 50, 2000),
        held("B", "2022-04-30", 84),
        held("B", "2022-07-31", 42, 2000),
    )
    assert found.splits == [("2022-05-25", 2)]


def test_a_collapse_that_happens_to_be_a_round_ratio_is_no_split():
    """As with Lime in 2020: half as many shares again, at a twelfth of the price."""
    after = [held("A", day, 0.03, 1500, title="Stripe Ser C") for day in ("2020-08-31", "2020-11-30")]
    found = Priced(held("A", "2020-05-31", 0.36), *after)
    assert (found.splits, found.left_out) == ([], [LeftOut.UNKNOWN_BASIS] * 2)
