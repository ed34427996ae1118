"""The report as an analyst uses it: in Chromium. The arithmetic is in the projects' own modules."""

import re
from contextlib import contextmanager
from math import exp

import pandas as pd
import pytest
from pytest import approx

from vc_index_pipeline.analysis.report import content, sections
from vc_index_pipeline.analysis.report.page import write_report
from vc_index_pipeline.analysis.results import open_results
from vc_index_pipeline_tests import four_companies, two_companies
from vc_index_pipeline_tests.conftest import launch_chromium
from vc_index_pipeline_tests.four_companies import NAME_OF_D
from vc_index_pipeline_tests.support import REPOSITORY, Folder, silent

browser = pytest.fixture(launch_chromium, scope="module", name="browser")

FAMILY = """
[indexes.rotating]
name = "Rotating"
price = "evaluated"
launch_date = 2024-04-15
benchmark = "official"
eligibility.sectors = ["AI"]
changes = [
    { effective = 2024-06-24, reason = "The <b>June</b> vote", eligibility.sectors = ["<u>Space</u>"] },
    { effective = 2024-09-23, reason = "The next one", weighting.cap = 0.5 },
]

[indexes.euro]
name = "All in euros"
underlying = "all"
currency = "EUR"
benchmark = "all"

[indexes.old]
name = "Old"
price = "evaluated"
end_date = 2024-04-30

[indexes.chosen]
name = "Chosen"
price = "listed"
selection.basket = true
schedule = { months = [], fixing_days = 2 }
weighting.by = "price"
"""
ENDS = "element => Object.fromEntries(element.data.map(trace => [trace.name, trace.y.at(-1)]))"


@pytest.fixture(scope="module")
def family(tmp_path_factory):
    """The four companies up to 2024-07-02, when C was last quoted five days before, and three listed ones."""
    folder = four_companies.write(Folder(tmp_path_factory.mktemp("family")), last="2024-07-02")
    folder.settings("simulated = true\n" + four_companies.SETTINGS + FAMILY)
    days = pd.bdate_range("2024-02-26", "2024-07-02").strftime("%Y-%m-%d").difference(four_companies.HOLIDAYS)

    def from_june(before, after):
        return [before if day < "2024-06" else after for day in days]

    rates = {"date": days, "currency": "EUR", "usd_rate": from_june(1.25, 1)}
    folder.write("feeds/fx_rates.csv", pd.DataFrame(rates))
    official = {"date": days, "benchmark_id": "official", "level": from_june(50, 55)}
    folder.write("feeds/benchmarks.csv", pd.DataFrame(official))
    closes = {"date": days, "X": from_june(10, 20), "Y": 30, "Z": 60}
    closes = pd.DataFrame(closes).melt("date", var_name="security_id", value_name="close")
    folder.write("feeds/listed_prices.csv", closes.assign(volume=1))
    folder.write(
        "feeds/baskets.csv",
        pd.DataFrame({"date": "2024-04-02", "index_id": "chosen", "company_id": list("XYZ")}),
    )
    folder.write(
        "feeds/overrides.csv",
        """
        date,company_id,action,index_id,until,reason
        2024-06-26,C,reject_price,,2024-07-02,stale
        2024-05-01,Z,remove,chosen,,sanctions
        """,
    )
    two_companies.publish(folder)
    write_report(folder.project, silent)
    return folder


def address(folder):
    return (folder.project.output / "report.html").as_uri()


def drawn(page):
    page.wait_for_function("index && (!index.earned || member?.index === index)")
    return page


@contextmanager
def opened(browser, url, width=1280):
    page, faults, requests = browser.new_page(viewport={"width": width, "height": 900}), [], []
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("request", lambda request: requests.append(request.url))
    page.set_default_timeout(180_000)
    page.goto(url)
    yield drawn(page)
    page.close()
    assert faults == []
    assert set(requests) == {url.split("#")[0]}


@pytest.fixture(scope="module")
def page(browser, family):
    with opened(browser, address(family)) as page:
        yield page


def pick(page, index_id):
    page.select_option("#index-picker", f"index-{index_id}")
    drawn(page)


def open_member(page, name):
    page.locator("#detail a:visible", has_text=name).first.click()
    page.wait_for_function("member.number === memberPicker.value")


def said(page, selector):
    return " ".join(page.inner_text(selector).split())


