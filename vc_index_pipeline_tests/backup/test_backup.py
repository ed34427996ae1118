import hashlib
import json
import sqlite3
import threading
import zipfile
from contextlib import closing

import pytest
from filelock import FileLock

from vc_index_pipeline.backup import create
from vc_index_pipeline.backup.archive import MANIFEST
from vc_index_pipeline_tests.support import Folder
from vc_index_pipeline_tests.two_companies import SETTINGS, publish, quotes, start, versions
from vc_index_pipeline_tests.warehouse.damage import commit_to_log_only, damage_ledger

LEDGER = "from published_levels order by all"


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = start(Folder(tmp_path_factory.mktemp("published")), "2024-03-18")
    folder.write("rulebooks/mine.toml", "enabled = false")
    folder.write("feeds/.caplight/state.json", "{}")
    folder.write("watch_list.toml", "")
    folder.write("nport/marks.csv", "mark")
    publish(folder)
    return folder


@pytest.fixture
def folder(original, tmp_path):
    return original.copy(tmp_path / "project")


@pytest.fixture
def file(tmp_path):
    return tmp_path / "backups" / "monday.zip"


@pytest.fixture
def restored(tmp_path):
    folder = Folder(tmp_path / "restored")
    folder.root.rmdir()
    return folder


def contents(folder):
    files = (path for path in folder.root.rglob("*") if path.is_file() and path.suffix != ".lock")
    return {path.relative_to(folder.root): (path.read_bytes(), path.stat().st_mtime_ns) for path in files}


def test_a_restored_project_is_the_same_and_carries_on(folder, file, restored, vc_index):
    before = contents(folder)
    folder.write("notes.txt", "mine")
    folder.write(".nport/searched_through", "2024-03-18")
    status, out, _ = vc_index(folder, "backup", file)
    assert ".nport, the SEC's holdings, which a fetch can get again" in out
    assert (status, out.splitlines()[-1].endswith("does not use them: notes.txt")) == (0, True)
    assert list(file.parent.iterdir()) == [file]
    assert vc_index(restored, "restore", file)[0] == 0
    assert contents(restored) == before

    restored.write("feeds/vendor_prices/next.csv", quotes("2024-03-19", a=12))
    publish(restored)
    assert (restored.rows(LEDGER)[:2], versions(restored, "2024-03-19")) == (folder.rows(LEDGER), [1100])


def test_it_holds_a_killed_runs_commits_and_linked_feeds_even_with_broken_settings(
    folder, file, restored, vc_index, tmp_path
):
    commit_to_log_only(folder.project.warehouse, "create table committed as select 7")
    Folder(tmp_path / "share").write("a.csv", "shared")
    (folder.project.feeds / "trades").symlink_to(tmp_path / "share")
    (tmp_path / "share/again").symlink_to(tmp_path / "share")
    folder.settings("not TOML")
    assert vc_index(folder, "backup", file)[0] == vc_index(restored, "restore", file)[0] == 0
    assert restored.rows("from committed") == [(7,)]
    assert [path.read_text() for path in (restored.root / "feeds/trades").iterdir()] == ["shared"]


def test_dagsters_history_is_consistent_although_it_is_being_written(folder, file, restored, vc_index):
    """Each transaction adds two rows that sum to zero, and all of them are still in SQLite's log."""
    path, done, started = (
        folder.project.dagster_home / "history/runs.db",
        threading.Event(),
        threading.Event(),
    )
    path.parent.mkdir(parents=True)

    def daemon():
        with closing(sqlite3.connect(path)) as database:
            database.executescript(
                "pragma journal_mode = wal; pragma wal_autocheckpoint = 0; create table t (n)"
            )
            while not done.wait(0.002):
                database.executescript("begin; insert into t values (1); insert into t values (-1); commit")
                started.set()

    (writer := threading.Thread(target=daemon)).start()
    try:
        assert started.wait(30) and vc_index(folder, "backup", file)[0] == 0
    finally:
        done.set()
        writer.join()
    assert vc_index(restored, "restore", file)[0] == 0
    with closing(sqlite3.connect(restored.project.dagster_home / "history/runs.db")) as database:
        assert database.execute("select count(*) > 0, sum(n) from t").fetchone() == (1, 0)


def test_it_waits_for_a_run(folder, file, vc_index):
    folder.settings("warehouse.lock_timeout_seconds = 0\n" + SETTINGS)
    with FileLock(folder.root / "warehouse.lock"):
        status, _, error = vc_index(folder, "backup", file)
    assert (status, "still held" in error, list(file.parent.iterdir())) == (1, True, [])


def test_a_damaged_warehouse_gives_no_backup(folder, file, vc_index):
    damage_ledger(folder.project.warehouse)
    status, _, error = vc_index(folder, "backup", file)
    assert (status, "warehouse.duckdb: is damaged" in error, list(file.parent.iterdir())) == (2, True, [])


