"""A fetch into a project that has files of its own, before or after, and facts that change."""

from datetime import date

import pytest

from vc_index_pipeline.sources.nport.fetch import Options, fetch
from vc_index_pipeline_tests.sources.nport.filings import as_archive, held, quoted
from vc_index_pipeline_tests.support import silent

STRIPE = [held("A", "2019-09-30", 12), held("A", "2019-12-31", 4, 3000)]  # filed on 11-24, and split on 02-24
PRICES = "date,vendor,company_id,price\n"


def fetch_of(project, *holdings, today=date(2020, 3, 2)):
    archive = project.write("a.zip", as_archive(*holdings))
    return fetch(project.project, Options(files=[archive]), silent, today)


def in_force(project, feed, columns):
    with project.inputs() as inputs:
        return inputs.db.rows(f"select {columns} from raw.{feed} where not superseded order by all")


@pytest.mark.parametrize("written", ["before", "after"])
def test_the_users_companies_and_prices_win(project, written):
    if written == "after":
        fetch_of(project, *STRIPE)
    project.write("feeds/companies.csv", "company_id,name,sector\nstripe,My Stripe,Payments\n")
    project.write("feeds/vendor_prices.csv", PRICES + "2019-11-24,nport,stripe,11\n")
    if written == "before":
        fetch_of(project, *STRIPE)
    assert in_force(project, "companies", "name, sector") == [("Canva", None), ("My Stripe", "Payments")]
    assert in_force(project, "vendor_prices", "price") == [(4,), (11,)]


def test_a_project_with_prices_and_no_companies_feed_keeps_working(project):
    project.write("feeds/vendor_prices.csv", PRICES + "2019-11-25,broker,anvil,5\n")
    fetch_of(project, *STRIPE)
    assert in_force(project, "vendor_prices", "distinct company_id") == [("anvil",), ("stripe",)]
    project.write("feeds/vendor_prices/later.csv", PRICES + "2019-11-25,broker,bellows,6\n")
    assert in_force(project, "vendor_prices", "distinct company_id") == [
        ("anvil",),
        ("bellows",),
        ("stripe",),
    ]


def test_the_users_alias_split_and_exit_stand_in_for_the_fetched_ones(project):
    project.write("feeds/aliases.csv", "alias,company_id\nstripe,STRP\n")
    actions = "date,company_id,action,ratio\n2019-11-01,STRP,split,3\n2020-03-16,STRP,acquisition,\n"
    project.write("feeds/corporate_actions.csv", actions)
    fetch_of(project, *STRIPE, quoted("A", "2020-03-31", 9))
    assert in_force(project, "corporate_actions", "date::text") == [("2019-11-01",), ("2020-03-16",)]
    # The mark of 12 became public after the user's split of 3 for 1, so it is 4 too.
    assert in_force(project, "vendor_prices", "company_id, price") == [("STRP", 4), ("STRP", 4)]


def test_a_bare_name_does_not_hide_another_sources_sector(project):
    fetch_of(project, *STRIPE)
    caplights = "company_id,name,sector\nstripe,Stripe,Payments\n"
    project.write("feeds/companies/0-caplight-000001-20200101.csv", caplights)
    fetch_of(project, *STRIPE)
    assert in_force(project, "companies", "name, sector") == [("Canva", None), ("Stripe", "Payments")]


def test_a_change_of_sector_in_the_watch_list_leaves_the_past(project):
    def levels(sector, today, *holdings):
        project.write(
            "watch_list.toml", f'companies.stripe.sector = "{sector}"\ncompanies.canva.sector = "Web"'
        )
        fetch_of(project, *holdings, today=today)
        return dict(project.update().rows("select date::text, level from index_levels"))

    settings = project.project.settings_file.read_text()
    project.settings(settings + 'nport_unicorns.eligibility.sectors = ["Web"]\n')
    quarters = {"2019-09-30": 10, "2019-12-31": 12, "2020-03-31": 18}
    stripe = [held("A", day, price) for day, price in quarters.items()]
    canva = [held("B", day, 50, issuer="Canva") for day in quarters]
    past = levels("Web", date(2020, 2, 24), *stripe[:2], *canva[:2])
    now = levels("Payments", date(2020, 2, 24), stripe[2], canva[2])
    assert {day: now[day] for day in past} == past
    assert (past["2020-02-24"], now["2020-05-26"]) == pytest.approx((1100, 1100))  # Stripe left in March.
