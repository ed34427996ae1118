"""Which company a holding belongs to, under the watch list that the template ships."""

import pytest

from vc_index_pipeline.errors import InputError
from vc_index_pipeline.sources.nport.watch_list import load_watch_list
from vc_index_pipeline_tests.sources.nport.filings import WATCH_LIST, held


def matches(issuer, **others):
    return WATCH_LIST.matches(held("A", "2024-03-31", 10, issuer=issuer, **others))


@pytest.mark.parametrize(
    ("issuer", "title", "company"),
    [
        ("N/A", "DATABRICKS SER X CVT PFD", "databricks"),
        ("DOUYIN CO LTD", "N/A", "bytedance"),
        ("OPENAI GROUP PCB", "", "openai"),
        ("CANVAS INC", "", "canva"),
        ("Epic  Games, Inc.", "", "epic_games"),
        ("SPACE EXPLORATION TECHNOLOGICS", "", "spacex"),
        ("Revolution Medicines Inc", "", "revolution_medicines"),
        ("Bolt Threads Inc", "", "bolt_threads"),
    ],
)
def test_a_name_or_an_alias_in_the_issuer_or_the_title_matches(issuer, title, company):
    assert matches(issuer, title=title) == [company]


@pytest.mark.parametrize(
    "issuer",
    ["Cambrex Corp", "Vanadium Titanium Mining", "Canvas Energy Inc", "Pinstripes Inc", "Red Stripe Brewing"],
)
def test_a_look_alike_does_not(issuer):
    assert matches(issuer) == []


def test_an_lei_matches_without_a_name_and_decides_between_two_names():
    assert matches("Project X", lei="549300B9WLO96RQCXP87") == ["spacex"]
    assert matches("Stripe and Canva") == ["canva", "stripe"]
    assert matches("Stripe and Canva", lei="549300CLHGIPTCYHQ143") == ["stripe"]


def test_a_foreign_namesake_is_excluded_by_its_currency():
    assert (matches("Plaid Inc"), matches("Plaid Inc", currency="JPY")) == (["plaid"], [])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[companies.a]\nname = "A"\nalias = ["B"]', "aliases.*line 3"),
        ('[companies.a]\nname = "A"\naliases = ["--"]', "no letter or digit"),
        ('[companies.a]\nname = "A"\nleis = ["123"]', "not an LEI"),
        ('[companies."A b"]\nname = "A"', "cannot be a company id"),
        ('[companies.a]\nname = "A"\n[companies.b]\nname = "a"', "names both a and b"),
        ("", "companies"),
    ],
)
def test_a_mistake_in_the_list_is_named(folder, text, message):
    folder.write("watch_list.toml", text)
    with pytest.raises(InputError, match=f"watch_list.toml.*{message}"):
        load_watch_list(folder.project)
