"""Restores a backup into a folder that is new or empty."""

import shutil
from contextlib import suppress
from pathlib import Path

from vc_index_pipeline.backup.archive import Manifest, damaged_database, project_parts, unpack
from vc_index_pipeline.errors import InputError, Problem
from vc_index_pipeline.project import Project
from vc_index_pipeline.warehouse.files import log_paths


def _require_empty(project: Project, file: Path) -> None:
    """The folder may hold the backup itself, and what a freshly formatted disk holds."""
    found = sorted(project.root.iterdir()) if project.root.is_dir() else []
    found += [log for log in log_paths(project.warehouse) if log.exists()]
    if found := [path for path in found if path.resolve() != file.resolve() and path.name != "lost+found"]:
        raise InputError(
            f"{project.root} is not empty ({found[0]}), and a restore never writes over anything. "
            "Name a new folder with --project."
        )


def restore(file: Path, project: Project) -> Manifest:
    """Unpacks and checks a backup, and only then moves it into place. Returns what it held.

    If the backup is refused, the folder is left as it was found.
    """
    if not file.is_file():
        raise InputError(f"{file} is not a file. Name a file that `vc-index backup` wrote.")
    _require_empty(project, file)
    existed, staged = project.root.exists(), Project(project.root / ".restoring")
    staged.root.mkdir(parents=True)
    try:
        manifest = unpack(file, staged)
        if problem := damaged_database(staged):
            raise InputError(Problem(str(file), f"holds a damaged database ({problem}). Use another."))
        for part in project_parts(staged):
            if part.exists():
                part.rename(project.root / part.name)
    finally:
        shutil.rmtree(staged.root, ignore_errors=True)
        if not existed:
            with suppress(OSError):  # it is empty only after a failure
                project.root.rmdir()
    return manifest
