"""Debt, derivatives, vehicles and zeros give no price, however funds label them."""

import pytest

from vc_index_pipeline.sources.nport.pricing.market import price_market
from vc_index_pipeline.sources.nport.pricing.marks import LeftOut
from vc_index_pipeline_tests.sources.nport.filings import WATCH_LIST, Priced, held

DEBT, DERIVATIVE, VEHICLE, WORTHLESS = LeftOut.DEBT, LeftOut.DERIVATIVE, LeftOut.VEHICLE, LeftOut.WORTHLESS


@pytest.mark.parametrize(
    ("labels", "reason"),
    [
        ({"units": "PA", "asset_cat": "LON"}, DEBT),
        ({"title": "SpaceX convertible note"}, DEBT),
        ({"units": "NC", "asset_cat": "DE", "balance": "-118"}, DERIVATIVE),
        ({"title": "SpaceX warrants"}, DERIVATIVE),
        ({"title": "SPACEX CONVERTIBLE INTEREST RT 2 PP"}, DERIVATIVE),
        ({"title": "SPACEX CVT INT PP"}, DERIVATIVE),
        ({"title": "SpaceX profit participation units"}, DERIVATIVE),
        ({"value_usd": "1000"}, LeftOut.DOLLARS),
        ({"title": "SpaceX escrow stock"}, DERIVATIVE),
        ({"asset_cat": "OTHER", "other_asset": "Special Purpose Vehicle"}, VEHICLE),
        ({"issuer": "Example Partners II LLC (SpaceX)"}, VEHICLE),
        ({"issuer": "Example SpaceX, L.P."}, VEHICLE),
        ({"issuer": "Example Ltd (economic exposure to SpaceX)"}, VEHICLE),
        ({"balance": "N/A"}, "no number of shares, or no value"),
        ({"value_usd": "N/A"}, "no number of shares, or no value"),
        ({"balance": "0"}, "no number of shares, or no value"),
        ({"balance": "-5", "value_usd": "-2000"}, "a short position"),
        ({"value_usd": ".000"}, WORTHLESS),
        ({"balance": "516103", "value_usd": "5.16"}, WORTHLESS),
        ({"title": "SpaceX and Canva"}, "names several watched companies"),
    ],
)
def test_what_is_not_a_share_is_left_out_with_its_reason(labels, reason):

    direct = held("A", "2026-03-31", 526.59, issuer="SpaceX")
    market = price_market(
        [direct, held("B", "2026-03-31", 483.89, **{"issuer": "SpaceX"} | labels)], WATCH_LIST
    )
    assert [row.price for row in market.histories["spacex"].prices] == [pytest.approx(526.59)]
    assert {mark.left_out for mark in market.marks} == {None, reason}


@pytest.mark.parametrize(
    "labels",
    [
        {"issuer": "RAMP CLASS A COMMON STOCK", "units": "OU", "asset_cat": ""},
        {"units": "NC", "asset_cat": "EP"},
        {"asset_cat": "STIV"},
        {"issuer": "STRIPE LLC"},
        {"issuer": "Fanatics Holdings LLC"},
        {"currency": "EUR"},
        {"fair_value_level": "1", "restricted": "N"},
    ],
)
def test_shares_count_under_any_label(labels):
    assert Priced(held("A", "2026-03-31", 90, **labels)).prices == [90]


@pytest.mark.parametrize("title", ["OPEN AI GLOBAL LLC CONVERTIBLE INTEREST RT PP", "OPENAI GLOBAL, LLC"])
def test_a_claim_at_a_dollar_a_unit_is_not_the_first_price(title):
    claim = held("A", "2025-03-31", 1, 5_000_000, issuer="OpenAI", title=title)
    shares = held("A", "2025-06-30", 430, 12_000, issuer="OpenAI", title="OPENAI GROUP PBC CL A")
    found = Priced(claim, shares)
    assert (found.prices, found.splits) == ([430], [])


def test_a_share_may_still_be_worth_a_dollar():
    assert Priced(held("A", "2026-03-31", 1, title="Stripe Series A")).prices == [1]
    assert Priced(held("A", "2026-03-31", 1.5), held("A", "2026-06-30", 1)).prices == [1.5, 1]
