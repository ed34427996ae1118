"""Opens the warehouse for reading. DuckDB lets a reader lock a writer out, so long readers get a copy."""

import hashlib
import os
import tempfile
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import cache
from pathlib import Path

import duckdb

from vc_index_pipeline.errors import InputError, VcIndexError
from vc_index_pipeline.project import Project
from vc_index_pipeline.warehouse.database import Database
from vc_index_pipeline.warehouse.failures import QUERY_ERRORS, damage_reported, find_damage
from vc_index_pipeline.warehouse.files import copying, log_paths
from vc_index_pipeline.warehouse.format import FORMAT_VERSION, bring_to_current, stored_version
from vc_index_pipeline.warehouse.lock import Say, holder

WAIT_SECONDS = 600.0


def require_warehouse(project: Project) -> None:
    project.require()
    if not project.warehouse.exists():
        raise InputError(f"{project.root} has no warehouse yet. Calculate it with `vc-index run`.")


def _content_id(project: Project) -> str | None:
    """A name that changes whenever the warehouse does, or None while a run is at work on it."""
    if holder(project):
        return None
    stamps: list[object] = [FORMAT_VERSION]
    for path in (project.warehouse, *log_paths(project.warehouse)):
        with suppress(FileNotFoundError):
            status = path.stat()
            stamps.append((status.st_size, status.st_mtime_ns))
    return hashlib.sha256(repr(stamps).encode()).hexdigest()[:16]


@cache
def _private_folder(project: Project) -> tempfile.TemporaryDirectory[str]:
    """A temporary folder for this project's copies, which is removed when the process ends."""
    return tempfile.TemporaryDirectory(prefix="vc-index-", ignore_cleanup_errors=True)


def _folder_of_copies(project: Project) -> Path:
    """The project's own folder of copies, or a private one for an analyst who may not write there."""
    shared = project.snapshots
    writable = os.access(shared if shared.exists() else project.root, os.W_OK)
    return shared if writable else Path(_private_folder(project).name)


def _copy(project: Project, content_id: str, target: Path) -> bool:
    """Copies the warehouse to `target`, at the current format, and removes older copies.

    It takes no lock, so that no run waits for it. If a run overlapped it, it gives up and returns False.
    """
    target.parent.mkdir(exist_ok=True)
    draft = target.with_name(f"{target.stem}.{uuid.uuid4().hex}.draft")
    try:
        with damage_reported(project.warehouse), copying(project.warehouse, draft):
            if _content_id(project) != content_id:
                return False
            with closing(duckdb.connect(draft)) as connection:
                bring_to_current(Database(connection))
                connection.execute("checkpoint")  # closing would do it too, but would hide a failure
        draft.replace(target)
    except (OSError, duckdb.Error) as error:
        raise VcIndexError(
            f"The warehouse cannot be copied for reading: {error}. Check permissions and free disk space."
        ) from None
    finally:
        draft.unlink(missing_ok=True)
    for older in set(target.parent.glob("*.duckdb")) - {target}:
        with suppress(OSError):  # Windows keeps a file that is open
            older.unlink()
    return True


def snapshot(project: Project, say: Say, wait: bool = False) -> Path:
    """A copy of the warehouse as the last run left it.

    During a run it is the latest copy that there is, however old, unless told to `wait`.
    """
    require_warehouse(project)
    folder = _folder_of_copies(project)
    deadline, told = time.monotonic() + WAIT_SECONDS, False
    while time.monotonic() < deadline:
        if content_id := _content_id(project):
            target = folder / f"{content_id}.duckdb"
            if target.exists() or _copy(project, content_id, target):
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


def _connect_directly(project: Project) -> duckdb.DuckDBPyConnection | None:
    """A connection to the warehouse itself, or None if it is in use or needs migrating."""
    if holder(project):
        return None
    with suppress(duckdb.Error), ExitStack() as stack:  # making a copy then finds out what is wrong
        connection = stack.enter_context(closing(duckdb.connect(project.warehouse, read_only=True)))
        if stored_version(Database(connection)) == FORMAT_VERSION:
            stack.pop_all()
            return connection
    return None


@contextmanager
def open_for_reading(
    project: Project, say: Say, brief: bool = False, wait: bool = False
) -> Iterator[Database]:
    """The warehouse, read-only, as a copy from `snapshot`.

    A `brief` reader, which a run can wait a moment for, reads the warehouse itself if it can, and so saves
    the time of copying. If a query fails because the file is damaged, the error says so.
    """
    require_warehouse(project)
    direct = _connect_directly(project) if brief else None
    path = project.warehouse if direct else snapshot(project, say, wait)
    try:
        with (
            damage_reported(project.warehouse),
            closing(direct or duckdb.connect(path, read_only=True)) as connection,
        ):
            yield Database(connection)
    except duckdb.Error as error:
        if direct or isinstance(error, QUERY_ERRORS) or not find_damage(path):
            raise
        path.unlink(missing_ok=True)
        raise VcIndexError("The copy of the warehouse was damaged, and is now removed. Try again.") from None
