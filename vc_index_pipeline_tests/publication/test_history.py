"""An index's life: edits with and without a date, back-tests, retirement, and the history of them all."""

import json
import re
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from vc_index_pipeline.publication import status
from vc_index_pipeline_tests.support import Folder
from vc_index_pipeline_tests.two_companies import SETTINGS, correct, publish, quotes, start, versions

COMPANIES = 'company_id,name,sector\nA,Alpha,Software\nB,"Beta, Inc.",Software\n'
SOFTWARE = 'eligibility.sectors = ["Software"]\n'


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = start(Folder(tmp_path_factory.mktemp("life")), settings=SOFTWARE)
    folder.write("feeds/companies.csv", COMPANIES)
    correct(folder, "2024-04-02", 12)
    publish(folder)
    return folder


@pytest.fixture
def folder(original, tmp_path):
    """Published up to Friday 2024-04-05: at 1000, but for 1050 on 2024-04-02."""
    return original.copy(tmp_path / "project")


def statuses(folder):
    return [status for (status,) in folder.rows("select status from restatements order by restatement_id")]


def test_the_message_of_an_undated_edit_has_the_changes_to_paste(folder, vc_index):
    edited = SETTINGS.replace('providers = ["north", "south"]', 'providers = ["south"]')
    folder.settings(edited + SOFTWARE + "weighting.cap = 0.6\n")
    folder.write("feeds/companies.csv", COMPANIES.replace('.",Software', '.",Space'))
    publish(folder)
    found = re.search(
        r"toml:\n\n(.*)\n\nIf .* save this as (\S+):\n\n(.*?\n)\n", vc_index(folder, "restatements")[1], re.S
    )
    settings, path, rows = found.groups()
    assert settings == (
        '[[pricing.changes]]\neffective = 2024-04-08\nreason = "Say why"\nproviders = ["south"]\n\n'
        '[[indexes.pair.changes]]\neffective = 2024-04-08\nreason = "Say why"\nweighting = { cap = 0.6 }'
    )
    assert rows == 'date,company_id,name,country,sector\n2024-04-08,B,"Beta, Inc.",,Space\n'

    folder.settings(SETTINGS + SOFTWARE + settings)
    folder.write("feeds/companies.csv", COMPANIES)
    folder.write(path, rows)
    folder.write("feeds/vendor_prices/monday.csv", quotes("2024-04-08"))
    publish(folder)
    assert (statuses(folder), versions(folder, "2024-04-08")) == (["lapsed"], [1000])
    assert vc_index(folder, "verify")[0] == 0


def test_the_history_says_who_when_and_why(folder, vc_index):
    changes = """
[[indexes.pair.changes]]
effective = 2024-04-09
reason = "A consultation"
weighting.cap = 0.6
[[pricing.changes]]
effective = 2024-04-10
reason = "A contract"
carry_days = 3
"""
    folder.settings(SETTINGS + SOFTWARE + "launch_date = 2024-04-03\nend_date = 2024-04-11\n" + changes)
    folder.write(
        "feeds/overrides.csv",
        "date,company_id,action,vendor,reason\n2024-04-02,A,reject_price,north,A typo\n",
    )
    folder.write("feeds/vendor_prices/monday.csv", quotes("2024-04-08", a=100))
    publish(folder)
    listing = vc_index(folder, "restatements")[1]
    assert "settings" not in listing and "changes]]" not in listing  # None of them bears on a published day.
    vc_index(folder, "restatements", "decline", 1, "--reason", "Too small", "--by", "Ann")
    vc_index(folder, "holds", "release", 1, "--reason", "A new round", "--by", "Bob")

    events = json.loads(vc_index(folder, "history", "pair", "--json")[1])
    assert [(e["date"][5:], e["event"], e["decided_by"]) for e in events] == [
        ("04-02", "override", None),
        ("04-02", "restatement_proposed", None),
        ("04-02", "restatement_declined", "Ann"),
        ("04-03", "launch", None),
        ("04-08", "hold", None),
        ("04-08", "release", "Bob"),
        ("04-09", "rule_change", None),
        ("04-10", "pricing_change", None),
        ("04-11", "retirement", None),
    ]
    assert {"A typo", "Too small", "A new round", "A consultation", "A contract"} < {
        e["reason"] for e in events
    }
    assert all(event["recorded_at"] for event in events[:-1])
    assert "weighting = { cap = 0.6 }. Why: A consultation" in vc_index(folder, "history")[1]
    assert "Did you mean 'pair'" in vc_index(folder, "history", "piar")[2]

    levels = json.loads(vc_index(folder, "published", "pair", "--json")[1])["levels"]
    assert [row["back_test"] for row in levels[-5:]] == [True, False, False, False, False]
    assert "back-tested" in vc_index(folder, "published", "pair", "--date", "2024-04-02")[1]


def test_a_retired_index_is_never_late_and_its_corrections_age(folder):
    folder.settings(SETTINGS + SOFTWARE + "end_date = 2024-04-05\n")
    folder.write("feeds/vendor_prices/later.csv", quotes("2024-04-08", "2024-04-09"))
    correct(folder, "2024-04-05", 12, name="two_days_back")
    assert publish(folder) == []
    folder.write("feeds/vendor_prices/wednesday.csv", quotes("2024-04-10", vendors=["north"]))
    correct(folder, "2024-04-05", 14, name="two_days_back")
    assert publish(folder) == []
    assert (versions(folder, "2024-04-05"), statuses(folder)) == ([1000, 1050], ["automatic", "proposed"])
    with folder.inputs() as inputs:
        late = status.late_indexes(inputs, datetime(2024, 6, 3, 23, tzinfo=ZoneInfo("America/New_York")))
        assert "pair" not in set(late["index_id"])
        assert status.late_feeds(inputs).empty
