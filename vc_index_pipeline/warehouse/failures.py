"""Finds out why DuckDB failed: another process has the file, the file is damaged, or a write went wrong.

DuckDB's Python errors do not say which. A truncated file, a full disk and a lock are all an `IOException`,
and a wrong checksum is a plain `Error`. So damage is told by reading the file, and not by an error's words.
"""

import os
import re
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import duckdb

from vc_index_pipeline.errors import InputError, Problem, VcIndexError

# Errors in our own SQL or in the values that it was given. They say nothing about the file.
QUERY_ERRORS = (
    duckdb.ProgrammingError,
    duckdb.DataError,
    duckdb.IntegrityError,
    duckdb.NotSupportedError,
    duckdb.InterruptException,
)
_NO_SIGN_OF_DAMAGE = (duckdb.OutOfMemoryException, duckdb.ConnectionException, duckdb.ResourceInUseException)

# Only its text marks a lock. These match DuckDB's whole sentence, so a word in a path cannot pass for one.
_LOCKED = re.compile(
    r'IO Error: (Could not set lock on file "|Cannot open file ".*\nFile is already open in)', re.DOTALL
)
_HOLDER = re.compile(r"(?:Conflicting lock is held in|File is already open in)\s+(.+?\(PID \d+\))")


def lock_holder(error: duckdb.Error) -> str | None:
    """The process that has the file open, if that is what the error is about."""
    if not (isinstance(error, duckdb.IOException) and _LOCKED.match(str(error))):
        return None
    named = _HOLDER.search(str(error))
    return named[1] if named else "another process"


def _quoted(name: str) -> str:
    return '"{}"'.format(name.replace('"', '""'))


def find_damage(database: Path) -> str | None:
    """Reads every value of a database, and returns DuckDB's complaint if it cannot. Nothing is written.

    This process must not have the database open. A file that is in use or may not be read is not damaged.
    """
    if not os.access(database, os.R_OK):
        return None
    try:
        with closing(duckdb.connect(database, read_only=True)) as connection:
            tables = connection.execute("select schema_name, table_name from duckdb_tables()").fetchall()
            for names in tables:
                table = ".".join(map(_quoted, names))
                connection.execute(f"select bit_xor(hash(columns(*))) from {table}").fetchall()
    except duckdb.Error as error:
        if not (isinstance(error, _NO_SIGN_OF_DAMAGE) or lock_holder(error)):
            return str(error).partition("\n")[0]
    return None


def refuse_if_damaged(warehouse: Path) -> None:
    """Raises an error that points to the restore steps, if the warehouse cannot be read in full."""
    if complaint := find_damage(warehouse):
        cause = (
            f"is damaged ({complaint}). It is left as it is. Keep it, because its ledger cannot be "
            "recalculated, and restore a backup into a new folder with `vc-index restore FILE --project "
            "NEW_FOLDER`. The steps are in docs/how-to/backup-and-restore.md."
        )
        raise InputError(Problem(warehouse.name, cause)) from None


@contextmanager
def write_failures() -> Iterator[None]:
    """Turns the errors of a full disk or of too little memory into a message."""
    try:
        yield
    except (duckdb.OperationalError, duckdb.FatalException) as error:
        raise VcIndexError(
            f"A write to the warehouse failed and was rolled back: {error}\n"
            "Check free disk space, permissions and warehouse.memory_limit_mb, then run again."
        ) from None


@contextmanager
def damage_reported(warehouse: Path) -> Iterator[None]:
    """Checks the warehouse if DuckDB fails. Connections must be opened and closed inside the block."""
    try:
        yield
    except duckdb.Error as error:
        if not isinstance(error, (*QUERY_ERRORS, *_NO_SIGN_OF_DAMAGE)):
            refuse_if_damaged(warehouse)
        raise
