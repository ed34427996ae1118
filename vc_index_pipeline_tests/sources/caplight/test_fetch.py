"""What a fetch writes, the first time and later."""

import shutil

import dagster as dg
import pytest

from vc_index_pipeline import build_definitions
from vc_index_pipeline.errors import InputError
from vc_index_pipeline_tests.sources.caplight.server import KEY, PRICES, UPDATES, Raw

ROUNDS = ("funding_rounds", "date::varchar, company_id, post_money / 1e9")


def test_companies_have_both_kinds_of_id_and_pitchbooks(fetcher):
    fetcher()
    first = fetcher.written("companies")[0]
    names = ("company_id", "name", "country", "sector", "caplight_id", "caplight_v2_id", "pitchbook_id")
    assert [first[name] for name in names] == ["a", "Anvil", "US", "Software", "a", "v2-a", "100-01"]


def test_a_later_fetch_writes_only_what_is_new_or_revised(api, fetcher):
    fetcher()
    before = fetcher.files()
    assert fetcher() == {} and fetcher.files() == before
    api.price("a", "2024-02-02", 11, None)
    api.price("a", "2024-02-15", 12)
    assert fetcher() == {"vendor_prices": (1, 1, 0)}
    assert before.items() < fetcher.files().items()
    assert fetcher.rows("vendor_prices", "day(date), price, market_cap", "price > 10") == [
        (2, 11, None),
        (15, 12, 2e9),
    ]


def test_losing_the_state_loses_nothing(api, fetcher, folder):
    fetcher()
    shutil.rmtree(folder.root / "feeds/.caplight")
    api.rounds.clear()
    assert fetcher() == {}


def test_what_is_withdrawn_or_moved_stops_counting(api, fetcher, folder):
    api.split("a", "2024-02-06", 2)
    fetcher()
    api.price("a", "2024-02-07", 11)
    fetcher()
    del api.prices["a"]["2024-02-07"], api.prices["a"]["2024-02-01"]
    api.trade("a", "t-a", "2024-02-06", 1_000_000)
    api.splits.clear()
    api.split("a", "2024-02-08", 3, 2)
    assert fetcher() == {"vendor_prices": (0, 0, 1), "trades": (1, 0, 1), "corporate_actions": (1, 0, 1)}
    days = fetcher.rows("vendor_prices", "day(date)", "company_id = 'a' and date < '2024-02-09'")
    assert days == [(1,), (2,), (5,), (6,), (8,)]
    assert fetcher.rows("trades", "company_id, day(date)") == [("a", 6), ("b", 5)]
    assert fetcher.rows("corporate_actions", "day(date), ratio") == [(8, 1.5)]
    [original] = (folder.root / "feeds/.caplight/originals/trades").iterdir()
    assert "2024-02-05,caplight,a" in original.read_text()


def test_an_emptied_history_is_withdrawn_only_when_accepted(api, fetcher):
    api.order("a", "o", "bid", "2024-02-06", 100)
    fetcher()
    api.trades["a"].clear()
    assert fetcher() == {} and "Now empty at Caplight: Anvil's trades" in fetcher.warnings
    assert fetcher(accept_empty=True) == {"trades": (0, 0, 1)}


@pytest.mark.parametrize(("newest_first", "pages"), [(True, ["1", "2"]), (False, ["1", "5", "4"])])
def test_revision_days_reads_only_the_recent_pages(api, fetcher, newest_first, pages):
    api.page_size, api.newest_first = 2, newest_first
    fetcher.set('caplight.revision_days = 2\ncaplight.companies = ["a"]')
    fetcher()
    api.requests.clear()
    api.price("a", "2024-02-12", 11)
    api.price("a", "2024-02-01", 9)
    assert fetcher() == {"vendor_prices": (0, 1, 0)}
    assert [query["pageNumber"] for query in api.asked(PRICES)] == pages
    assert fetcher(full=True) == {"vendor_prices": (0, 1, 0)}


def test_rounds_follow_their_updates(api, fetcher):
    api.page_size = 2
    api.round("a", "rumour", "2024-01-20", 9e9, status="rumored")
    api.round("a", "smaller", "2024-01-10", 2e9)
    api.round("b", "ancient", "1999-01-04", 1e6)
    fetcher()
    assert fetcher.rows(*ROUNDS) == [("2024-01-10", "a", 3), ("2024-01-10", "b", 3)]
    assert "Left out 1 of funding_rounds. 1999-01-04 is outside the calendar" in fetcher.warnings
    api.round("a", "r-a", "2024-01-10", 3e9, isDeleted=True)
    api.round("b", "r-b", "2024-01-12", 4e9)
    fetcher()
    assert fetcher.rows(*ROUNDS) == [("2024-01-10", "a", 2), ("2024-01-12", "b", 4)]
    first, second, _, later = api.asked(UPDATES)
    assert "upTo" not in first and second["upTo"] == later["updatedSince"] == "2024-01-01T00:00:05.000Z"

    api.round("a", "smaller", "2024-01-10", 2e9, status="cancelled")
    api.round("b", "r-b", "2024-01-12", None, restricted={"fields": ["valuation"]})
    fetcher()
    assert fetcher.rows(*ROUNDS) == [("2024-01-12", "b", 4)]
    assert "may not see the valuations of rounds of Bellows" in fetcher.warnings


