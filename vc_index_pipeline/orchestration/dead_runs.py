"""Marks as failed the runs whose process was killed, which Dagster would show as running for ever.

A live run holds an operating-system lock, and leaves a note beside it. A note without its lock is a
dead run's.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import FileLock, Timeout

from vc_index_pipeline.project import Project

if TYPE_CHECKING:
    import dagster as dg


def notes(project: Project) -> list[Path]:
    return sorted(project.dagster_home.glob("running/*.note"))


@contextmanager
def alive(project: Project, run_id: str) -> Iterator[None]:
    """Shows that the run is alive. After an error the note stays, as Dagster may be unable to record it."""
    project.require()
    note = project.dagster_home / "running" / f"{run_id}.note"
    note.parent.mkdir(parents=True, exist_ok=True)
    lock = FileLock(note.with_suffix(".lock"), is_singleton=True)
    outermost = not lock.is_locked
    with lock:
        note.touch()
        yield
        if outermost:
            note.unlink(missing_ok=True)
    if outermost:
        note.with_suffix(".lock").unlink(missing_ok=True)


def mark_as_failed(project: Project, instance: "dg.DagsterInstance") -> None:
    """Fails each run that has left a note and holds no lock."""
    for note in notes(project):
        with suppress(Timeout):
            with FileLock(note.with_suffix(".lock"), timeout=0):
                run = instance.get_run_by_id(note.stem) if note.exists() else None
                if run is None and instance.is_ephemeral:
                    continue
                if run and not run.is_finished:
                    message = (
                        "Its process died. What it had committed is kept, and the next run does the rest."
                    )
                    instance.report_run_failed(run, message)
                note.unlink(missing_ok=True)
            note.with_suffix(".lock").unlink(missing_ok=True)
