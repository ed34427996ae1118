"""Where things are: in a user's project folder, and in this installation."""

import os
from dataclasses import dataclass
from pathlib import Path

from vc_index_pipeline.errors import InputError

PROJECT_VARIABLE = "VC_INDEX_PROJECT"
REPORT_URL_VARIABLE = "VC_INDEX_REPORT_URL"  # where a web server offers output/report.html
PACKAGE = Path(__file__).parent


def bundled(name: str) -> Path:
    """A file or folder of the repository's root, which a wheel carries inside the package."""
    installed = PACKAGE / "_bundled"
    return (installed if installed.is_dir() else PACKAGE.parent) / name


@dataclass(frozen=True)
class Project:
    """A project's folder, with the paths of what it holds."""

    root: Path

    @classmethod
    def locate(cls, folder: str | os.PathLike[str] | None = None) -> "Project":
        """The folder given, else the one in VC_INDEX_PROJECT, else the working directory."""
        return cls(Path(folder or os.environ.get(PROJECT_VARIABLE) or ".").expanduser().resolve())

    def require(self) -> None:
        """Raises unless the folder exists."""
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
    def watch_list(self) -> Path:
        return self.root / "watch_list.toml"

    @property
    def fund_marks(self) -> Path:
        """The marks and votes behind the prices from SEC filings."""
        return self.root / "nport"

    @property
    def sec_downloads(self) -> Path:
        return self.root / ".nport"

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
    def first_partition_file(self) -> Path:
        return self.root / ".first_partition"

    @property
    def dagster_home(self) -> Path:
        return self.root / ".dagster"
