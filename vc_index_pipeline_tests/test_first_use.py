"""What a new user types, from an empty folder and from a built wheel."""

import os
import re
import subprocess
import sys
import zipfile
from contextlib import nullcontext
from datetime import date, datetime

import pytest

from vc_index_pipeline.cli.summary import summarise
from vc_index_pipeline.settings.load import load_config
from vc_index_pipeline_tests.support import REPOSITORY
from vc_index_pipeline_tests.two_companies import publish, quotes, start


@pytest.mark.slow
def test_the_demo_runs_from_a_wheel_outside_the_checkout(folder, tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path]
    subprocess.run(build, cwd=REPOSITORY, check=True, capture_output=True)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
    installed = {"cwd": folder.root, "env": os.environ | {"PYTHONPATH": str(tmp_path / "site")}}
    where = [
        sys.executable,
        "-c",
        "from vc_index_pipeline.project import bundled; print(bundled('dbt_like_sql'))",
    ]
    assert subprocess.check_output(where, text=True, **installed).startswith(str(tmp_path))

    done = folder.cli("demo", "--companies", 12, **installed)
    assert done.returncode == 0, done.stderr
    assert "SIMULATED" in done.stdout
    assert "simulated" in (folder.root / "output/report.html").read_text(encoding="utf-8").lower()
    first_days = dict(folder.rows("select index_id, min(date)::varchar from published_levels group by 1"))
    base_dates = {"listed_pe_select": "2012-12-21", "unicorn_20": "2014-12-19", "venture_20": "2014-11-28"}
    assert base_dates.items() <= first_days.items()


def test_init_overwrites_nothing_and_its_templates_are_usable(folder, vc_index):
    assert vc_index(folder, "init")[0] == 0
    status, _, error = vc_index(folder, "check")
    assert (status, "there are no prices" in error) == (2, True)

    prices = folder.write("feeds/vendor_prices.csv", quotes("2024-02-26", vendors=["caplight"]))
    assert "wrote" not in vc_index(folder, "init")[1]
    assert "caplight" in prices.read_text()
    assert vc_index(folder, "check")[0] == 0
    assert not folder.project.warehouse.exists()


def test_the_demo_keeps_out_of_a_real_project(folder, vc_index):
    status, _, error = vc_index(start(folder), "demo", "--companies", 1, "--feeds-only")
    assert (status, "is not the demo's" in error) == (2, True)
    assert [path.name for path in folder.project.feeds.iterdir()] == ["vendor_prices.csv"]


def test_help_imports_nothing_heavy():
    script = "import sys, vc_index_pipeline.cli.main as cli; cli.build_parser(); print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert not loaded & {"dagster", "duckdb", "numpy", "pandas", "pydantic"}


def test_a_project_of_sec_filings_without_prices_is_told_to_fetch_them(folder, vc_index):
    assert vc_index(folder, "init", "--template", "nport")[0] == 0
    status, _, error = vc_index(folder, "check")
    assert (status, "Get them with `vc-index fetch nport`" in error) == (2, True)


def summary(folder, capsys, **options):
    with folder.update().inputs() as inputs:
        summarise(inputs, folder.project.output, None, datetime.max, date.max, **options)
    return capsys.readouterr().out


def priced(folder, *days):
    rows = "".join(f"{day},desk,{company},10\n" for day in days for company in "ab")
    folder.write("feeds/vendor_prices.csv", f"date,vendor,company_id,price\n{rows}")


@pytest.mark.slow
def test_each_step_of_a_first_run_says_what_to_add(folder, vc_index, capsys):
    vc_index(folder, "init")
    priced(folder, "2024-03-04", "2024-03-05")
    status, out, _ = vc_index(folder, "check")
    assert (status, "Skipped" in out) == (0, False) and len(out.splitlines()) <= 7
    lines = re.findall("`(.*?)`", out.splitlines()[1])
    settings = folder.project.settings_file.read_text() + "\n".join(lines)
    assert "Skipped venture_20" in summary(folder, capsys, all_skipped=True)

    folder.settings(settings)
    assert "no review has closed by 2024-03-05. Add prices up to 2024-06-21" in summary(folder, capsys)
    priced(folder, "2024-03-04", "2024-03-18")
    assert "its review of 2024-03-15 had no candidates" in summary(folder, capsys)

    priced(folder, "2024-02-29", "2024-03-18")
    folder.write(
        "feeds/funding_rounds.csv", "date,company_id,post_money\n2024-01-02,a,2e8\n2024-01-02,b,3e8\n"
    )
    folder.settings(f"{settings}\n[indexes.large]\neligibility.min_post_money = 1e9\n[indexes.venture_20]")
    out = summary(folder, capsys)
    assert re.search(r"everything +2024-03-18 +1,000.00", out)
    assert re.search(r"large: its review of 2024-03-15 selected none of 2: \w+ removed 2 \(a: ", out)
    assert re.findall(r"Skipped (\w+)", out) == ["venture_20"]


def test_the_summary_marks_each_indexs_life_and_stays_short(folder, capsys, monkeypatch):
    monkeypatch.setattr("vc_index_pipeline.cli.summary.SHOWN_LEVELS", 2)
    priced(folder, "2024-02-29", "2024-03-19")
    lives = "indexes.early.launch_date = 2024-06-03\nindexes.ended.end_date = 2024-03-18\n"
    folder.settings(f'pricing.vendors = ["desk"]\n{lives}indexes.gone.end_date = 2024-03-18')
    out = summary(folder, capsys)
    assert re.search(r"early +2024-03-19 .* back-tested, not published\n +ended +2024-03-18 .* retired", out)
    assert "and 1 more" in out


def test_the_templates_examples_are_valid_settings(folder, vc_index):
    vc_index(folder, "init")
    examples = re.sub(r"(?m)^# (?=\[|[\w.]+ = )", "", folder.project.settings_file.read_text())
    folder.settings(examples)
    config = load_config(folder.project)
    assert config.settings.holds.enabled and config.rulebooks["portfolio"].selection.basket
    assert config.rulebooks["fintech_10"].on(date(2026, 3, 23)).selection.count == 15


def test_check_names_an_index_that_cannot_be_calculated(folder, vc_index):
    priced(folder, "2024-03-04")
    folder.settings('indexes.net.underlying = "nothing"')
    status, out, error = vc_index(folder, "check")
    assert (status, "usable" in out) == (2, False) and "net" in error and "nothing" in error


def test_check_says_so_when_it_cannot_write(folder, vc_index, monkeypatch, tmp_path):
    priced(folder, "2024-03-04")
    monkeypatch.setattr(
        "vc_index_pipeline.cli.check.TemporaryDirectory", lambda: nullcontext(tmp_path / "gone")
    )
    status, _, error = vc_index(folder, "check")
    assert status == 1 and "could not write its temporary database" in error


@pytest.mark.slow
def test_after_a_decline_the_summary_shows_the_scaled_level(folder, vc_index, capsys):
    publish(start(folder))
    folder.write("feeds/vendor_prices/old.csv", quotes("2024-03-15", a=8))  # 62.5 of A, so 1,125 since
    publish(folder)
    assert re.search(r"1,125.00 .* published as 1,000.00", summary(folder, capsys))
    assert vc_index(folder, "restatements", "decline", 1, "--reason", "Too late")[0] == 0
    folder.write("feeds/vendor_prices/new.csv", quotes("2024-04-08", a=10.9))  # 1,181.25 / 1.125
    publish(folder)
    assert re.search(r"2024-04-08 +1,050.00 +\+5.00% +2\n", summary(folder, capsys))
