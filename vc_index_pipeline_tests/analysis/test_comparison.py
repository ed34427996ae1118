"""`pair` is 1000 from 2024-03-15, and moves by 50 points for each dollar of A: see `LEVELS`."""

import json
import statistics
from datetime import date
from itertools import pairwise

import pandas as pd
import pytest
from pytest import approx

import vc_index_pipeline as vc
from vc_index_pipeline.analysis import comparison
from vc_index_pipeline_tests import two_companies
from vc_index_pipeline_tests.support import Folder

DAYS = ["2024-03-15", "2024-03-18", "2024-03-19", "2024-03-20", "2024-03-21"]
LEVELS = [1000, 1050, 1000, 1025, 1000.0025]
SERIES = {
    "market": dict(zip(DAYS, [200, 204, 202, 200, 206], strict=True)) | {"2024-03-16": 1, "2024-03-14": 1},
    "agent": dict(zip(DAYS, [1000, 1050, 1000.2, 1025, 1000], strict=True)),
    "late": {DAYS[0]: 10, DAYS[1]: 10.5, DAYS[3]: 10.25},
    "flat": dict.fromkeys(DAYS, 7),
    "old": {"2020-01-02": 1},
}


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    settings = 'launch_date = 2024-03-19\nbenchmark = "market"\n[indexes.twin]\nprice = "evaluated"'
    folder = two_companies.start(Folder(tmp_path_factory.mktemp("pair")), "2024-03-15", settings)
    for day, level in zip(DAYS, LEVELS, strict=True):
        folder.write(f"feeds/vendor_prices/{day}.csv", two_companies.quotes(day, a=(level - 500) / 50))
    rows = [(day, name, level) for name, levels in SERIES.items() for day, level in levels.items()]
    folder.write("feeds/benchmarks.csv", pd.DataFrame(rows, columns=["date", "benchmark_id", "level"]))
    two_companies.publish(folder)
    return folder


def returns(levels):
    return [now / before - 1 for before, now in pairwise(levels)]


def test_the_figures_against_the_standard_library(pair, vc_index):
    status, out, _ = vc_index(pair, "compare", "pair", "market", "--json")
    found, ours, theirs = json.loads(out), returns(LEVELS), returns([200, 204, 202, 200, 206])
    assert (status, found["days"], found["passed"], found["worst_date"]) == (0, 5, None, "2024-03-18")
    assert found["worst_basis_points"] == approx(10_000 * (1.05 / 1.02 - 1))
    gaps = [a - b for a, b in zip(ours, theirs, strict=True)]
    assert found["tracking_error"] == approx(statistics.stdev(gaps) * 252**0.5)
    assert found["correlation"] == approx(statistics.correlation(ours, theirs))
    assert found["beta"] == approx(statistics.linear_regression(theirs, ours).slope)
    assert (found["index"]["return"], found["other"]["return"]) == approx((2.5e-6, 0.03))
    assert (found["index"]["back_tested_days"], found["other"]["back_tested_days"]) == (2, 0)


def test_months_run_between_month_ends_and_the_unfinished_one_is_left_out():
    days = pd.to_datetime(
        ["2024-01-10", "2024-01-31", "2024-02-29", "2024-03-28", "2024-04-30", "2024-05-02"]
    )
    ours, theirs = pd.Series([1, 100, 120, 96, 96, 1], days), pd.Series([9, 100, 110, 99, 99, 9], days)
    # The returns are 20%, -20% and 0 against 10%, -10% and 0, so their differences deviate by 10%.
    assert comparison.statistics(ours, theirs, date(2024, 5, 3))["monthly"] == approx(
        {"returns": 3, "tracking_error": 0.1 * 12**0.5, "correlation": 1, "beta": 2}
    )


def test_the_text_uses_the_benchmark_and_marks_the_back_test(pair, vc_index):
    text = " ".join(vc_index(pair, "compare", "pair")[1].split())
    assert "pair against market: 5 common days from 2024-03-15 to 2024-03-21" in text
    assert "pair is back-tested on 2 of these days: it was launched on 2024-03-19" in text
    assert "+294.1176 bp on 2024-03-18" in text and "understate correlation and beta" in text


