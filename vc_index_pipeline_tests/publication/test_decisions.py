"""Declines, decisions for one index, and two names.

A bought at 20 on the first day and then worth 10 makes the index 25 * 10 + 25 * 20 = 750 where 1000 was
published. So a decline scales later days by 4/3, and A at 13 is then 825 * 4/3 = 1100.
"""

import json

import pytest

from vc_index_pipeline.publication.verification import verify
from vc_index_pipeline_tests.support import Folder, silent
from vc_index_pipeline_tests.two_companies import SETTINGS, correct, publish, quotes, start, versions

TWIN = '[indexes.twin]\nextends = "pair"\n'
FRIDAY, MONDAY, TUESDAY = "2024-04-05", "2024-04-08", "2024-04-09"


def statuses(folder):
    return [status for (status,) in folder.rows("select status from restatements order by restatement_id")]


def new_day(folder, day, a):
    folder.write(f"feeds/vendor_prices/{day}.csv", quotes(day, a=a))
    publish(folder)


def latest(folder):
    return dict(folder.rows("select index_id, level from published_as_of('infinity') where date = ?", FRIDAY))


def assert_verified(folder):
    found = verify(folder.project, None, None, silent)
    assert (found.differing, found.errors) == ([], [])
    assert [(found.agreeing,)] == folder.rows("select count(*) from published_levels")


@pytest.fixture(scope="module")
def proposed(tmp_path_factory):
    folder = start(Folder(tmp_path_factory.mktemp("proposed")), settings=TWIN)
    publish(folder)
    correct(folder, "2024-03-15", 30)
    publish(folder)
    return folder


@pytest.fixture
def folder(proposed, tmp_path):
    """`pair` and `twin` are published at 1000 up to Friday, and restatement 1 proposes 750."""
    return proposed.copy(tmp_path / "project")


@pytest.fixture
def decide(folder, vc_index):
    def run(verdict, number, *more):
        return vc_index(folder, "restatements", verdict, number, "--reason", "agreed", *more)

    return run


def test_a_decline_scales_later_days_and_their_corrections_until_the_whole_series_is_approved(folder, decide):
    assert decide("decline", 1)[0] == 0
    assert "already declined" in decide("approve", 1)[2]
    new_day(folder, MONDAY, a=13)
    correct(folder, MONDAY, 19, name="monday")  # A is at 16: 900 * 4/3
    correct(folder, FRIDAY, 16, name="friday")  # a declined day, but a recent one: 825 * 4/3
    publish(folder)
    assert (versions(folder, FRIDAY), versions(folder, MONDAY)) == ([1000, 1100], [1100, 1200])
    assert statuses(folder) == ["declined", "automatic"]

    correct(folder, "2024-03-20", 12, name="again")
    publish(folder)
    new_day(folder, TUESDAY, a=10)
    assert (versions(folder, TUESDAY), statuses(folder)[2:]) == ([1000], ["proposed"])
    assert decide("approve", 3)[0] == 0
    new_day(folder, "2024-04-10", a=13)
    days = ("2024-03-19", "2024-03-20", FRIDAY, MONDAY, TUESDAY, "2024-04-10")
    assert [versions(folder, day)[-1] for day in days] == [750, 775, 825, 900, 750, 825]
    assert statuses(folder)[2:] == ["approved"]
    assert_verified(folder)


def test_a_second_decline_replaces_the_scale_of_the_first(folder, decide):
    decide("decline", 1)
    new_day(folder, MONDAY, a=13)
    correct(folder, "2024-03-15", 40)  # 20 units of A: Monday is 760, and is published at 1100
    publish(folder)
    assert decide("decline", 2)[0] == 0
    new_day(folder, TUESDAY, a=10)
    assert versions(folder, TUESDAY) == [round(700 * 1100 / 760, 2)]
    assert statuses(folder) == ["declined", "declined"]
    assert_verified(folder)


def test_an_old_correction_of_a_later_day_leaves_the_decline_in_force(folder, decide):
    decide("decline", 1)
    folder.write("feeds/vendor_prices/a_week.csv", quotes(MONDAY, "2024-04-12"))
    publish(folder)
    correct(folder, MONDAY, 16, name="monday")
    publish(folder)
    assert decide("approve", 2)[0] == 0
    assert [versions(folder, day) for day in (FRIDAY, MONDAY, TUESDAY)] == [[1000], [1000, 1100], [1000]]


