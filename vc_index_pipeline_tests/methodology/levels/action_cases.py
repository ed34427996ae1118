"""Cases of one company's actions, each in a divisor index and in a cash index of its own.

On 2024-03-15 the two buy 5 shares of A at 100 and 10 of B at 50. B rises to 55 on 2024-05-01. The next
reviews close on 2024-06-21 and 2024-09-20.
"""

from collections import defaultdict

import pytest

from vc_index_pipeline_tests.stages.markets import action, write

WEDNESDAY = "04-10"
POLICIES = {
    "divisor": "{}",
    "cash": '{ proceeds = "cash", hold_through_lockup = false, '
    "exit_delay_days = 0, deal_price_after_days = 5 }",
}


def case(*actions, levels, quotes=None, closes=None):
    """A's actions, quotes and public closes, and the levels (divisor, cash) by day of 2024."""
    return {"actions": actions, "quotes": quotes or {}, "closes": closes or {}, "levels": levels}


def on(kind, day=WEDNESDAY, **terms):
    return day, kind, terms


def calculate(root, cases):
    """One project with every case."""
    feeds, settings = defaultdict(list), ""
    for name, given in cases.items():
        a, b = f"{name}.A", f"{name}.B"
        feeds["companies"] += [f"{a},A,{name}", f"{b},B,{name}"]
        feeds["funding_rounds"].append(f"2024-01-02,{a},1e9")
        for company, quotes in (
            (a, {"02-29": 100} | given["quotes"]),
            (b, {"02-29": 50, "05-01": 55, "10-08": 55}),
        ):
            feeds["vendor_prices"] += [
                f"2024-{day},{company},caplight,{price}" for day, price in quotes.items()
            ]
        feeds["public_prices"] += [f"2024-{day},{a},{close}" for day, close in given["closes"].items()]
        feeds["corporate_actions"] += [
            action(f"2024-{d}", a, kind, **terms) for d, kind, terms in given["actions"]
        ]
        for method, policy in POLICIES.items():
            settings += f'[indexes.{name}-{method}]\nprice = "evaluated"\n'
            settings += f'eligibility.sectors = ["{name}"]\nactions = {policy}\n'
    return write(root, settings, **feeds).update()


def assert_levels(levels, name, given):
    for day, expected in {"03-15": (1000, 1000), **given["levels"]}.items():
        found = tuple(levels[f"{name}-{method}", f"2024-{day}"] for method in POLICIES)
        assert found == pytest.approx(expected, rel=1e-12), day
