"""Listed securities, in a project that has nothing else.

`pe` starts on 2024-03-15 with 500 points in each of L (800 pence at $1.25, so 50 units) and N ($20, so 25).
L has no close on 04-01, the day that it splits in two. N pays $1 on 04-02, and closes at 22 from then on.
"""

import pandas as pd
import pytest
from pytest import approx

from vc_index_pipeline import explain, table
from vc_index_pipeline_tests import two_companies
from vc_index_pipeline_tests.four_companies import HOLIDAYS, line_of
from vc_index_pipeline_tests.listed_market import ListedMarket
from vc_index_pipeline_tests.support import Folder

SETTINGS = """
[indexes]
listed_pe_select.enabled = false

[indexes.pe]
price = "listed"
listed = { membership_months = [3], excluded_types = ["bdc"], default_withholding = 0.3 }
weighting.cap = 0.5
"""


@pytest.fixture(scope="module")
def listed(tmp_path_factory):
    folder = Folder(tmp_path_factory.mktemp("listed"))
    folder.settings(SETTINGS)
    days = pd.bdate_range("2024-01-02", "2024-06-21").strftime("%Y-%m-%d").difference(HOLIDAYS)
    closes = [(day, "L", 800 if day < "2024-04-01" else 400, 1000) for day in days if day != "2024-04-01"]
    closes += [(day, name, 20 if day < "2024-04-02" else 22, 1000) for day in days for name in ("N", "N.B")]
    folder.write(
        "feeds/listed_prices.csv", pd.DataFrame(closes, columns=["date", "security_id", "close", "volume"])
    )
    folder.write("feeds/fx_rates.csv", pd.DataFrame({"date": days, "currency": "GBP", "usd_rate": 1.25}))
    securities = {
        "date": "2024-01-02",
        "security_id": ["L", "N", "N.B"],
        "company_id": ["LONDON", "NEWYORK", "NEWYORK"],
        "name": ["London Capital", "New York Partners", "New York Partners B"],
        "listing_country": ["GB", "US", "US"],
        "incorporation_country": ["GB", "US", "US"],
        "currency": ["GBX", "USD", "USD"],
        "security_type": ["common", "common", "bdc"],
        **{"classification": "buyout", "primary_industry_pe": True, "deals_10y": 9, "stage": "late"},
        **{"pe_investments": 1, "total_investments": 1, "total_assets": 1, "ni_81_102": True},
        **{"shares_outstanding": 1e8, "free_float": 1},
    }
    folder.write("feeds/listed_securities.csv", pd.DataFrame(securities))
    folder.write(
        "feeds/listed_actions.csv",
        "date,security_id,action,amount,ratio\n2024-04-01,L,split,,2\n2024-04-02,N,dividend,1,\n",
    )
    return folder.update()


def test_a_carried_close_is_adjusted_and_converted(listed, vc_index):
    found = explain("london capital", listed.root, date="2024-04-01")
    price = found["listed_price"]
    assert (price["age_days"], price["local_price"], price["price"]) == (1, 400, approx(5))
    assert line_of(listed, price["close"]) == "2024-03-28,L,800,1000"
    assert line_of(listed, price["fx_rate"]) == "2024-04-01,GBP,1.25"
    assert found["indexes"][0]["holding"]["price"] == price["price"]
    text = " ".join(vc_index(listed, "explain", "LONDON", "--date", "2024-04-01")[1].split())
    assert "Price: 5.0000 USD close 800 GBX" in text
    assert "400 GBX carried 1 day, and adjusted for actions since" in text


def test_after_a_reweighting_the_membership_review_says_why(listed, vc_index):
    (seat,) = explain("N.B", listed.root)["indexes"]

    def failed(review):
        return [(rule["rule"], rule["value"]) for rule in review["rules"] if not rule["passed"]]

    assert failed(seat["review"]) == [("membership", "no")]
    assert failed(seat["membership_review"]) == [("security_type", "bdc")]
    assert "last reset by the review effective 2024-03-18" in vc_index(listed, "explain", "N.B")[1]
    assert "at its cap limit" in vc_index(listed, "explain", "N")[1]


def test_an_issuer_with_two_classes_is_ambiguous(listed, vc_index):
    status, _, err = vc_index(listed, "explain", "NEWYORK")
    assert status == 2 and "N.B  New York Partners B  [listed security]" in err
    assert "holds private companies" in vc_index(listed, "explain", "N", "--index", "venture_20")[2]


def test_price_total_and_net_return(listed, vc_index):
    found = explain("pe", listed.root, date="2024-04-02")
    assert found["returns"] == approx({"level": 0.05, "total_return": 0.075, "net_return": 0.0675})
    assert [(member["company_id"], member["points"]) for member in found["members"]] == [("N", 50), ("L", 0)]
    assert (
        "total return +7.50%, net of withholding +6.75%"
        in vc_index(listed, "explain", "pe", "--date", "2024-04-02")[1]
    )
    basis = table("price_basis", listed.root, start="2024-04-01", end="2024-04-02")
    assert basis[["reported", "carried", "oldest_age_days"]].to_numpy().tolist() == [[0.5, 0.5, 1], [1, 0, 0]]


def test_the_report(listed, vc_index, browser):
    assert vc_index(listed, "report")[0] == 0
    page = browser.new_page()
    page.goto((listed.project.output / "report.html").as_uri())
    assert "GBX a share" in page.locator(".member .ytitle").text_content()
    ends = page.locator(".chart.levels").evaluate("element => element.data.map(trace => trace.y.at(-1))")
    assert ends == [1050, 1075, 1067.5, 0]
    assert "cap: largest weight 50.00% ≤ 50.00% binds" in " ".join(page.inner_text("#index-pe").split())


def test_listed_prices_that_are_a_day_ahead_unseat_no_private_member(folder):
    listed = ListedMarket(folder, "2024-02-26", "2024-04-08")
    listed.security("L")
    listed.write()
    two_companies.start(folder, "2024-04-05", folder.project.settings_file.read_text()).update()
    latest, ahead = explain("A", folder.root), explain("A", folder.root, date="2024-04-08")
    assert (str(latest["date"]), latest["indexes"][0]["member"]) == ("2024-04-05", True)
    assert ahead["indexes"][0]["member"] is None
