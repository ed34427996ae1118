"""What a new user types, from an empty folder and from a built wheel."""

import os
import subprocess
import sys
import zipfile

import pytest

from vc_index_pipeline_tests.support import REPOSITORY
from vc_index_pipeline_tests.two_companies import quotes, start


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
