"""Listed closes and exchange rates that look wrong."""

from datetime import date

import pytest

from vc_index_pipeline_tests.listed_market import ListedMarket

DAY, NEXT = "2024-01-10", "2024-01-11"


@pytest.mark.parametrize("stop", ["2024-01-09", DAY])
def test_a_jump_in_usd_is_raised_unless_an_action_or_a_new_currency_explains_it(folder, stop):
    market = ListedMarket(folder)
    market.rate("GBP", 1.25)
    market.rate("JPY", 0.007, {DAY: 7})
    market.security("pence", 80, {DAY: 8000, NEXT: 80}, currency="GBP")
    market.security("rate", 1000, currency="JPY")
    market.security("unrecorded", 100, {DAY: 50})
    market.security("modest", 100, {DAY: 135})
    market.security("recorded", 100, {DAY: 50})
    market.action(DAY, "recorded", "split", ratio=2)
    market.security("bankrupt", 100, {DAY: 1})
    market.action(DAY, "bankrupt", "bankruptcy")
    market.security("requoted", 80, {DAY: 8000}, currency="GBP")
    market.restate("requoted", DAY, currency="GBX")
    vouched = 'sources.fx_rates.units.usd_rate = "USD"\n'  # or the yen's rate of $7 would be refused
    market.write().settings(vouched + folder.project.settings_file.read_text())
    folder.update(date.fromisoformat(stop)).update()

    alerts = "from price_alerts where kind not in ('still_quoted', 'repeated_rate')"
    assert folder.rows(f"select distinct vendor, kind {alerts}") == [("(listed)", "jump")]
    sql = f"select company_id, date::text, message {alerts} order by all"
    found = [
        (security, day, message.split(" with no action behind it: "))
        for security, day, message in folder.rows(sql)
    ]
    units = "or wrong units, by a factor of 100"
    assert found == [
        (
            "pence",
            DAY,
            ["in USD, 100 to 10000 (+9900%)", f"likely split 1:100 (reverse, ratio 0.01), {units}"],
        ),
        ("pence", NEXT, ["in USD, 10000 to 100 (-99%)", f"likely split 100:1 (ratio 100), {units}"]),
        ("rate", DAY, ["in USD, 7 to 7000 (+99900%)", "wrong units, by a factor of 1,000"]),
        ("unrecorded", DAY, ["in USD, 100 to 50 (-50%)", "likely split 2:1 (ratio 2)"]),
    ]


def test_a_split_that_the_close_does_not_follow(folder):
    market = ListedMarket(folder)
    market.security("A", 100, {NEXT: 80})
    market.action(DAY, "A", "split", ratio=1.25)
    ((day, kind, message),) = market.run().rows("select date::text, kind, message from price_alerts")
    assert (day, kind) == (DAY, "old_basis")
    assert message.startswith(f"in USD, 100 to 100 does not follow the split of {DAY} (ratio 1.25)")
