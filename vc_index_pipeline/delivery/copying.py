"""Copies what is new in each index's folder to `publication.deliver_to`.

The manifest at the destination is the record of what has arrived. So a delivery that fails or is killed, and
a change of destination, need nothing but another delivery.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from filelock import FileLock, Timeout

from vc_index_pipeline.delivery.destination import Destination, connect
from vc_index_pipeline.errors import VcIndexError
from vc_index_pipeline.project import Project
from vc_index_pipeline.publication.client_files.folder import (
    LEVELS,
    MANIFEST,
    Manifest,
    folders,
    format_manifest,
    parse_manifest,
    read_manifest,
    sha256,
)
from vc_index_pipeline.settings.credentials import masked, without_credentials
from vc_index_pipeline.settings.model import Settings
from vc_index_pipeline.warehouse.lock import Say, writer_lock

_EXTRAS = {"s3": "s3", "s3a": "s3", "sftp": "sftp", "ssh": "sftp"}


class _Snapshot(NamedTuple):
    """The two files of a folder that are rewritten, as they were at one moment."""

    folder: Path
    manifest: Manifest
    levels: bytes


def _snapshots(project: Project) -> Iterator[_Snapshot]:
    for folder in sorted(path.parent for path in folders(project.output).glob(f"*/{MANIFEST}")):
        levels = folder / LEVELS
        yield _Snapshot(folder, read_manifest(folder), levels.read_bytes() if levels.exists() else b"")


def _as_issued(snapshot: _Snapshot, name: str) -> bytes:
    path = snapshot.folder / name
    content = snapshot.levels if name == LEVELS else path.read_bytes() if path.exists() else b""
    if sha256(content) != snapshot.manifest[name]:
        raise VcIndexError(
            f"{path} is missing, or has been edited. Put it back, or remove it and use `vc-index files`."
        )
    return content


def _copy(snapshot: _Snapshot, destination: Destination) -> int:
    """Delivers one index, and returns the number of files that it took, the manifest aside."""
    index_id, manifest = snapshot.folder.name, snapshot.manifest
    arrived = parse_manifest(destination.read(f"{index_id}/{MANIFEST}"))
    new = [name for name, digest in manifest.items() if arrived.get(name) != digest]
    if clashes := [name for name in new if name in arrived and name != LEVELS]:
        raise VcIndexError(
            f"{index_id}/{clashes[0]} was delivered with other content, and an issued file never changes. If "
            f"{snapshot.folder} was lost, copy it back from the destination. Otherwise deliver elsewhere."
        )
    for name in sorted(new, key=lambda name: name == LEVELS):
        content = _as_issued(snapshot, name)
        if name in arrived:  # The manifest must not promise the old levels while the new ones are there.
            destination.write(f"{index_id}/{MANIFEST}", format_manifest(arrived, without=name))
        destination.write(f"{index_id}/{name}", content)
    if new:
        destination.write(f"{index_id}/{MANIFEST}", format_manifest(arrived | manifest))
    return len(new)


def _cause(error: Exception, deliver_to: str) -> str:
    extra = _EXTRAS.get(deliver_to.partition("://")[0])
    if isinstance(error, ImportError) and extra:
        return f"It needs an extra: pip install 'vc-index[{extra}]'"
    text = str(error) if isinstance(error, VcIndexError) else f"{type(error).__name__}: {error}"
    return masked(text, deliver_to)


def deliver(project: Project, settings: Settings, say: Say) -> int:
    """Returns the number of files copied. One index's failure does not keep the others from arriving."""
    deliver_to, timeout = settings.publication.deliver_to, settings.warehouse.lock_timeout_seconds
    if not deliver_to:
        return 0
    copied, causes, shown = 0, [], without_credentials(deliver_to)
    project.dagster_home.mkdir(exist_ok=True)
    try:
        with FileLock(project.dagster_home / "delivery.lock", timeout=timeout):
            with writer_lock(project, "delivery", timeout, say):  # A slow server must not keep a run waiting.
                snapshots = list(_snapshots(project))
            with connect(project, deliver_to) as destination:
                for snapshot in snapshots:
                    try:
                        copied += _copy(snapshot, destination)
                    except (VcIndexError, PermissionError, FileExistsError, NotADirectoryError) as error:
                        causes.append(_cause(error, deliver_to))
    except Timeout:
        causes.append(f"Another delivery is still running after {timeout:g} seconds.")
    except Exception as error:  # Each of fsspec's libraries has errors of its own.
        causes.append(_cause(error, deliver_to))
    if causes:
        lines = "".join(f"  {cause}\n" for cause in list(dict.fromkeys(causes))[:5])
        raise VcIndexError(
            f"The delivery to {shown} failed:\n{lines}What was published stands. Check "
            "publication.deliver_to and its credentials. The next run catches up, as does `vc-index deliver`."
        )
    if copied:
        say(f"Delivered {copied:,} file{'s' * (copied > 1)} to {shown}.")
    return copied
