"""Where things are: in a user's project folder, and in this installation."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

from vc_index_pipeline.errors import InputError

PROJECT_VARIABLE = "VC_INDEX_PROJECT"
PACKAGE = Path(__file__).parent
_MISREAD = re.compile(r"\?|%[0-9A-Fa-f]{2}|\[[^/]+\]")  # as parts of a URL, or as a pattern


def bundled(name: str) -> Path:
    """A file or folder of the repository's root, which a wheel carries inside the package."""
    installed = PACKAGE / "_bundled"
    return (installed if installed.is_dir() else PACKAGE.parent) / name


@dataclass(frozen=True)
class Project:
    root: Path

    @classmethod
    def locate(cls, folder: str | os.PathLike[str] | None = None) -> "Project":
        """The folder given, else the one in VC_INDEX_PROJECT, else the working directory."""
        root = Path(folder or os.environ.get(PROJECT_VARIABLE) or ".").expanduser().resolve()
        if found := _MISREAD.search(str(root)):
            raise InputError(
                f"{root} has {found[0]!r} in its path, which Dagster or DuckDB misreads. Rename it."
            )
        return cls(root)

    def require(self) -> None:
        if not self.root.is_dir():
            raise InputError(f"{self.root} is not a folder. Create the project with `vc-index init`.")

    @property
    def settings_file(self) -> Path:
        return self.root / "vc_index.toml"

    @property
    def rulebooks(self) -> Path:
        return self.root / "rulebooks"

    @property
    def feeds(self) -> Path:
        return self.root / "feeds"

    @property
    def warehouse(self) -> Path:
        return self.root / "warehouse.duckdb"

    @property
    def output(self) -> Path:
        return self.root / "output"

    @property
    def snapshots(self) -> Path:
        return self.root / ".snapshots"

    @property
    def dagster_home(self) -> Path:
        return self.root / ".dagster"
