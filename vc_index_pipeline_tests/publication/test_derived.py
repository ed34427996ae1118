"""Derived indexes follow their underlyings through publication.

`euro` is `pair` in euros at a flat rate, `chained` follows `euro`, and `blend` is half `pair`, half `twin`.
So all five have the same levels until a rate moves.
"""

import pytest

from vc_index_pipeline.publication.verification import verify
from vc_index_pipeline_tests.support import Folder, silent
from vc_index_pipeline_tests.two_companies import business_days, correct, publish, quotes, start

FAMILY = """
[indexes.twin]
extends = "pair"
[indexes.euro]
underlying = "pair"
currency = "EUR"
[indexes.chained]
underlying = "euro"
[indexes.blend]
underlying = { pair = 0.5, twin = 0.5 }
"""
ALL = ("blend", "chained", "euro", "pair", "twin")


def levels(folder, day):
    return dict(folder.rows("select index_id, level from published_as_of('infinity') where date = ?", day))


def undecided(folder):
    sql = """select distinct index_id from restatement_levels join restatements using (restatement_id)
             anti join restatement_decisions using (restatement_id, index_id) where status = 'proposed'"""
    return sorted(index_id for (index_id,) in folder.rows(sql))


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = start(Folder(tmp_path_factory.mktemp("family")), settings=FAMILY)
    rates = "".join(f"{day},EUR,1.25\n" for day in business_days("2024-02-26", "2024-04-12"))
    folder.write("feeds/fx_rates.csv", "date,currency,usd_rate\n" + rates)
    publish(folder)
    return folder


@pytest.fixture
def folder(original, tmp_path):
    return original.copy(tmp_path / "project")


@pytest.fixture
def decide(folder, vc_index):
    return lambda verdict, index: vc_index(
        folder, "restatements", verdict, 1, "--index", index, "--reason", "x"
    )


def test_their_days_and_corrections_wait_and_are_held_with_the_underlyings(folder, vc_index):
    north = folder.write("feeds/vendor_prices/monday.csv", quotes("2024-04-08", vendors=["north"]))
    assert publish(folder) == [(index_id, "2024-04-08", "south") for index_id in ALL]
    assert levels(folder, "2024-04-08") == {}

    folder.write(north, quotes("2024-04-08"))
    correct(folder, "2024-04-05", 190)  # A is at 100
    publish(folder)
    assert (levels(folder, "2024-04-05"), levels(folder, "2024-04-08")) == (dict.fromkeys(ALL, 1000), {})
    vc_index(folder, "holds", "release", 1, "--reason", "a new round")
    assert levels(folder, "2024-04-05") == dict.fromkeys(ALL, 5500)


def test_they_take_their_underlyings_decision_unless_those_differ(folder, decide):
    correct(folder, "2024-03-15", 30)  # 750, where 1000 is published
    publish(folder)
    assert "restated only through euro" in decide("approve", "chained")[2]
    decide("decline", "pair")
    assert undecided(folder) == ["blend", "twin"]
    decide("approve", "twin")
    assert undecided(folder) == ["blend"]
    decide("approve", "blend")
    folder.write("feeds/vendor_prices/monday.csv", quotes("2024-04-08", a=13))
    publish(folder)
    assert levels(folder, "2024-04-08") == dict.fromkeys(ALL, 1100) | {"twin": 825, "blend": 825}
    found = verify(folder.project, None, None, silent)
    assert (found.differing, found.errors, found.agreeing) == ([], [], 5 * 16 + 2 * 14)


def test_a_restatement_from_its_own_rates_is_decided_on_its_own(folder, decide):
    correct(folder, "2024-03-20", 12)
    folder.write("feeds/fx_rates/fix.csv", "date,currency,usd_rate\n2024-03-21,EUR,1.0\n")
    publish(folder)
    decide("approve", "pair")
    assert undecided(folder) == ["blend", "chained", "euro", "twin"]
    decide("approve", "euro")
    assert levels(folder, "2024-03-21") == dict.fromkeys(ALL, 1000) | {"euro": 1250, "chained": 1250}


def test_a_recent_correction_is_proposed_if_its_underlyings_is(folder):
    folder.write("feeds/vendor_prices/north.csv", quotes("2024-04-08", vendors=["north"]))
    south = folder.write("feeds/vendor_prices/south.csv", quotes("2024-04-08", vendors=["south"], a=12))
    publish(folder)
    south.unlink()
    publish(folder)
    assert (levels(folder, "2024-04-08"), undecided(folder)) == (dict.fromkeys(ALL, 1050), list(ALL))
