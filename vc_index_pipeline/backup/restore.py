"""Restores a backup into a folder that is new or empty."""

import filecmp
from contextlib import suppress
from pathlib import Path

from vc_index_pipeline.backup.archive import Manifest, damaged_database, project_parts, unpack
from vc_index_pipeline.backup.scratch import scratch_folder
from vc_index_pipeline.errors import InputError, Problem
from vc_index_pipeline.project import Project
from vc_index_pipeline.warehouse.files import log_paths

STAGING = ".restoring"


def _occupants(project: Project, file: Path) -> list[Path]:
    """What is in the folder, but for the backup itself, a restore's staging and what a new disk holds."""
    found = sorted(project.root.iterdir()) if project.root.is_dir() else []
    found += [log for log in log_paths(project.warehouse) if log.exists()]
    return [p for p in found if p.resolve() != file.resolve() and p.name not in ("lost+found", STAGING)]


def _not_empty(project: Project, occupant: Path) -> InputError:
    return InputError(
        f"{project.root} is not empty ({occupant}), and a restore never writes over anything. "
        "Name a new folder with --project."
    )


def _is_same(part: Path, staged: Path) -> bool:
    """Whether a file or a folder has just the content of the staged one."""
    if not (part.is_dir() and staged.is_dir()):
        return part.is_file() and staged.is_file() and filecmp.cmp(part, staged, shallow=False)
    names = {path.name for folder in (part, staged) for path in folder.iterdir()}
    return all(_is_same(part / name, staged / name) for name in names)


def restore(file: Path, project: Project) -> Manifest:
    """Unpacks and checks a backup, and only then moves it into place. Returns what it held.

    If the backup is refused, the folder is left as it was found. The parts that a killed restore of the same
    backup had moved stay, and the rest join them.
    """
    if not file.is_file():
        raise InputError(f"{file} is not a file. Name a file that `vc-index backup` wrote.")
    existed, staged = project.root.exists(), Project(project.root / STAGING)
    occupants = _occupants(project, file)
    if occupants and not staged.root.is_dir():
        raise _not_empty(project, occupants[0])
    try:
        with scratch_folder(staged.root):
            manifest = unpack(file, staged)
            if problem := damaged_database(staged):
                raise InputError(Problem(str(file), f"holds a damaged database ({problem}). Use another."))
            for occupant in occupants:
                if not _is_same(occupant, staged.root / occupant.name):
                    raise _not_empty(project, occupant)
            for part in project_parts(staged):
                if part.exists() and project.root / part.name not in occupants:
                    part.rename(project.root / part.name)
    finally:
        if not existed:
            with suppress(OSError):  # it is empty only after a failure
                project.root.rmdir()
    return manifest
