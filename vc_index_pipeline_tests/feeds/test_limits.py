"""Every number in a feed has stated limits."""

import pytest

from vc_index_pipeline.schemas.feeds import FEEDS
from vc_index_pipeline_tests.feeds.desk import PRICES


def test_every_number_has_limits():
    numbers = [c for feed in FEEDS.values() for c in feed.columns if c.kind in ("number", "integer")]
    assert [column.name for column in numbers if not column.limits] == []


@pytest.mark.parametrize("price", ["3.4e38", "1e9", "1e-9", "1e308", "5e-324"])
def test_a_price_past_them_is_refused(desk, price):
    desk.write("vendor_prices.csv", f"{PRICES}2024-01-03,caplight,a,{price}\n")
    refusal = desk.refusal()
    assert refusal.startswith("feeds/vendor_prices.csv, row 3: price") and "from 1e-8 to under 1e9" in refusal


@pytest.mark.parametrize("file", ["vendor_prices.csv", "vendor_prices/correction.csv"])
def test_such_a_row_that_an_earlier_release_stored_can_be_corrected(desk, file):
    desk.write("vendor_prices.csv", PRICES)
    desk.ingest()
    desk.write("vendor_prices.csv", PRICES.replace(",10", ",3.4e38"))
    desk.db.execute("update raw.vendor_prices set price = 3.4e38; update meta.feed_files set reader = 'old'")
    assert "row 2: price 3.4e+38 is outside" in desk.refusal()
    desk.write(file, PRICES.replace(",10", ",34"))
    assert str(desk.ingest().changed_from["vendor_prices"]) == "2024-01-02"
    assert desk.in_force("vendor_prices", "price") == [(34,)]


def test_complete_through_names_a_known_vendor(desk):
    desk.write("vendor_prices.csv", PRICES)
    desk.write("complete_through.csv", "date,vendor\n2024-02-01,caplite\n")
    assert "row 2: unknown vendor 'caplite'. Did you mean 'caplight'?" in desk.refusal()
