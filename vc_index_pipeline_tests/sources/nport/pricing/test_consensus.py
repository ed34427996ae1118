"""One price from families that disagree, copy each other and file in different months."""

import random
from itertools import pairwise

import pandas as pd
import pytest

from vc_index_pipeline_tests.sources.nport.filings import Priced, held

MONTHS = [str(day.date()) for day in pd.date_range("2021-01-31", periods=18, freq="ME")]


def test_a_copied_mark_counts_once_within_a_family_and_across_families():
    marks = [held(n, "2021-06-30", p) for n, p in (("Fidelity I", 118.73), ("B", 157.77), ("C", 169.64))]
    copies = [held(name, "2021-06-30", 118.73) for name in ("Fidelity II", "Fidelity III", "D", "E")]
    assert Priced(*marks).prices == Priced(*marks, *copies).prices == [157.77]


def test_a_copy_does_not_outlast_the_mark_that_it_copied():
    found = Priced(
        *(held(name, "2020-12-31", 48) for name in ("T. Rowe Price Funds", "Insurer")),
        held("T. Rowe Price Funds", "2021-01-31", 72, fund="Global"),
    )
    assert found.prices == [48, 72]


def test_families_that_take_turns_to_file_do_not_move_the_price():
    turns = [("A", 100), ("B", 121), ("C", 144)] * 6
    found = Priced(*(held(name, month, price) for month, (name, price) in zip(MONTHS, turns, strict=True)))
    assert found.prices == [100, 110] + [121] * 16


def test_nor_do_one_familys_funds_that_hold_different_classes():
    marks = [held("Fidelity", month, 100 + at) for at, month in enumerate(MONTHS[::3])]
    marks += [held("Fidelity", m, 108 + at, fund="II", asset_cat="EP") for at, m in enumerate(MONTHS[1::3])]
    assert Priced(*marks).prices == [price for price in range(100, 106) for _ in range(2)]


def test_one_wild_mark_is_left_out():
    marks = [held(name, month, 100) for name in "AB" for month in ("2021-03-31", "2021-06-30")]
    found = Priced(*marks, held("A", "2021-09-30", 100), held("B", "2021-09-30", 7))
    assert (found.prices, len(found.left_out)) == ([100] * 3, 1)


@pytest.mark.parametrize("seed", range(20))
def test_while_every_family_raises_its_mark_the_price_never_falls_nor_leaves_their_range(seed):
    draw, marks = random.Random(seed), []
    for name, start in zip("ABCD", (0, 1, 2, draw.randrange(3)), strict=True):
        price = draw.uniform(100, 130)
        for month in MONTHS[start::3]:
            price *= draw.choice([1, draw.uniform(1, 1.1)])
            marks.append(held(name, month, round(price, 2)))
    found = Priced(*marks)
    assert all(earlier <= later for earlier, later in pairwise(found.prices[2:]))
    for row in found.history.prices:
        latest = {h.registrant: h.price for h in marks if h.filing_date <= row.date}.values()
        assert min(latest) - 1e-9 <= row.price <= max(latest) + 1e-9
        known = Priced(*(h for h in marks if h.filing_date <= row.date))
        assert known.history.prices[-1].price == row.price  # later filings play no part


def test_an_amendment_counts_from_its_own_filing():
    amended = held("A", "2021-03-31", 110, filed="2021-07-01", form="NPORT-P/A")
    found = Priced(held("A", "2021-03-31", 100), amended)
    assert (found.days, found.prices) == (["2021-05-25", "2021-07-01"], [100, 110])


@pytest.mark.parametrize("filed", ["2021-09-15", "2022-03-15"])
def test_an_amendment_of_an_old_quarter_does_not_bring_back_its_price(filed):
    amended = held("A", "2021-03-31", 100, filed=filed, form="NPORT-P/A")
    found = Priced(held("A", "2021-03-31", 100), held("A", "2021-06-30", 150), amended)
    assert (found.prices, len(found.left_out)) == ([100, 150], 1)
