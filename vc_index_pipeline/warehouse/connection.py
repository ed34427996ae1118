"""Opens the warehouse for writing."""

import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, suppress

import duckdb

from vc_index_pipeline.errors import InputError, VcIndexError
from vc_index_pipeline.project import Project
from vc_index_pipeline.warehouse.database import Database
from vc_index_pipeline.warehouse.failures import QUERY_ERRORS, damage_reported, lock_holder, write_failures
from vc_index_pipeline.warehouse.files import has_log, log_folders, logs_are_elsewhere
from vc_index_pipeline.warehouse.format import bring_to_current, stored_version
from vc_index_pipeline.warehouse.lock import Say, writer_lock

Connect = Callable[[], AbstractContextManager[duckdb.DuckDBPyConnection]]


def connect_when_free(
    project: Project, timeout: float, say: Say, read_only: bool = False
) -> duckdb.DuckDBPyConnection:
    """Connects to the warehouse, waiting for any other process that has it open, such as a notebook."""
    deadline, told = time.monotonic() + timeout, False
    while True:
        try:
            return duckdb.connect(project.warehouse, read_only=read_only)
        except duckdb.IOException as error:
            holder = lock_holder(error)
            if holder is None:
                raise
        if time.monotonic() >= deadline:
            raise VcIndexError(
                f"The warehouse is still open in {holder} after {timeout:g} seconds. "
                "Close that connection, then run again."
            )
        if not told:
            say(f"Waiting for the warehouse, which is open in {holder}.")
        told = True
        time.sleep(0.2)


def configure(db: Database, memory_limit_mb: int) -> None:
    """Keeps DuckDB offline, quiet and within its share of the memory."""
    db.execute("set autoinstall_known_extensions = false; set enable_progress_bar = false")
    db.execute(f"set memory_limit = '{memory_limit_mb:d}MB'")


@contextmanager
def _connection(
    project: Project, timeout: float, say: Say, connect: Connect | None
) -> Iterator[duckdb.DuckDBPyConnection]:
    """A connection that may write. Opening and closing it changes no file that will be refused."""
    if has_log(project.warehouse) and project.warehouse.exists():
        # A writer would move the log into the file, so a newer format is refused by a reader first.
        with closing(connect_when_free(project, timeout, say, read_only=True)) as reader:
            stored_version(Database(reader))
    with ExitStack() as stack:
        connection = connect_when_free(project, timeout, say)
        if connect:
            connection.close()
            connection = stack.enter_context(connect())
        stack.callback(connection.close)  # dagster-duckdb leaves it open when the caller raises
        if logs_are_elsewhere(project.warehouse):
            # The log would not move with the project's folder, so no commit is left in it.
            connection.execute("set checkpoint_threshold = '0B'")
        try:
            yield connection
        except duckdb.Error as error:
            if not isinstance(error, QUERY_ERRORS):  # the file may be damaged, so closing must not rewrite it
                with suppress(duckdb.Error):
                    connection.execute("pragma disable_checkpoint_on_shutdown")
            raise


@contextmanager
def open_for_writing(
    project: Project, purpose: str, timeout: float, say: Say, connect: Connect | None = None
) -> Iterator[Database]:
    """The warehouse at the current format, under the project's lock.

    `purpose` is shown to those who wait for the lock, and `timeout` is how many seconds we wait for others.
    `connect` supplies the connection, at the cost of a second one that waits until the file is free.

    DuckDB's errors in the block become messages: that the file is damaged, or else that a write failed.
    If there was no warehouse and the input turns out to be unusable, there is none afterwards either.
    """
    path = project.warehouse
    with writer_lock(project, purpose, timeout, say), log_folders(path):
        existed, holds_nothing = path.exists(), False
        try:
            with (
                write_failures(),
                damage_reported(path),
                _connection(project, timeout, say, connect) as opened,
            ):
                db = Database(opened)
                bring_to_current(db)
                try:
                    yield db
                except InputError:
                    holds_nothing = not db.value("select count(*) from meta.feed_files")
                    raise
        finally:
            if holds_nothing and not existed:
                path.unlink()
