"""A damaged warehouse is named as damaged, at once, and nothing else is."""

import os

import duckdb
import pytest

from vc_index_pipeline.errors import InputError, VcIndexError
from vc_index_pipeline.warehouse import reading
from vc_index_pipeline.warehouse.connection import open_for_writing
from vc_index_pipeline.warehouse.files import log_paths
from vc_index_pipeline_tests.support import Folder, silent
from vc_index_pipeline_tests.two_companies import publish, start
from vc_index_pipeline_tests.warehouse.damage import commit_to_log_only, damage_ledger, overwrite

DAMAGE = {
    "checksum": lambda path: overwrite(path, 4200),
    "truncated": lambda path: os.truncate(path, 20_000),
    "empty": lambda path: os.truncate(path, 0),
    "found_by_a_query": damage_ledger,
}
OPENINGS = {
    "writer": lambda project: open_for_writing(project, "a test", 5, pytest.fail),
    "reader": lambda project: reading.open_for_reading(project, pytest.fail),
    "brief_reader": lambda project: reading.open_for_reading(project, pytest.fail, brief=True),
}
TOTAL = "select sum(level) from published_levels"


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = start(Folder(tmp_path_factory.mktemp("published")), "2024-03-18")
    publish(folder)
    return folder


@pytest.fixture
def folder(original, tmp_path):
    return original.copy(tmp_path / "Could not set lock on file")


@pytest.mark.parametrize("opening", OPENINGS)
@pytest.mark.parametrize("damage", DAMAGE)
def test_damage_is_named_without_waiting_and_the_file_is_left_alone(folder, damage, opening):
    DAMAGE[damage](folder.project.warehouse)
    before = folder.project.warehouse.read_bytes()
    with (
        pytest.raises(InputError, match=r"warehouse.duckdb: is damaged .*vc-index restore"),
        OPENINGS[opening](folder.project) as db,
    ):
        if opening == "writer":
            db.execute("create table committed_first as select 1")
        db.value(TOTAL)
    assert folder.project.warehouse.read_bytes() == before


@pytest.mark.parametrize("command", ["run", "published"])
def test_commands_say_so(folder, vc_index, command):
    DAMAGE["checksum"](folder.project.warehouse)
    status, _, error = vc_index(folder, command)
    assert (status, "is damaged" in error, "Waiting" in error) == (2, True, False)


def test_a_failed_write_to_a_sound_file_is_not_called_damage_and_loses_no_commit(folder):
    with (
        pytest.raises(VcIndexError, match="A write to the warehouse failed"),
        OPENINGS["writer"](folder.project) as db,
    ):
        db.execute("create table committed_first as select 1")
        db.execute("copy (select 1) to ?", [str(folder.root / "missing/file.csv")])
    assert folder.rows("from committed_first") == [(1,)]


def test_a_damaged_copy_is_replaced_and_the_warehouse_is_not_blamed(folder):
    DAMAGE["checksum"](reading.snapshot(folder.project, silent))
    with pytest.raises(VcIndexError, match="The copy of the warehouse"), OPENINGS["reader"](folder.project):
        pass
    with OPENINGS["reader"](folder.project) as db:
        assert db.value(TOTAL) == 2000


def test_a_newer_format_that_is_only_in_the_log_is_refused_untouched(folder):
    files = [folder.project.warehouse, log_paths(folder.project.warehouse)[0]]
    commit_to_log_only(files[0], "update meta.format set version = version + 1")
    before = [file.read_bytes() for file in files]
    with pytest.raises(InputError, match="from a newer vc-index"), OPENINGS["writer"](folder.project):
        pass
    assert [file.read_bytes() for file in files] == before


def test_a_writer_connects_once(folder, monkeypatch):
    connect, calls = duckdb.connect, []
    monkeypatch.setattr(
        duckdb, "connect", lambda *given, **named: calls.append(1) or connect(*given, **named)
    )
    with OPENINGS["writer"](folder.project) as db:
        assert (db.value(TOTAL), len(calls)) == (2000, 1)
