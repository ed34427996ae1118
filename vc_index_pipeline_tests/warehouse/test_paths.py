"""A project's path is never read as a URL or as a pattern."""

import pytest

from vc_index_pipeline.warehouse.connection import open_for_writing
from vc_index_pipeline.warehouse.files import has_log
from vc_index_pipeline.warehouse.reading import open_for_reading
from vc_index_pipeline_tests.support import Folder, silent
from vc_index_pipeline_tests.two_companies import publish, start, versions
from vc_index_pipeline_tests.warehouse.damage import commit_to_log_only

ODD = "why?/100%41 [x]*#'?"


@pytest.mark.slow
def test_a_project_is_calculated_read_and_backed_up_there(tmp_path, vc_index):
    folder = start(Folder(tmp_path / ODD), "2024-03-18")
    folder.write("rulebooks/mine.toml", 'extends = "pair"')
    publish(folder)
    assert versions(folder, "2024-03-18") == [1000]
    assert list(folder.project.output.rglob("*mine*"))
    backup = folder.root.parent / "backup[1].zip"
    for command in ("init", "check", "published", "restatements", "report"):
        assert vc_index(folder, command)[0] == 0, command
    assert vc_index(folder, "explain", "A")[0] == vc_index(folder, "backup", backup)[0] == 0
    assert vc_index(restored := Folder(folder.root.with_name("[again]?")), "restore", backup)[0] == 0
    assert versions(restored, "2024-03-18") == [1000]
    assert [path.name for path in tmp_path.iterdir()] == ["why?"]


@pytest.fixture
def project(tmp_path):
    return Folder(tmp_path / ODD).project


def test_no_commit_stays_in_a_log_outside_the_project(project):
    with open_for_writing(project, "a test", 1, silent) as db:
        db.execute("create table committed as select 7")
        assert not has_log(project.warehouse)


def test_a_log_outside_the_project_is_found_all_the_same(project):
    with open_for_writing(project, "a test", 1, silent):
        pass
    commit_to_log_only(project.warehouse, "create table committed as select 7")
    assert has_log(project.warehouse)
    with open_for_reading(project, silent) as db:
        assert db.value("from committed") == 7
    with open_for_writing(project, "a test", 1, silent) as db:
        assert db.value("from committed") == 7
