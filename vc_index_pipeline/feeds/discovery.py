"""Finds the files of each feed."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path

from vc_index_pipeline.errors import Problem, closest
from vc_index_pipeline.project import Project
from vc_index_pipeline.schemas.declaration import Feed
from vc_index_pipeline.schemas.feeds import FEEDS

_STRAY_ENDINGS = (".md", ".tmp", ".part", ".partial", ".crdownload", ".bak", ".swp", "~", ":zone.identifier")
_STRAY_NAMES = (
    "thumbs.db",
    "desktop.ini",
    "__macosx",
    "icon\r",
    "readme",
    "_success",
    "_metadata",
    "_common_metadata",
)

# The path of a file that a fetch wrote, as a pattern for Python and for DuckDB.
FETCHED_FILE = r"(^|/)0-(caplight-\d{6}-\d{8}|nport|nport-through)\.csv$"


@dataclass(frozen=True)
class FeedFile:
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


def is_stray(name: str) -> bool:
    """What file managers, editors, downloads and Spark leave beside data."""
    name = name.lower()
    return name.startswith((".", "~$", "readme.")) or name.endswith(_STRAY_ENDINGS) or name in _STRAY_NAMES


def is_fetched(name: str) -> bool:
    """Whether a fetch wrote the file, in the feed's own layout. `name` may include its folders."""
    return bool(re.search(FETCHED_FILE, name))


def _spelled(name: str) -> str:
    return re.sub(r"[\s_-]+", "", name.lower())


def _files_under(folder: Path, found: Discovery) -> list[Path]:
    def unreadable(error: OSError) -> None:
        found.problems.append(Problem(str(error.filename), f"cannot be listed: {error.strerror}."))

    paths, seen = [], set()
    for parent, folders, names in os.walk(folder, onerror=unreadable, followlinks=True):
        if (real := os.path.realpath(parent)) in seen:  # a link back to a folder above
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if not is_stray(name))
        paths += [Path(parent, name) for name in names if not is_stray(name)]
    return paths


def _add(feed: Feed, path: Path, project: Project, found: Discovery) -> None:
    name = path.relative_to(project.root).as_posix()
    if name != (legible := name.encode(errors="replace").decode()):
        found.problems.append(Problem(legible, "its name is not UTF-8. Rename it."))
    elif not path.is_file():
        found.problems.append(Problem(name, "cannot be read: it is a broken link, or no ordinary file."))
    else:
        found.files.append(FeedFile(feed, path, name))


def discover(project: Project) -> Discovery:
    found, feeds = Discovery(), {_spelled(name): feed for name, feed in FEEDS.items()}
    first: dict[tuple[str, bool], str] = {}
    for entry in sorted(project.feeds.iterdir()) if project.feeds.is_dir() else []:
        if is_stray(entry.name):
            continue
        stem, label, is_folder = entry.name.split(".")[0], f"feeds/{entry.name}", entry.is_dir()
        if not (feed := feeds.get(_spelled(stem))):
            # A misnamed feed must not pass for an absent one: its splits would silently go unapplied.
            begun = next((name for name in FEEDS if _spelled(stem).startswith(_spelled(name))), None)
            if meant := closest(stem, FEEDS, cutoff=0.75) or begun:
                cause = f"no feed has this name. Did you mean {meant!r}? Rename it, or move it out of feeds/."
                found.problems.append(Problem(label, cause))
            else:
                found.warnings.append(Problem(label, f"not read: the feeds are {', '.join(FEEDS)}."))
            continue
        if (other := first.setdefault((feed.name, is_folder), label)) != label:
            cause = f"{other} is the same feed. Keep one, or move both into feeds/{feed.name}/."
            found.problems.append(Problem(label, cause))
        for path in _files_under(entry, found) if is_folder else [entry]:
            _add(feed, path, project, found)
    found.files.sort(key=lambda file: file.name)
    return found
