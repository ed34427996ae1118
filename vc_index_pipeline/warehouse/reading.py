"""Opens the warehouse for reading. DuckDB lets a reader lock a writer out, so long readers get a copy."""

import hashlib
import os
import shutil
import tempfile
import time
import uuid
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from functools import cache
from pathlib import Path

import duckdb

from vc_index_pipeline.errors import InputError, Problem, VcIndexError
from vc_index_pipeline.project import Project
from vc_index_pipeline.warehouse.database import Database
from vc_index_pipeline.warehouse.format import FORMAT_VERSION, bring_to_current, stored_version
from vc_index_pipeline.warehouse.lock import Say, holder

WAIT_SECONDS = 600.0


def require_warehouse(project: Project) -> None:
    project.require()
    if not project.warehouse.exists():
        raise InputError(f"{project.root} has no warehouse yet. Calculate it with `vc-index run`.")


def _state(project: Project) -> str | None:
    """Names the file's present content, or is None while a run is at work on it."""
    if holder(project):
        return None
    files = [
        path.stat() for path in sorted(project.root.glob(f"{project.warehouse.name}*")) if path.is_file()
    ]
    stamps = [FORMAT_VERSION, *((status.st_size, status.st_mtime_ns) for status in files)]
    return hashlib.sha256(repr(stamps).encode()).hexdigest()[:16]


@cache
def _private_folder(project: Project) -> tempfile.TemporaryDirectory[str]:
    """It goes when the process ends."""
    return tempfile.TemporaryDirectory(prefix="vc-index-", ignore_cleanup_errors=True)


def _copies(project: Project) -> Path:
    """Where copies are kept: an analyst may have no right to write in the project."""
    shared = project.snapshots
    writable = os.access(shared if shared.exists() else project.root, os.W_OK)
    return shared if writable else Path(_private_folder(project).name)


def _copy(project: Project, state: str, target: Path) -> bool:
    """Takes no lock. A copy that a run overlapped is thrown away."""
    target.parent.mkdir(exist_ok=True)
    draft = target.with_name(f"{target.stem}.{uuid.uuid4().hex}.draft")
    try:
        shutil.copyfile(project.warehouse, draft)
        with suppress(FileNotFoundError):  # only a run that was killed leaves a log behind
            shutil.copyfile(f"{project.warehouse}.wal", f"{draft}.wal")
        if _state(project) != state:
            return False
        with closing(duckdb.connect(draft)) as connection:
            bring_to_current(Database(connection))
        draft.replace(target)
    except duckdb.Error as error:
        raise _unreadable(project, str(error).replace(str(draft), str(project.warehouse))) from None
    except OSError as error:
        raise VcIndexError(
            f"The warehouse cannot be copied for reading: {error}. Check permissions and free disk space."
        ) from None
    finally:
        for leftover in target.parent.glob(f"{draft.name}*"):
            leftover.unlink()
    for older in set(target.parent.glob("*.duckdb")) - {target}:
        with suppress(OSError):  # Windows keeps a file that is open
            older.unlink()
    return True


def _unreadable(project: Project, error: str) -> InputError:
    return InputError(
        Problem(project.warehouse.name, f"cannot be opened ({error}). Restore it from a backup.")
    )


def snapshot(project: Project, say: Say, wait: bool = False) -> Path:
    """A copy of the warehouse as the last run left it.

    During a run it is the latest copy that there is, however old, unless told to `wait`.
    """
    require_warehouse(project)
    folder = _copies(project)
    deadline, told = time.monotonic() + WAIT_SECONDS, False
    while time.monotonic() < deadline:
        if state := _state(project):
            target = folder / f"{state}.duckdb"
            if target.exists() or _copy(project, state, target):
                return target
        elif not wait and (copies := sorted(folder.glob("*.duckdb"), key=os.path.getmtime)):
            taken = time.strftime("%Y-%m-%d %H:%M:%S UTC", time.gmtime(copies[-1].stat().st_mtime))
            say(f"A run is at work, so this is the warehouse as it was at {taken}.")
            return copies[-1]
        elif not told:
            say(f"Waiting for the warehouse, which is held by {holder(project)}.")
            told = True
        time.sleep(0.2)
    raise VcIndexError(f"The warehouse is still held by {holder(project)}. Try again when that has finished.")


@contextmanager
def open_for_reading(
    project: Project, say: Say, brief: bool = False, wait: bool = False
) -> Iterator[Database]:
    """Reads a snapshot. A `brief` reader, which a run can wait a moment for, saves itself the copy."""
    require_warehouse(project)
    connection = None
    if brief and not holder(project):
        with suppress(duckdb.Error):
            connection = duckdb.connect(project.warehouse, read_only=True)
    try:
        if connection and stored_version(Database(connection)) != FORMAT_VERSION:
            connection.close()
            connection = None
        connection = connection or duckdb.connect(snapshot(project, say, wait), read_only=True)
        yield Database(connection)
    finally:
        if connection:
            connection.close()
