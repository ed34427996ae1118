"""The files that make up a DuckDB database: the database itself, and its write-ahead logs.

A log holds the transactions that were committed but are not yet in the database's own file. Closing the
database moves them there, so only a process that was killed leaves a log behind.
"""

import shutil
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import duckdb

_LOG_SUFFIXES = (".wal", ".wal.checkpoint", ".wal.recovery")


def log_paths(database: Path) -> list[Path]:
    """Where DuckDB keeps the logs of a database, whether or not they exist.

    DuckDB takes a `?` in a path for the start of a URL's query, and puts the suffix before it. So the log of
    `why?/warehouse.duckdb` is `why.wal?/warehouse.duckdb`. It resolves links first, and has no setting.
    """
    before, mark, after = str(database.resolve()).partition("?")
    return [Path(f"{before}{suffix}{mark}{after}") for suffix in _LOG_SUFFIXES]


def has_log(database: Path) -> bool:
    return any(log.exists() for log in log_paths(database))


def logs_are_elsewhere(database: Path) -> bool:
    """Whether the logs are in other folders than the database, as they are if its path has a `?`."""
    return log_paths(database)[0].parent != database.resolve().parent


@contextmanager
def log_folders(database: Path) -> Iterator[None]:
    """Provides the folders that DuckDB needs for its logs, and afterwards removes those that are empty."""
    logs = log_paths(database) if logs_are_elsewhere(database) else []
    markers = [log.with_name(f"{log.name}.in-use") for log in logs]  # so that nobody else finds them empty
    for marker in markers:
        marker.parent.mkdir(parents=True, exist_ok=True)
        marker.touch()
    try:
        yield
    finally:
        for marker in markers:
            with suppress(OSError):  # a folder that is not empty stays
                marker.unlink()
                for folder in marker.parents:
                    if "?" in str(folder):
                        folder.rmdir()


@contextmanager
def copying(database: Path, copy: Path) -> Iterator[None]:
    """Copies a database with its logs. The copy's logs are removed at the end, so open it before that.

    The database's own file comes last, because closing it releases any lock that this process has on it.
    """
    with log_folders(copy):
        try:
            for log, copied_log in zip(log_paths(database), log_paths(copy), strict=True):
                with suppress(FileNotFoundError):
                    shutil.copyfile(log, copied_log)
            shutil.copyfile(database, copy)
            yield
        finally:
            for copied_log in log_paths(copy):
                copied_log.unlink(missing_ok=True)


def absorb_logs(database: Path) -> None:
    """Moves what the logs hold into the database's own file, which is then complete by itself."""
    with closing(duckdb.connect(database)) as connection:
        connection.execute("checkpoint")
