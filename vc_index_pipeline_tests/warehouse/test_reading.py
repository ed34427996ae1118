import pytest

import vc_index_pipeline as vc
from vc_index_pipeline.warehouse import reading
from vc_index_pipeline.warehouse.lock import writer_lock
from vc_index_pipeline_tests.support import Folder, silent
from vc_index_pipeline_tests.two_companies import start


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return start(Folder(tmp_path_factory.mktemp("calculated"))).update()


@pytest.fixture
def folder(original, tmp_path):
    return original.copy(tmp_path / "project")


def test_an_analyst_needs_no_right_to_write(folder, monkeypatch):
    monkeypatch.setattr(reading.os, "access", lambda *_: False)  # a mode would not stop root
    assert len(vc.table("index_levels", folder.root)) == 15
    assert not folder.project.snapshots.exists()


@pytest.mark.parametrize("command", ["report", "published", "restatements"])
def test_the_record_is_not_taken_from_an_old_copy(folder, vc_index, monkeypatch, command):
    reading.snapshot(folder.project, silent)
    monkeypatch.setattr(reading, "WAIT_SECONDS", 0.1)
    with writer_lock(folder.project, "a long run", 1, silent):
        status, _, error = vc_index(folder, command)
    assert (status, "still held by a long run" in error) == (1, True)
