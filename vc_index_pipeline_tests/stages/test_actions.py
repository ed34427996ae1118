"""Every action, in a divisor index and in a cash index.

Each case has its own two indexes. On 2024-03-15 they buy 5 shares of A at 100 and 10 of B at 50.
B rises to 55 on 2024-05-01. The next reviews close on 2024-06-21 and 2024-09-20.
"""

from collections import defaultdict

import pytest

from vc_index_pipeline_tests.stages.markets import action, lookup, write

WEDNESDAY = "04-10"
UNMOVED = {WEDNESDAY: (1000, 1000), "05-01": (1050, 1050)}
# A is worth 400 after paying 100. The divisor falls to 0.9, or the 100 waits in cash.
PAID_100 = {WEDNESDAY: (1000, 1000), "05-01": (950 / 0.9, 1050)}
SOLD_AT_100 = {WEDNESDAY: (1000, 1000), "04-12": (1000, 1000), "05-01": (1100, 1050)}


def case(*actions, levels, quotes=None, closes=None):
    """A's actions, quotes and public closes, and the levels (divisor, cash) by day of 2024."""
    return {"actions": actions, "quotes": quotes or {}, "closes": closes or {}, "levels": levels}


def on(kind, day=WEDNESDAY, **terms):
    return day, kind, terms


CASES = {
    "split": case(on("split", ratio=2), levels=UNMOVED),
    "reverse_split": case(on("split", ratio=0.25), quotes={"04-11": 400}, levels=UNMOVED),
    "split_and_a_rise": case(on("split", ratio=2), quotes={WEDNESDAY: 55}, levels={WEDNESDAY: (1050, 1050)}),
    "split_on_a_saturday": case(on("split", "04-06", ratio=2), quotes={"04-08": 50}, levels=UNMOVED),
    "dividend": case(on("dividend", amount=4), levels={WEDNESDAY: (1000, 1020), "05-01": (1050, 1070)}),
    "special_dividend": case(on("special_dividend", amount=20), levels=PAID_100),
    "spin_off": case(on("spin_off", amount=20), levels=PAID_100),
    "a_fifth_of_the_valuation": case(on("special_dividend", deal_amount=2e8), levels=PAID_100),
    "amount_beats_deal_amount": case(on("spin_off", amount=20, deal_amount=9e8), levels=PAID_100),
    "amount_not_below_the_price": case(on("special_dividend", amount=100), levels=UNMOVED),
    "deal_not_below_the_valuation": case(on("spin_off", deal_amount=1e9), levels=UNMOVED),
    "split_comes_first": case(on("special_dividend", amount=10), on("split", ratio=2), levels=PAID_100),
    **{
        kind: case(
            on(kind, price=130),
            quotes={WEDNESDAY: 110, "04-12": 120, "04-15": 200},
            levels={WEDNESDAY: (1050, 1050), "04-12": (1100, 1050), "05-01": (1210, 1100)},
        )
        for kind in ("acquisition", "merger", "reverse_merger", "buyout")
    },
    "quoted_five_days_before_a_deal": case(
        on("merger", price=130), quotes={"04-03": 100}, levels=SOLD_AT_100
    ),
    "quoted_six_days_before_a_deal": case(
        on("merger", price=130), quotes={"04-02": 100}, levels={"04-12": (1000, 1150), "05-01": (1100, 1200)}
    ),
    "two_deals_on_one_day_and_one_price": case(
        on("acquisition", price=130), on("buyout"), levels={"04-12": (1000, 1150)}
    ),
    "deal_without_a_price": case(on("buyout"), levels=SOLD_AT_100),
    **{
        kind: case(on(kind), levels={"04-11": (1000, 500), "04-12": (500, 500), "05-01": (550, 550)})
        for kind in ("bankruptcy", "out_of_business")
    },
    "bankrupt_the_day_before_a_review": case(
        on("bankruptcy", "06-20"), levels={"06-20": (1050, 550), "06-21": (550, 550), "06-24": (550, 550)}
    ),
    # The lock-up ends on Saturday 04-20.
    "ipo": case(
        on("ipo", price=120, lockup_days=10),
        quotes={"04-11": 70},
        closes={"04-12": 140, "04-22": 160, "04-23": 300},
        levels={"04-11": (1100, 1100), "04-15": (1200, 1100), "04-23": (1300, 1100), "05-01": (1430, 1150)},
    ),
    "ipo_without_a_price": case(
        on("ipo"),
        quotes={WEDNESDAY: 110, "04-11": 120},
        closes={"04-12": 140},
        levels={WEDNESDAY: (1050, 1050), "04-11": (1100, 1050), "04-12": (1200, 1050)},
    ),
    # The reviews take A back to half of 1150. It doubles on day 180, and leaves at that close.
    "ipo_held_for_180_days": case(
        on("ipo", price=120),
        closes={"10-07": 240, "10-08": 999},
        levels={"10-04": (1150, 1150), "10-07": (1725, 1150), "10-08": (1725, 1150)},
    ),
    "split_in_a_lock_up": case(
        on("ipo", price=120),
        on("split", "04-15", ratio=3),
        closes={"04-16": 44},
        levels={"04-15": (1100, 1100), "04-16": (1160, 1100)},
    ),
    "bankrupt_in_a_lock_up": case(
        on("ipo", price=120), on("bankruptcy", "04-15"), levels={"04-16": (1100, 1100), "04-17": (500, 1100)}
    ),
}
POLICIES = {
    "divisor": "{}",
    "cash": '{ proceeds = "cash", hold_through_lockup = false, '
    "exit_delay_days = 0, deal_price_after_days = 5 }",
}


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    feeds, settings = defaultdict(list), ""
    for name, given in CASES.items():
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
    return write(tmp_path_factory.mktemp("actions"), settings, **feeds).update()