def test_a_feed_that_is_still_being_written_gives_no_backup(folder, file, vc_index, monkeypatch):
    copy_and_hash = create.copy_and_hash

    def while_it_grows(source, target):
        with (folder.root / "feeds/vendor_prices.csv").open("a") as feed:
            feed.write("\n")
        return copy_and_hash(source, target)

    monkeypatch.setattr(create, "copy_and_hash", while_it_grows)
    status, _, error = vc_index(folder, "backup", file)
    assert (status, "vendor_prices.csv changed while" in error, file.exists()) == (1, True, False)


def test_nothing_is_ever_written_over(folder, file, vc_index, tmp_path):
    vc_index(folder, "backup", file)
    before = file.read_bytes(), contents(folder)
    for where, arguments, message in (
        (folder, ("backup", file), "never replaces a file"),
        (folder, ("backup", folder.root / "feeds/b.zip"), "inside what is backed up"),
        (Folder(tmp_path / "empty"), ("backup", tmp_path / "b.zip"), "holds no project"),
        (folder, ("restore", file), "is not empty"),
    ):
        status, _, error = vc_index(where, *arguments)
        assert (status, message in error) == (2, True)
    assert (file.read_bytes(), contents(folder)) == before


def write_archive(file, name="vc_index.toml", content=b"", stated=None, format_=1):
    stated = content if stated is None else stated
    stored = {"size": len(stated), "sha256": hashlib.sha256(stated).hexdigest()}
    manifest = {"format": format_, "release": "0", "created_at": "2024-01-01T00:00Z"}
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(name, content)
        files = {name: stored | {"modified_ns": 0, "permissions": 0o644}}
        archive.writestr(MANIFEST, json.dumps(manifest | {"files": files}))


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda file: None, "is not a file"),
        (lambda file: file.write_text("my notes"), "is no backup"),
        (lambda file: zipfile.ZipFile(file, "w").close(), "no list of its files"),
        (lambda file: write_archive(file, format_=2), "newer vc-index"),
        (lambda file: write_archive(file, content=b"12", stated=b"13"), "not as it was stored"),
        (lambda file: write_archive(file, content=b"12", stated=b"1"), "wrong size"),
        (lambda file: write_archive(file, "warehouse.duckdb", b"notes"), "holds a damaged database"),
        (lambda file: write_archive(file, ".dagster/runs.db", b"notes" * 99), "holds a damaged database"),
        (lambda file: write_archive(file, "feeds/../../../outside"), "no path in a project"),
        (lambda file: write_archive(file, str(file.with_name("outside"))), "no path in a project"),
        (lambda file: write_archive(file, "unknown.py"), "no path in a project"),
    ],
)
def test_a_bad_backup_is_refused_and_leaves_nothing(tmp_path, restored, vc_index, write, message):
    write(file := tmp_path / "bad.zip")
    status, _, error = vc_index(restored, "restore", file)
    assert (status, message in error, set(tmp_path.iterdir()) - {file}) == (2, True, set())


def test_the_next_backup_removes_what_a_killed_one_left_but_not_a_running_ones(folder, file, vc_index):
    killed, running = (Folder(file.parent / f".vc-index-backup-{name}") for name in ("killed", "running"))
    killed.write("draft.zip", "half")
    with FileLock(running.root / "in-use.lock"):
        assert vc_index(folder, "backup", file)[0] == 0
    assert set(file.parent.iterdir()) == {file, running.root}


def test_a_killed_restore_is_finished_by_the_next(folder, file, restored, vc_index):
    vc_index(folder, "backup", file)
    restored.write(".restoring/feeds/vendor_prices.csv", "half")
    restored.write("vc_index.toml", folder.project.settings_file.read_bytes())
    assert vc_index(restored, "restore", file)[0] == 0
    assert versions(restored, "2024-03-18") == [1000]
    assert not (restored.root / ".restoring").exists()

    restored.write(".restoring/left", "")
    restored.settings("# edited since")
    assert "is not empty" in vc_index(restored, "restore", file)[2]
    assert restored.project.settings_file.read_text() == "# edited since"


def test_it_carries_no_credentials(folder, file, vc_index):
    folder.settings('publication.deliver_to = "sftp://ann:hunter2@files.example/out"\n' + SETTINGS)
    folder.write(
        ".dagster/dagster.yaml",
        """
        storage: {postgres: {postgres_db: {username: ann, password: hunter2}}}
        run_storage: {config: {postgres_url: "postgresql://ann:hunter2@db.example/runs"}}
        schedule_storage: {config: {password: {env: PG_PASSWORD}}}
        """,
    )
    publish(folder)
    assert "are left out" in vc_index(folder, "backup", file)[2]
    with zipfile.ZipFile(file) as archive:
        assert [name for name in archive.namelist() if b"hunter2" in archive.read(name)] == []
        kept = archive.read(".dagster/dagster.yaml").decode()
    assert all(text in kept for text in ("env: DAGSTER_PASSWORD", "ann@db.example/runs", "env: PG_PASSWORD"))
