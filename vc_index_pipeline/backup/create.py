"""Writes a backup of a project, which may be in use, and proves it by a trial restore."""

import os
import sqlite3
import stat
import zipfile
from collections.abc import Iterator
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path
from uuid import uuid4

from vc_index_pipeline import __version__
from vc_index_pipeline.backup.archive import (
    FORMAT,
    MANIFEST,
    Manifest,
    StoredFile,
    connect_to_sqlite,
    copy_and_hash,
    damaged_database,
    is_dagster_database,
    project_parts,
    unpack,
)
from vc_index_pipeline.backup.credentials import cleaned_content
from vc_index_pipeline.backup.scratch import remove_if_abandoned, scratch_folder
from vc_index_pipeline.errors import InputError, Problem, VcIndexError
from vc_index_pipeline.project import Project
from vc_index_pipeline.settings.load import load_config
from vc_index_pipeline.settings.model import WarehouseSettings
from vc_index_pipeline.warehouse.connection import connect_when_free
from vc_index_pipeline.warehouse.failures import damage_reported, refuse_if_damaged, write_failures
from vc_index_pipeline.warehouse.files import absorb_logs, copying, has_log
from vc_index_pipeline.warehouse.lock import Say, writer_lock

# Locks, drafts, and SQLite's logs, whose content is in the copy of their database.
_TRANSIENT = (".lock", ".tmp", ".db-wal", ".db-shm", ".db-journal")
_SCRATCH = ".vc-index-backup-"


def left_out(project: Project) -> list[str]:
    """The names in a project's folder that are the user's own, and that a backup therefore does not hold."""
    known = {*project_parts(project), project.snapshots, project.sec_downloads}
    others = (path.name for path in project.root.iterdir() if path not in known)
    return sorted(name for name in others if not name.startswith((project.warehouse.name, "warehouse.lock")))


def _files(path: Path, folders_above: frozenset[Path] = frozenset()) -> Iterator[Path]:
    """The files at or under a path. Links are followed, as a run follows them, but not round in a circle."""
    if path.is_dir() and path.resolve() not in folders_above:
        for entry in sorted(path.iterdir()):
            yield from _files(entry, folders_above | {path.resolve()})
    elif path.is_file() and not path.name.endswith(_TRANSIENT):
        yield path
    elif path.is_symlink() and not path.exists():
        raise InputError(Problem(str(path), "is a link to something that is missing. Mend it, or remove it."))


def _copy_warehouse(project: Project, copy: Path, timeout: float, say: Say) -> None:
    """Copies the warehouse as one file, in the format that it has. A reader's lock keeps writers out."""
    with (
        write_failures(),
        damage_reported(project.warehouse),
        closing(connect_when_free(project, timeout, say, read_only=True)),
        copying(project.warehouse, copy),
    ):
        if has_log(copy):
            absorb_logs(copy)


def _copy_sqlite(path: Path, copy: Path) -> None:
    """Copies one consistent state of a database, while Dagster's daemon goes on writing to it."""
    try:
        with closing(connect_to_sqlite(path)) as source, closing(sqlite3.connect(copy)) as target:
            source.backup(target)
    except sqlite3.Error as error:
        raise VcIndexError(
            f"{path} cannot be copied ({error}). Check free disk space. If the file is damaged, move it "
            "away: it holds only Dagster's history."
        ) from None


def _store(archive: zipfile.ZipFile, name: str, content: Path, original: Path) -> StoredFile:
    """Adds the file `content` to the archive. It is `original`, or a copy of it."""
    if name != name.encode(errors="replace").decode():
        raise InputError(Problem(ascii(name), "its name is not UTF-8. Rename it."))
    with content.open("rb") as source, archive.open(name, "w", force_zip64=True) as target:
        before = os.fstat(source.fileno())
        sha256 = copy_and_hash(source, target)
        after = os.fstat(source.fileno())
    if (before.st_size, before.st_mtime_ns) != (after.st_size, after.st_mtime_ns):
        raise VcIndexError(f"{name} changed while it was being read. Back up again when it is complete.")
    status = before if content == original else original.stat()
    permissions = stat.S_IMODE(status.st_mode) & 0o777
    return StoredFile(
        size=after.st_size, sha256=sha256, modified_ns=status.st_mtime_ns, permissions=permissions
    )


def _write_archive(project: Project, file: Path, scratch: Path, timeout: float, say: Say) -> None:
    """The caller holds the project's lock, so the warehouse, the feeds and the output agree."""
    stored, copy = {}, scratch / "database"
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for path in (path for part in project_parts(project) for path in _files(part)):
            if path == project.warehouse:
                _copy_warehouse(project, copy, timeout, say)
            elif is_dagster_database(project, path):
                _copy_sqlite(path, copy)
            elif (cleaned := cleaned_content(project, path)) is not None:
                copy.write_bytes(cleaned)
                say(f"The credentials in {path} are left out. Supply them again after a restore.")
            name = path.relative_to(project.root).as_posix()
            try:
                stored[name] = _store(archive, name, copy if copy.exists() else path, path)
            except FileNotFoundError:
                continue  # it was removed just now, by something that needs no lock
            copy.unlink(missing_ok=True)
        manifest = Manifest(format=FORMAT, release=__version__, created_at=datetime.now(UTC), files=stored)
        archive.writestr(MANIFEST, manifest.model_dump_json(indent=1))


def _lock_timeout(project: Project) -> float:
    """A mistake in the settings must not prevent a backup."""
    try:
        return load_config(project).settings.warehouse.lock_timeout_seconds
    except InputError:
        return WarehouseSettings().lock_timeout_seconds


def _check_paths(project: Project, file: Path) -> None:
    project.require()
    if not any(part.exists() for part in (project.warehouse, project.settings_file, project.feeds)):
        raise InputError(f"{project.root} holds no project. Name the project's folder with --project.")
    if file.exists():
        raise InputError(f"{file} exists, and a backup never replaces a file. Choose another name.")
    if any(file.resolve().is_relative_to(part.resolve()) for part in project_parts(project)):
        raise InputError(f"{file} is inside what is backed up. Choose a place outside the project.")


def back_up(project: Project, file: Path, say: Say) -> Manifest:
    """Writes a project to `file`, and returns what that holds. If anything fails, there is no such file.

    Runs wait while the project is read, but not for the trial restore that follows. The copies that a
    killed backup left beside `file` are removed.
    """
    _check_paths(project, file)
    timeout = _lock_timeout(project)
    for left in file.parent.glob(f"{_SCRATCH}*"):
        remove_if_abandoned(left)
    with scratch_folder(file.with_name(f"{_SCRATCH}{uuid4().hex}")) as scratch:
        draft, trial = scratch / "draft.zip", Project(scratch)
        draft.touch(mode=0o600)  # it holds licensed data
        with writer_lock(project, "vc-index backup", timeout, say):
            _write_archive(project, draft, scratch, timeout, say)
        say("Checking the backup by a trial restore")
        manifest = unpack(draft, trial)
        if problem := damaged_database(trial):
            refuse_if_damaged(project.warehouse)
            raise VcIndexError(
                f"No backup was written, because a database in it is damaged: {problem}\nTry again. A file "
                "under .dagster/ that stays damaged can be moved away: it holds only Dagster's history."
            )
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        draft.replace(file)
    return manifest
