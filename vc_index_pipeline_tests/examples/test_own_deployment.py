"""Runs examples/own_deployment on real servers, and kills a worker's process in a step of each project."""

import json
import os
import re
import signal
import time
from contextlib import ExitStack
from datetime import timedelta

import dagster as dg
import exchange_calendars
import pytest

from examples.own_deployment import servers
from examples.own_deployment.run import EXCHANGES, deployed
from vc_index_pipeline_tests.support import Folder

PATIENCE = 900
# Both companies rise by 1% (us) or 0.2% (uk) of their first price a calendar day, and so does the level.
POINTS_A_DAY = {"us": 10, "uk": 2}
# The asset whose step is killed, and the name of that step.
VICTIMS = {"us": ("index_levels", "us_calculate"), "uk": ("published_levels", "uk_published_levels")}


@pytest.fixture
def deployment():
    if not servers.are_installed():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(servers.INSTALL)
    with deployed() as started:
        yield started
        print(started.logs())  # pytest shows it if the test failed


def until(condition, processes):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        assert not any(process.poll() for process in processes)
        time.sleep(0.2)


def lock_record(connection, project):
    """Locks Dagster's record of the asset, and gives the id of the session that holds it.

    The asset's step then stops at the worst moment: its rows are committed, and it is telling Dagster.
    """
    sql = "select pg_backend_pid() from asset_keys where asset_key = %s for update"
    return connection.exec_driver_sql(sql, (json.dumps([project, VICTIMS[project][0]]),)).scalar_one()


def is_waited_for(storage, session):
    sql = "select count(*) from pg_stat_activity where %s = any(pg_blocking_pids(pid))"
    with storage.connect() as connection:
        return connection.exec_driver_sql(sql, (session,)).scalar()


def run_with_kills(deployment):
    storage = deployment.database("DAGSTER_POSTGRES_URL")
    runs = [deployment.launch(project) for project in EXCHANGES]
    with deployment.instance() as instance:  # With no worker yet, the runs start and then wait.
        until(
            lambda: instance.get_runs_count(dg.RunsFilter(statuses=[dg.DagsterRunStatus.STARTED])) == 2, runs
        )
    with ExitStack() as stack:
        locks = {project: stack.enter_context(storage.connect()) for project in VICTIMS}
        sessions = {project: lock_record(lock, project) for project, lock in locks.items()}
        workers = [deployment.start_worker(name) for name in ("worker_1", "worker_2")]
        for project, session in sessions.items():
            until(lambda session=session: is_waited_for(storage, session), runs + workers)
            holder = (deployment.folder / "projects" / project / "warehouse.lock.holder").read_text()
            pid = int(re.search(r"process (\d+)", holder)[1])
            assert os.getpgid(pid) in [worker.pid for worker in workers]  # It is one of our own workers'.
            os.kill(pid, signal.SIGKILL)
            locks[project].rollback()
    until(lambda: all(run.poll() == 0 for run in runs), runs + workers)


def assert_levels(deployment, project):
    """Each business day has its level once, in the ledger and in PostgreSQL."""
    days, folder = deployment.days[project], Folder(deployment.folder / "projects" / project)
    sql = "select date, version, level::float8 from published_levels {} order by date"
    with deployment.database("LEVELS_POSTGRES_URL").connect() as connection:
        loaded = list(map(tuple, connection.exec_driver_sql(sql.format("where project = %s"), (project,))))
    first = loaded[0][0]
    assert first < days[0] - timedelta(days=20)
    sessions = exchange_calendars.get_calendar(EXCHANGES[project]).sessions_in_range(first, days[-1]).date
    expected = [(day, 1, 1000 + POINTS_A_DAY[project] * max((day - days[0]).days, 0)) for day in sessions]
    assert loaded == expected
    assert folder.rows(sql.format("")) == expected
    assert folder.rows("select date from index_levels order by date") == [(day,) for day in sessions]


@pytest.mark.slow
def test_a_killed_step_is_retried_and_loses_and_doubles_nothing(deployment):
    run_with_kills(deployment)

    with deployment.instance() as instance:
        for project, (_, killed) in VICTIMS.items():
            assert_levels(deployment, project)
            (run,) = instance.get_runs(dg.RunsFilter(job_name=f"deliver_and_publish_{project}"))
            assert run.is_success
            kinds = {dg.DagsterEventType.STEP_START, dg.DagsterEventType.STEP_SUCCESS}
            steps = [event.step_key for event in instance.all_logs(run.run_id, kinds)]
            assert steps.count(killed) == 3  # two starts, and one success
            # The pool lets a project's steps run one at a time, so each start is followed by its own success.
            steps.remove(killed)
            pooled = [step for step in steps if step.startswith(project)]
            assert pooled[::2] == pooled[1::2]
            for asset in ("raw_feeds", "index_levels", "published_levels"):
                marked = instance.get_materialized_partitions(dg.AssetKey([project, asset]))
                assert marked >= set(map(str, deployment.days[project]))
                assert max(marked) <= str(deployment.days[project][-1] + timedelta(days=4))  # over a holiday
