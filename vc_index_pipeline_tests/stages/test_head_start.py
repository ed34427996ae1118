"""Stages that get a head start store what they would have stored in their turn, and no sooner."""

import threading
from collections import defaultdict
from datetime import date

import duckdb
import pytest

from vc_index_pipeline.demo.market import simulate
from vc_index_pipeline.errors import VcIndexError
from vc_index_pipeline.settings.calendar import load_exchange
from vc_index_pipeline.settings.model import CalendarSettings
from vc_index_pipeline.stages import pipeline as pipeline_module
from vc_index_pipeline.stages.graph import STAGES, upstream
from vc_index_pipeline.stages.head_start import EARLY
from vc_index_pipeline_tests.dagster_state import partition_status
from vc_index_pipeline_tests.support import Folder

LAST = date(2014, 6, 30)
SETTINGS = """
simulated = true
pricing.process_variance = 0.0004
pricing.observation_variance = { caplight = 0.0009, zanbato = 0.0009 }
indexes.everything = {}
"""
ASIDE, IN_TURN = "head start", "MainThread"
EARLY_TABLES = ("evaluated_prices", "liquidity_factors", "liquidity_scores")


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    sessions = load_exchange(CalendarSettings()).calendar.between(date(2013, 1, 1), date(2032, 12, 31))
    feeds, folder = simulate(30, 5, sessions, LAST), Folder(tmp_path_factory.mktemp("head_start"))
    folder.settings(SETTINGS)
    for name in ("companies", "vendor_prices", "market_activity", "funding_rounds"):
        folder.write(f"feeds/{name}.csv", feeds[name])
    return folder


@pytest.fixture(scope="module")
def one_after_another(original, tmp_path_factory):
    return stored(original.copy(tmp_path_factory.mktemp("serial")).update())


@pytest.fixture
def folder(original, tmp_path):
    return original.copy(tmp_path / "project")


@pytest.fixture
def watch(monkeypatch):
    """Notes which threads validate each table's rows, and calls `hook(table, thread, rows)` first."""

    def start(hook=lambda *_: None):
        threads, honest = defaultdict(set), pipeline_module.validate

        def validate(table, rows):
            threads[table.name].add(thread := threading.current_thread().name)
            hook(table.name, thread, rows)
            honest(table, rows)

        monkeypatch.setattr(pipeline_module, "validate", validate)
        return threads

    yield start
    assert ASIDE not in {thread.name for thread in threading.enumerate()}


def stored(folder):
    return {table.name: folder.rows(f"from {table.name} order by all") for s in STAGES for table in s.tables}


def counts(folder):
    return [folder.rows(f"select count(*) from {table}")[0][0] for table in EARLY_TABLES]


def statuses(folder, *assets):
    return [partition_status(folder, asset, [str(LAST)])[0] for asset in assets]


def test_early_stages_are_neighbours_and_need_nothing_that_runs_beside_them():
    first = STAGES.index(EARLY[0])
    assert STAGES[first : first + len(EARLY)] == EARLY
    assert all(parent in (STAGES[0], *EARLY) for stage in EARLY for parent in upstream(stage))


def test_the_tables_equal_those_of_stages_in_a_row(folder, vc_index, watch, one_after_another):
    threads = watch()
    for arguments in ((), ("--from", "2013-03-01")):
        assert vc_index(folder, "run", *arguments)[0] == 0
        assert stored(folder) == one_after_another
    assert [threads[table] for table in EARLY_TABLES] == [{ASIDE}] * 3
    assert all(counts(folder)) and one_after_another["index_levels"]
    assert statuses(folder, *EARLY_TABLES) == ["MATERIALIZED"] * 3


def test_a_short_range_and_a_lowered_memory_limit_get_no_head_start(folder, vc_index, watch):
    threads = watch()
    folder.settings(SETTINGS + "warehouse.memory_limit_mb = 500")
    assert vc_index(folder, "run", "--to", "2014-06-20")[0] == 0
    folder.settings(SETTINGS)
    assert vc_index(folder, "run")[0] == 0
    assert [threads[table] for table in EARLY_TABLES] == [{IN_TURN}] * 3


def test_an_earlier_failure_stores_none_of_them(folder, vc_index, watch):
    nearly_done = threading.Event()

    def hook(table, thread, rows):
        if table == "liquidity_scores":
            nearly_done.set()
        if table == "consolidated_prices":
            assert nearly_done.wait(60)
            raise VcIndexError("No filter today.")

    watch(hook)
    status, _, error = vc_index(folder, "run")
    assert (status, "No filter today." in error) == (1, True)
    assert counts(folder) == [0, 0, 0]
    assert statuses(folder, "gap_filled_prices", *EARLY_TABLES) == ["MATERIALIZED", *["FAILED"] * 3]


def test_their_own_failure_comes_in_its_turn(folder, vc_index, watch):
    def hook(table, thread, rows):
        if table == "liquidity_scores":
            rows["score"] = float("inf")

    watch(hook)
    status, _, error = vc_index(folder, "run")
    assert (status, "liquidity_scores failed its schema check" in error) == (1, True)
    assert [count > 0 for count in counts(folder)] == [True, True, False]
    assert statuses(folder, *EARLY_TABLES) == ["MATERIALIZED", "MATERIALIZED", "FAILED"]


def test_too_little_memory_for_two_only_costs_time(folder, vc_index, watch, one_after_another):
    def hook(table, thread, rows):
        if (table, thread) == ("liquidity_scores", ASIDE):
            raise duckdb.OutOfMemoryException("simulated")

    threads = watch(hook)
    assert vc_index(folder, "run")[0] == 0
    assert [threads[table] for table in EARLY_TABLES] == [{ASIDE, IN_TURN}] * 3
    assert stored(folder) == one_after_another