def test_a_newly_listed_company_gets_its_old_rounds(api, fetcher):
    api.add_company("c", "Crucible")
    api.round("c", "r-c", "2023-05-01", 1e9)
    fetcher()
    api.trade("c", "t-c", "2024-02-14", 5)
    assert fetcher()["funding_rounds"] == (1, 0, 0)


def test_the_annual_limit_is_spent_only_when_allowed_largest_first(api, fetcher, folder, vc_index):
    api.on_request, api.limit = {"a", "b"}, 1
    api.price("b", "2024-02-14", 10, 5_000_000_000)
    fetcher()
    assert api.spent == set() and "`--spend-companies 2`" in fetcher.warnings
    _, out, err = vc_index(folder, "fetch", "caplight", "--spend-companies", 1)
    assert api.spent == {"b"} and "of the annual limit: Bellows" in err and "annual limit: 1." in out
    assert fetcher.rows(*ROUNDS) == [("2024-01-10", "b", 3)]
    assert fetcher(spend_companies=5) == {} and "refused the rounds of Anvil" in fetcher.warnings
    assert len(api.asked("/v2/companies/v2-b/funding-rounds")) == 1


def test_a_restricted_company_is_named_and_keeps_its_rows(api, fetcher):
    fetcher()
    api.restricted = {"b"}
    assert fetcher() == {} and "refused the prices of Bellows" in fetcher.warnings
    api.restricted = {"a", "b"}
    with pytest.raises(InputError, match="refused every price"):
        fetcher()


def test_what_caplight_cannot_supply_is_said(api, fetcher):
    api.companies["a"]["status"] = "Acquired"
    del api.trades["b"]["t-b"]["volume"]
    api.prices["a"]["2024-02-01"]["generatedAtTimestamp"] += 30 * 86400
    api.fault = lambda request, reply: Raw(403) if "splits" in request.path else reply
    fetcher()
    for said in (
        "no exit in corporate_actions: Anvil (a, Acquired)",
        "'volume' is missing from trades of Bellows",
        "prices of Anvil were made days after",
        "add splits to corporate_actions",
    ):
        assert said in fetcher.warnings


def test_the_settings_choose_companies(api, fetcher):
    api.add_company("c", 'Quiet, "Inc"')
    fetcher.set('caplight.companies = ["100-01", "v2-b", "c.example"]\ncaplight.exclude = ["b.example"]')
    fetcher()
    assert fetcher.rows("companies", "name") == [("Anvil",), ('Quiet, "Inc"',)]
    fetcher.set('caplight.companies = ["nobody"]')
    with pytest.raises(InputError, match="'nobody' matches 0 companies"):
        fetcher()


def test_the_asset_fetches_and_never_shows_the_key(api, fetcher, folder, tmp_path, capfd):
    settings = folder.project.settings_file
    folder.settings("caplight.asset = true\n" + (settings.read_text() if settings.exists() else ""))
    asset = build_definitions(folder.root).get_assets_def("caplight_files")
    with dg.DagsterInstance.ephemeral(str(tmp_path)) as instance:

        def run():
            return dg.materialize([asset], instance=instance, raise_on_error=False)

        done = run()
        api.fault = lambda request, reply: Raw(503, f"no good: {KEY}")
        failed = run()
        shown = repr([(instance.all_logs(r.run_id), r.dagster_run) for r in (done, failed)])
    [event] = done.asset_materializations_for_node("caplight_files")
    assert event.metadata["new_rows"].value == 2 + 4 + 20 + 2 + 2
    assert not failed.success and "no good: [key]" in shown
    assert KEY not in shown + "".join(capfd.readouterr())
    assert not [path for path in tmp_path.rglob("*") if path.is_file() and KEY.encode() in path.read_bytes()]


def test_a_company_whose_prices_are_refused_keeps_its_splits(api, fetcher):
    api.split("a", "2024-02-05", 2)
    api.split("b", "2024-02-06", 3)
    fetcher()
    api.restricted.add("b")
    api.splits.pop(0)
    fetcher()
    assert fetcher.rows("corporate_actions", "company_id, ratio") == [("a", 2), ("b", 3)]
