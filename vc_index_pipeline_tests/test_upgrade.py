"""The two promises: a project that a released commit made opens whole, and its names are still offered.

The project is `two_companies`, where one vendor quoting A 0.2 higher adds 5 points to the index `pair`.
"""

import json
import os
import subprocess
import sys
import zipfile
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import duckdb
import pytest

import vc_index_pipeline as vc
from vc_index_pipeline.cli.main import main
from vc_index_pipeline.warehouse.format import FORMAT_VERSION
from vc_index_pipeline_tests.support import REPOSITORY, Folder
from vc_index_pipeline_tests.two_companies import HEADER, business_days, quotes, start, versions

pytestmark = pytest.mark.slow

# The last released commit of each warehouse format. CONTRIBUTING.md names them too.
RELEASED = {1: "b2fa0cba98deaa1f04997d134ff1072aeb8e1173", 2: "60f37fd9c6828325af09c969fff70d6a17586fec"}
LEDGER = ("published_levels", "restatements", "restatement_levels", "revisions", "revision_files")
# An index on the Kalman filter's prices, and the optional definitions, so that they are compared too.
MORE_SETTINGS = "[indexes.filtered]\n[caplight]\nasset = true\n"
# They share a process, which saves seconds of imports. The arguments are a feed's folder, and files for it.
RELEASED_COMMANDS = """
import os, shutil, sys
from vc_index_pipeline.cli.main import main

assert main(["run"]) == 0
os.mkdir(sys.argv[1])
for correction in sys.argv[2:]:
    shutil.move(correction, sys.argv[1])
    assert main(["run"]) == 0
assert main(["restatements", "approve", "2", "--reason", "north confirmed it"]) == 0
"""


