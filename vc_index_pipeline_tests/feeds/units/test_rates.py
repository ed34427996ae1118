import pytest

from vc_index_pipeline_tests.feeds.desk import advised


def rates(currency, rate):
    return f"date,currency,usd_rate\n2025-03-03,{currency},{rate}\n"


@pytest.mark.parametrize(("currency", "rate"), [("JPY", 160), ("SEK", 10), ("ILS", 4), ("KWD", 0.3125)])
def test_a_rate_that_is_upside_down_is_refused_until_it_is_turned_or_vouched_for(desk, currency, rate):
    turned, vouched = advised(desk.problems("fx_rates.csv", rates(currency, rate)))
    assert desk.column("usd_rate", "fx_rates.csv", rates(currency, rate), **turned) == [1 / rate]
    assert desk.column("usd_rate", "fx_rates.csv", rates(currency, rate), **vouched) == [rate]


def test_a_rate_that_was_the_right_way_up_is_not_turned(desk):
    assert "take out rates_per" in desk.problems("fx_rates.csv", rates("JPY", 0.0067), rates_per="USD")


def test_a_rate_for_a_hundred_units(desk):
    per_hundred = advised(desk.problems("fx_rates.csv", rates("JPY", 0.67)))[0]
    assert desk.column("usd_rate", "fx_rates.csv", rates("JPY", 0.67), **per_hundred) == [0.0067]


def test_a_rate_near_one_can_only_be_doubted(desk):
    (warning,) = desk.read("fx_rates.csv", rates("GBP", 0.79))[1].warnings
    assert 'rates_per = "USD"' in warning.cause
    content = rates("EUR", 0.92).replace("usd_rate", "EUR per USD")
    (warning,) = desk.read("fx_rates.csv", content, columns={"usd_rate": "EUR per USD"})[1].warnings
    assert 'rates_per = "USD"' in warning.cause
    assert desk.read("fx_rates.csv", rates("GBP", 1.27))[1].warnings == []


def test_rates_in_a_home_currency(desk):
    content, wide = "date,USD,EUR\n2025-03-03,1.25,1.5\n", {"names": "currency", "values": "usd_rate"}
    assert 'set rates_in = "CAD" in place of rates_per' in desk.problems(
        "fx_rates.csv", content, wide=wide, rates_per="CAD"
    )
    rows, log = desk.read("fx_rates.csv", content, wide=wide, rates_in="CAD")
    assert {row["currency"]: row["usd_rate"] for row in rows} == pytest.approx({"CAD": 0.8, "EUR": 1.2})
    assert not log.problems + log.warnings
