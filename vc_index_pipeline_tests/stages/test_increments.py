"""However the days are cut into runs, the tables equal those of one backfill."""

from dataclasses import replace
from datetime import date
from io import StringIO
from itertools import pairwise

import pandas as pd
import pytest

from vc_index_pipeline.demo.market import simulate
from vc_index_pipeline.errors import InputError, VcIndexError
from vc_index_pipeline.settings.calendar import load_exchange
from vc_index_pipeline.settings.model import CalendarSettings
from vc_index_pipeline.stages import calculation
from vc_index_pipeline.stages.calculation import calculate
from vc_index_pipeline.stages.graph import STAGES
from vc_index_pipeline.stages.planning import first_pending
from vc_index_pipeline_tests.listed_market import ListedMarket
from vc_index_pipeline_tests.support import Folder, silent
from vc_index_pipeline_tests.two_companies import SETTINGS, correct, quotes, start

LAST = date(2016, 1, 8)
SIMULATED = """
simulated = true
pricing.estimation.max_companies = 4
indexes.unicorn_20.selection.count = 6
indexes.venture_20 = { selection.count = 6, vintages_from = 2015-06-01 }
indexes.unicorn_20_vintage_2025.freeze = { effective_date = 2015-09-03, data_date = 2015-08-31 }
indexes.everything = {}
"""
# They fall on and around the days at which the runs are cut.
ACTIONS = """date,company_id,action,price,amount,ratio,lockup_days
2015-09-01,SIM0002,ipo,30,,,105
2015-12-12,SIM0003,special_dividend,,1,,
2015-12-16,SIM0004,acquisition,40,,,
2015-12-17,SIM0005,bankruptcy,,,,
2015-12-18,SIM0006,dividend,,0.5,,
2015-12-21,SIM0007,spin_off,,2,,
"""


@pytest.fixture(scope="module")
def feeds():
    sessions = load_exchange(CalendarSettings()).calendar.between(date(2014, 1, 1), date(2032, 12, 31))
    found = simulate(30, 5, sessions, LAST)
    names = ("companies", "vendor_prices", "market_activity", "funding_rounds")
    actions = pd.read_csv(StringIO(ACTIONS), parse_dates=["date"])
    return {name: found[name] for name in names} | {"corporate_actions": actions}


def deliver(folder, feeds, after, through):
    """The rows dated in (after, through], as new files."""
    folder.settings(SIMULATED)
    for name, rows in feeds.items():
        if name == "companies":
            folder.write("feeds/companies.csv", rows)
        elif len(new := rows[(rows["date"] > str(after)) & (rows["date"] <= str(through))]):
            folder.write(f"feeds/{name}/{through}.csv", new)
    return folder


def tables(folder):
    names = [table.name for stage in STAGES for table in stage.tables]
    return {name: folder.frame(f"from {name} order by all") for name in names}


def assert_same(actual, expected):
    for name, rows in expected.items():
        pd.testing.assert_frame_equal(actual[name], rows, rtol=1e-12, atol=1e-12, obj=name)


@pytest.fixture(scope="module")
def backfilled(feeds, tmp_path_factory):
    folder = deliver(Folder(tmp_path_factory.mktemp("backfill")), feeds, "2000-01-01", LAST).update()
    assert folder.rows("select count(distinct index_id) from index_levels") == [(7,)]
    assert folder.rows("select count(*) from filter_variances where process_source = 'estimated'") == [(4,)]
    return folder, tables(folder)


def test_files_arriving_day_by_day_give_the_backfill(folder, feeds, backfilled):
    cuts = [
        "2000-01-01",
        "2015-11-30",
        "2015-12-11",
        "2015-12-16",
        "2015-12-17",
        "2015-12-18",
        "2016-01-04",
        LAST,
    ]
    for after, through in pairwise(cuts):
        deliver(folder, feeds, after, through).update()
    assert_same(tables(folder), backfilled[1])


