"""The fetched files: what they hold, and the change that makes them hold what is wanted.

Rows are frames of text, as written. A new or revised row goes into a new file, which sorts after the
others. A later file cannot take a key away, so a withdrawn row is cut from the fetched files that have it.
"""

import shutil
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from vc_index_pipeline.errors import InputError, Problem
from vc_index_pipeline.feeds.discovery import FETCHED_PREFIX, is_fetched
from vc_index_pipeline.project import Project
from vc_index_pipeline.schemas.feeds import FEEDS
from vc_index_pipeline.sources.caplight.state import write_whole

# In the order in which files move into place: prices come last, because they make a day calculable.
COLUMNS = {
    "companies": "company_id name country sector caplight_id caplight_v2_id pitchbook_id domain",
    "aliases": "alias company_id vendor caplight_id",
    "corporate_actions": "date company_id action ratio caplight_id",
    "funding_rounds": "date company_id post_money round_id caplight_id",
    "trades": "date vendor company_id trade_id volume price structure caplight_id",
    "orders": "date vendor company_id order_id side volume price closed_on caplight_id",
    "vendor_prices": "date vendor company_id price market_cap caplight_id",
}


def _cell(value: object) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "" if value is None else " ".join(str(value).split())


def frame(feed: str, rows: Iterable[Sequence[object]] = ()) -> pd.DataFrame:
    return pd.DataFrame([list(map(_cell, row)) for row in rows], columns=COLUMNS[feed].split(), dtype="str")


def _joined(rows: pd.DataFrame, columns: Sequence[str]) -> pa.Array:
    """Each row's cells as one text. The separator is white space to `_cell`, so no cell holds it."""
    cells = [pa.array(rows[name], pa.large_string()) for name in columns]
    return pc.binary_join_element_wise(*cells, pa.scalar("\x1f", pa.large_string()))


def among(rows: pd.DataFrame, others: pd.DataFrame, columns: Sequence[str]) -> pd.Series:
    """For each row, whether one of the others has the same values in these columns."""
    found = pc.is_in(_joined(rows, columns), _joined(others, columns))
    return pd.Series(found.to_numpy(zero_copy_only=False), rows.index)


def _paths(project: Project, feed: str) -> list[Path]:
    return sorted(path for path in (project.feeds / feed).glob("*.csv") if is_fetched(path.name))


def next_name(project: Project) -> str:
    """The name of this fetch's new files. It is numbered, so that their order depends on no clock."""
    numbers = [int(path.name.split("-")[2]) for feed in COLUMNS for path in _paths(project, feed)]
    return f"{FETCHED_PREFIX}{max(numbers, default=0) + 1:06}-{datetime.now(UTC):%Y%m%d}.csv"


@dataclass
class Change:
    """How many rows of a feed a fetch changes."""

    feed: str
    new: int
    corrected: int
    withdrawn: int
    staged: list[str]  # the names of files to move into the feed's folder


class Held:
    """One feed's fetched files. `rows` are those in force."""

    def __init__(self, project: Project, feed: str) -> None:
        self.feed, self.key = feed, list(FEEDS[feed].key)
        parts = [self._read(path).assign(file=path.name) for path in _paths(project, feed)]
        self._all = pd.concat([frame(feed).assign(file=""), *parts], ignore_index=True)
        self.rows = self._all.drop_duplicates(self.key, keep="last").drop(columns="file")

    def _read(self, path: Path) -> pd.DataFrame:
        try:
            return pd.read_csv(path, dtype="str", na_filter=False)[COLUMNS[self.feed].split()]
        except (ValueError, KeyError):
            cause = "is not as a fetch wrote it. Restore it, or rename it to make it your own."
            raise InputError(Problem(f"feeds/{self.feed}/{path.name}", cause)) from None

    def stage(self, wanted: pd.DataFrame, name: str, staging: Path) -> Change:
        """Writes under `staging` the files that give the wanted rows. The new one is called `name`."""
        added = wanted[~among(wanted, self.rows, wanted.columns)].sort_values(self.key)
        gone = ~among(self._all, wanted, self.key)
        files = {name: added} if len(added) else {}
        for file in self._all.loc[gone, "file"].unique():
            files[file] = self._all[~gone & (self._all["file"] == file)].drop(columns="file")
        for file, rows in files.items():
            write_whole(staging / self.feed / file, rows.to_csv(index=False, lineterminator="\n"))
        corrected = int(among(added, self.rows, self.key).sum())
        withdrawn = len(self._all[gone].drop_duplicates(self.key))
        return Change(self.feed, len(added) - corrected, corrected, withdrawn, list(files))


def move_into_place(project: Project, changes: list[Change], staging: Path, originals: Path) -> None:
    """Moves the staged files into the feeds. A file that loses rows is kept as it was under `originals`.

    They all arrive under hidden names first, so that what is likely to fail does so before any feed changes.
    """
    moves = [Path(change.feed, file) for change in changes for file in change.staged]
    for move in moves:
        (project.feeds / move).parent.mkdir(exist_ok=True)
        if (project.feeds / move).exists() and not (originals / move).exists():
            (originals / move).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(project.feeds / move, originals / move)
        shutil.move(staging / move, project.feeds / move.with_name(f".{move.name}"))
    for move in moves:
        (project.feeds / move.with_name(f".{move.name}")).replace(project.feeds / move)
