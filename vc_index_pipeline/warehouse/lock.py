"""One writer at a time. The lock is the operating system's, so it dies with its holder."""

import os
import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

from filelock import FileLock, Timeout

from vc_index_pipeline.errors import VcIndexError
from vc_index_pipeline.project import Project

Say = Callable[[str], None]


def _holder_file(project: Project) -> Path:
    """Where the holder of the lock describes itself, for those who wait."""
    return project.root / "warehouse.lock.holder"


def _described_holder(project: Project) -> str:
    try:
        return _holder_file(project).read_text(encoding="utf-8") or "another process"
    except OSError:
        return "another process"


def holder(project: Project) -> str | None:
    """Who is writing, if anyone. A description that a killed writer left behind does not count."""
    if not _holder_file(project).exists():
        return None
    try:
        with FileLock(project.root / "warehouse.lock", timeout=0):
            return None
    except (Timeout, OSError):
        return _described_holder(project)


@contextmanager
def writer_lock(project: Project, purpose: str, timeout: float, say: Say) -> Iterator[None]:
    """Waits for the project's lock, saying who holds it. A thread that holds it may take it again."""
    project.require()
    lock = FileLock(project.root / "warehouse.lock", is_singleton=True)
    outermost = not lock.is_locked
    try:
        lock.acquire(timeout=min(timeout, 0.2))
    except Timeout:
        say(f"Waiting for the warehouse, which is held by {_described_holder(project)}.")
        try:
            lock.acquire(timeout=timeout)
        except Timeout:
            raise VcIndexError(
                f"The warehouse is still held by {_described_holder(project)} after {timeout:g} seconds. "
                "Let that finish or stop it, then run again."
            ) from None
    try:
        if outermost:
            since = f"{datetime.now(UTC):%Y-%m-%d %H:%M:%S} UTC"
            holder = f"{purpose} (process {os.getpid()} on {socket.gethostname()}, since {since})"
            _holder_file(project).write_text(holder, encoding="utf-8")
        yield
    finally:
        if outermost:
            _holder_file(project).unlink(missing_ok=True)
        lock.release()