def test_a_rerun_in_chunks_changes_nothing(backfilled, tmp_path, monkeypatch):
    monkeypatch.setattr(calculation, "MIN_CHUNK_DAYS", 37)
    folder = backfilled[0].copy(tmp_path)
    with folder.inputs() as inputs:
        for stage in STAGES:
            calculate(inputs, replace(stage, chunk_cells=1), date(2015, 8, 20), date(2015, 12, 17), silent)
    assert_same(tables(folder), backfilled[1])


def test_a_removed_correction_leaves_no_trace(backfilled, tmp_path):
    folder = backfilled[0].copy(tmp_path)
    split = folder.write(
        "feeds/corporate_actions/z.csv", "date,company_id,action,ratio\n2015-11-04,SIM0001,split,3\n"
    )
    assert not tables(folder.update())["index_levels"].equals(backfilled[1]["index_levels"])
    split.unlink()
    assert_same(tables(folder.update()), backfilled[1])


def pending(folder):
    with folder.inputs() as inputs:
        days = {stage.name: first_pending(inputs, stage, date.max) for stage in STAGES}
    return {name: str(day) for name, day in days.items() if day}


def test_a_change_reaches_only_the_stages_and_days_that_it_can_affect(folder):
    assert pending(start(folder).update()) == {}
    whole = (folder.root / "feeds/vendor_prices.csv").read_text()
    folder.write("feeds/vendor_prices.csv", whole.replace("2024-03-20,north,A,10", "2024-03-20,north,A,12"))
    assert set(pending(folder).values()) == {"2024-03-20"}
    folder.update().settings(SETTINGS + "base_level = 100\n")
    assert pending(folder) == {"indexes": "2024-02-26"}


def test_a_daily_run_reads_only_the_new_file(folder):
    start(folder).update().write("feeds/vendor_prices/monday.csv", quotes("2024-04-08"))
    with folder.ingested() as ingested:
        assert list(ingested.files.read) == ["feeds/vendor_prices/monday.csv"]
    assert set(pending(folder).values()) == {"2024-04-08"}


def test_recalculating_a_past_day_carries_on_over_the_stale_days_after_it(folder):
    start(folder).update()
    correct(folder, "2024-03-15", 30)  # A is bought at 20 and falls to 10: 25 * 10 + 25 * 20
    with folder.inputs() as inputs:
        for stage in STAGES:
            calculate(inputs, stage, date(2024, 3, 15), date(2024, 3, 15), silent)
    assert folder.rows("select level from index_levels where date = '2024-04-05'") == [(750,)]


def test_a_stage_without_its_input_says_which_days_to_run(folder):
    with (
        start(folder).update(date(2024, 3, 20)).inputs() as inputs,
        pytest.raises(VcIndexError, match="missing or stale from 2024-03-21 to 2024-04-02"),
    ):
        calculate(inputs, STAGES[-1], date(2024, 4, 2), date(2024, 4, 2), silent)


def test_a_calendar_that_leaves_out_stored_rows_is_refused(folder):
    start(folder).write("feeds/funding_rounds.csv", "date,company_id,post_money\n2019-05-01,A,2e9\n")
    folder.update().settings(SETTINGS + "[calendar]\nstart = 2020-01-01\nfirst_partition = 2024-01-01")
    with pytest.raises(InputError, match=r"funding_rounds\.csv, row 2: 2019-05-01 is outside the calendar"):
        folder.update()


def test_an_earlier_first_day_in_one_feed_starts_every_stage_again(folder):
    start(folder).write("feeds/funding_rounds.csv", "date,company_id,post_money\n2023-05-01,A,2e9\n")
    folder.update()
    listed = ListedMarket(folder, "2024-02-01", "2024-04-05")
    listed.security("L")
    listed.write()
    start(folder).update()
    assert folder.rows("select min(date) from liquidity_factors") == [(date(2024, 2, 1),)]