def test_held_and_unapproved_levels_are_never_the_headline(browser, folder, vc_index):
    two_companies.start(folder, settings='name = "The Pair"\n[indexes.twin]\nunderlying = "pair"\n')
    folder.write("feeds/companies.csv", "company_id,name\nA,Acme\nB,Bolt\n")
    two_companies.publish(folder)
    # A's 50 units at 1,000, and B's 500 points.
    folder.write("feeds/vendor_prices/monday.csv", two_companies.quotes("2024-04-08", a=1000))
    two_companies.publish(folder)
    vc_index(folder, "report")
    with opened(browser, address(folder)) as page:
        assert said(page, ".index .tiles").startswith("Published level 1,000.00 2024-04-05 Day +0.00%")
        assert "The Pair 1,000.00 50,500.00held +0.00%" in said(page, ".overview")
        assert "twin 1,000.00 50,500.00held" in said(page, ".overview")
        assert "Held, not published: 50,500.00 for 2024-04-08" in said(page, ".index")
        assert "from 2024-04-08 on are held, because of Acme" in said(page, "#notices")
        ends = page.locator(".levels").evaluate(ENDS)
        assert (ends["Price return"], ends["Held, not published"]) == (1000, 50500)
        assert "Acme alert 2024-03-15 10.00 50.00%" in said(page, ".members")
        assert "Open alerts on 2 members" in said(page, "#notices")
        assert said(page, ".alerts").startswith("Acme in The Pair 2024-04-08 jump, north: 10 to 1000")
        assert "Bolt in The Pair 2024-04-01 frozen" in said(page, ".alerts")
        # Nobody has a sector, and no review has traded.
        assert page.locator(".mix, .turnover, .changes").count() == 0

        assert vc_index(folder, "holds", "release", 1, "--reason", "It is real")[0] == 0
        page.reload()
        assert said(drawn(page), ".index .tiles").startswith("Published level 50,500.00 2024-04-08")
        assert "held" not in said(page, "#notices") + said(page, ".overview")


def test_a_restatement_shows_only_once_it_is_approved(browser, folder, vc_index):
    two_companies.publish(two_companies.start(folder))
    # A was 5 from 03-20 on, which takes 250 points off.
    folder.write("feeds/vendor_prices/fix.csv", two_companies.quotes("2024-03-20", "2024-04-05", a=5))
    two_companies.publish(folder)
    vc_index(folder, "report")
    with opened(browser, address(folder)) as page:
        assert said(page, ".index .tiles").startswith("Published level 1,000.00")
        assert "(restatement 1): it would make the level of 2024-04-05 750.00" in said(page, ".index")
        assert page.locator(".levels").evaluate(ENDS)["Proposed, not approved"] == 750
        assert "Corrections left out of the published levels +250.0 +25.00%" in said(page, ".contributors")

        assert vc_index(folder, "restatements", "approve", 1, "--reason", "The committee")[0] == 0
        page.reload()
        assert said(drawn(page), ".index .tiles").startswith("Published level 750.00")
        assert not re.search("awaits|not approved|left out", said(page, "main"))


def test_fund_marks_are_called_estimates_and_aged_from_their_valuation(browser, tmp_path):
    folder = Folder(REPOSITORY / "examples/nport_2019_2021").copy(tmp_path).update()
    write_report(folder.project, silent)
    with opened(browser, address(folder)) as page:
        caveat = page.locator("#notices .caveat")
        assert caveat.bounding_box()["y"] < 300
        assert all(words in caveat.inner_text() for words in ("funds' estimates", "months old", "hindsight"))
        # To 27 October 2021: from 30 June, 21 + 22 + 21 + 19 business days; from 25 August, only 44.
        open_member(page, "Canva")
        assert "83 business days old valued by the funds on 2021-06-30, and filed on 2021-08-25" in said(
            page, "#member-figures"
        )
        assert "0.0% of the weight was on prices reported that day" in said(page, ".index")
        assert "and 83 at most" in said(page, ".index")

    (folder.root / "nport/votes.csv").unlink()
    assert "Ages here count from the filing" in write_report(folder.project, silent).path.read_text("utf-8")


