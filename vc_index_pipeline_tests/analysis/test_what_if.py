"""`top` holds the largest of three companies, and is reviewed on 2024-03-15 and 2024-04-19.

`north` quotes A at 10, and at 12 from 04-01. It quotes B at 20, and at 30 from 04-22, and C at 40. `south`
quotes A at 18 throughout. So `top` stands at 1200 from 04-01, and half in B from 04-19 would make it 1500.
"""

import json
from datetime import date

import pandas as pd
import pytest
from pytest import approx

import vc_index_pipeline as vc
from vc_index_pipeline_tests.support import Folder
from vc_index_pipeline_tests.two_companies import business_days

SETTINGS = """
[pricing]
vendors = ["north"]
providers = ["north"]
process_variance = 0.0004
observation_variance = { north = 0.0009 }

[indexes]
unicorn_20.enabled = false
unicorn_20_vintage_2025.enabled = false

[indexes.top]
price = "evaluated"
schedule.months = [3, 4, 6]
selection = { rank_by = ["post_money"], count = 1 }

[indexes.half]
underlying = "top"
base_level = 500

[indexes.mine]
price = "evaluated"
selection.basket = true
weighting.by = "basket"
schedule.months = []
"""
TWO = 'effective = 2024-04-22\nreason = "Wider"\nselection.count = 2'


@pytest.fixture(scope="module")
def top(tmp_path_factory):
    folder, rows = Folder(tmp_path_factory.mktemp("top")), []
    folder.settings(SETTINGS)
    for day in business_days("2024-02-26", "2024-04-24"):
        prices = {"A": 10 if day < "2024-04-01" else 12, "B": 20 if day < "2024-04-22" else 30, "C": 40}
        rows += [*((day, "north", *quote) for quote in prices.items()), (day, "south", "A", 18)]
    folder.write(
        "feeds/vendor_prices.csv", pd.DataFrame(rows, columns=["date", "vendor", "company_id", "price"])
    )
    folder.write(
        "feeds/funding_rounds.csv",
        "date,company_id,post_money\n2024-02-26,A,3e9\n2024-02-26,B,2e9\n2024-02-26,C,1e9\n2024-04-23,C,2.5e9\n",
    )
    folder.write(
        "feeds/baskets.csv", "date,index_id,company_id,weight\n2024-03-18,mine,A,75\n2024-03-18,mine,B,25\n"
    )
    return folder.update()


def of_top(rows, *columns):
    return rows.loc[rows["index_id"] == "top", list(columns)].to_numpy().tolist()


@pytest.mark.parametrize(
    ("change", "options"),
    [
        (f'extends = "top"\n[[changes]]\n{TWO}', {}),
        (f"[[indexes.top.changes]]\n{TWO}", {}),
        ({"selection": {"count": 2}}, {"index": "top", "effective": "2024-04-22"}),
    ],
)
def test_a_past_change_on_paper(top, change, options):
    before = top.project.warehouse.read_bytes()
    found = vc.what_if(change, top.root, **options)
    assert of_top(found["level_effect"], "level_with", "level_without") == [[1200, 1200]] + [[1500, 1200]] * 3
    assert of_top(found["review_effect"], "members_with", "turnover_with", "turnover_without") == [
        [2, 0.5, 0]
    ]
    assert of_top(found["member_effect"], "company_id", "change", "weight_with", "weight_without") == [
        ["A", "stays", 0.5, 1],
        ["B", "joins", 0.5, 0],
    ]
    assert found["index_levels"].iloc[[0, -1]][["index_id", "level"]].to_numpy().tolist() == [
        ["what_if", 1000],
        ["what_if", 1500],
    ]
    assert top.project.warehouse.read_bytes() == before


def test_the_text_of_a_file(top, vc_index, tmp_path):
    (tmp_path / "wider.toml").write_text(f"[[changes]]\n{TWO}")
    status, out, _ = vc_index(top, "what-if", tmp_path / "wider.toml", "--index", "top")
    text = " ".join(out.split())
    assert status == 0
    for part in (
        "2024-04-24 1,500.00 1,200.00 +2,500.00",
        "2024-04-22 2 1 50.00% 0.00% 1 0",
        "joins B B 50.00%",
    ):
        assert part in text


