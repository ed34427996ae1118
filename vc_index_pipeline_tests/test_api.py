import subprocess
import sys
from datetime import date
from math import log

import duckdb
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import vc_index_pipeline as vc
from vc_index_pipeline.analysis.report.tables import NAMES
from vc_index_pipeline.demo.writer import write_demo
from vc_index_pipeline.project import PACKAGE
from vc_index_pipeline_tests import four_companies
from vc_index_pipeline_tests.support import REPOSITORY, Folder

CASH = 'price = "evaluated"\nactions = { proceeds = "cash", hold_through_lockup = false }'


@pytest.fixture(scope="module")
def four(tmp_path_factory):
    folder = four_companies.write(Folder(tmp_path_factory.mktemp("four")))
    folder.write(
        "feeds/overrides.csv", "date,company_id,action,index_id,reason\n2024-06-01,A,exclude,big,No\n"
    )
    return folder.update()


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    folder = Folder(tmp_path_factory.mktemp("simulated"))
    write_demo(folder.project, companies=80, seed=1, last=date(2016, 4, 29))
    folder.settings(
        """
        simulated = true
        [pricing]
        process_variance = 0.0003
        observation_variance = { caplight = 0.0002, zanbato = 0.0009 }
        """
    )
    return folder.update()


def test_the_public_names_are_fixed_and_load_late():
    assert vc.__all__ == [
        "InputError",
        "VcIndexComponent",
        "VcIndexError",
        "__version__",
        "build_definitions",
        "compare",
        "connect",
        "daily_partitions",
        "explain",
        "table",
        "what_if",
    ]
    code = "import sys, vc_index_pipeline.cli.main; print({'pandas', 'duckdb'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=REPOSITORY, text=True) == "set()\n"


def test_a_connection_is_read_only_and_blocks_no_run(four, tmp_path):
    folder, sql = (
        four.copy(tmp_path),
        "select level from index_levels where index_id = 'all' order by date desc",
    )
    with vc.connect(folder.root) as connection:
        with pytest.raises(duckdb.Error, match="read-only"):
            connection.execute("delete from index_levels")
        folder.write("feeds/vendor_prices/fix.csv", "date,vendor,company_id,price\n2024-06-21,north,C,44\n")
        folder.update()
        assert connection.execute(sql).fetchone() == (865,)
        with vc.connect(folder.root) as later:
            assert later.execute(sql).fetchone() == (890,)


def test_selecting_from_a_table(four, monkeypatch):
    monkeypatch.setenv("VC_INDEX_PROJECT", str(four.root))
    rows = vc.table("index_constituents", index="all", company="A", start="2024-04-30", end=date(2024, 5, 1))
    assert rows[["units", "price"]].to_numpy().tolist() == [[25, 12], [50, 6]]
    assert rows.attrs == {"simulated": False}
    assert len(vc.table("selections", index="all", start=pd.Timestamp("2024-06-21"))) == 4
    assert vc.table("price_basis", index="all", start="2024-06-21")["reported"].tolist() == [1]


def test_the_manual_lists_each_report_table_with_its_columns(four):
    manual = (REPOSITORY / "docs/reference/python-api.md").read_text(encoding="utf-8")
    for name in NAMES:
        assert f"| `{name}` | {', '.join(vc.table(name, four.root).columns[1:])} |" in manual


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("index_level", {}, "Did you mean 'index_levels'"),
        ("calendar; drop table calendar", {}, "There is no table"),
        ("index_levels", {"index": "bigg"}, "Did you mean 'big'"),
        ("index_levels", {"company": "A"}, "has no company_id"),
        ("selections", {"company": "Z"}, "has the id 'Z'"),
        ("returns", {"start": "2024-01-01"}, "has no date"),
        ("index_levels", {"end": "03/04/2024"}, "YYYY-MM-DD"),
    ],
)
def test_unusable_selections(four, name, options, message):
    with pytest.raises(vc.InputError, match=message):
        vc.table(name, four.root, **options)


def test_a_what_if_on_paper_changes_nothing(four, tmp_path):
    def files():
        return {
            p: p.read_bytes() for p in four.root.rglob("*") if p.is_file() and ".snapshots" not in p.parts
        }

    before, text = files(), CASH + '\neligibility.sectors = ["AI"]'
    (tmp_path / "ai.toml").write_text(text)
    for rulebook in (
        text,
        tmp_path / "ai.toml",
        str(tmp_path / "ai.toml"),
        {"extends": "all", "eligibility": {"sectors": ["AI"]}},
    ):
        levels = vc.what_if(rulebook, four.root)["index_levels"]
        # A's 50 units gain 2, and its 100 are paid 0.30. B's 500 points are lost.
        assert levels.iloc[-1][["index_id", "level"]].tolist() == ["what_if", approx(630)]
    assert files() == before


