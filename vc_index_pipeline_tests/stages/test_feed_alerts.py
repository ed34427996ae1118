"""Alerts on what is too doubtful to hold, and on vendors that come and go. Day 10 is 2024-04-15."""

from datetime import date

import pandas as pd
import pytest

from vc_index_pipeline.publication.open_alerts import open_alerts
from vc_index_pipeline_tests.listed_market import ListedMarket
from vc_index_pipeline_tests.stages.markets import action, write

DAYS = [str(day.date()) for day in pd.bdate_range("2024-04-01", "2024-05-03")]


def quotes(company, then=(100, 1e9), vendor="caplight", days=DAYS):
    """At 100 with a market cap of $1bn, and from day 10 at `then`. A cent on odd days keeps it unfrozen."""
    figures = [(100, 1e9) if day < DAYS[10] else then for day in days]
    return [
        f"{d},{company},{vendor},{p + n % 2 / 100},{c}"
        for n, (d, (p, c)) in enumerate(zip(days, figures, strict=True))
    ]


def alerts(folder):
    return folder.rows("select company_id, kind, date::text from price_alerts order by all")


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    prices = [
        *quotes("cap", (100, 1e12)),
        *quotes("split", (50, 1e9)),
        *quotes("bankrupt"),
        *quotes("bought"),
    ]
    prices += [
        row for name in ("gone", "no_close", "stops", "trades") for row in quotes(name, days=DAYS[:12])
    ]
    actions = [action(DAYS[10], name, "ipo") for name in ("no_close", "stops", "trades")]
    actions += [action(DAYS[10], name, "bankruptcy") for name in ("bankrupt", "gone")]
    actions += [action(DAYS[10], "bought", "acquisition"), action(DAYS[10], "split", "split", ratio=2)]
    closes = [f"{day},trades,100" for day in DAYS[10:]] + [f"{day},stops,100" for day in DAYS[10:12]]
    root = tmp_path_factory.mktemp("doubts")
    folder = write(root, vendor_prices=prices, corporate_actions=actions, public_prices=closes)
    return folder.update(date(2024, 4, 18)).update()


def test_private_companies(market):
    assert alerts(market) == [
        ("bankrupt", "still_quoted", DAYS[13]),
        ("bankrupt", "still_quoted", "2024-05-01"),
        ("bought", "still_quoted", DAYS[13]),
        ("bought", "still_quoted", "2024-05-01"),
        ("cap", "market_cap", DAYS[10]),
        ("no_close", "no_closes", DAYS[14]),
        ("stops", "no_closes", DAYS[16]),
    ]


def test_open_alerts_are_those_not_yet_reviewed(market, tmp_path):
    folder = market.copy(tmp_path)
    folder.settings("checks.alerts_reviewed_through = 2024-04-18")
    with folder.inputs() as inputs:
        found = open_alerts(inputs.db, inputs.config.settings, date(2024, 4, 30))
    assert list(found) == ["no_close", "stops"]
    assert found["stops"][0].startswith(f"{DAYS[16]} no_closes, (public): no close for 5 business days")


def test_listed_securities_and_rates(folder):
    market, day = ListedMarket(folder, "2024-01-02"), "2024-01-22"
    market.rate("GBP", 1.2, {d: 1.2 + n / 1000 for n, d in enumerate(market.days) if d <= pd.Timestamp(day)})
    market.security("halted", 100, {day: None})
    market.security("delisted", 100, {day: None})
    market.action(day, "delisted", "delisting")
    market.security("bankrupt")
    market.action(day, "bankrupt", "bankruptcy")
    market.security("shares")
    market.restate("shares", day, shares_outstanding=10_000_000_000)
    market.security("split", 100, {day: 50})
    market.action(day, "split", "split", ratio=2)
    market.restate("split", day, shares_outstanding=20_000_000)
    assert alerts(market.write().update(date(2024, 1, 25)).update()) == [
        ("GBP", "repeated_rate", "2024-01-26"),
        ("bankrupt", "still_quoted", "2024-01-25"),
        ("halted", "no_closes", "2024-01-26"),
        ("shares", "market_cap", day),
    ]


def test_a_vendor_raises_nothing_once_it_is_not_listed_and_earlier_days_are_not_recalculated(tmp_path):
    prices = [*quotes("A", (130, 1.3e9)), *quotes("A", (80, 1e12), "zanbato")]
    folder = write(tmp_path, vendor_prices=prices).update()
    assert {kind for _, kind, _ in alerts(folder)} == {"vendors_apart", "market_cap"}
    folder.settings(f'[[pricing.changes]]\neffective = {DAYS[10]}\nreason = "ended"\nvendors = ["caplight"]')
    with folder.inputs() as inputs:
        sql = "select valid_through::text from meta.coverage where stage = 'price_alerts'"
        assert inputs.db.value(sql) == "2024-04-14"
    assert alerts(folder.update()) == []
