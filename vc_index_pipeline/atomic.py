"""Writes a file so that a reader, or a crash, never sees half of it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def replacing(path: Path, locked: bool = True) -> Iterator[Path]:
    """Yields the path of a draft to write. If the block succeeds, the draft takes the place of `path`.

    `locked` says that the caller holds a lock against other writers. They then all use one name for the
    draft, so that drafts do not pile up when a writer is killed.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.tmp" if locked else f".{path.name}.{os.getpid()}.tmp")
    try:
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_atomically(path: Path, content: bytes, locked: bool = True) -> bool:
    """Gives a file this content. Returns False, and leaves it alone, if it had that content already."""
    if path.exists() and path.read_bytes() == content:
        return False
    with replacing(path, locked) as draft:
        draft.write_bytes(content)
    return True
