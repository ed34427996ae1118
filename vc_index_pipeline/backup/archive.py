"""The backup file: an ordinary ZIP archive of a project, with a manifest of its files and their hashes."""

import hashlib
import os
import shutil
import sqlite3
import zipfile
import zlib
from contextlib import closing
from pathlib import Path, PurePath
from typing import IO

from pydantic import AwareDatetime, BaseModel, Field, ValidationError

from vc_index_pipeline.errors import InputError, Problem, VcIndexError
from vc_index_pipeline.project import Project
from vc_index_pipeline.warehouse.failures import find_damage

MANIFEST = "vc-index-backup.json"
FORMAT = 1
_CHUNK_BYTES = 1 << 20
_LARGEST_MANIFEST_BYTES = 500_000_000
# What zipfile raises for a damaged archive. RuntimeError covers encryption and unknown compression.
_UNREADABLE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, RuntimeError, UnicodeDecodeError)


class StoredFile(BaseModel):
    size: int = Field(ge=0)
    sha256: str
    modified_ns: int = Field(gt=-(2**63), lt=2**63)
    permissions: int = Field(ge=0, le=0o777)


class _Versioned(BaseModel):
    format: int


class Manifest(_Versioned):
    release: str  # of vc-index
    created_at: AwareDatetime
    files: dict[str, StoredFile]  # by their path in the project, written with /


def project_parts(project: Project) -> list[Path]:
    """What a backup holds. Feeds come last, so that no run can start in a half-restored project."""
    return [
        project.warehouse,
        project.settings_file,
        project.rulebooks,
        project.watch_list,
        project.fund_marks,
        project.output,
        project.dagster_home,
        project.first_partition_file,
        project.feeds,
    ]


def is_dagster_database(project: Project, path: Path) -> bool:
    """Whether a file is one of the SQLite databases that hold Dagster's history."""
    return path.suffix == ".db" and path.is_relative_to(project.dagster_home)


def connect_to_sqlite(path: Path) -> sqlite3.Connection:
    """Connects to a database that exists, and never creates one."""
    return sqlite3.connect(f"{path.absolute().as_uri()}?mode=rw", uri=True, timeout=60)


def copy_and_hash(source: IO[bytes], target: IO[bytes]) -> str:
    """Copies a stream, and returns the SHA-256 of what was copied."""
    digest = hashlib.sha256()
    while chunk := source.read(_CHUNK_BYTES):
        digest.update(chunk)
        target.write(chunk)
    return digest.hexdigest()


def _damaged(file: Path, detail: object) -> InputError:
    return InputError(Problem(str(file), f"is damaged or is no backup of vc-index ({detail}). Use another."))


def _read_manifest(file: Path, archive: zipfile.ZipFile) -> Manifest:
    if MANIFEST not in archive.namelist() or archive.getinfo(MANIFEST).file_size > _LARGEST_MANIFEST_BYTES:
        raise _damaged(file, "it has no list of its files")
    text = archive.read(MANIFEST)
    try:
        if _Versioned.model_validate_json(text).format > FORMAT:
            raise InputError(Problem(str(file), "was written by a newer vc-index. Upgrade vc-index."))
        return Manifest.model_validate_json(text)
    except ValidationError:
        raise _damaged(file, "its list of files is unreadable") from None


def _belongs_in(project: Project, name: str) -> bool:
    """Whether a name in an archive is a plain path inside one of a project's parts."""
    parts = tuple(name.split("/"))
    is_plain = PurePath(name).parts == parts and ".." not in parts and "\0" not in name
    return is_plain and project.root / parts[0] in project_parts(project)


def _extract(file: Path, archive: zipfile.ZipFile, manifest: Manifest, project: Project) -> None:
    """Writes regular files only, each at the size that the manifest states, and none outside the project."""
    for name, stored in manifest.files.items():
        if not _belongs_in(project, name):
            raise _damaged(file, f"{name!r} is no path in a project")
        if archive.getinfo(name).file_size != stored.size:
            raise _damaged(file, f"{name} has the wrong size")
    needed, free = sum(s.size for s in manifest.files.values()), shutil.disk_usage(project.root).free
    if needed > free:
        raise VcIndexError(
            f"Unpacking the backup needs {needed / 1e6:,.0f} MB in {project.root.parent}, and "
            f"{free / 1e6:,.0f} MB are free. Make room, or choose another disk."
        )
    for name, stored in manifest.files.items():
        path = project.root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        with archive.open(name) as source, path.open("xb") as target:
            if copy_and_hash(source, target) != stored.sha256:
                raise _damaged(file, f"{name} is not as it was stored")
        path.chmod(stored.permissions | 0o600)
        os.utime(path, ns=(stored.modified_ns, stored.modified_ns))


def unpack(file: Path, project: Project) -> Manifest:
    """Unpacks a backup into an empty project folder, checking every file against its hash."""
    try:
        with zipfile.ZipFile(file) as archive:
            manifest = _read_manifest(file, archive)
            _extract(file, archive, manifest, project)
    except _UNREADABLE as error:
        raise _damaged(file, error) from None
    return manifest


def damaged_database(project: Project) -> Problem | None:
    """Reads the warehouse and Dagster's databases in full, and returns the first that is not sound."""
    if complaint := find_damage(project.warehouse):
        return Problem(project.warehouse.name, complaint)
    for path in sorted(project.dagster_home.rglob("*.db")):
        try:
            with closing(connect_to_sqlite(path)) as database:
                (verdict,) = database.execute("pragma quick_check(1)").fetchone()
        except sqlite3.Error as error:
            verdict = str(error)
        if verdict != "ok":
            return Problem(path.relative_to(project.root).as_posix(), verdict)
    return None
