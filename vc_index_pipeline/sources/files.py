"""The files that a source has fetched: what they hold, and the change that makes them hold what is wanted.

Rows are frames of text, as written. A later file cannot take a key away, so a withdrawn row is cut from the
fetched files that have it.
"""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from vc_index_pipeline.atomic import replacing, write_atomically
from vc_index_pipeline.errors import InputError, Problem
from vc_index_pipeline.feeds.discovery import is_fetched
from vc_index_pipeline.project import Project
from vc_index_pipeline.schemas.feeds import FEEDS

_ADDED_LATER = {"companies": ("country", "sector", "date")}  # columns that earlier releases did not write


def is_written_by(vendor: str, name: str) -> bool:
    """Whether a fetch from this source wrote the file. `name` may include its folders."""
    return is_fetched(name) and name.rpartition("/")[2].startswith(f"0-{vendor}")


def _cell(value: object) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "" if value is None else " ".join(str(value).split())


def as_text(columns: Sequence[str], rows: Iterable[Sequence[object]] = ()) -> pd.DataFrame:
    return pd.DataFrame([list(map(_cell, row)) for row in rows], columns=list(columns), dtype="str")


def _joined(rows: pd.DataFrame, columns: Sequence[str]) -> pa.Array:
    """Each row's cells as one text. The separator is white space to `_cell`, so no cell holds it."""
    cells = [pa.array(rows[name], pa.large_string()) for name in columns]
    return pc.binary_join_element_wise(*cells, pa.scalar("\x1f", pa.large_string()))


def among(rows: pd.DataFrame, others: pd.DataFrame, columns: Sequence[str]) -> pd.Series:
    """For each row, whether one of the others has the same values in these columns."""
    found = pc.is_in(_joined(rows, columns), _joined(others, columns))
    return pd.Series(found.to_numpy(zero_copy_only=False), rows.index)


@dataclass
class Change:
    """How many rows of a feed a fetch changes."""

    feed: str
    new: int
    corrected: int
    withdrawn: int


class FetchedFeed:
    """The files of one feed that a source has written. `rows` are those in force."""

    def __init__(self, feed: str, columns: Sequence[str], paths: Iterable[Path]) -> None:
        self.feed, self.columns = feed, list(columns)
        self.key = [name for name in FEEDS[feed].key if name in columns]
        parts = [self._read(path).assign(file=path.name) for path in sorted(paths)]
        self._all = pd.concat([as_text(columns).assign(file=""), *parts], ignore_index=True)
        self.rows = self._all.drop_duplicates(self.key, keep="last").drop(columns="file")

    def _read(self, path: Path) -> pd.DataFrame:
        try:
            rows = pd.read_csv(path, dtype="str", na_filter=False)
            lacking = [name for name in _ADDED_LATER.get(self.feed, ()) if name not in rows]
            return rows.assign(**dict.fromkeys(lacking, ""))[self.columns]
        except (ValueError, KeyError):
            cause = "is not as a fetch wrote it. Restore it, or rename it to make it your own."
            raise InputError(Problem(f"feeds/{self.feed}/{path.name}", cause)) from None

    def files_for(self, wanted: pd.DataFrame, name: str) -> tuple[dict[str, pd.DataFrame], Change]:
        """The files to write so that `wanted` is in force. New and revised rows go into the file `name`."""
        added = wanted[~among(wanted, self.rows, self.columns)]
        gone = ~among(self._all, wanted, self.key)
        files = {}
        for file in {*self._all.loc[gone, "file"], *[name] * bool(len(added))}:
            rows = self._all[~gone & (self._all["file"] == file)].drop(columns="file")
            if file == name:
                rows = pd.concat([rows, added]).drop_duplicates(self.key, keep="last").sort_values(self.key)
            files[f"feeds/{self.feed}/{file}"] = rows
        corrected = int(among(added, self.rows, self.key).sum())
        withdrawn = len(self._all[gone].drop_duplicates(self.key))
        return files, Change(self.feed, len(added) - corrected, corrected, withdrawn)


def as_csv(rows: pd.DataFrame) -> str:
    return rows.to_csv(index=False, lineterminator="\n")


def write_together(project: Project, files: Mapping[str, str | None], originals: Path | None = None) -> None:
    """Gives these files of the project their text, in order. Every draft is complete before the first moves.

    A file with no text is removed. With `originals`, a file that is replaced is first kept there as it was.
    """
    with ExitStack() as drafts:  # They move when the stack unwinds, the last one first.
        for name, text in reversed(list(files.items())):
            path = project.root / name
            if text is None:
                continue
            content = text.encode(errors="replace")
            if path.exists() and path.read_bytes() == content:
                continue
            kept = originals and originals / name.removeprefix("feeds/")
            if kept and path.exists() and not kept.exists():
                write_atomically(kept, path.read_bytes())
            drafts.enter_context(replacing(path)).write_bytes(content)
    for name, text in files.items():
        if text is None:
            (project.root / name).unlink(missing_ok=True)
