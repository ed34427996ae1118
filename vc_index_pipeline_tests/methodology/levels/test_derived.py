"""Derived indexes, on paper. `mine` starts on 03-04 with only A, and the series `bond` is at 50."""

from datetime import date

import pandas as pd
import pytest
from pytest import approx

from vc_index_pipeline_tests.paper_market import PaperMarket, steps
from vc_index_pipeline_tests.support import Folder

A = {"A": {"03-01": 100, "03-11": 200, "03-19": 100}}
FAMILY = """
[indexes]
blend.underlying = { mine = 0.6, bond = 0.4 }
drifting = { underlying = { mine = 0.6, bond = 0.4 }, schedule.months = [] }
euros = { underlying = "mine", currency = "EUR", base_level = 100 }
euros_net = { underlying = "euros", decrement = { rate = 0.365 } }
dollars_again = { underlying = "euros", currency = "USD" }
points = { underlying = "bond", base_date = 2024-03-08, decrement = { points = 3600, day_count = 360 } }
used_up = { underlying = "bond", base_level = 25, decrement = { points = 3600, day_count = 360 } }
[indexes.switched]
underlying = "bond"
end_date = 2024-03-20
changes = [{ effective = 2024-03-11, reason = "to shares in euros", underlying = "mine", currency = "EUR" }]
"""


def write(folder, others, rates=None, bond=50):
    rates = steps({"EUR": rates or {"03-01": 1.0, "03-12": 1.25}})
    folder.write("feeds/fx_rates.csv", pd.DataFrame(rates, columns=["date", "currency", "usd_rate"]))
    folder.write(
        "feeds/benchmarks.csv", pd.DataFrame(steps({"bond": bond}), columns=["date", "benchmark_id", "level"])
    )
    rules = "selection.basket = true\nschedule.months = []"
    return PaperMarket(folder, listed=True).write(
        A, rules, "03-05,A", "03-06,A,dividend,,,,10", others=others
    )


@pytest.fixture(scope="module")
def family(tmp_path_factory):
    market = write(Folder(tmp_path_factory.mktemp("family")), FAMILY)
    market.folder.update()
    return market


@pytest.mark.parametrize(
    ("index", "day", "level"),
    [
        ("blend", "03-01", None),  # `mine` has no level yet.
        ("blend", "03-11", 1600),
        ("blend", "03-19", 1600 * (0.6 * 0.5 + 0.4)),  # Its weights were reset on 03-15.
        ("drifting", "03-19", 1000),
        ("euros", "03-12", 100 * 2 / 1.25),
        ("euros_net", "03-11", 1000 * 0.999**4 * (2 - 0.003)),  # four days, then a weekend
        ("euros_net", "03-12", 1000 * 0.999**4 * (2 - 0.003) * (0.8 - 0.001)),
        ("dollars_again", "03-12", 2000),
        ("points", "03-12", 1000 - 40),
        ("used_up", "03-04", 0),
        ("used_up", "04-05", 0),
        ("switched", "03-08", 1000),
        ("switched", "03-12", 1600),
        ("switched", "03-21", None),
    ],
)
def test_levels(family, index, day, level):
    assert family.level(day, index) == approx(level)


def test_each_series_follows_its_own(family):
    """A's dividend adds 10% to the total return, and 7% after tax."""
    sql = "select level, total_return, net_return from index_levels where index_id = 'blend' and date = ?"
    assert family.folder.rows(sql, "2024-03-06") == [approx((1000, 1060, 1042))]


def test_the_table_of_indexes_has_the_family(family):
    rows = family.folder.rows(
        "select index_id, kind, parent_id, currency from indexes where index_id like 'e%' order by 1"
    )
    assert rows == [("euros", "derived", "mine", "EUR"), ("euros_net", "derived", "euros", "EUR")]


def test_day_by_day_equals_one_backfill(family, folder):
    write(folder, FAMILY)
    for day in (8, 15):
        folder.update(date(2024, 3, day))
    sql = "from index_levels order by all"
    assert folder.update().rows(sql) == family.folder.rows(sql)


def test_each_mistake_stops_only_its_index(folder):
    others = """
        [indexes]
        hen.underlying = "egg"
        egg.underlying = "hen"
        chick.underlying = "hen"
        typo.underlying = "mien"
        heavy.underlying = { mine = 0.6, bond = 0.6 }
        yen = { underlying = "mine", currency = "JPY" }
        euros = { underlying = "mine", currency = "EUR" }
        late.underlying = "bond"
        sound.underlying = "mine"
        """
    market = write(
        folder, others, {"03-01": 1.1, "03-12": None}, bond={"03-01": 50, "03-07": None, "03-20": 50}
    )
    market.folder.update()
    for said in (
        "hen: it follows itself",
        "chick: its underlying hen is not calculated",
        "typo: its underlying 'mien' is no index, and is not in the feed benchmarks. Did you mean 'mine'?",
        "heavy: its underlyings' weights sum to 1.2",
        "yen: fx_rates has no rate for JPY",
        "euros: fx_rates has no rate for EUR on 2024-03-19",
    ):
        assert said in market.errors()
    last_days = dict(
        folder.rows("select index_id, strftime(max(date), '%m-%d') from index_levels group by all")
    )
    assert last_days == {"mine": "04-05", "sound": "04-05", "euros": "03-18", "late": "03-13"}
    assert (
        "no level of bond on 2024-03-14"
        in dict(folder.rows("select index_id, message from review_failures"))["late"]
    )


def test_a_project_may_have_only_outside_series(folder):
    series = steps({"x": {"03-01": 10, "03-05": 11, "03-12": None}, "y": 20})
    folder.write("feeds/benchmarks.csv", pd.DataFrame(series, columns=["date", "benchmark_id", "level"]))
    folder.settings("[indexes.both]\nunderlying = { x = 0.5, y = 0.5 }")
    assert folder.update().rows("select max(date), arg_max(level, date) from index_levels") == [
        (date(2024, 3, 11), approx(1050))
    ]


def test_a_family_outlives_a_retired_index(folder):
    others = """
        [indexes]
        of_bond.underlying = "bond"
        ending.underlying = "mine"
        late.underlying = "mine"
        late.changes = [{ effective = 2024-03-25, reason = "r", underlying = "bond" }]
        """
    market = write(folder, others)
    market.write(
        {"A": {"03-01": 10, "03-21": None}}, "selection.basket = true\nend_date = 2024-03-20", others=others
    ).folder.update()
    last_days = dict(
        folder.rows("select index_id, strftime(max(date), '%m-%d') from index_levels group by all")
    )
    assert last_days == {"mine": "03-20", "ending": "03-20", "late": "03-20", "of_bond": "04-05"}
    assert folder.rows("select index_id, message like '%effective on 2024-03-21.' from review_failures") == [
        ("late", True)
    ]
