"""What every fetch shares: one at a time, the user's rows first, all of its files or none, one result."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from functools import cached_property
from pathlib import Path

import pandas as pd
from filelock import FileLock, Timeout

from vc_index_pipeline.errors import InputError, VcIndexError
from vc_index_pipeline.project import Project
from vc_index_pipeline.settings.calendar import load_exchange
from vc_index_pipeline.settings.model import Config
from vc_index_pipeline.sources.companies import dated_rows
from vc_index_pipeline.sources.files import Change, FetchedFeed, as_csv, is_written_by, write_together
from vc_index_pipeline.sources.user_files import UserFiles, read_user_files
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
    """One fetch from a source."""

    source: str  # its name in messages
    vendor: str  # its name in the feeds, and in the names of its files
    columns: Mapping[str, Sequence[str]]  # of each feed that it writes
    project: Project
    config: Config
    folder: Path  # holds whatever the source keeps between fetches
    say: Say
    today: date | None = None  # unset: the exchange's

    def files(self, feed: str) -> list[Path]:
        paths = (self.project.feeds / feed).glob("*.csv")
        return [path for path in paths if is_written_by(self.vendor, path.name)]

    @cached_property
    def held(self) -> dict[str, FetchedFeed]:
        return {feed: FetchedFeed(feed, names, self.files(feed)) for feed, names in self.columns.items()}

    @cached_property
    def user_files(self) -> UserFiles:
        return read_user_files(self.project, self.config, self.vendor, self.columns, self.say)

    def company_rows(self, held: pd.DataFrame, facts: pd.DataFrame) -> pd.DataFrame:
        """The rows of `companies`, given today's facts. Today may be published, so a change is tomorrow's."""
        today = self.today or datetime.now(load_exchange(self.config.settings.calendar).timezone).date()
        return dated_rows(held, facts, self.user_files, today + timedelta(days=1))

    @contextmanager
    def running(self, advice: str = "") -> Iterator[None]:
        """Keeps other fetches from this source out, and adds to any error that the feeds are as they were."""
        self.folder.mkdir(parents=True, exist_ok=True)
        try:
            with FileLock(self.folder / "fetch.lock", timeout=0):
                _ = self.held, self.user_files  # They are read first, so that a bad file wastes no request.
                yield
        except Timeout:
            raise VcIndexError(f"Another fetch from {self.source} is running. Let it finish.") from None
        except VcIndexError as error:
            failure = InputError if isinstance(error, InputError) else VcIndexError
            raise failure(f"{error}\nNo feed file was changed.{advice}") from None

    def write(
        self,
        result: Fetched,
        wanted: Mapping[str, pd.DataFrame],
        name: str,
        others: Mapping[str, str | None] | None = None,
        keep_originals: bool = False,
    ) -> None:
        """Puts the wanted rows in force, except those that the user has, and enters that in the result.

        Feeds change in the order of `columns`. New rows go into files called `name`. `others` is the text of
        further files, which come after those; None removes one.
        """
        files: dict[str, str | None] = {}
        left_out = []
        for feed, held in self.held.items():
            covered = self.user_files.covers(feed, wanted[feed])
            if covered.any() and feed != "aliases":
                left_out.append(f"{covered.sum():,} of {feed}")
            of_feed, change = held.files_for(wanted[feed][~covered], name)
            files |= {path: as_csv(content) for path, content in of_feed.items()}
            result.changes.append(change)
        if left_out:
            result.warnings.append(f"Left out, because your own files have them: {', '.join(left_out)}.")
        if files := files | dict(others or {}):
            timeout = self.config.settings.warehouse.lock_timeout_seconds
            with writer_lock(self.project, f"a fetch from {self.source}", timeout, self.say):
                write_together(self.project, files, self.folder / "originals" if keep_originals else None)
