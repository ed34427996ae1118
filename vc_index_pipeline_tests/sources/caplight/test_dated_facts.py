"""Caplight sends today's facts about a company. The feed keeps the earlier ones."""

import pytest

from vc_index_pipeline_tests.sources.caplight.server import weekdays

FACTS = ("companies", "company_id, date::varchar, name, country, sector")
FIRST = ("a", None, "Anvil", "US", "Software")


@pytest.mark.parametrize(
    ("field", "value", "facts"),
    [
        ("industry", "Metals", ("Anvil", "US", "Metals")),
        ("countryOfDomicile", "GB", ("Anvil", "GB", "Software")),
        ("name", "Forge", ("Forge", "US", "Software")),
    ],
)
def test_a_change_holds_from_tomorrow_and_no_file_is_rewritten(api, fetcher, field, value, facts):
    fetcher()
    before, api.companies["a"][field] = fetcher.files(), value
    assert fetcher("2024-03-01") == {"companies": (1, 0, 0)}
    assert fetcher("2024-03-04") == {} and before.items() < fetcher.files().items()
    assert fetcher.rows(*FACTS, "company_id = 'a'") == [("a", "2024-03-02", *facts), FIRST]


def test_the_last_releases_file_is_read_and_the_history_follows_a_new_id(api, fetcher, folder):
    header = "company_id,name,country,sector,caplight_id,caplight_v2_id,pitchbook_id,domain"
    folder.write(
        "feeds/companies/0-caplight-000001-20240101.csv",
        f"{header}\na,Anvil,US,Tools,a,v2-a,100-01,a.example\n",
    )
    fetcher()
    folder.write("feeds/aliases.csv", "alias,company_id\na,anvil\n")
    fetcher("2024-03-01")
    assert fetcher.rows("companies", "company_id, date::varchar, sector", "name = 'Anvil'") == [
        ("anvil", "2024-02-15", "Software"),
        ("anvil", None, "Tools"),
    ]


def test_the_users_dated_row_wins_from_its_day_and_leaves_the_past(api, fetcher, folder):
    fetcher()
    api.companies["a"]["industry"] = "Metals"
    fetcher("2024-04-01")
    folder.write("feeds/companies.csv", "company_id,date,name,sector\na,2024-03-01,Anvil,Tools\n")
    fetcher("2024-04-02")
    assert fetcher.rows(*FACTS, "company_id = 'a'") == [("a", "2024-03-01", "Anvil", None, "Tools"), FIRST]


def test_an_index_of_a_sector_keeps_its_past_and_drops_the_company_at_the_next_review(api, fetcher, folder):
    def prices(first, last, anvil):
        for day in weekdays(first, last):
            api.price("a", day, anvil)
            api.price("b", day, 10)

    def levels():
        sql = "select date::varchar, level from index_levels where index_id = 'unicorn_20'"
        return dict(folder.update().rows(sql))

    api.page_size = 200
    fetcher.set('indexes.unicorn_20.eligibility.sectors = ["Software"]')
    prices("2024-02-15", "2024-03-31", 10)
    prices("2024-04-01", "2024-04-30", 12)
    fetcher("2024-04-30")
    past = levels()
    assert past["2024-04-30"] == pytest.approx(1100)

    api.companies["a"]["industry"] = "Metals"
    prices("2024-05-01", "2024-05-01", 12)
    fetcher("2024-05-01")
    prices("2024-05-02", "2024-06-21", 14)
    prices("2024-06-24", "2024-06-28", 28)
    fetcher("2024-06-28")
    now = levels()
    assert {day: now[day] for day in past} == past
    assert now["2024-06-28"] == pytest.approx(1200)  # Anvil left on June 21st, before it doubled.