def test_the_scale_goes_when_the_declined_correction_is_taken_back(folder, decide):
    decide("decline", 1)
    (folder.root / "feeds/vendor_prices/fix.csv").unlink()
    new_day(folder, MONDAY, a=13)
    assert (versions(folder, MONDAY), statuses(folder)) == ([1150], ["declined"])


def test_a_decline_clears_the_step_that_held_a_day_but_takes_no_scale_from_a_held_price(folder, decide):
    folder.settings("holds.enabled = true\n" + SETTINGS + TWIN)
    new_day(folder, MONDAY, a=10.3)
    assert versions(folder, MONDAY) == []
    correct(folder, FRIDAY, 1990, name="typo")
    publish(folder)
    status, out, _ = decide("decline", 2)
    assert (status, "Declined restatement 2" in out, "Hold " in out) == (1, True, True)
    (folder.root / "feeds/vendor_prices/typo.csv").unlink()
    publish(folder)
    assert (versions(folder, FRIDAY), versions(folder, MONDAY)) == ([1000], [1010])
    assert folder.rows("from holds where status = 'open'") == []


def test_a_declined_withdrawal_stands(folder, decide):
    folder.write("feeds/vendor_prices.csv", quotes("2024-02-26", "2024-04-04"))
    publish(folder)
    decide("decline", 2)
    publish(folder)
    assert (versions(folder, FRIDAY), statuses(folder)) == ([1000], ["lapsed", "declined"])


def test_indexes_are_decided_one_by_one_under_one_id(folder, decide, vc_index):
    assert "Did you mean 'twin'" in decide("decline", 1, "--index", "twim")[2]
    assert "still proposed for pair" in decide("decline", 1, "--index", "twin", "--by", "Ann")[1]
    assert decide("approve", 1, "--index", "twin")[0] == 2
    new_day(folder, MONDAY, a=10)
    (listed,) = json.loads(vc_index(folder, "restatements", "--json")[1])
    assert (listed["restatement_id"], listed["status"]) == (1, "proposed")
    assert [(i["index_id"], i["status"], i["decided_by"], i["last_day"]) for i in listed["indexes"]] == [
        ("pair", "proposed", None, FRIDAY),
        ("twin", "declined", "Ann", FRIDAY),
    ]
    assert "declined by Ann: agreed" in vc_index(folder, "restatements")[1]
    assert decide("approve", 1)[0] == 0
    assert (latest(folder), statuses(folder)) == ({"pair": 750, "twin": 1000}, ["approved"])


def test_a_decision_needs_two_different_names_on_the_same_figures(folder, decide, vc_index):
    folder.settings("publication.approvals = 2\n" + SETTINGS + TWIN)
    assert decide("approve", 1, "--by", " ")[0] == 2
    status, out, _ = decide("approve", 1, "--by", "Ann")
    assert (status, "needs 1 more name" in out) == (0, True)
    decide("approve", 1, "--by", " ann ")
    decide("decline", 1, "--by", "Bob")
    assert "so far approved by ann, declined by Bob" in vc_index(folder, "restatements")[1]
    correct(folder, "2024-03-15", 40)
    publish(folder)
    decide("approve", 2, "--by", "Bob")
    assert latest(folder) == {"pair": 1000, "twin": 1000}
    decide("approve", 2, "--by", "Ann", "--index", "twin")
    assert latest(folder) == {"pair": 1000, "twin": 700}
    assert folder.rows("select decided_by from restatement_decisions") == [("Bob and Ann",)]


def test_a_release_needs_two_names_and_fails_if_it_leaves_a_hold(folder, vc_index):
    def release(number, by):
        return vc_index(folder, "holds", "release", number, "--reason", "a new round", "--by", by)[0]

    folder.settings("publication.approvals = 2\n" + SETTINGS + TWIN)
    folder.write("feeds/vendor_prices/monday.csv", quotes(MONDAY, a=100))
    new_day(folder, TUESDAY, a=1000)
    assert (release(1, "Ann"), release(1, "Ann"), release(9, "Ann"), versions(folder, MONDAY)) == (
        0,
        0,
        2,
        [],
    )
    assert (release(1, "Bob"), versions(folder, MONDAY), versions(folder, TUESDAY)) == (1, [3000], [])
    assert (release(2, "Bob"), release(2, "Ann"), versions(folder, TUESDAY)) == (0, 0, [25500])
    assert folder.rows("select decided_by from holds order by hold_id") == [
        ("Ann and Bob",),
        ("Bob and Ann",),
    ]
