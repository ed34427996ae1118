"""Scores on the next reports, and the model in `explain` and the report. 2024-04-01 is a Monday."""

from math import log, sqrt

import duckdb
import pytest
from pytest import approx

import vc_index_pipeline as vc
from vc_index_pipeline_tests.stages.markets import action, write
from vc_index_pipeline_tests.support import REPOSITORY

SETTINGS = """
pricing = { vendors = ["a", "b"], providers = ["a"], process_variance = 0.01 }
indexes.best = { price = "modelled" }
"""


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    return write(
        tmp_path_factory.mktemp("errors"),
        SETTINGS,
        vendor_prices="""
            2024-04-01,A,a,100 2024-04-01,A,b,100 2024-04-02,A,a,110 2024-04-02,A,b,100 2024-04-08,A,b,105
            2024-04-01,B,a,50 2024-04-04,B,a,25 2024-04-16,B,a,20 2024-06-24,B,a,22 2024-04-01,quiet,b,10""",
        corporate_actions=[action("2024-04-04", "B", "split", ratio=2)],
    ).update()


def test_the_baseline_is_the_last_report_and_a_split_is_not_scored(market):
    sql = """select date::varchar, age_days, reports, absolute_error, squared_error, in_band from price_errors
             where price = 'last_report' order by date"""
    errors = [log(1.1), log(105 / sqrt(110 * 100)), log(25 / 20), log(22 / 20)]
    keys = [
        ("2024-04-02", "0", 2),
        ("2024-04-08", "1-7", 1),
        ("2024-04-16", "1-7", 1),
        ("2024-06-24", "over 30", 1),
    ]
    assert market.rows(sql) == [
        (*key, approx(e), approx(e**2), None) for key, e in zip(keys, errors, strict=True)
    ]


def test_a_band_is_scored_without_and_with_the_vendors_error(market):
    # Two reports with the default noise and bias leave a variance of 0.0009, and a vendor adds 0.0018.
    # 110 is then 3.2 standard errors from 100, and 1.8 with the vendor's.
    sql = """select reports, in_band, in_report_band from price_errors
             where price = 'modelled' and age_days = '0'"""
    assert market.rows(sql) == [(2, 1, 2)]


def test_the_summary_covers_the_chosen_days(market):
    rows = vc.table("price_accuracy", market.root, end="2024-04-02").set_index(["age_days", "price"])
    assert rows.loc["all", "evaluated"].iloc[:3].tolist() == approx([2, log(1.1) / 2, log(1.1) / sqrt(2)])


def test_explain_splits_a_move_between_reports_and_peers(market, vc_index):
    reported, quiet = (
        vc.explain(name, market.root, date="2024-04-02")["modelled"] for name in ("A", "quiet")
    )
    assert quiet["move"]["peers"] == approx(log(quiet["price"] / 10)) == quiet["peers_since_report"]
    assert (quiet["move"]["reports"], quiet["age_days"]) == (0, 1)
    assert 0 < quiet["move"]["peers"] == reported["move"]["peers"] < reported["move"]["reports"]
    assert reported["move"]["reports"] + reported["move"]["peers"] == approx(log(reported["price"] / 100))
    assert [origin["price"] for origin in reported["origins"]] == [110, 100]
    assert "its peers" in vc_index(market, "explain", "quiet")[1]


def test_a_modelled_member_is_as_old_as_its_last_report(market):
    # On 2024-06-24 only B reports. Of the 59 business days from 2024-04-01, that is the last.
    (basis,) = vc.table("price_basis", market.root, start="2024-06-24").itertuples()
    weight = market.rows("select weight from index_constituents where company_id = 'B' order by date")[-1][0]
    assert (basis.reported, basis.carried, basis.oldest_age_days) == (approx(weight), approx(1 - weight), 58)


def test_explain_and_the_report_work_with_the_model_and_before_it_is_calculated(market, vc_index, tmp_path):
    folder = market.copy(tmp_path)
    assert vc_index(folder, "report")[0] == 0
    assert "How good are the prices?" in (folder.root / "output/report.html").read_text()
    with duckdb.connect(folder.project.warehouse) as connection:
        for table in (
            "modelled_prices",
            "peer_moves",
            "model_parameters",
            "model_checkpoints",
            "price_errors",
        ):
            connection.execute(f"delete from {table}")
    assert vc.explain("A", folder.root)["modelled"] is None
    assert [vc_index(folder, *command)[0] for command in (["explain", "A"], ["report"])] == [0, 0]
    assert "How good are the prices?" not in (folder.root / "output/report.html").read_text()


def test_on_real_fund_marks_the_modelled_price_is_no_worse_than_the_last_mark_and_its_band_holds(folder):
    example = REPOSITORY / "examples" / "fund_marks"
    for path in (example / "vc_index.toml", *example.glob("feeds/*.csv")):
        folder.write(path.relative_to(example), path.read_bytes())
    rows = vc.table("price_accuracy", folder.update().root).set_index(["age_days", "price"]).loc["all"]
    assert (
        rows.loc["modelled", "root_mean_squared_error"] <= rows.loc["last_report", "root_mean_squared_error"]
    )
    assert rows.loc[["modelled", "consolidated"], "in_band"].between(0.9, 0.98).all()
