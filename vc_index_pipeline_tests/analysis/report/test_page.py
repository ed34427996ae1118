"""The report as a file: its words, and how it is written. test_browser.py opens it."""

import re
from pathlib import Path
from unittest.mock import Mock

import dagster as dg
import pandas as pd
import pytest
from pytest import approx

from vc_index_pipeline import build_definitions
from vc_index_pipeline.analysis.report.refresh import refresh_report
from vc_index_pipeline_tests import four_companies, two_companies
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


def test_after_a_decline_the_published_series_stands(folder, vc_index):
    two_companies.publish(two_companies.start(folder))
    # A was 5 from 03-20 on, which takes 250 points off.
    folder.write("feeds/vendor_prices/fix.csv", two_companies.quotes("2024-03-20", "2024-04-05", a=5))
    two_companies.publish(folder)
    assert vc_index(folder, "restatements", "decline", 1, "--reason", "Too old")[0] == 0
    # A doubles, so the calculated level goes from 750 to 1000, and the published one rises by a third too.
    folder.write("feeds/vendor_prices/monday.csv", two_companies.quotes("2024-04-08"))
    vc_index(folder.update(), "report")
    assert "Not yet published: 1,333.33 for 2024-04-08" in words(folder)
    assert "Published level 1,000.00 2024-04-05" in words(folder)
    two_companies.publish(folder)
    vc_index(folder, "report")
    for part in (
        "Published level 1,333.33 2024-04-08",
        "Since start +33.3%",
        "Worst drawdown 0.0%",
        " declined ",
    ):
        assert part in words(folder)
    assert "awaits" not in words(folder)


def test_a_project_of_outside_series_alone(folder, vc_index):
    folder.settings(
        """
        [indexes.mixed]
        underlying = { stocks = 0.6, bonds = 0.4 }
        benchmark = "stocks"
        [indexes.new]
        underlying = "bonds"
        base_date = 2024-04-03
        """
    )
    levels = {"benchmark_id": ["stocks"] * 2 + ["bonds"] * 2, "level": [100, 110, 50, 50]}
    folder.write("feeds/benchmarks.csv", pd.DataFrame({"date": ["2024-04-02", "2024-04-03"] * 2, **levels}))
    two_companies.publish(folder)
    assert vc_index(folder, "report")[0] == 0
    for part in ("Published level 1,060.00", "Since start † +6.0% +10.0%", "Blend 60% stocks, 40% bonds"):
        assert part in words(folder)
    assert "Levels in USD from 2024-04-03 to 2024-04-03" in words(folder)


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


def test_a_decision_rewrites_only_a_report_that_exists_and_never_fails_for_it(four, monkeypatch):
    said = []
    report(four).unlink(missing_ok=True)
    refresh_report(four.project, said.append)
    assert not report(four).exists() and said == []

    four.write("output/report.html", "yesterday's report")
    monkeypatch.setattr(Path, "write_bytes", Mock(side_effect=OSError("No space left on device")))
    refresh_report(four.project, said.append)
    assert report(four).read_text() == "yesterday's report"
    assert said[-1].startswith("warning: the report still shows the earlier state")
