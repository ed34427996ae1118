"""The modelled price as a stage: its accuracy on a simulated market, and what may and may not change it."""

from dataclasses import replace
from itertools import pairwise

import pandas as pd
import pytest

from benchmarks.accuracy import judge, write_project
from benchmarks.simulated_markets import MARKETS
from vc_index_pipeline_tests.support import Folder

TABLES = ("modelled_prices", "peer_moves", "model_parameters", "model_checkpoints", "price_errors")
SMALL = replace(MARKETS["usual"], companies=12, years=1, reports_a_year=(10, 250))
SET = """process_variance = 4e-4
observation_variance = { caplight = 9e-4, zanbato = 9e-4, pm_insights = 9e-4 }"""


def tables(folder):
    return {name: folder.frame(f"from {name} order by all") for name in (*TABLES, "consolidated_prices")}


def assert_same(actual, expected):
    for name, rows in expected.items():
        pd.testing.assert_frame_equal(
            actual[name], rows, check_exact=name != "price_errors", rtol=1e-12, obj=name
        )


@pytest.fixture(scope="module")
def backfilled(tmp_path_factory):
    """From 2015-01-02 to 2015-12-31. One company is new in October, and is the first of its sector."""
    folder = Folder(tmp_path_factory.mktemp("modelled"))
    write_project(folder.root, replace(SMALL, settings=SET), seed=1)
    prices, companies = (
        pd.read_csv(folder.root / f"feeds/{name}.csv") for name in ("vendor_prices", "companies")
    )
    companies.loc[0, "sector"] = "Added later"
    prices = prices[(prices["company_id"] != "C000") | (prices["date"] > "2015-10-05")]
    folder.write("feeds/vendor_prices.csv", prices)
    folder.write("feeds/companies.csv", companies)
    folder.write("feeds/corporate_actions.csv", "date,company_id,action,ratio\n2015-10-01,C003,split,2\n")
    return folder.update(), prices, companies


def fresh(root, like, prices, companies):
    folder = Folder(root)
    for name in ("vc_index.toml", "feeds/corporate_actions.csv"):
        folder.write(name, (like.root / name).read_text())
    folder.write("feeds/vendor_prices.csv", prices)
    folder.write("feeds/companies.csv", companies)
    return folder


@pytest.mark.slow
def test_days_and_companies_that_arrive_later_change_nothing_earlier(backfilled, tmp_path):
    whole, prices, companies = backfilled
    cuts = ["2015-01-02", "2015-06-30", "2015-07-01", "2015-10-02", "2015-12-31"]
    folder = fresh(tmp_path, whole, prices[prices["date"] <= cuts[0]], companies[1:]).update()
    for after, through in pairwise(cuts):
        folder.write(
            f"feeds/vendor_prices/{through}.csv", prices[prices["date"].between(after, through, "right")]
        )
        if through == cuts[-1]:
            folder.write("feeds/companies.csv", companies)
        folder.update()
    assert_same(tables(folder), tables(whole))


def test_a_changed_sector_recalculates_modelled_prices_and_leaves_consolidated_ones(backfilled, tmp_path):
    whole, prices, companies = backfilled
    moved = companies.assign(sector=companies["sector"].shift(1))  # the first is left without one
    folder = whole.copy(tmp_path / "changed")
    folder.write("feeds/companies.csv", moved)
    before, after = tables(whole), tables(folder.update())
    assert_same(after, tables(fresh(tmp_path / "fresh", whole, prices, moved).update()))
    assert not after["modelled_prices"]["price"].equals(before["modelled_prices"]["price"])
    assert after["consolidated_prices"]["price"].equals(before["consolidated_prices"]["price"])


def test_a_rulebook_can_choose_the_modelled_price(backfilled, tmp_path):
    folder = backfilled[0].copy(tmp_path)
    folder.write("rulebooks/best.toml", 'price = "modelled"\neligibility.reported_within_months = 6\n')
    prices = (
        folder.update()
        .frame("from modelled_prices")
        .pivot(index="date", columns="company_id", values="price")
    )
    # It starts on 2015-03-20, equally weighted, and its next review is in June.
    expected = 1000 * (prices.loc["2015-06-01"] / prices.loc["2015-03-20"]).mean()
    sql = "select level from index_levels where index_id = 'best' and date = '2015-06-01'"
    assert folder.rows(sql) == [(pytest.approx(expected),)]


@pytest.mark.slow
def test_it_beats_the_consolidated_price_and_both_bands_hold_the_truth(folder):
    truth = write_project(folder.root, replace(MARKETS["usual"], years=2, settings=SET), seed=1)
    found = judge(folder.update().root, truth)
    assert found.error_ratio < 0.8
    assert all(0.90 <= share <= 0.98 for share in found.modelled_coverage)
    assert all(0.90 <= share <= 0.99 for share in found.consolidated_coverage)
