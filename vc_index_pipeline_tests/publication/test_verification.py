"""Published levels are recalculated from the record alone."""

import shutil
from contextlib import closing

import duckdb
import pytest

from vc_index_pipeline.publication import verification
from vc_index_pipeline.stages import calculation
from vc_index_pipeline_tests.support import Folder
from vc_index_pipeline_tests.two_companies import SETTINGS, correct, publish, quotes, start, versions


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """Five revisions: a backfill, a rewritten file, a correction, its removal, and new days and rules."""
    folder = start(Folder(tmp_path_factory.mktemp("verified")))
    publish(folder)
    folder.write(
        "feeds/vendor_prices.csv",
        quotes("2024-02-26", "2024-04-08").replace("04-08,north,A,10", "04-08,north,A,12"),
    )
    publish(folder)
    correct(folder, "2024-04-08", 11)
    publish(folder)
    (folder.root / "feeds/vendor_prices/fix.csv").unlink()
    folder.write("feeds/companies.csv", "company_id,name\nA,Acme\nB,Bolt\n")
    publish(folder)
    folder.settings(f"calendar.closed_days = [2024-04-02]\n{SETTINGS}base_level = 100")
    folder.write("feeds/vendor_prices/tuesday.csv", quotes("2024-04-09"))
    publish(folder)
    assert (versions(folder, "2024-04-08"), versions(folder, "2024-04-09")) == ([1050, 1025, 1050], [100])
    return folder


@pytest.fixture
def folder(original, tmp_path):
    return original.copy(tmp_path / "project")


def change(folder, sql):
    with closing(duckdb.connect(folder.project.warehouse)) as connection:
        connection.execute(sql)


def test_every_version_is_verified_with_the_feeds_and_settings_gone(folder, vc_index):
    assert vc_index(folder, "restatements", "approve", 3, "--reason", "rebased")[0] == 0
    assert versions(folder, "2024-04-02") == [1000, None]
    shutil.rmtree(folder.root / "feeds")
    folder.settings("not even TOML")
    before = {path: path.read_bytes() for path in folder.root.rglob("*") if path.is_file()}
    status, out, progress = vc_index(folder, "verify")
    # 15 days, 3 versions of Monday, Tuesday, and the restatement of 16 days.
    assert (status, "Verified 35 published levels" in out, "code has changed" in out) == (0, True, False)
    assert "(5 of 5)" in progress
    assert {path: path.read_bytes() for path in folder.root.rglob("*") if path.is_file()} == before


def test_a_rewritten_file_archives_only_the_rows_that_changed(folder):
    sql = "select revision, change, count(*) from archive.vendor_prices group by all order by all"
    swapped = [(revision, change, 1) for revision in (3, 4) for change in ("added", "removed")]
    assert folder.rows(sql) == [(2, "added", 4), *swapped, (5, "added", 4)]


def test_a_revision_that_adds_a_day_costs_a_day(folder, monkeypatch):
    calculated, honest = [], calculation.calculate

    def counting(inputs, stage, *rest):
        outcome = honest(inputs, stage, *rest)
        calculated.extend([len(outcome.days)] * (stage.name == "evaluated_prices"))
        return outcome

    monkeypatch.setattr(calculation, "calculate", counting)
    assert verification.verify(folder.project, "pair", None, print).agreeing == 19
    assert calculated[:3] == [29, 1, 1]


@pytest.mark.parametrize(
    ("tampering", "named"),
    [
        ("update published_levels set level = 1000.01 where date = '2024-03-20'", "2024-03-20"),
        ("update published_levels set net_return = 999 where date = '2024-03-20'", "net_return"),
        ("update archive.vendor_prices set price = 13 where revision = 3 and change = 'added'", "1,075.00"),
    ],
)
def test_a_day_that_differs_is_named(folder, vc_index, tampering, named):
    change(folder, tampering)
    status, out, error = vc_index(folder, "verify")
    assert (status, named in out, "do not give 1 published level." in error) == (1, True, True)


def test_one_day_older_levels_and_other_code(folder, vc_index):
    change(folder, "insert into meta.marks values ('first_archived_revision', '3')")
    change(folder, "update revisions set release = '0.0.1' where revision = 3")
    status, out, _ = vc_index(folder, "verify", "pair", "--date", "2024-04-08")
    assert (status, "Verified 2 published levels" in out, "Not verified: 1 published level " in out) == (
        0,
        True,
        True,
    )
    assert "The code has changed since: levels were published by vc-index 0.0.1" in out
    assert vc_index(folder, "verify", "pear")[0] == vc_index(folder, "verify", "--date", "2024-04-06")[0] == 2


def test_a_row_that_was_dated_in_the_future_is_left_out_as_it_was_then(tmp_path, vc_index):
    folder = start(Folder(tmp_path))
    publish(folder)
    folder.write("feeds/vendor_prices.csv", quotes("2024-02-26", "2024-04-04") + "2049-03-01,north,A,10\n")
    publish(folder)
    assert vc_index(folder, "restatements", "approve", 1, "--reason", "withdrawn")[0] == 0
    assert (versions(folder, "2024-04-05"), vc_index(folder, "verify")[0]) == ([1000, None], 0)
