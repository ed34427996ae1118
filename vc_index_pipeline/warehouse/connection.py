"""Opens the warehouse for writing."""

import re
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager

import duckdb

from vc_index_pipeline.errors import InputError, Problem, VcIndexError
from vc_index_pipeline.project import Project
from vc_index_pipeline.warehouse.database import Database
from vc_index_pipeline.warehouse.format import bring_to_current, stored_version
from vc_index_pipeline.warehouse.lock import Say, writer_lock

Connect = Callable[[], AbstractContextManager[duckdb.DuckDBPyConnection]]


def _lock_holder(error: duckdb.Error) -> str | None:
    if "lock" not in str(error).lower():
        return None
    named = re.search(r"held in (.+?\(PID \d+\))", str(error))
    return named[1] if named else "another process"


def _wait_until_free(project: Project, connect: Connect, timeout: float, say: Say) -> None:
    """Waits out readers such as a notebook, whom DuckDB lets lock a writer out."""
    deadline, told = time.monotonic() + timeout, False
    while True:
        try:
            with connect():
                return
        except duckdb.Error as error:
            holder = _lock_holder(error)
            if holder is None:
                cause = f"cannot be opened ({error}). Restore it from a backup, or move it away."
                raise InputError(Problem(project.warehouse.name, cause)) from None
            if time.monotonic() >= deadline:
                raise VcIndexError(
                    f"The warehouse is still open in {holder} after {timeout:g} seconds. "
                    "Close that connection, then run again."
                ) from None
            if not told:
                say(f"Waiting for the warehouse, which is open in {holder}.")
            told = True
            time.sleep(0.2)


def configure(db: Database, memory_limit_mb: int) -> None:
    db.execute("set autoinstall_known_extensions = false; set enable_progress_bar = false")
    db.execute(f"set memory_limit = '{memory_limit_mb:d}MB'")


@contextmanager
def write_failures() -> Iterator[None]:
    """Turns the errors of a full disk or of too little memory into a message."""
    try:
        yield
    except (duckdb.OperationalError, duckdb.FatalException) as error:
        raise VcIndexError(
            f"A write to the warehouse failed and was rolled back: {error}\n"
            "Check free disk space and warehouse.memory_limit_mb, then run again."
        ) from None


@contextmanager
def open_for_writing(
    project: Project, purpose: str, timeout: float, say: Say, connect: Connect | None = None
) -> Iterator[Database]:
    """The warehouse at the current format, under the project's lock.

    If there was none and the input turns out to be unusable, there is none afterwards either.
    """
    path = str(project.warehouse)

    @contextmanager
    def read_only() -> Iterator[duckdb.DuckDBPyConnection]:
        with closing(duckdb.connect(path, read_only=True)) as connection:
            stored_version(Database(connection))  # refuses a newer format before anything can write to it
            yield connection

    def plain() -> AbstractContextManager[duckdb.DuckDBPyConnection]:
        return closing(duckdb.connect(path))

    with writer_lock(project, purpose, timeout, say):
        existed = project.warehouse.exists()
        if existed:
            _wait_until_free(project, read_only, timeout, say)
            _wait_until_free(project, plain, timeout, say)
        unusable = False
        try:
            with write_failures(), ExitStack() as stack:
                connection = stack.enter_context((connect or plain)())
                stack.callback(connection.close)  # dagster-duckdb leaves it open when the caller raises
                db = Database(connection)
                bring_to_current(db)
                try:
                    yield db
                except InputError:
                    unusable = not db.value("select count(*) from meta.feed_files")
                    raise
        finally:
            if unusable and not existed:
                project.warehouse.unlink()
