"""The report as a reader gets it: in Chromium."""

import re
from contextlib import contextmanager
from pathlib import Path

import dagster as dg
import pytest
from pytest import approx

from vc_index_pipeline import build_definitions
from vc_index_pipeline_tests import four_companies, two_companies
from vc_index_pipeline_tests.four_companies import NAME_OF_D
from vc_index_pipeline_tests.support import Folder

OTHERS = """
[indexes.stopped]
weighting.cap = 0.3
[indexes.emptied]
eligibility.sectors = ["Health"]
actions.hold_through_lockup = false
[indexes.nobody]
eligibility.min_post_money = 9e12
"""
TRACES = "element => element.data.map(t => [t.name, t.y.at(-1), t.y.length])"


@pytest.fixture(scope="module")
def four(tmp_path_factory):
    folder = four_companies.write(Folder(tmp_path_factory.mktemp("four")), settings=OTHERS)
    folder.settings("simulated = true\n" + four_companies.SETTINGS + OTHERS)
    return folder.update()


def report(folder):
    return folder.project.output / "report.html"


def words(folder):
    page = re.sub(r"<(script|style).*?</\1>", "", report(folder).read_text(encoding="utf-8"), flags=re.S)
    return " ".join(re.sub(r"<[^>]+>", " ", page).split())


@contextmanager
def opened(browser, folder, width=1280):
    page, faults, requests = browser.new_page(viewport={"width": width, "height": 900}), [], []
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(report(folder).as_uri())
    page.wait_for_selector(".chart.member .trace", state="attached")
    yield page
    assert faults == []
    assert requests == [report(folder).as_uri()]


def test_every_chart_is_drawn_and_names_stay_text(four, vc_index, browser):
    assert vc_index(four, "report")[0] == 0
    with opened(browser, four) as page:
        assert "SIMULATED DATA" in page.inner_text(".simulated")
        assert "not affiliated with Morningstar or MSCI" in page.inner_text("footer")
        assert "All <i>four</i>" in page.locator(".growth .legendtext").all_text_contents()
        for index_id in ("big", "emptied", "stopped", "all"):
            page.select_option("#index-picker", f"index-{index_id}")
            charts = page.locator(".chart:visible")
            assert charts.count() == charts.filter(has=page.locator(".trace")).count() >= 6
        assert page.locator("#index-all .levels").evaluate(TRACES) == [
            ["Price return", 865, 68],
            ["Drawdown", -18.78, 68],
        ]

        changes = page.locator("#index-all .changes")
        changes.evaluate("element => Plotly.Fx.hover(element, [{curveNumber: 1, pointNumber: 1}])")
        assert NAME_OF_D.replace(" ", "") in changes.locator(".hovertext").text_content().replace(" ", "")
        page.locator("#index-all a:visible", has_text=NAME_OF_D).first.click()
        page.wait_for_selector(".member .legendtext >> text=exchange close")
        assert page.locator("#member-picker option:checked").text_content() == f"{NAME_OF_D} · D"
        assert page.locator("main img, main u, h2 i").count() == 0
        assert page.evaluate("window.ran") is None
        # A month before 31 May is 30 April.
        assert page.evaluate("period('2024-03-15', 54, 1, '2024-05-31').days[0]") == "2024-04-30"


def test_a_members_chart_on_a_phone_and_on_paper(four, vc_index, browser):
    vc_index(four, "report")
    with opened(browser, four, width=375) as page:
        assert page.evaluate("document.documentElement.scrollWidth") == 375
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

        assert page.pdf().count(b"/Type /Page\n") > 4
        assert page.locator(".chart").count() == page.locator(".chart:has(.trace)").count()


def test_indexes_that_stopped_emptied_or_never_started(four, vc_index):
    vc_index(four, "report")
    for part in (
        "stopped has no levels after 2024-06-21: the review effective 2024-06-24 failed: a cap of 30%",
        "No members The level stays flat",
        "nobody has no levels: no review has selected anyone.",
    ):
        assert part in words(four)
    assert "failed: a cap of 30%" in vc_index(four, "explain", "stopped")[1]
    assert "100.0% cash" in vc_index(four, "explain", "emptied")[1]
    assert "nobody has no levels" in vc_index(four, "explain", "A", "--index", "nobody")[1]


def test_the_pro_forma_and_restatements(folder, vc_index):
    two_companies.publish(two_companies.start(folder, last="2024-03-12"))
    vc_index(folder, "report")
    assert "No index has levels yet." in words(folder)
    assert "Coming review of pair 2 additions, and no deletions. Announced on 2024-03-08" in words(folder)
    assert "addition A 50.00%" in words(folder)

    two_companies.publish(two_companies.start(folder))
    two_companies.correct(folder, "2024-03-20", 12)
    two_companies.publish(folder)
    vc_index(folder, "report")
    assert words(folder).count("Restatement 1 awaits approval") == 1
    assert "proposed 2024-03-20 +500.00 bp feeds/vendor_prices/fix.csv, row 2" in words(folder)
    assert "is announced on 2024-06-13, and is effective on 2024-06-24" in words(folder)
    assert "simulated" not in words(folder).lower()


def test_without_a_warehouse(folder, vc_index):
    for arguments in (["report"], ["explain", "A"]):
        status, _, err = vc_index(folder, *arguments)
        assert status == 2 and "vc-index run" in err
    assert list(folder.root.iterdir()) == []


def test_a_failed_write_leaves_the_last_report(four, vc_index, monkeypatch):
    vc_index(four, "report")
    report(four).write_bytes(before := b"yesterday's report")

    def fill_the_disk(path, content):
        path.write_text(content[:100].decode())
        raise OSError("No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fill_the_disk)
    assert vc_index(four, "report")[0] == 1
    assert list(four.project.output.iterdir()) == [report(four)]
    assert report(four).read_bytes() == before


def test_the_asset(four):
    report(four).unlink(missing_ok=True)
    result = dg.materialize([build_definitions(four.root).get_assets_def("report")])
    (materialization,) = result.asset_materializations_for_node("report")
    metadata = {name: entry.value for name, entry in materialization.metadata.items()}
    assert metadata.pop("megabytes") == approx(report(four).stat().st_size / 1e6, abs=0.01)
    assert metadata == {
        "path": str(report(four)),
        "last_day": "2024-06-21",
        "indexes": 4,
        "member_charts": 4,
        "data": "simulated",
    }


def test_the_demo_writes_it_even_if_an_index_has_stopped(four, vc_index, monkeypatch):
    monkeypatch.setattr("vc_index_pipeline.cli.demo.write_demo", lambda *_: {"vendor_prices": 0})
    monkeypatch.setattr("vc_index_pipeline.cli.run._launch", lambda *_: None)
    report(four).unlink(missing_ok=True)
    status, out, err = vc_index(four, "demo")
    assert (status, "Wrote the report on simulated data" in out) == (1, True)
    assert "error: stopped has no levels" in err and "stopped has no levels after" in words(four)
