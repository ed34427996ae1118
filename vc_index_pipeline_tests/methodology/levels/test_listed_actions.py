"""Each action of a listed security, on paper.

Every case is an index of its own in one project. Its A and B close at 100 and weigh the same, so from
2023-12-15 it holds 5 units of each. B rises to 110 on 2024-01-12. The pound rises from 1.25 to 1.5 on 01-10.
"""

from datetime import date
from itertools import product
from string import ascii_uppercase

import pytest
from pytest import approx

from vc_index_pipeline_tests.listed_market import ListedMarket
from vc_index_pipeline_tests.support import Folder

START, BEFORE, DAY, NEXT, LATER = "2023-12-15", "2024-01-09", "2024-01-10", "2024-01-11", "2024-01-12"
HOLIDAY, REOPENS = "2024-01-15", "2024-01-16"  # The holiday is in New York only.


def case(*actions, levels, units=None, restated=None, **security):
    """Actions, A's closes and terms, and what is expected by day.

    A level is the price, total and net return, or one number if the three are equal.
    """
    return {"actions": actions, "security": security, "restated": restated, "levels": levels, "units": units}


def on(day, kind, security="A", **terms):
    return day, security, kind, terms


CASES = {
    "split": case(
        on(DAY, "split", ratio=2), then={DAY: 52}, units={DAY: {"A": 10, "B": 5}}, levels={DAY: 10 * 52 + 500}
    ),
    "dividends_are_reinvested_across_the_index_after_withholding": case(
        on(DAY, "dividend", amount=4),
        on(LATER, "dividend", "B", amount=2),
        then={DAY: 96},
        incorporation_country="IE",
        levels={
            DAY: (980, 980 + 20, 980 + 15),
            LATER: (1030, 1000 * (1030 + 10) / 980, 995 * (1030 + 7) / 980),
        },
    ),
    **{
        f"{kind}_moves_the_divisor_and_not_the_level": case(
            on(DAY, kind, amount=20),
            on(NEXT, kind, amount=80),  # This is not below the price, so it changes nothing.
            then={DAY: 80},
            levels={NEXT: 1000, LATER: 1000 * 950 / 900},
        )
        for kind in ("special_dividend", "spin_off")
    },
    "rights_are_taken_up_only_below_the_close": case(
        on(DAY, "rights", ratio=0.25, price=60),
        on(DAY, "rights", "B", ratio=1, price=100),
        then={DAY: 92},  # (100 + 0.25 * 60) / 1.25
        units={DAY: {"A": 6.25, "B": 5}},
        levels={DAY: 1000, LATER: 1000 * (575 + 550) / (575 + 500)},
    ),
    **{
        f"{kind}_at_{price or 'the_close'}_leaves_that_day".lower(): case(
            on(DAY, kind, price=price),
            then={DAY: 120, NEXT: 5},
            units={DAY: {"B": 5}},
            levels={DAY: level, LATER: level * 1.1},
        )
        for kind, price, level in [
            ("acquisition", 130, 1150),
            ("acquisition", None, 1100),
            ("delisting", 40, 700),
            ("delisting", None, 1100),
            ("bankruptcy", 40, 500),
        ]
    },
    "actions_without_a_close_adjust_the_carried_one": case(
        on(DAY, "special_dividend", amount=10),  # It is per new share: 100 / 2 - 10.
        on(DAY, "split", ratio=2),
        then={DAY: None, REOPENS: 44},
        levels={NEXT: 1000, REOPENS: 1000 * (440 + 550) / 900},
    ),
    **{
        f"a_close_of_{close}_on_our_holiday_is_split_exactly_once": case(
            on(ex_date, "split", ratio=2),
            on(HOLIDAY, "dividend", amount=close / 55),  # It pays 10 points either way.
            then={HOLIDAY: close, REOPENS: None},
            levels={REOPENS: (1100, 1110, 1107)},
        )
        for ex_date, close in [(HOLIDAY, 55), (REOPENS, 110)]
    },
    # 5 units become 10 at 80, beside B's 550. The 5 are paid 2 each.
    "a_holiday_dividend_is_not_paid_on_the_next_days_rights": case(
        on(HOLIDAY, "dividend", amount=2),
        on(REOPENS, "rights", ratio=1, price=60),
        then={REOPENS: 80},
        levels={REOPENS: (1050, 1050 * (1350 + 10) / 1350, 1050 * (1350 + 7) / 1350)},
    ),
    "pence_and_exchange_rates": case(
        on(DAY, "special_dividend", amount=1600),  # It comes off the previous close, at that rate: $20.
        on(NEXT, "dividend", amount=200),  # $3
        on(LATER, "acquisition", price=7000),  # $105
        close=8000,  # 80 pounds, $100
        then={DAY: 6400},
        currency="GBX",
        levels={
            NEXT: (980 / 0.9, (980 + 15) / 0.9, (980 + 10.5) / 0.9),
            LATER: tuple((525 + 550) / 0.9 * (980 + paid) / 980 for paid in (0, 15, 10.5)),
        },
    ),
    "a_carried_close_keeps_its_currency_and_follows_the_rate": case(
        on(BEFORE, "special_dividend", amount=16),
        close=8000,
        then={BEFORE: None, REOPENS: 70},
        currency="GBX",
        restated={"date": BEFORE, "currency": "GBP"},
        levels={BEFORE: 1000, DAY: (5 * 64 * 1.5 + 500) / 0.9, REOPENS: (5 * 70 * 1.5 + 550) / 0.9},
    ),
    "of_two_exits_on_one_day_the_one_with_a_price_wins": case(
        on(REOPENS, "acquisition"), on(REOPENS, "delisting", price=130), levels={REOPENS: 5 * 130 + 550}
    ),
    "a_price_beats_an_exit_on_the_holiday_before": case(
        on(HOLIDAY, "delisting"), on(REOPENS, "acquisition", price=130), levels={REOPENS: 5 * 130 + 550}
    ),
    "a_write_off_beats_an_earlier_price": case(
        on(HOLIDAY, "delisting", price=130), on(REOPENS, "bankruptcy"), levels={REOPENS: 550}
    ),
    "a_write_off_beats_a_later_price": case(
        on(HOLIDAY, "bankruptcy"), on(REOPENS, "delisting", price=130), levels={REOPENS: 550}
    ),
}


