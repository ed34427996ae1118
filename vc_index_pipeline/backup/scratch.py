"""A folder for work in progress, which a later process can tell from one that a killed process left."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from vc_index_pipeline.errors import VcIndexError

_LOCK = "in-use.lock"


def remove_if_abandoned(folder: Path) -> None:
    """Removes a scratch folder unless a process is at work in it. Another user's is left alone."""
    if folder.is_dir() and not folder.is_symlink():
        with suppress(Timeout, OSError):
            with FileLock(folder / _LOCK, timeout=0):
                pass
            shutil.rmtree(folder)


@contextmanager
def scratch_folder(folder: Path) -> Iterator[Path]:
    """Makes the folder, for its owner's eyes only, and removes it afterwards."""
    remove_if_abandoned(folder)
    try:
        folder.mkdir(mode=0o700, parents=True)
    except FileExistsError:
        raise VcIndexError(f"Another process is at work in {folder}. Let it finish.") from None
    try:
        with FileLock(folder / _LOCK):
            yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
