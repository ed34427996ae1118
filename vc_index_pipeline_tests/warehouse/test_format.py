from contextlib import closing
from pathlib import Path

import duckdb
import pytest

from vc_index_pipeline.schemas.catalog import TABLES
from vc_index_pipeline.warehouse import format as warehouse_format
from vc_index_pipeline.warehouse.format import FORMAT_VERSION, MIGRATIONS
from vc_index_pipeline_tests.two_companies import publish, start, versions


def change(folder, sql):
    with closing(duckdb.connect(folder.project.warehouse)) as connection:
        connection.execute(sql)


def test_the_tables_change_only_with_the_format_version():
    """On a change: raise FORMAT_VERSION, write the migration, and add the new file beside the old."""
    pinned = Path(__file__).with_name(f"format_{FORMAT_VERSION}.sql").read_text().splitlines()
    assert sorted(f"{table.ddl()};" for table in TABLES.values()) == pinned
    assert sorted(MIGRATIONS) == list(range(1, FORMAT_VERSION))


@pytest.mark.parametrize("command", ["run", "restatements"])
def test_a_newer_warehouse_is_refused_untouched(folder, vc_index, command):
    change(start(folder).update(), "update meta.format set version = version + 1")
    before = folder.project.warehouse.read_bytes()
    status, _, error = vc_index(folder, command)
    assert (status, "from a newer vc-index" in error) == (2, True)
    assert folder.project.warehouse.read_bytes() == before


def test_a_file_that_is_no_warehouse_is_left_alone(folder, vc_index):
    start(folder).write("warehouse.duckdb", "my notes")
    assert vc_index(folder, "run")[0] == vc_index(folder, "published")[0] == 2
    assert folder.project.warehouse.read_text() == "my notes"


def test_migrations_run_in_order_and_all_or_not_at_all(folder, monkeypatch):
    publish(start(folder))
    steps = {
        FORMAT_VERSION: lambda db: db.execute("create table added as select 1 as a"),
        FORMAT_VERSION + 1: lambda db: db.execute("select no_such_column from added"),
    }
    monkeypatch.setattr(warehouse_format, "FORMAT_VERSION", FORMAT_VERSION + 2)
    monkeypatch.setattr(warehouse_format, "MIGRATIONS", steps)
    with pytest.raises(duckdb.BinderException):
        folder.update()
    assert folder.rows("from meta.format") == [(FORMAT_VERSION,)]
    assert folder.rows("from duckdb_tables() where table_name = 'added'") == []

    steps[FORMAT_VERSION + 1] = lambda db: db.execute("alter table added rename a to b")
    folder.update()
    assert folder.rows("select b, version from added, meta.format") == [(1, FORMAT_VERSION + 2)]
    assert versions(folder, "2024-04-05") == [1000]