def test_a_member_is_shown_at_the_price_that_its_index_uses(page, family):
    heaviest = "chart => chart.data.find(trace => trace.name.endsWith(' price') && trace.line.width > 2).name"
    pick(page, "big")
    assert page.locator(".chart.member").evaluate(heaviest) == "consolidated price"
    pick(page, "rotating")
    assert page.locator(".chart.member").evaluate(heaviest) == "evaluated price"
    ((error,),) = family.rows(
        "select standard_error from consolidated_prices where company_id = 'C' and date = '2024-07-02'"
    )
    figures = said(page, "#member-figures")
    assert figures.startswith("Evaluated price, as Rotating uses 40.00 USD 2024-07-02")
    assert "Last quote 5 business days old north, on 2024-06-25" in figures
    assert f"95% band {40 / exp(1.96 * error / 40):.2f} to {40 * exp(1.96 * error / 40):.2f}" in figures


def test_a_members_chart(page):
    pick(page, "all")
    open_member(page, "Acme Robots")
    traces = page.locator(".chart.member").evaluate("element => element.data")

    def on(day, name):
        return [trace["y"][trace["x"].index(day)] for trace in traces if trace["name"] == name]

    # A vendor's traces are its reports, its filled prices, and both for the hover label.
    assert on("2024-04-03", "north") == [12, None, 12]
    assert on("2024-04-03", "south") == [None, 10, 10]
    assert on("2024-04-09", "south") == [None, 12, 12]
    assert on("2024-06-21", "consolidated price") == [6]
    # Both prices are 10, and two reports with the default errors leave 3%: 10 * exp(1.96 * 0.03).
    assert on("2024-02-26", "band") == approx([9.4290, 10.6056] * 2, abs=1e-3)
    by_name = {trace["name"]: trace for trace in traces}
    assert by_name["copied"]["x"] == ["2024-04-05", "2024-04-12", None]
    assert by_name["action"]["customdata"] == ["split, ratio 2", "dividend, amount 0.3"]


def test_contributors_for_a_period_of_ones_choice(page):
    def rows():
        text = said(page, ".contributors tbody").replace("\N{MINUS SIGN}", "-")
        return text.replace("Acme Robots", "A").replace(NAME_OF_D, "D")

    pick(page, "all")
    assert "Last quarter (Q2 2024): from the close of 2024-03-28 to that of 2024-06-28" in said(
        page, ".contributors"
    )
    assert (
        rows() == "A +65.0 +6.50% D +50.0 +5.00% Twin 0.0 0.00% Twin -250.0 -25.00% The index -135.0 -13.50%"
    )
    # May starts at 1050.
    page.select_option("[name=start]", "2024-04-30")
    page.select_option("[name=end]", "2024-05-31")
    assert (
        rows() == "D +50.0 +4.76% A +15.0 +1.43% Twin 0.0 0.00% Twin -250.0 -23.81% The index -185.0 -17.62%"
    )
    page.select_option("[name=period]", label="Q3 2024, to date")
    assert rows().endswith("The index 0.0 0.00%")


def test_the_last_review_and_the_rules_in_force(page):
    pick(page, "rotating")
    page.click(".last-review summary")
    review = said(page, ".last-review")
    assert review.startswith("Last review: June 2024, effective 2024-06-24 1 joined, and 1 left.")
    assert "2024-06-21 joined Twin eligible 2024-06-21 left Acme Robots" in review
    assert "2024-05-17 left Twin bankruptcy, at 0 2024-03-15 joined Acme Robots" in review
    assert "ranked" not in review
    rules = said(page, ".rules")
    assert "Eligible In the sectors <u>Space</u>. Members Everyone eligible. Weights Equal. Reviews" in rules
    assert "2024-09-23 coming weighting cap: 0.5 The next one 2024-06-24" in rules
    assert rules.endswith("The <b>June</b> vote")
    pick(page, "big")
    page.click(".last-review summary")
    assert "joined Acme Robots eligible, and ranked 2" in said(page, ".last-review")


def test_back_tested_levels_and_retirement_are_marked(page):
    pick(page, "rotating")
    (shade,) = page.locator(".levels").evaluate("element => element.layout.shapes")
    assert (shade["x0"], shade["x1"]) == ("2024-03-15", "2024-04-15")
    assert re.findall(r"(\w+ \w+)†", said(page, ".returns")) == ["3 months", "Since start"]
    pick(page, "old")
    assert said(page, ".index h2") == "Old retired" and "Coming review" not in said(page, ".index")
    assert "Old retired on 2024-04-30 1,050.00" in said(page, ".overview")


