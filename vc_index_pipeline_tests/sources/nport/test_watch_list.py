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
        ("X.AI, HOLDINGS CORP.", "", "xai"),
        ("XAI CORP", "", "xai"),
        ("US", "ANT INTL CO, LTD CL C", "ant"),
        ("Cerebras Systems Inc", "", "cerebras"),
        ("Figma, Inc.", "", "figma"),
        ("ZIPLINE INTERNATIONAL INC", "", "zipline"),
        ("OURA HEALTH OY", "", "oura"),
        ("PSIQUANTUM CORP", "", "psiquantum"),
        ("AIRBNB", "", "airbnb"),
        ("DOORDASH PP", "", "doordash"),
        ("TOAST SERIES B", "", "toast"),
        ("UiPath Inc.", "", "uipath"),
        ("CONVOY SERIES D", "", "convoy"),
        ("THINK & LEARN PVT LTD", "", "byjus"),
        ("Magic Leap Inc", "", "magic_leap"),
        ("CODE - CARIS LIFE SCIENCES", "", "caris"),
        ("Example Inc. d/b/a Brex", "", "brex"),
        ("EXAMPLE (GUSTO) SER D", "", "gusto"),
        ("N/A", "Series B Preferred Databricks", "databricks"),
    ],
)
def test_a_name_or_an_alias_in_the_issuer_or_the_title_matches(issuer, title, company):
    assert matches(issuer, title=title) == [company]


@pytest.mark.parametrize(
    "issuer",
    [
        "Cambrex Corp",
        "Vanadium Titanium Mining",
        "Canvas Energy Inc",
        "Pinstripes Inc",
        "Red Stripe Brewing",
        "Under Canvas Inc",
        "Bar & Toast Inc",
        "Off-Ramp Co",
        "Convoy Global Holdings",
        "XAI Octagon Floating Rate Trust",
    ],
)
def test_a_look_alike_does_not(issuer):
    assert matches(issuer) == []


def test_an_lei_matches_without_a_name_and_decides_between_two_names():
    assert matches("Project X", lei="549300B9WLO96RQCXP87") == ["spacex"]
    assert matches("Stripe and Canva") == ["canva", "stripe"]
    assert matches("Stripe and Canva", lei="549300CLHGIPTCYHQ143") == ["stripe"]


@pytest.mark.parametrize("labels", [{"currency": "JPY"}, {"country": "JP"}, {"currency": "", "country": ""}])
def test_a_foreign_namesake_is_excluded_by_its_currency_or_its_country(labels):
    assert (matches("Plaid Inc"), matches("Plaid Inc", **labels)) == (["plaid"], [])


def test_another_lei_excludes_a_namesake_and_the_companys_own_excuses_a_wrong_country():
    assert matches("Stripe Inc", lei="EXAMPLE0000000000042") == []
    assert matches("Stripe Inc", lei="0" * 20) == matches("Stripe Inc", country="N/A") == ["stripe"]
    assert matches("Stripe Inc", lei="549300CLHGIPTCYHQ143", country="IE") == ["stripe"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[companies.a]\nname = "A"\nalias = ["B"]', "aliases.*line 3"),
        ('[companies.a]\nname = "A"\naliases = ["--"]', "no letter or digit"),
        ('[companies.a]\nname = "A"\nleis = ["123"]', "not an LEI"),
        ('[companies."A b"]\nname = "A"', "cannot be a company id"),
        ('[companies.a]\nname = "A"\n[companies.b]\nname = "a"', "names both a and b"),
        ('[companies.a]\nfiled_in = ["USA"]', "two letters"),
        ("", "companies"),
    ],
)
def test_a_mistake_in_the_list_is_named(folder, text, message):
    folder.write("watch_list.toml", text)
    with pytest.raises(InputError, match=f"watch_list.toml.*{message}"):
        load_watch_list(folder.project)
