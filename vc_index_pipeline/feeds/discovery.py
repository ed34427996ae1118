"""Finds the files of each feed."""

import os
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

from vc_index_pipeline.errors import Problem, closest
from vc_index_pipeline.project import Project
from vc_index_pipeline.schemas.declaration import Feed
from vc_index_pipeline.schemas.feeds import FEEDS

_PASSED_OVER = (".md", ".tmp", ".part", ".partial", ".crdownload")


@dataclass(frozen=True)
class FeedFile:
    """Of two files that hold one key, the later `name` wins. `x.csv` sorts before `x/...`."""

    feed: Feed
    path: Path
    name: str  # relative to the project, with forward slashes

    def stamp(self) -> str:
        """Changes whenever the content does: a copy can keep size and mtime, but not ctime."""
        status = self.path.stat()
        return f"{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}"


@dataclass
class Discovery:
    files: list[FeedFile] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)


def _is_stray(name: str) -> bool:
    return name.startswith((".", "~$")) or name.lower().endswith(_PASSED_OVER)


def _files_under(folder: Path, found: Discovery) -> list[Path]:
    def unreadable(error: OSError) -> None:
        found.problems.append(Problem(str(error.filename), f"cannot be listed: {error.strerror}."))

    paths = []
    for parent, folders, names in os.walk(folder, onerror=unreadable, followlinks=True):
        folders[:] = [name for name in folders if not _is_stray(name)]
        paths += [Path(parent, name) for name in names if not _is_stray(name)]
    return paths


def discover(project: Project) -> Discovery:
    found = Discovery()
    singles = defaultdict(list)
    for entry in sorted(project.feeds.iterdir()) if project.feeds.is_dir() else []:
        if _is_stray(entry.name):
            continue
        stem, label = entry.name.split(".")[0], f"feeds/{entry.name}"
        if stem not in FEEDS:
            # A misnamed feed must not pass for an absent one: its splits would silently go unapplied.
            if meant := closest(stem, FEEDS, cutoff=0.75):
                cause = f"no feed has this name. Did you mean {meant!r}? Rename it, or move it out of feeds/."
                found.problems.append(Problem(label, cause))
            else:
                found.warnings.append(Problem(label, f"not read: the feeds are {', '.join(FEEDS)}."))
            continue
        if not entry.is_dir():
            singles[stem].append(label)
        for path in _files_under(entry, found) if entry.is_dir() else [entry]:
            found.files.append(FeedFile(FEEDS[stem], path, path.relative_to(project.root).as_posix()))
    for stem, (first, *others) in singles.items():
        for other in others:
            cause = f"{first} is the same feed. Keep one, or move both into feeds/{stem}/."
            found.problems.append(Problem(other, cause))
    found.files.sort(key=lambda file: file.name)
    return found
