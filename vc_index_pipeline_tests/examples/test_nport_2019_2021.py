"""examples/nport_2019_2021: real holdings, and the files that a fetch makes of them."""

import shutil

import pytest

from vc_index_pipeline_tests.support import REPOSITORY

EXAMPLE = REPOSITORY / "examples" / "nport_2019_2021"


def test_the_example_is_what_the_template_and_a_fetch_give(folder, vc_index):
    vc_index(folder, "init", "--template", "nport")
    assert vc_index(folder, "fetch", "nport", "--files", EXAMPLE / "holdings.csv.gz")[0] == 0
    made = [
        path.relative_to(folder.root) for kind in ("csv", "toml") for path in folder.root.rglob(f"*.{kind}")
    ]
    assert len(made) == 9
    assert [name for name in made if (folder.root / name).read_text() != (EXAMPLE / name).read_text()] == []


def test_it_gives_an_index_of_the_companies_as_the_funds_marked_them(folder):
    left_by_a_run = shutil.ignore_patterns(".*", "warehouse*", "output")
    shutil.copytree(EXAMPLE, folder.root, dirs_exist_ok=True, ignore=left_by_a_run)
    folder.update()
    sql = "select company_id, price from index_constituents where date = ?"
    assert len(folder.rows(sql, "2021-10-27")) >= 30
    # On 2021-06-30 three families had ByteDance at 118.73, 157.77 and 169.64.
    assert dict(folder.rows(sql, "2021-08-31"))["bytedance"] == pytest.approx(157.77)
    # Databricks was first valued at 177.37 on 2021-01-31, and that was first filed on 2021-03-26.
    before, after = (dict(folder.rows(sql, day))["databricks"] for day in ("2021-03-25", "2021-03-31"))
    assert (48 <= before <= 67.28, after) == (True, pytest.approx(177.37, abs=0.005))
