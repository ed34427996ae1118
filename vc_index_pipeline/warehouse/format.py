"""The warehouse's format version: creating it, migrating it, and refusing one from the future."""

from collections.abc import Callable
from pathlib import Path

from vc_index_pipeline.errors import InputError, Problem
from vc_index_pipeline.schemas.catalog import TABLES
from vc_index_pipeline.schemas.ledger import PUBLISHED_AS_OF
from vc_index_pipeline.warehouse import models
from vc_index_pipeline.warehouse.database import Database

FORMAT_VERSION = 3
VIEWS = ("index_history",)  # models that users can query; they are made anew with each format


def _scripts(folder: str) -> Callable[[Database], object]:
    paths = sorted((Path(__file__).parent / "migrations" / folder).glob("*.sql"))
    return lambda db: [db.execute(path.read_text(encoding="utf-8")) for path in paths]


# MIGRATIONS[n] turns format n into format n + 1. Each is literal SQL, since the declarations move on.
MIGRATIONS = {version: _scripts(f"to_format_{version + 1}") for version in range(1, FORMAT_VERSION)}


def stored_version(db: Database) -> int | None:
    """None for an empty database. Raises for one that this release cannot use."""
    tables = db.rows("select schema_name, table_name from duckdb_tables() where not temporary")
    if not tables:
        return None
    version = db.value("select version from meta.format") if ("meta", "format") in tables else None
    if version is None:
        cause = "was not written by vc-index. Move it away, or use another project folder."
        raise InputError(Problem("warehouse.duckdb", cause))
    if version > FORMAT_VERSION:
        cause = (
            f"has format {version}, from a newer vc-index; this one reads up to format {FORMAT_VERSION}. "
            "It is untouched. Upgrade vc-index."
        )
        raise InputError(Problem("warehouse.duckdb", cause))
    return int(version)


def bring_to_current(db: Database) -> None:
    """Creates or migrates the tables, in one transaction."""
    version = stored_version(db)
    if version == FORMAT_VERSION:
        return
    with db.transaction():
        if version is None:
            db.execute("create schema meta; create schema raw; create schema archive")
            db.execute("create table meta.format (version integer not null)")
            db.execute("insert into meta.format values (0)")
            for table in TABLES.values():
                db.execute(table.ddl())
            db.execute(PUBLISHED_AS_OF)
        else:
            for step in range(version, FORMAT_VERSION):
                MIGRATIONS[step](db)
        for view in VIEWS:
            db.execute(f"create or replace view {view} as {models.compiled(view)}")
        db.execute("update meta.format set version = ?", [FORMAT_VERSION])