def install(commit, scratch):
    """Builds the commit's wheel and unpacks it. Its dependencies are those of this environment."""
    archive = ["git", "archive", "--output", scratch / "source.zip", commit]
    try:
        subprocess.run(archive, cwd=REPOSITORY, check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        give_up = pytest.fail if os.environ.get("CI") else pytest.skip
        give_up(f"The released commit {commit} is not in git's history. Use `git fetch --unshallow`.")
    with zipfile.ZipFile(scratch / "source.zip") as source:
        source.extractall(scratch / "source")
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", scratch]
    subprocess.run(build, cwd=scratch / "source", check=True, capture_output=True)
    with zipfile.ZipFile(next(scratch.glob("*.whl"))) as wheel:
        wheel.extractall(scratch / "site")
    return scratch / "site"


def python(code, folder, *arguments):
    """Runs Python on the project, with the vc-index that is in the folder `code`. Returns what it printed."""
    environment = {
        "PYTHONPATH": str(code),
        "VC_INDEX_PROJECT": str(folder.root),
        "DAGSTER_HOME": str(folder.root / ".dagster"),
    }
    done = subprocess.run(
        [sys.executable, "-P", *arguments], env=os.environ | environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def run_today(folder):
    """`vc-index run` in this process, which saves seconds of imports."""
    with mock.patch.dict(os.environ):
        assert main(["run", "--project", str(folder.root)]) == 0


def offered(code, folder):
    found = json.loads(python(code, folder, Path(__file__).with_name("offered.py")))
    assert Path(found["code"]).is_relative_to(code)
    return found


@dataclass(frozen=True)
class Version:
    """The project as one version of the code left it."""

    folder: Folder
    offered: dict


@pytest.fixture(scope="module", params=RELEASED, ids="format_{}".format)
def old(request, tmp_path_factory):
    """Published up to 2024-04-05 by the released code, with one correction of each kind."""
    scratch = tmp_path_factory.mktemp("released")
    code, folder = install(RELEASED[request.param], scratch), Folder(scratch / "project")
    start(folder, settings=MORE_SETTINGS)
    recent = Folder(scratch).write("recent.csv", f"{HEADER}2024-04-04,north,A,10.2\n")
    older = Folder(scratch).write("older.csv", f"{HEADER}2024-03-20,north,A,10.4\n")
    python(code, folder, "-c", RELEASED_COMMANDS, folder.project.feeds / "vendor_prices", recent, older)
    assert folder.rows("from meta.format") == [(request.param,)]
    return Version(folder, offered(code, folder))


@pytest.fixture(scope="module")
def new(old, tmp_path_factory):
    """A copy after two runs of today's code: one with no new file, and one with A at 10.3 on 2024-04-08."""
    folder = old.folder.copy(tmp_path_factory.mktemp("upgraded"))
    run_today(folder)
    folder.write("feeds/vendor_prices/next.csv", quotes("2024-04-08", a=10.3))
    run_today(folder)
    return Version(folder, offered(REPOSITORY, folder))


def is_format_1(version):
    return version.folder.rows("from meta.format") == [(1,)]


def test_readers_work_before_any_run_and_change_nothing(old, tmp_path, vc_index):
    folder = old.folder.copy(tmp_path)
    stored = folder.project.warehouse.read_bytes()
    for arguments, expected in {
        "published pair --date 2024-03-20": "1,010.00",
        "restatements": "approved",
        "explain pair --date 2024-04-04": "1,005.00",
        "explain A --date 2024-04-04": "10.1",
        "history pair": "north confirmed it",
        "holds": "No level is held",
        "verify": "from before the record" if is_format_1(old) else "Verified",
        "report": "report.html",
        "check": "usable",
    }.items():
        status, out, error = vc_index(folder, *arguments.split())
        assert status == 0 and expected in out, (arguments, out, error)
    levels = vc.table("index_levels", folder.root, index="pair", start="2024-04-04")
    assert levels["level"].tolist() == pytest.approx([1005, 1000])
    what_if = vc.what_if({"extends": "pair"}, folder.root)["index_levels"]
    assert what_if["level"].tail(2).tolist() == pytest.approx([1005, 1000])
    assert folder.project.warehouse.read_bytes() == stored


def test_the_ledger_is_whole(old, new):
    assert versions(new.folder, "2024-04-04") == [1000, 1005]
    assert versions(new.folder, "2024-03-20") == [1000, 1010]
    for table in LEDGER:
        columns = ", ".join(f'"{name}"' for name in old.folder.frame(f"from {table} limit 0"))
        before, after = (set(version.folder.rows(f"select {columns} from {table}")) for version in (old, new))
        assert before and before <= after, table


def test_the_migrated_tables_are_those_of_a_fresh_warehouse(new, folder):
    start(folder, last="2024-02-27").update()
    for sql in (
        "select schema_name, table_name, sql from duckdb_tables() order by all",
        "select view_name, sql from duckdb_views() where not internal",
        "select function_name, parameters, macro_definition from duckdb_functions() where not internal",
    ):
        assert new.folder.rows(sql) == folder.rows(sql)
    assert new.folder.rows("from meta.format") == [(FORMAT_VERSION,)]


def test_the_upgrade_restates_nothing_and_the_next_day_is_published(old, new):
    statuses = new.folder.rows("select status from restatements order by restatement_id")
    assert statuses == [("automatic",), ("approved",)]
    assert (
        new.folder.rows("from input_changes where feed = 'settings' and detail not like '%listed_pe%'") == []
    )
    sql = "select index_id, date::varchar, version from published_levels"
    added = set(new.folder.rows(sql)) - set(old.folder.rows(sql))
    assert added == {("filtered", "2024-04-08", 1), ("pair", "2024-04-08", 1)}
    assert versions(new.folder, "2024-04-08") == [1015]  # 50 units of A, 0.3 higher


def test_files_that_were_sent_out_stay_as_they_are(old, new):
    before, after = (
        {path.relative_to(output): path.read_text(encoding="utf-8") for path in output.rglob("*.csv")}
        for output in (old.folder.project.output, new.folder.project.output)
    )
    assert after.pop(Path("levels.csv")).startswith(before.pop(Path("levels.csv")))
    assert before and before.items() <= after.items()
    added = {path.parent for path in after.keys() - before.keys() if path.parts[0] != "indexes"}
    assert added == {Path("daily/2024-04-08")}
    assert "2024-03-20,1010.00" in after[Path("indexes/pair/levels.csv")]


def test_dagster_keeps_its_runs_and_partitions(old, new):
    assert list(old.offered["runs"].values()) == ["SUCCESS"] * 3
    assert old.offered["runs"].items() < new.offered["runs"].items()
    assert set(new.offered["runs"].values()) == {"SUCCESS"}
    assert old.offered["days"]["index_levels"] == business_days("2024-02-26", "2024-04-05")
    for asset, days in old.offered["days"].items():
        assert {*days, "2024-04-08"} <= set(new.offered["days"][asset]), asset
    copied = (new.folder.root / ".dagster/dagster.yaml").read_bytes()
    assert copied == (REPOSITORY / "dagster.yaml").read_bytes()


def test_dagster_opens_with_the_released_settings_before_any_run(old, tmp_path):
    """An edited `dagster.yaml` is never replaced, so the classes that it names must stay."""
    found = offered(REPOSITORY, old.folder.copy(tmp_path))
    assert found["runs"] == old.offered["runs"]
    assert old.offered["days"].items() <= found["days"].items()


def test_verify_tells_old_levels_from_new(old, new, vc_index):
    ((unrecorded,),) = old.folder.rows("select count(*) from published_levels")
    status, out, _ = vc_index(new.folder, "verify")
    assert status == 0
    if is_format_1(old):
        assert "Verified 2 published levels" in out
        assert f"Not verified: {unrecorded} published levels from before the record" in out
    else:
        assert f"Verified {unrecorded + 2} published levels" in out


def test_the_facts_in_ids_and_reasons_become_rows(old, tmp_path):
    folder = old.folder.copy(tmp_path)
    with closing(duckdb.connect(folder.project.warehouse)) as connection:
        connection.execute(
            """insert into published_levels select * replace (
                   'pair_vintage_2024_03' as index_id,
                   'first publication, without prices from north and south: both: down' as reason
               ) from published_levels where index_id = 'pair' and date = '2024-04-05'"""
        )
    with closing(vc.connect(folder.root)) as migrated:
        parents = migrated.sql("select index_id, parent_id, launch_date::varchar from indexes order by 1")
        assert parents.fetchall()[-2:] == [
            ("pair", None, "2024-04-05"),
            ("pair_vintage_2024_03", "pair", "2024-04-05"),
        ]
        assert migrated.sql("select vendor from published_without order by 1").fetchall() == [
            ("north",),
            ("south",),
        ]


def test_every_released_name_is_still_offered(old, new):
    released, today = old.offered["names"], new.offered["names"]
    assert all(released.values())
    lost = {kind: sorted(set(names) - set(today[kind])) for kind, names in released.items()}
    assert {kind: names for kind, names in lost.items() if names} == {}


def test_the_released_run_config_still_publishes_a_day_that_waits(old, tmp_path):
    """Here it is Dagster's job, and not `vc-index run`, that first meets the old warehouse."""
    folder = old.folder.copy(tmp_path)
    folder.write("feeds/vendor_prices/next.csv", quotes("2024-04-08", vendors=["north"]))
    config = {"ops": {"calculate": {"config": {"publish_incomplete": "south is down"}}}}
    job = vc.build_definitions(folder.root).resolve_job_def("calculate_indexes")
    job.execute_in_process(config, partition_key="2024-04-08")
    sql = "select level, reason from published_levels where index_id = 'pair' and date = '2024-04-08'"
    ((level, reason),) = folder.rows(sql)
    assert level == 1000
    assert reason.endswith("south is down")
