import pytest

from vc_index_pipeline_tests.sources.caplight.server import PRICES, weekdays


def test_from_a_key_to_an_index(api, folder, vc_index):
    for day in weekdays("2024-02-15", "2024-03-20"):
        api.price("a", day, 10 if str(day) < "2024-03-19" else 12)
        api.price("b", day, 10 if str(day) < "2024-03-20" else 2)
    api.split("b", "2024-03-20", 4)
    api.add_company("f", "Forwards only")
    api.price("f", "2024-02-01", 5)
    api.round("f", "r-f", "2024-01-10", 9_000_000_000)
    api.trade("f", "t-f", "2024-02-05", 1_000_000, "variable_prepaid_forward")
    api.order("a", "o", "bid", "2024-02-06", 100)
    api.page_size = 7

    assert vc_index(folder, "init")[0] == 0
    status, out, err = vc_index(folder, "fetch", "caplight")
    assert status == 0 and "[3/3] Forwards only" in err and "Caplight names no contributors" in out
    status, out, _ = vc_index(folder, "check")
    assert status == 0 and "name no contributor" in out
    sql = (
        "select level from index_levels where index_id = 'unicorn_20' and date >= '2024-03-15' order by date"
    )
    # Half in each: Anvil gains 20%, then Bellows is worth 4 shares at 2 for each one at 10.
    assert [level for (level,) in folder.update().rows(sql)] == pytest.approx([1000, 1000, 1100, 1000])
    assert folder.rows("select distinct company_id from index_constituents order by 1") == [("a",), ("b",)]
    assert {query["utcHour"] for query in api.asked(PRICES)} == {"20"}
