import hashlib
import json

import pytest

from vc_index_pipeline_tests.support import Folder
from vc_index_pipeline_tests.two_companies import HEADER, SETTINGS, correct, publish, quotes, start, versions


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = start(Folder(tmp_path_factory.mktemp("published")))
    publish(folder)
    return folder


@pytest.fixture
def folder(original, tmp_path):
    """Published up to Friday 2024-04-05."""
    return original.copy(tmp_path / "project")


def statuses(folder):
    return [status for (status,) in folder.rows("select status from restatements order by restatement_id")]


def test_a_correction_two_days_back_is_published_at_once(folder):
    correct(folder, "2024-04-03", 12)
    publish(folder)
    assert versions(folder, "2024-04-03") == [1000, 1050]
    assert versions(folder, "2024-04-04") == [1000]
    assert statuses(folder) == ["automatic"]
    assert folder.rows("select reason from published_levels where version = 2") == [
        ("correction: feeds/vendor_prices/fix.csv, row 2, changed: 2024-04-03, north, A: price 10.0 -> 12.0",)
    ]


def test_one_three_days_back_waits_for_approval(folder, vc_index):
    correct(folder, "2024-04-02", 12)
    publish(folder)
    publish(folder)
    assert folder.rows("select level from index_levels where date = '2024-04-02'") == [(1050,)]
    assert versions(folder, "2024-04-02") == [1000]
    assert statuses(folder) == ["proposed"]
    listing = vc_index(folder, "restatements")[1]
    assert "Restatement 1, proposed" in listing
    assert "+500.00 bp" in listing
    assert "feeds/vendor_prices/fix.csv, row 2" in listing

    assert vc_index(folder, "restatements", "approve", 1)[0] == 2
    assert vc_index(folder, "restatements", "approve", 7, "--reason", "typo")[0] == 2
    assert vc_index(folder, "restatements", "approve", 1, "--reason", "north's error; 'confirmed'")[0] == 0
    status, _, error = vc_index(folder, "restatements", "approve", 1, "--reason", "again")
    assert (status, "already published" in error) == (2, True)
    publish(folder)
    assert versions(folder, "2024-04-02") == [1000, 1050]
    assert folder.rows("select reason from published_levels where version > 1") == [
        ("north's error; 'confirmed'",)
    ]
    assert "2024-04-02,pair,1050.00" in (folder.root / "output/levels.csv").read_text()
    assert "2024-04-02,pair,1050.00" in (folder.root / "output/daily/2024-04-02/levels.csv").read_text()


def test_new_days_and_recent_corrections_do_not_wait_for_an_open_proposal(folder):
    correct(folder, "2024-03-15", 30)  # A is bought at 20 and falls to 10: 25 * 10 + 25 * 20
    publish(folder)
    folder.write("feeds/vendor_prices/monday.csv", quotes("2024-04-08"))
    publish(folder)
    assert versions(folder, "2024-04-05") == [1000]
    assert versions(folder, "2024-04-08") == [750]

    correct(folder, "2024-04-08", 12, name="second")
    publish(folder)
    assert versions(folder, "2024-04-08") == [750, 775]
    assert statuses(folder) == ["proposed", "automatic"]


def test_a_proposal_lapses_when_its_figures_change(folder, vc_index):
    correct(folder, "2024-03-20", 12)
    publish(folder)
    correct(folder, "2024-03-20", 14)
    status, _, error = vc_index(folder, "restatements", "approve", 1, "--reason", "unseen figures")
    assert (status, "input has changed" in error) == (1, True)
    publish(folder)
    assert statuses(folder) == ["lapsed", "proposed"]
    assert vc_index(folder, "restatements", "approve", 1, "--reason", "old figures")[0] == 2

    (folder.root / "feeds/vendor_prices/fix.csv").unlink()
    publish(folder)
    assert statuses(folder) == ["lapsed", "lapsed"]
    assert versions(folder, "2024-03-20") == [1000]


def test_a_changed_rulebook_is_a_correction_that_names_the_setting(folder, vc_index):
    folder.settings(SETTINGS + "base_level = 100\n")
    publish(folder)
    listing = vc_index(folder, "restatements", "show", 1)[1]
    assert "-9,000.00 bp" in listing
    assert "indexes.pair.base_level: 1000.0 -> 100.0" in listing


def test_a_level_that_loses_its_prices_is_withdrawn_only_on_approval(folder, vc_index):
    folder.write("feeds/vendor_prices.csv", quotes("2024-02-26", "2024-04-04"))
    publish(folder)
    assert versions(folder, "2024-04-05") == [1000]
    assert vc_index(folder, "restatements", "approve", 1, "--reason", "a test file")[0] == 0
    assert versions(folder, "2024-04-05") == [1000, None]

    folder.write("feeds/vendor_prices/friday.csv", quotes("2024-04-05", a=12))
    publish(folder)
    assert versions(folder, "2024-04-05") == [1000, None, 1100]


