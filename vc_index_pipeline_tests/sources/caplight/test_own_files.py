"""A fetch into a project that has files of its own."""

import pytest

from vc_index_pipeline.errors import InputError

PRICES = "date,vendor,company_id,price\n"


def test_the_users_rows_win_and_their_files_are_untouched(api, fetcher, folder):
    api.split("a", "2024-02-06", 2)
    folder.write("feeds/companies.csv", "company_id,name,sector\na,My Anvil,Tools\n")
    folder.write("feeds/vendor_prices.csv", PRICES + "2024-02-02,caplight,a,99\n")
    folder.write("feeds/corporate_actions.csv", "date,company_id,action,ratio\n2024-02-08,a,split,2\n")
    before = fetcher.files()
    fetcher()
    assert before.items() < fetcher.files().items()
    assert fetcher.rows("companies", "name, sector") == [("Bellows", "Software"), ("My Anvil", "Tools")]
    assert fetcher.rows("vendor_prices", "day(date), price", "price <> 10") == [(2, 99)]
    assert fetcher.rows("corporate_actions", "day(date)") == [(8,)]
    assert "1 of corporate_actions, 1 of vendor_prices" in fetcher.warnings


def test_so_do_rows_that_are_added_after_a_fetch(api, fetcher, folder):
    fetcher()
    api.companies["a"]["industry"] = "Hardware"
    fetcher()
    folder.write("feeds/companies.csv", "company_id,name,sector\na,My Anvil,Tools\n")
    folder.write("feeds/vendor_prices.csv", PRICES + "2024-02-02,caplight,a,99\n")
    folder.write("feeds/vendor_prices/0-0.csv", PRICES + "2024-02-05,caplight,a,98\n")
    for _ in range(2):
        assert fetcher.rows("vendor_prices", "price", "price <> 10") == [(98,), (99,)]
        assert fetcher.rows("companies", "sector", "company_id = 'a'") == [("Tools",)]
        api.companies["a"]["industry"] = "Metals"
        fetcher("2024-02-20")


def test_a_pitchbook_id_is_taken_over_but_a_name_is_only_suggested(fetcher, folder):
    folder.write(
        "feeds/vendor_prices.csv", PRICES + "2024-02-02,zanbato,100-01,9\n2024-02-02,zanbato,bellows,9\n"
    )
    fetcher()
    assert fetcher.rows("companies", "company_id, name") == [
        ("100-01", "Anvil"),
        ("b", "Bellows"),
    ]
    assert fetcher.rows("vendor_prices", "company_id", "price = 9") == [("100-01",), ("bellows",)]
    assert fetcher.rows("trades", "company_id") == [("100-01",), ("b",)]
    assert "Bellows (b) may be your 'bellows'" in fetcher.warnings
    assert fetcher() == {}


def test_an_unreadable_file_stops_the_fetch_before_any_request(api, fetcher, folder):
    folder.write("feeds/vendor_prices.csv", PRICES + "2024-02-02,caplight,a,dear\n")
    with pytest.raises(InputError, match=r"feeds/vendor_prices\.csv, row 2"):
        fetcher()
    assert api.requests == []


def test_an_alias_moves_a_companys_history_to_the_users_id(api, fetcher, folder):
    api.order("a", "o", "bid", "2024-01-02", 1, live=False)
    fetcher()
    api.old_orders = ["o"]
    folder.write("feeds/aliases.csv", "alias,company_id,vendor\na,anvil,\nb,anvil,pm_insights\n")
    folder.write(
        "feeds/vendor_prices.csv", PRICES + "2024-02-02,zanbato,100-01,9\n2024-02-02,zanbato,v2-b,8\n"
    )
    fetcher()
    assert fetcher.rows("companies", "company_id") == [("anvil",), ("b",)]
    assert fetcher.rows("orders", "company_id") == [("anvil",)]
    assert fetcher.rows("vendor_prices", "company_id, price", "price < 10") == [("anvil", 9), ("b", 8)]
    assert fetcher() == {}


def test_two_companies_are_never_merged(fetcher, folder):
    folder.write("feeds/aliases.csv", "alias,company_id\na.example,one\n101-01,one\n")
    with pytest.raises(InputError, match=r"Anvil \(a\) and Bellows \(b\) would both be 'one'"):
        fetcher()


@pytest.mark.parametrize("files", ["", ', files = "funding_rounds"'])
def test_a_sources_settings_leave_fetched_files_alone(fetcher, folder, files):
    folder.write("feeds/funding_rounds/mine.csv", "date,company_id,post_money\n2023-06-01,a,2000000\n")
    fetcher.set(f'sources.funding_rounds = {{ units.post_money = "$K"{files} }}')
    fetcher()
    assert fetcher.rows("funding_rounds", "company_id, post_money") == [("a", 2e9), ("a", 3e9), ("b", 3e9)]


def test_two_ids_of_one_company_in_the_users_files_are_one_company(api, fetcher, folder):
    api.split("b", "2024-02-06", 2)
    folder.write("feeds/funding_rounds.csv", "date,company_id,post_money\n2024-01-20,b,4e9\n")
    folder.write("feeds/corporate_actions.csv", "date,company_id,action,ratio\n2024-02-08,101-01,split,2\n")
    fetcher()
    assert fetcher.rows("companies", "company_id") == [("a",), ("b",)]
    assert fetcher.rows("corporate_actions", "company_id, day(date)") == [("b", 8)]
    assert fetcher() == {}


def test_but_not_if_the_companies_feed_lists_both(fetcher, folder):
    folder.write("feeds/companies.csv", "company_id,name\nb,Bellows\n101-01,Other\n")
    with pytest.raises(InputError, match="lists '101-01', which at Caplight is another id of 'b'"):
        fetcher()
