"""Real processes, killed, doubled, starved of disk and fed half a file."""

import os
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager

import pytest

from vc_index_pipeline.warehouse.reading import open_for_reading
from vc_index_pipeline_tests.dagster_state import partition_status, run_statuses
from vc_index_pipeline_tests.support import Folder, silent
from vc_index_pipeline_tests.two_companies import (
    SETTINGS,
    business_days,
    correct,
    publish,
    quotes,
    start,
    versions,
)

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="signals, file leases and resource limits")

NEW_DAYS = business_days("2024-04-08", "2024-04-09")
# Runs the command, and does something drastic just after the first call of a function that mentions a word.
SABOTAGE = """
import os, pkgutil, signal, sys
from vc_index_pipeline.cli.main import main
signal.signal(signal.SIGINT, signal.default_int_handler)
owner, name, word, deed = sys.argv[1:5]
owner = pkgutil.resolve_name(f"vc_index_pipeline.{owner}")
honest = getattr(owner, name)
def sabotaged(*arguments, **options):
    result = honest(*arguments, **options)
    if word in repr(arguments[1:2] if name == 'calculate' else arguments[:2]):
        setattr(owner, name, honest)
        exec(deed)
    return result
setattr(owner, name, sabotaged)
sys.exit(main(sys.argv[5:]))
"""
KILL = "os.kill(os.getpid(), signal.SIGKILL)"
INSERT = ("warehouse.database:Database", "insert")


def sabotaged(folder, *how, command=("run",)):
    return [sys.executable, "-c", SABOTAGE, *how, *command, "--project", str(folder.root)]


@contextmanager
def started(command):
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def line_with(stream, text):
    return next(line for line in stream if text in line)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = start(Folder(tmp_path_factory.mktemp("faults")))
    publish(folder)
    correct(folder, "2024-04-05", 12)
    folder.write("feeds/vendor_prices/new.csv", quotes(*NEW_DAYS, a=12))
    return folder


@pytest.fixture
def folder(original, tmp_path):
    """Published to Friday, with a correction for Friday and two new days in its feeds."""
    return original.copy(tmp_path / "project")


def assert_right(folder):
    assert folder.rows("select count(*), sum(level) from published_levels") == [(18, 15_000 + 1050 + 2200)]
    assert [versions(folder, day) for day in ("2024-04-05", *NEW_DAYS)] == [[1000, 1050], [1100], [1100]]
    assert "2024-04-09,pair,1100.00" in (folder.root / "output/levels.csv").read_text()
    assert "2024-04-05,pair,1050.00" in (folder.root / "output/daily/2024-04-05/levels.csv").read_text()


@pytest.mark.slow
def test_sigkill_at_one_point_after_another(folder, vc_index):
    points = [
        (*INSERT, "raw.vendor_prices"),  # inside the ingestion's transaction
        ("warehouse.database:Database", "execute", "insert into archive.vendor_prices"),  # while archiving
        ("stages.calculation", "calculate", "name='evaluated_prices'"),  # committed, and Dagster not yet told
        (*INSERT, "name='index_levels'"),  # between a stage's tables
        (*INSERT, "name='published_levels'"),  # inside the ledger's transaction
        ("publication.index_files", "write_atomically", "constituents"),  # published, with some files written
    ]
    for point in points:
        assert (
            subprocess.run(sabotaged(folder, *point, KILL), capture_output=True).returncode == -signal.SIGKILL
        )
        with open_for_reading(folder.project, silent) as db:
            assert db.value("select count(*) from published_levels") == (18 if point is points[-1] else 15)
    assert vc_index(folder, "run")[0] == 0
    assert_right(folder)
    assert run_statuses(folder) == ["FAILURE"] * 4 + ["SUCCESS"]
    for asset in ("evaluated_prices", "index_levels", "published_levels"):
        assert partition_status(folder, asset, NEW_DAYS) == ["MATERIALIZED"] * 2
    assert "Verified 18 published levels" in vc_index(folder, "verify")[1]


@pytest.mark.slow
def test_sigkill_during_a_hold_and_during_its_release(folder, vc_index):
    def kill(*point, command=("run",)):
        done = subprocess.run(sabotaged(folder, *point, KILL, command=command), capture_output=True)
        assert done.returncode == -signal.SIGKILL, done.stderr
        with open_for_reading(folder.project, silent) as db:
            wednesday = db.rows("select level from published_levels where date = '2024-04-10'")
            return db.rows("select hold_id, status from holds"), wednesday

    publish(folder)
    folder.write("feeds/vendor_prices/wednesday.csv", quotes("2024-04-10", a=120))
    assert kill(*INSERT, "name='hold_moves'") == ([], [])
    assert vc_index(folder, "run")[0] == 1
    release = ("holds", "release", "1", "--reason", "a new round")
    assert kill(*INSERT, "name='published_levels'", command=release) == ([(1, "open")], [])
    written = ("publication.index_files", "write_atomically", "levels.csv")
    assert kill(*written, command=release) == ([(1, "released")], [(6500,)])
    assert vc_index(folder, "run")[0] == 0
    assert "2024-04-10,pair,6500.00" in (folder.root / "output/levels.csv").read_text()