def test_an_index_that_is_switched_off_keeps_what_it_published(folder):
    before = folder.rows("from published_levels order by all")
    folder.settings(SETTINGS + "enabled = false\n")
    publish(folder)
    assert folder.rows("from published_levels order by all") == before
    assert statuses(folder) == []


def test_each_version_names_its_files_and_settings_and_can_be_asked_for_by_time(folder, vc_index):
    ((first_time,),) = folder.rows("select max(published_at) from published_levels")
    correct(folder, "2024-04-05", 12)
    publish(folder)

    def ask(*arguments):
        return json.loads(vc_index(folder, "published", "--json", *arguments)[1])

    def hashed(*names):
        return [
            {"path": n, "sha256": hashlib.sha256((folder.root / n).read_bytes()).hexdigest()} for n in names
        ]

    assert [row["level"] for row in ask()["levels"]] == [1050]
    assert [row["level"] for row in ask("--as-of", first_time.isoformat())["levels"]] == [1000]
    assert ask("--as-of", "2020-01-01")["levels"] == []
    old, new = ask("pair", "--date", "2024-04-05")["revisions"]
    assert old["files"] == hashed("feeds/vendor_prices.csv")
    assert new["files"] == hashed("feeds/vendor_prices.csv", "feeds/vendor_prices/fix.csv")
    assert new["settings"]["settings"]["pricing"]["vendors"] == ["north", "south"]
    assert new["code_version"] == old["code_version"] != ""
    assert "Did you mean 'pair'" in vc_index(folder, "published", "piar")[2]
    assert vc_index(folder, "published", "--as-of", "yesterday")[0] == 2


def test_a_vanished_file_does_not_republish_a_day_on_carried_prices(folder):
    folder.write("feeds/vendor_prices/north.csv", quotes("2024-04-08", vendors=["north"], a=12))
    publish(folder, despite="south is down")
    correct(folder, "2024-04-08", 14, name="north_again")  # still without south, as was decided
    publish(folder)
    south = folder.write("feeds/vendor_prices/south.csv", quotes("2024-04-08", vendors=["south"], a=14))
    publish(folder)
    assert versions(folder, "2024-04-08") == [1050, 1100, 1200]

    south.unlink()
    publish(folder)
    assert versions(folder, "2024-04-08") == [1050, 1100, 1200]
    assert statuses(folder) == ["automatic", "automatic", "proposed"]

    folder.write(south, quotes("2024-04-08", vendors=["south"], a=16))
    publish(folder)
    assert versions(folder, "2024-04-08")[3:] == [1250]
    assert "south.csv, row 2, removed" in folder.rows("from restatements where restatement_id = 4")[0][3]


def test_a_withdrawal_cannot_be_approved_once_its_prices_are_back(folder, vc_index):
    monday = folder.write("feeds/vendor_prices/monday.csv", quotes("2024-04-08"))
    publish(folder)
    monday.unlink()
    publish(folder)
    folder.write("feeds/vendor_prices/monday.csv", quotes("2024-04-08"))
    status, _, error = vc_index(folder, "restatements", "approve", 1, "--reason", "The file is gone")
    assert (status, "The input has changed" in error) == (1, True)
    assert versions(folder, "2024-04-08") == [1000]


@pytest.mark.parametrize("vendor", ["north", "unused"])
def test_a_stray_row_weeks_ahead_does_not_age_a_recent_correction(folder, vendor):
    folder.write("feeds/vendor_prices/stray.csv", f"{HEADER}2024-05-06,{vendor},A,10\n")
    correct(folder, "2024-04-04", 12)
    publish(folder)
    assert (versions(folder, "2024-04-04"), statuses(folder)) == ([1000, 1050], ["automatic"])


def test_a_level_past_the_limit_never_reaches_the_ledger(folder):
    folder.settings(SETTINGS + '[indexes.huge]\nextends = "pair"\nbase_level = 1e9\n[holds]\nenabled = false')
    folder.write("feeds/vendor_prices/monday.csv", quotes("2024-04-08", a=100_000))
    publish(folder)
    sql = "select index_id, level from published_levels where date = '2024-04-08'"
    assert folder.rows(sql) == [("pair", 5_000_500)]


def test_a_ledger_that_already_has_such_a_level_goes_on_and_is_corrected(folder, vc_index):
    with folder.inputs() as inputs:
        inputs.db.execute("update published_levels set level = 3.4e40 where date = '2024-03-20'")
    folder.write("feeds/vendor_prices/monday.csv", quotes("2024-04-08"))
    publish(folder)
    assert "2024-04-08,pair,1000.00" in (folder.root / "output/levels.csv").read_text()
    assert "past the limit" in vc_index(folder, "restatements", "decline", 1, "--reason", "keep it")[2]
    assert vc_index(folder, "restatements", "approve", 1, "--reason", "a sentinel")[0] == 0
    assert versions(folder, "2024-03-20") == [3.4e40, 1000]