def test_a_future_change_is_projected_on_the_latest_data(top, vc_index):
    arguments = "selection.count = 2", "--index", "top", "--effective", "2024-06-01", "--json"
    found = json.loads(vc_index(top, "what-if", *arguments)[1])
    (review,) = found["review_effect"]
    assert (review["effective_date"], review["projected"]) == ("2024-06-24", True)
    assert (review["turnover_with"], review["turnover_without"]) == approx((0.5, 0))
    # C overtook B the day before the data ends.
    assert [(m["company_id"], m["change"]) for m in found["member_effect"]] == [
        ("A", "stays"),
        ("C", "joins"),
    ]
    assert "projected from the data of 2024-04-24" in found["notes"][-1]


def test_a_derived_index_follows_and_takes_changes_of_its_own(top):
    found = vc.what_if(f"[[indexes.top.changes]]\n{TWO}", top.root)["level_effect"]
    assert found.groupby("index_id")["level_with"].last().to_dict() == approx({"half": 750, "top": 1500})
    fee = vc.what_if("decrement.points = 365", top.root, index="half", effective="2024-04-23")
    assert fee["level_effect"]["level_with"].tolist() == approx([600, 599, 598])
    assert fee["review_effect"].empty
    whole = vc.what_if({"underlying": {"top": 0.5, "mine": 0.5}, "schedule": {"months": []}}, top.root)
    assert whole["index_levels"]["level"].iloc[-1] == approx((1200 + 1275) / 2)


def test_a_basket_is_that_of_the_index_that_is_varied(top):
    equal = vc.what_if({"extends": "mine", "weighting": {"by": "equal"}}, top.root)
    assert equal["index_levels"]["level"].iloc[-1] == approx(500 * 1.2 + 500 * 1.5)
    # A has drifted to 900 of 1275, and a review would take it back to three quarters.
    found = vc.what_if("schedule.months = [6]", top.root, index="mine", effective="2024-05-01")
    assert found["review_effect"]["turnover_with"].tolist() == approx([0.75 - 900 / 1275])
    with pytest.raises(vc.InputError, match="needs a basket"):
        vc.what_if("selection.basket = true", top.root)


def test_a_change_of_providers(top):
    # A goes from north's 12 to the mean of 12 and 18.
    found = vc.what_if('pricing.providers = ["north", "south"]', top.root, effective=date(2024, 4, 23))
    assert of_top(found["level_effect"], "level_with", "level_without") == [[1200, 1200]] + [[1500, 1200]] * 2


def test_an_edit_without_a_date_is_called_a_restatement(top, vc_index):
    found = json.loads(vc_index(top, "what-if", "selection.count = 2", "--index", "top", "--json")[1])
    assert (found["effective"], "would be a restatement" in found["notes"][0]) == (None, True)
    last = [day for day in found["level_effect"] if day["index_id"] == "top"][-1]
    assert last["level_with"] == approx(1100 * 1.25)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["selection.count = 2", "--effective", "2024-04-22"], "Name the one that it changes"),
        (["selection.cuont = 2", "--index", "top", "--effective", "2024-04-22"], "Did you mean 'count'"),
        (["base_level = 2", "--index", "top", "--effective", "2024-04-22"], "cannot change from a date"),
        (["selection.count = 1", "--index", "top"], "changes nothing"),
        ([f"[[indexes.tpo.changes]]\n{TWO}"], "Did you mean 'top'"),
        (["indexes = 3"], "must be a table"),
        (["liquidity.window_months = 3"], "Run a copy of the project"),
        (["pricing.carry_days = 3", "--effective", "2024-06-03"], "there are none after 2024-04-24"),
        (["pricing.observation_variance.nroth = 0.1"], "names 'nroth'"),
    ],
)
def test_unusable_changes(top, vc_index, arguments, message):
    status, out, err = vc_index(top, "what-if", *arguments)
    assert (status, out, message in err) == (2, "", True), err
