"""A basket of securities without reference data, and indexes that are derived from it.

`three` fixes equal weights in X, Y and Z at 10 on 03-13, and buys them on 03-15, when X is at 20. So it
starts with 25 units of each. Y is removed at 6 on 03-19, which makes 900. Z is taken over on 03-21 for 2 and
half a share of X, which is 12: that makes 960. `market` goes from 100 to 110 on 03-19, and the euro from
$1.00 to $1.25 on 03-20.
"""

import json

import pandas as pd
import pytest
from pytest import approx

from vc_index_pipeline import explain
from vc_index_pipeline_tests.support import Folder
from vc_index_pipeline_tests.two_companies import business_days

SETTINGS = """
[indexes.three]
price = "listed"
selection.basket = true
schedule = { months = [], fixing_days = 2 }
actions.exit_at_deal_price = true

[indexes.in_euros]
underlying = "three"
currency = "EUR"
decrement = { rate = 0.36, day_count = 360 }

[indexes.blend]
underlying = { three = 0.6, market = 0.4 }

[indexes.nested]
underlying = { in_euros = 0.5, blend = 0.5 }
decrement.points = 365
changes = [{ effective = 2024-03-21, reason = "One is enough", underlying = "blend" }]
"""


@pytest.fixture(scope="module")
def family(tmp_path_factory):
    folder, days = Folder(tmp_path_factory.mktemp("family")), business_days("2024-03-11", "2024-03-22")
    folder.settings(SETTINGS)
    closes = [
        (day, name, 20 if name == "X" and day > "2024-03-13" else 10) for day in days for name in "WXYZ"
    ]
    folder.write("feeds/listed_prices.csv", pd.DataFrame(closes, columns=["date", "security_id", "close"]))
    folder.write(
        "feeds/baskets.csv",
        pd.DataFrame({"date": "2024-03-18", "index_id": "three", "security_id": list("XYZ")}),
    )
    folder.write(
        "feeds/overrides.csv", "date,company_id,action,price,reason\n2024-03-19,Y,remove,6,Suspended\n"
    )
    folder.write(
        "feeds/listed_actions.csv",
        "date,security_id,action,price,ratio,acquirer_id\n2024-03-21,Z,acquisition,2,0.5,X\n",
    )
    market, euro = (
        [old if day < since else new for day in days]
        for old, new, since in ((100, 110, "2024-03-19"), (1, 1.25, "2024-03-20"))
    )
    folder.write(
        "feeds/benchmarks.csv", pd.DataFrame({"date": days, "benchmark_id": "market", "level": market})
    )
    folder.write("feeds/fx_rates.csv", pd.DataFrame({"date": days, "currency": "EUR", "usd_rate": euro}))
    return folder.update()


def text(vc_index, folder, *arguments):
    status, out, err = vc_index(folder, "explain", *arguments)
    assert status == 0, err
    return " ".join(out.split())


def test_a_member_of_a_basket_with_fixing_days(family, vc_index):
    found = text(vc_index, family, "X", "--date", "2024-03-18")
    for part in (
        "Price: 20.0000 USD",
        "selected at 50.00% (33.33% before limits and the drift since fixing)",
        "Its row in the basket: feeds/baskets.csv, row 2",
        "fixed at the closes of 2024-03-13",
    ):
        assert part in found
    assert "ranked" not in found
    assert "Why: not in the basket of 2024-03-18" in text(vc_index, family, "W")


def test_a_removal_and_deal_terms(family, vc_index):
    found = explain("three", family.root, start="2024-03-15")
    assert {m["company_id"]: m["by_cause"]["exit"] for m in found["members"]} == approx(
        {"X": 0, "Y": -100, "Z": 60}
    )
    (override,) = explain("Y", family.root)["overrides"]
    assert (override["action"], override["in_force"]) == ("remove", True)
    assert "price 2, ratio 0.5, acquirer_id X" in text(vc_index, family, "Z")


def test_a_currency_and_a_decrement(family, vc_index):
    # A day costs a thousandth. Monday leaves 997, and Tuesday 997 * (0.9 - 0.001). The euro takes a fifth.
    tuesday = 997 * 0.899
    found = json.loads(
        vc_index(family, "explain", "in_euros", "--from", "2024-03-15", "--date", "2024-03-20", "--json")[1]
    )
    assert found["by_cause"] == approx(
        {"underlyings": -99.7, "currency": -tuesday / 5, "decrement": -3.997 - tuesday / 1000}
    )
    assert (found["residual"], found["currency"], found["notes"]) == (approx(0, abs=1e-9), "EUR", [])
    shown = text(vc_index, family, "in_euros", "--date", "2024-03-20")
    assert "to 1.25 (2024-03-20: feeds/fx_rates.csv, row 9)" in shown and "36% a year of 360 days" in shown


def test_a_blend_drifts(family, vc_index):
    found = explain("blend", family.root, date="2024-03-21")
    three, market = found["underlyings"]
    assert (three["start_weight"], three["end_weight"]) == approx((540 / 980, 576 / 1016))
    assert (three["points"], market["points"]) == approx((36, 0))
    assert "last held at the close of 2024-03-15" in text(vc_index, family, "blend")
    assert explain("blend", family.root, date="2024-03-15")["change"] == 0


def test_the_parts_add_up_across_currencies_and_a_change(family, vc_index):
    found = explain("nested", family.root, start="2024-03-15")
    assert (found["residual"], found["by_cause"]["decrement"]) == approx((0, -7), abs=1e-9)
    assert [part["end_weight"] for part in found["underlyings"]] == [0, 1]
    assert "has no members: it follows three" in vc_index(family, "explain", "X", "--index", "in_euros")[2]