@pytest.fixture(scope="module")
def levels(market):
    return lookup(market, "select index_id, date, level from index_levels")


@pytest.mark.parametrize("name", CASES)
def test_levels(levels, name):
    for day, expected in {"03-15": (1000, 1000), **CASES[name]["levels"]}.items():
        found = tuple(levels[f"{name}-{method}", f"2024-{day}"] for method in POLICIES)
        assert found == pytest.approx(expected, rel=1e-12), day


def test_a_split_multiplies_the_holding(market):
    held = "select units, price, weight from index_constituents where company_id = 'split.A' and date = ?"
    assert market.rows(held, "2024-04-09") == [(5, 100, 0.5)] * 2
    assert market.rows(held, "2024-04-10") == [(10, 50, 0.5)] * 2


def test_a_review_returns_the_divisor_to_one_and_the_cash_to_zero(market):
    sql = "select divisor, cash from index_levels where index_id = ? and date in ('2024-06-20', '2024-06-21')"
    assert market.rows(f"{sql} order by date", "special_dividend-divisor") == [(0.9, 0), (1, 0)]
    assert market.rows(f"{sql} order by date", "special_dividend-cash") == [(1, 100), (1, 0)]


def test_a_locked_up_member_shows_where_its_price_is_from(market):
    sql = "select date, price_source from index_constituents where index_id = ? and company_id = ?"
    sources = lookup(market, sql, "ipo-divisor", "ipo.A")
    assert [sources[f"2024-04-{day}"] for day in ("09", "10", "12")] == ["model", "ipo_price", "public_close"]
    assert max(sources) == "2024-04-19"


def test_the_three_returns_are_equal(market):
    assert market.rows("select bool_and(total_return = level and net_return = level) from index_levels") == [
        (True,)
    ]


def test_an_empty_index_stays_flat_until_its_company_is_private_again(tmp_path):
    folder = write(
        tmp_path,
        '[indexes.alone]\nprice = "evaluated"',
        vendor_prices="""
            2024-03-01,A,caplight,100  2024-07-01,A,caplight,120  2024-08-01,A,caplight,30
            2024-12-23,A,caplight,33
        """,
        corporate_actions=[action("2024-07-01", "A", "buyout")],
        # A round on the day of the exit is not later than it. The second is after September's data date.
        funding_rounds="2024-07-01,A,1e9  2024-09-03,A,1e9",
    ).update()
    levels = lookup(folder, "select date, level from index_levels")
    assert min(levels) == "2024-06-21"  # nobody had a price on March's data date
    assert {level for day, level in levels.items() if "2024-07-01" <= day <= "2024-12-20"} == {1200}
    assert levels["2024-12-23"] == pytest.approx(1320)
    assert folder.rows("select cash from index_levels where date = '2024-09-23'") == [(1200,)]


def test_a_write_off_in_a_large_cash_index_leaves_no_cash(tmp_path):
    """The sum of twenty holdings with one at zero can differ in its last digit from that of the nineteen."""
    numbers = range(10, 30)
    folder = write(
        tmp_path,
        '[indexes.cash]\nprice = "evaluated"\nactions = { proceeds = "cash", exit_delay_days = 0 }',
        vendor_prices=[
            f"{day},C{n},caplight,{price}"
            for n in numbers
            for day, price in (("2024-02-29", 7), ("2024-04-01", n), ("2024-04-30", n))
        ],
        corporate_actions=[action(f"2024-04-{n}", f"C{n}", "bankruptcy") for n in range(10, 20)],
    ).update()
    assert folder.rows("select distinct cash from index_levels") == [(0,)]
    level = lookup(folder, "select date, level from index_levels")["2024-04-30"]
    assert level == pytest.approx(50 / 7 * sum(range(20, 30)))


def test_a_deal_price_is_carried_through_a_split_before_the_leaving_day(tmp_path):
    folder = write(
        tmp_path,
        '[indexes.mine]\nprice = "evaluated"\nactions.deal_price_after_days = 5',
        vendor_prices="2024-02-29,A,caplight,100  2024-02-29,B,caplight,50  2024-04-12,B,caplight,50",
        corporate_actions=[
            action("2024-04-10", "A", "acquisition", price=130),
            action("2024-04-11", "A", "split", ratio=2),
        ],
    ).update()
    assert lookup(folder, "select date, level from index_levels")["2024-04-12"] == pytest.approx(
        10 * 65 + 500
    )
