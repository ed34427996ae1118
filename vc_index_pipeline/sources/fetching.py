"""What every fetch shares: one at a time, all of its files or none, and one kind of result."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
from filelock import FileLock, Timeout

from vc_index_pipeline.errors import InputError, VcIndexError
from vc_index_pipeline.project import Project
from vc_index_pipeline.settings.model import Config
from vc_index_pipeline.sources.files import Change, FetchedFeed, as_csv, write_together
from vc_index_pipeline.warehouse.lock import Say, writer_lock


@dataclass
class Fetched:
    companies: int = 0
    requests: int = 0
    changes: list[Change] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def has_news(self) -> bool:
        return any(change.new or change.corrected or change.withdrawn for change in self.changes)


@dataclass(frozen=True)
class Fetch:
    """One fetch from a source. `folder` holds whatever the source keeps between fetches."""

    source: str
    project: Project
    config: Config
    folder: Path
    say: Say

    @contextmanager
    def running(self, advice: str = "") -> Iterator[None]:
        """Keeps other fetches from this source out, and adds to any error that the feeds are as they were."""
        self.folder.mkdir(parents=True, exist_ok=True)
        try:
            with FileLock(self.folder / "fetch.lock", timeout=0):
                yield
        except Timeout:
            raise VcIndexError(f"Another fetch from {self.source} is running. Let it finish.") from None
        except VcIndexError as error:
            failure = InputError if isinstance(error, InputError) else VcIndexError
            raise failure(f"{error}\nNo feed file was changed.{advice}") from None

    def write(
        self,
        wanted: Mapping[FetchedFeed, pd.DataFrame],
        name: str,
        others: Mapping[str, str] | None = None,
        keep_originals: bool = False,
    ) -> list[Change]:
        """Puts the wanted rows in force, a feed at a time. List prices last: they make a day calculable.

        New rows go into files called `name`. `others` is the text of further files, which come after those.
        """
        files: dict[str, str] = {}
        changes = []
        for feed, rows in wanted.items():
            of_feed, change = feed.files_for(rows, name)
            files |= {path: as_csv(content) for path, content in of_feed.items()}
            changes.append(change)
        if files := files | dict(others or {}):
            timeout = self.config.settings.warehouse.lock_timeout_seconds
            with writer_lock(self.project, f"a fetch from {self.source}", timeout, self.say):
                write_together(self.project, files, self.folder / "originals" if keep_originals else None)
        return changes
