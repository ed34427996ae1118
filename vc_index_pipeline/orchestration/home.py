"""The folder of a standalone project's own Dagster instance."""

import hashlib
import os
import re
import shutil
from contextlib import suppress
from pathlib import Path

from vc_index_pipeline.project import PROJECT_VARIABLE, Project, bundled

# Copies of dagster.yaml as earlier releases wrote them. One that nobody has edited is brought up to date.
_EARLIER_COPIES = ("98b2d5c858b021eb",)


def dagster_home(project: Project) -> Path:
    """The project's `.dagster` folder, by a path that Dagster reads rightly.

    Dagster puts the path into database URLs and file patterns as it is. So a path with characters that
    mean something there is reached through a link in the user's cache folder.
    """
    home = project.dagster_home
    home.mkdir(exist_ok=True)
    if not re.search(r"[?%\[*]", str(home)):
        return home
    links = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "vc-index"
    links.mkdir(parents=True, exist_ok=True)
    link = links / hashlib.sha256(os.fsencode(home)).hexdigest()[:16]
    with suppress(FileExistsError):
        link.symlink_to(home, target_is_directory=True)
    return link


def prepare_home(project: Project) -> Path:
    """Points Dagster, in this process and its children, at the project's own instance."""
    home = dagster_home(project)
    settings = home / "dagster.yaml"
    if not settings.exists() or hashlib.sha256(settings.read_bytes()).hexdigest()[:16] in _EARLIER_COPIES:
        shutil.copyfile(bundled("dagster.yaml"), settings)
    os.environ.update({PROJECT_VARIABLE: str(project.root), "DAGSTER_HOME": str(home)})
    os.environ.setdefault("DAGSTER_EVENT_BATCH_SIZE", "5000")
    return home