def test_tables_mark_the_back_test_and_include_views(pair):
    for name in ("index_levels", "published_levels"):
        assert vc.table(name, pair.root, index="pair")["back_test"].tolist() == [
            True,
            True,
            False,
            False,
            False,
        ]
    assert vc.table("indexes", pair.root, index="pair")["benchmark_id"].tolist() == ["market"]
    assert "launch" in vc.table("index_history", pair.root, index="pair", end="2024-03-19")["event"].tolist()


def test_a_day_outside_the_tolerance_fails(pair, vc_index):
    assert vc_index(pair, "compare", "pair", "agent", "--tolerance", 2)[0] == 0  # 0.2 in 1000.2 is 1.9996
    status, out, err = vc_index(pair, "compare", "pair", "agent", "--tolerance", 1.99)
    assert (status, "2024-03-19 1,000.0000 1,000.2000 -1.9996" in " ".join(out.split())) == (1, True)
    assert "1 day is outside the tolerance of 1.99 bp, first on 2024-03-19" in err
    assert vc.compare("pair", "twin", pair.root, tolerance=0)["passed"]


def test_rebasing_and_rounding_can_be_chosen(pair):
    def worst(**terms):
        return vc.compare("pair", "agent", pair.root, **terms)["worst_basis_points"]

    assert worst(start="2024-03-20") == approx(0.025)
    assert worst(start="2024-03-20", published=True) == 0
    assert worst(start="2024-03-19", end="2024-03-20") == approx(2)
    assert worst(start="2024-03-19", end="2024-03-20", rebase=False) == approx(2 / 1.0002)


def test_a_check_that_cannot_reach_the_last_day_fails_and_gaps_are_listed(pair):
    found = vc.compare("pair", "late", pair.root, tolerance=1)
    assert (found["days"], found["outside"], found["passed"]) == (3, [], False)
    assert found["other"]["missing_days"] == [date(2024, 3, 19), date(2024, 3, 21)]
    assert "2024-03-21 is not checked, for want of a level of late" in found["failures"][0]
    assert vc.compare("pair", "late", pair.root, tolerance=1, end="2024-03-20")["passed"]
    (failure,) = vc.compare("pair", "twin", pair.root, tolerance=1, end="2024-03-23")["failures"]
    assert "2024-03-22 is not checked, for want of a level of pair and twin" in failure


def test_undefined_figures_are_empty(pair, vc_index):
    flat = vc.compare("pair", "flat", pair.root)
    assert (flat["correlation"], flat["beta"], flat["monthly"]["tracking_error"]) == (None, None, None)
    status, out, _ = vc_index(pair, "compare", "pair", "--from", DAYS[-1], "--json")
    assert (status, json.loads(out)["days"], json.loads(out)["tracking_error"]) == (0, 1, None)


def test_a_level_that_falls_to_zero():
    days = pd.to_datetime(DAYS)
    ours, theirs = pd.Series([10, 11, 0, 0, 0], days), pd.Series([10, 12, 6, 3, 1], days)
    found = comparison.statistics(ours, theirs, date(2024, 3, 22))
    assert (found["returns"], found["beta"]) == (2, approx(1.1 / 0.7))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["pair", "markte"], "Did you mean 'market'"),
        (["twin"], "twin has no `benchmark`"),
        (["pair", "old"], "no day in common. There is pair from 2024-03-15"),
        (["pair", "--from", "2024-03-20", "--to", "2024-03-19"], "is after 2024-03-19"),
        (["pair", "--from", "9999-01-01"], "no day in common among those asked for"),
        (["pair", "--tolerance", "nan"], "is no tolerance"),
        (["pair", "listed_pe_select"], "listed_pe_select has no levels"),
    ],
)
def test_unusable_comparisons(pair, vc_index, arguments, message):
    status, out, err = vc_index(pair, "compare", *arguments)
    assert (status, out, message in err) == (2, "", True), err