def write(folder):
    """Each case's securities are listed in a made-up country, which is all that its index admits."""
    market, indexes = ListedMarket(folder), ""
    market.rate("GBP", 1.25, {DAY: 1.5})
    for (name, given), letters in zip(CASES.items(), product("XY", ascii_uppercase), strict=False):
        country = "".join(letters)
        market.security(f"{name}.A", listing_country=country, **given["security"])
        market.security(f"{name}.B", listing_country=country, then={LATER: 110})
        if given["restated"]:
            market.restate(f"{name}.A", **given["restated"])
        for day, security, kind, terms in given["actions"]:
            market.action(day, f"{name}.{security}", kind, **terms)
        indexes += f'[indexes.{name}]\nextends = "mine"\n'
        indexes += f'listed.listing_countries = {{ 2023-01-03 = ["{country}"] }}\n'
    return market.write("weighting.liquidity = false\nlisted.withholding = { IE = 0.25 }", groups=indexes)


@pytest.fixture(scope="module", params=["in one run", "day by day"])
def results(request, tmp_path_factory):
    """Levels and units, by index and day. A day on its own loads only the actions that still matter."""
    folder = write(Folder(tmp_path_factory.mktemp("listed")))
    for stop in (DAY, LATER, REOPENS) if request.param == "day by day" else ():
        folder.update(date.fromisoformat(stop))
    folder.update()
    levels = folder.rows("select index_id, date::text, (level, total_return, net_return) from index_levels")
    units = folder.rows(
        """select index_id, date::text, map(list(company_id[-1]), list(units))
           from index_constituents group by all"""
    )
    return [{(index_id, day): value for index_id, day, value in rows} for rows in (levels, units)]


@pytest.mark.parametrize("name", CASES)
def test_levels_and_units(results, name):
    levels, units = results
    assert levels[name, START] == (1000, 1000, 1000)
    assert units[name, START] == approx({"A": 5, "B": 5})
    for day, expected in CASES[name]["levels"].items():
        assert levels[name, day] == approx(expected if isinstance(expected, tuple) else (expected,) * 3), day
    for day, expected in (CASES[name]["units"] or {}).items():
        assert units[name, day] == expected, day
