"""Writes files that are whole or absent."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def replacing(path: Path, locked: bool = True) -> Iterator[Path]:
    """A draft to write, which then takes the place of `path`.

    Writers that hold a lock share one draft name, so none piles up after a kill.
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
    """Returns False if the file had that content already."""
    if path.exists() and path.read_bytes() == content:
        return False
    with replacing(path, locked) as draft:
        draft.write_bytes(content)
    return True
