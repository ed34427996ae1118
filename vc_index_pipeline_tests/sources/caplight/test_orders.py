"""Caplight tells an order's present state only. Fetches add up to its history."""

COLUMNS = "day(date), side, volume, day(closed_on)"


def test_an_order_is_amended_and_closed_without_changing_earlier_days(api, fetcher):
    api.order("a", "o", "offer", "2024-02-01", 100, "2024-02-02")
    fetcher("2024-02-05")
    api.order("a", "o", "offer", "2024-02-01", 100, "2024-02-06")
    assert fetcher("2024-02-06") == {}
    api.order("a", "o", "offer", "2024-02-01", 60, "2024-02-07")
    fetcher("2024-02-07")
    api.order("a", "o", "offer", "2024-02-01", 60, "2024-02-09", live=False)
    fetcher("2024-02-12")
    assert fetcher("2024-02-13") == {}
    api.order("a", "o", "offer", "2024-02-01", 60, "2024-02-14")
    fetcher("2024-02-14")
    assert fetcher.rows("orders", COLUMNS) == [
        (1, "ask", 100, None),
        (7, "ask", 60, None),
        (9, "ask", 60, 9),
        (14, "ask", 60, None),
    ]


def test_an_order_that_lapses_or_vanishes_closes_on_the_day_it_was_last_seen(api, fetcher):
    api.order("a", "lapses", "bid", "2024-02-01", 1)
    api.order("a", "vanishes", "bid", "2024-02-01", 2)
    fetcher("2024-02-06")
    api.orders["a"]["lapses"]["isLive"] = False
    del api.orders["a"]["vanishes"]
    fetcher("2024-02-09")
    assert fetcher.rows("orders", COLUMNS, "closed_on is not null") == [(6, "bid", 1, 6), (6, "bid", 2, 6)]


def test_orders_outlast_the_three_months_of_history(api, fetcher):
    api.order("a", "closed", "bid", "2024-01-02", 1, "2024-01-05", live=False)
    api.order("a", "live", "bid", "2023-06-01", 2)
    api.old_orders = ["live"]
    fetcher()
    api.old_orders = ["live", "closed"]
    assert fetcher("2024-05-01") == {}
    assert fetcher.rows("orders", COLUMNS) == [(1, "bid", 2, None), (2, "bid", 1, 5)]


def test_the_orders_of_a_company_that_is_no_longer_fetched_close(api, fetcher):
    api.order("a", "o", "bid", "2024-02-01", 1)
    fetcher("2024-02-06")
    fetcher.set('caplight.exclude = ["a"]')
    assert fetcher("2024-02-07") == {"orders": (1, 0, 0)}
    assert fetcher.rows("orders", COLUMNS)[-1] == (6, "bid", 1, 6)


def test_an_order_in_shares_is_worth_its_shares_at_its_price(api, fetcher):
    for company, order, terms in (
        ("a", "in_shares", {"minShares": 80_000, "price": 12.5}),
        ("a", "in_both", {"minVolume": 700, "minShares": 80_000, "price": 12.5}),
        ("b", "unpriced", {"minShares": 80_000}),
    ):
        api.order(company, order, "bid", "2024-02-01", 0)
        api.orders[company][order].update({"minVolume": None, "maxVolume": None} | terms)
    fetcher()
    sizes = [("in_both", 700), ("in_shares", 1_000_000), ("unpriced", None)]
    assert fetcher.rows("orders", "order_id, volume") == sizes
    assert "Some orders of Bellows have no size" in fetcher.warnings