@pytest.mark.slow
def test_sigkill_during_a_decline_and_during_an_approval(folder, vc_index):
    def kill(*point, verdict):
        command = ("restatements", verdict, "2", "--reason", "agreed")
        done = subprocess.run(sabotaged(folder, *point, KILL, command=command), capture_output=True)
        assert done.returncode == -signal.SIGKILL, done.stderr
        with open_for_reading(folder.project, silent) as db:
            names = db.value("select count(*) from approvals")
            return db.value("select status from restatements where restatement_id = 2"), names

    publish(folder)
    correct(folder, "2024-03-20", 12, name="old")
    publish(folder)
    assert kill(*INSERT, "name='restatement_decisions'", verdict="decline") == ("proposed", 0)
    assert folder.rows("from declined_levels") == []
    committed = ("publication.index_files", "is_pending", "output")  # and no file is written yet
    assert kill(*committed, verdict="approve") == ("approved", 1)
    publish(folder)
    assert "2024-03-20,pair,1050.00" in (folder.root / "output/levels.csv").read_text()
    assert versions(folder, "2024-03-20") == [1000, 1050]


@pytest.mark.slow
def test_a_backup_that_is_told_to_stop_leaves_nothing(folder, tmp_path):
    command = ("backup", str(tmp_path / "backups/monday.zip"))
    stop = "os.kill(os.getpid(), signal.SIGTERM)"
    done = subprocess.run(sabotaged(folder, "backup.create", "unpack", "zip", stop, command=command))
    assert (done.returncode, list((tmp_path / "backups").iterdir())) == (130, [])


@pytest.mark.slow
def test_ctrl_c_ends_in_a_message(folder):
    interrupt = "os.kill(os.getpid(), signal.SIGINT)"
    done = subprocess.run(
        sabotaged(folder, *INSERT, "name='index_levels'", interrupt), capture_output=True, text=True
    )
    assert (done.returncode, done.stderr.splitlines()[-1][:12]) == (130, "Interrupted."), done.stderr
    assert folder.rows("select max(date)::varchar from index_levels") == [("2024-04-05",)]


@pytest.mark.slow
def test_a_closed_pipe_stops_no_work_and_changes_no_exit_status(folder):
    def unread(*arguments):
        reader, writer = os.pipe()
        os.close(reader)
        with os.fdopen(writer) as pipe:
            return subprocess.run(folder.command(*arguments), stdout=pipe, stderr=pipe).returncode

    assert (unread("run"), unread("published", "--json"), unread("published", "nothing")) == (0, 0, 2)
    assert_right(folder)


@pytest.mark.slow
def test_a_second_run_waits_and_says_for_whom(folder):
    pause = "print('paused', flush=True); input()"
    with started(sabotaged(folder, *INSERT, "name='index_levels'", pause)) as first:
        line_with(first.stdout, "paused")
        with started(folder.command("run")) as second:
            assert f"vc-index run (process {first.pid} on" in line_with(second.stderr, "Waiting")
            first.communicate("\n")
            assert "Nothing to calculate" in second.communicate()[0]
            assert (first.returncode, second.returncode) == (0, 0)
    assert_right(folder)


@pytest.mark.slow
def test_a_full_disk_fails_the_run_and_loses_nothing(folder, vc_index):
    full = "import resource; signal.signal(signal.SIGXFSZ, signal.SIG_IGN); "
    full += "resource.setrlimit(resource.RLIMIT_FSIZE, (1, 1))"
    done = subprocess.run(
        sabotaged(folder, *INSERT, "name='index_levels'", full), capture_output=True, text=True
    )
    assert (done.returncode, "Traceback" in done.stderr) == (1, False), done.stderr
    assert "free disk space" in done.stderr
    assert folder.rows("select count(*) from published_levels") == [(15,)]
    assert vc_index(folder, "run")[0] == 0
    assert_right(folder)
    assert run_statuses(folder) == ["FAILURE", "SUCCESS"]


@pytest.mark.slow
def test_a_file_that_is_still_being_copied_is_waited_for(folder, vc_index):
    folder.settings("arrival.settle_seconds = 0\narrival.timeout_seconds = 0\n" + SETTINGS)
    whole = quotes(*NEW_DAYS, a=12)
    with (folder.root / "feeds/vendor_prices/new.csv").open("w") as file:
        file.write(whole[:-2])  # the last price reads 2, not 20
        file.flush()
        status, _, error = vc_index(folder, "run")
        assert (status, "new.csv is still being written" in error) == (1, True)
        folder.settings(SETTINGS)
        with started(folder.command("run")) as run:
            line_with(run.stderr, "still being written")
            file.write(whole[-2:])
            file.close()
            run.communicate()
    assert run.returncode == 0
    assert_right(folder)


def test_a_direct_reader_is_named_and_a_snapshot_blocks_nobody(folder, vc_index):
    folder.settings("warehouse.lock_timeout_seconds = 0.3\n" + SETTINGS)
    hold = "import duckdb, sys; held = duckdb.connect(sys.argv[1], read_only=True); "
    hold += "print('open', flush=True); input()"
    with started([sys.executable, "-c", hold, str(folder.project.warehouse)]) as notebook:
        line_with(notebook.stdout, "open")
        status, _, error = vc_index(folder, "run")
    assert (status, f"PID {notebook.pid}" in error) == (1, True)

    count = "select count(*) from published_levels"
    with open_for_reading(folder.project, silent) as before:
        publish(folder)
        with folder.inputs(), open_for_reading(folder.project, silent) as during:
            assert (before.value(count), during.value(count)) == (15, 15)
    with open_for_reading(folder.project, silent) as after:
        assert after.value(count) == 18


def test_a_restored_backup_carries_on(folder, vc_index, tmp_path):
    shutil.copy(folder.project.warehouse, tmp_path / "backup")
    publish(folder)
    shutil.copy(tmp_path / "backup", folder.project.warehouse)
    assert vc_index(folder, "run")[0] == 0
    assert_right(folder)