def test_benchmarks_and_a_derived_index(page):
    pick(page, "rotating")
    assert page.locator(".levels").evaluate(ENDS)["official"] == approx(1100)
    assert said(page, ".returns").endswith("+10.0%")
    # The euro falls from 1.25 to 1.
    pick(page, "euro")
    ends = page.locator(".levels").evaluate(ENDS)
    assert (ends["Price return"], ends["All &lt;i&gt;four&lt;/i&gt; (in USD)"]) == approx((865 * 1.25, 865))
    assert "2024† 2024-03-15 +8.1% \N{MINUS SIGN}13.5%" in said(page, ".index")
    assert "Follows All <i>four</i>. Currency EUR, not hedged." in said(page, ".rules")
    assert "member" not in said(page, ".index").lower() and page.locator("#prices").is_hidden()
    group = page.locator("#index-picker optgroup")
    assert group.get_attribute("label") == "All <i>four</i>"
    assert group.locator("option").all_text_contents() == ["All <i>four</i>", "All in euros"]


def test_a_listed_basket_without_reference_data_or_a_schedule(page):
    # One share each of X at 10 and Y at 30 remain, and X doubles.
    pick(page, "chosen")
    assert said(page, ".index .tiles").startswith("Published level 1,250.00")
    assert said(page, ".members").endswith("Y 2024-04-01 30.00 60.00% X alert 2024-04-01 20.00 40.00%")
    assert "Since then Close of Change Company Why 2024-05-01 left Z remove" in said(page, ".last-review")
    rules = said(page, ".rules")
    assert (
        "the same number of shares. Fixed 2 business days before a review" in rules
        and "on no schedule" in rules
    )
    assert said(page, "#member-figures").startswith("Exchange close 30.00 USD")
    assert "ranked" not in said(page, ".last-review")


def test_every_chart_is_drawn_fits_a_phone_and_names_stay_text(page):
    assert "SIMULATED DATA" in page.inner_text(".simulated")
    assert "not affiliated with Morningstar or MSCI" in page.inner_text("footer")
    assert "All <i>four</i>" in page.locator(".growth .legendtext").all_text_contents()
    page.set_viewport_size({"width": 375, "height": 800})
    for index_id, count in (("big", 7), ("euro", 3), ("rotating", 7), ("all", 7)):
        pick(page, index_id)
        charts = page.locator(".chart:visible")
        assert charts.count() == charts.filter(has=page.locator(".trace")).count() == count
        assert page.locator(".index").count() == 1
        assert page.evaluate("document.documentElement.scrollWidth") == 375
    page.set_viewport_size({"width": 1280, "height": 900})
    assert page.locator(".levels").evaluate(ENDS) == {"Price return": 865, "Drawdown": -18.78}

    changes = page.locator(".changes")
    changes.evaluate("element => Plotly.Fx.hover(element, [{curveNumber: 1, pointNumber: 1}])")
    assert NAME_OF_D.replace(" ", "") in changes.locator(".hovertext").text_content().replace(" ", "")
    open_member(page, NAME_OF_D)
    page.wait_for_selector(".member .legendtext >> text=exchange close")
    names = page.locator("#member-picker option").all_text_contents()
    assert {NAME_OF_D, "Acme Robots", "Twin (B)", "Twin (C)"} < set(names)
    assert page.locator("main img, main u, h2 i").count() == 0
    assert page.evaluate("window.ran") is None
    # A month before 31 May is 30 April.
    assert page.evaluate("period('2024-03-15', 54, 1, '2024-05-31').days[0]") == "2024-04-30"


def test_the_address_names_the_index_and_it_prints_as_a_factsheet(browser, page):
    pick(page, "rotating")
    open_member(page, "Acme Robots")
    with opened(browser, page.url) as sent:
        assert said(sent, ".index h2") == "Rotating"
        for paper in ("A4", "Letter"):
            printed = sent.pdf(format=paper)
            assert printed.count(b"/Type /Page\n") == 2 and b"/Title (Rotating, 2024-07-02" in printed
        sent.emulate_media(media="print")
        on_paper = said(sent, "body")
        assert "Last review" in on_paper and "Top and bottom contributors" in on_paper
        assert not re.search("All |Chosen|Old|big|Behind a member", on_paper)


def test_with_many_indexes_only_the_heads_of_families_are_compared(family, monkeypatch):
    monkeypatch.setattr(sections, "MANY", 3)
    with open_results(family.project, silent) as results:
        found = content.content(results, [])
    compared = found["data"]["compared"]
    assert found["sections"][0]["basis"]["reported"] == approx(0.5)  # A has quotes, and C has none.
    assert [index["name"] for index in compared] == ["All <i>four</i>", "big", "Rotating", "Chosen", "Old"]