def test_a_what_if_keeps_the_exclusions_of_the_index_that_it_varies(four):
    def seats(**options):
        rows = vc.what_if({"extends": "big"}, four.root, **options)["selections"]
        return rows.loc[rows["selected"] & (rows["review_close"] == "2024-06-21"), "company_id"].tolist()

    assert (seats(), seats(index="all")) == (["D"], ["A", "D"])


@pytest.mark.parametrize(
    ("rulebook", "message"),
    [
        ("big", "not valid TOML"),
        ("missing.toml", "cannot be read"),
        ({"extends": "bgi"}, "Did you mean 'big'"),
        ({"selection": {"cuont": 3}}, "Did you mean 'count'"),
        ({"weighting": {"by": "market_cap"}}, "needs a market_cap"),
        ({"eligibility": {"sectors": ["Helth"]}}, "Did you mean 'Health'"),
    ],
)
def test_unusable_rulebooks(four, rulebook, message):
    with pytest.raises(vc.InputError, match=message):
        vc.what_if(rulebook, four.root)


def test_a_what_if_that_fails_or_selects_nobody_warns(four):
    with pytest.warns(UserWarning, match="no levels after 2024-06-21.*a cap of 30%"):
        vc.what_if("weighting.cap = 0.3", four.root)
    with pytest.warns(UserWarning, match="no review selected anyone"):
        assert vc.what_if("eligibility.min_post_money = 9e12", four.root)["index_levels"].empty


@pytest.mark.parametrize("path", sorted((PACKAGE / "rulebooks").glob("*.toml")), ids=lambda path: path.stem)
def test_a_what_if_of_a_built_in_rulebook_equals_what_is_stored(simulated, path):
    found = vc.what_if(path.read_text(), simulated.root)
    assert len(found["index_levels"]) > 300 and found["index_levels"].attrs["simulated"]
    for name, rows in found.items():
        stored = vc.table(name, simulated.root, index=path.stem)
        pd.testing.assert_frame_equal(
            rows.drop(columns="index_id"), stored.drop(columns="index_id"), rtol=1e-12
        )


def test_explanations_reproduce_the_simulated_markets_prices_and_scores(simulated):
    asked = simulated.rows(
        """(select company_id, min(date) from raw.corporate_actions
            where date between '2014-06-01' and '2016-04-01'
            and action in ('split', 'special_dividend', 'spin_off') group by all order by all limit 6)
           union all (select company_id, min(date) from gap_filled_prices where source = 'carried'
            and date > '2015-01-01' group by all order by all limit 3)"""
    )
    assert len(asked) == 9
    for company, day in asked:
        found = vc.explain(company, simulated.root, date=day, index="unicorn_20")
        filtered, evaluated, liquidity = found["consolidated"], found["evaluated"], found["liquidity"]
        parts = [(filtered["prior"]["weight"], filtered["prior"]["price"])]
        parts += [(quote["gain"], quote["price"]) for quote in filtered["quotes"]]
        assert sum(gain for gain, _ in parts) == approx(1, abs=1e-12)
        assert sum(gain * log(price) for gain, price in parts) == approx(log(filtered["price"]), abs=1e-12)
        prices = [quote["price"] for quote in evaluated["quotes"]]
        assert sum(prices) / len(prices) == approx(evaluated["price"], rel=1e-12)
        assert sum(factor["part"] or 0 for factor in liquidity["factors"]) == approx(liquidity["score"] or 0)
        if review := found["indexes"][0]["review"]:
            assert all(rule["passed"] for rule in review["rules"]) == bool(
                review["rank"] or not review["rules"]
            )


def test_the_simulated_markets_parts_add_up(simulated):
    for index in vc.table("overview", simulated.root).itertuples():
        found = vc.explain(index.index_id, simulated.root, start=index.first_date)
        assert sum(member["points"] for member in found["members"]) == approx(index.level - 1000, abs=1e-9)
    basis = vc.table("price_basis", simulated.root)
    assert len(basis) == len(vc.table("index_levels", simulated.root))
    assert basis[["reported", "copied", "carried", "cash"]].sum(axis=1).to_numpy() == approx(1)
    assert basis.filter(like="carried_").sum(axis=1).to_numpy() == approx(basis["carried"].to_numpy())


def test_a_what_if_takes_numpys_numbers_and_refuses_what_is_no_rulebook(four):
    rulebook = {"selection": {"rank_by": ["post_money"], "count": np.int64(1)}, "base_level": np.float32(50)}
    assert vc.what_if(rulebook, four.root)["index_levels"]["level"].iloc[0] == approx(50)
    with pytest.raises(vc.InputError, match="is a NoneType"):
        vc.what_if(None, four.root)
