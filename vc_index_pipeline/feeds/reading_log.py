"""The log of one file: how it was understood, which rows were left out, and what is wrong with it."""

import json
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from vc_index_pipeline.errors import Problem

MOST_SHOWN = 20  # problems of one kind in one file that are spelled out; the rest are listed by row

Rows = Sequence[int] | np.ndarray


class Refusal(Exception):
    """The file cannot be read any further."""

    def __init__(self, cause: str, row: int | None = None) -> None:
        super().__init__(cause)
        self.cause, self.row = cause, row


def over_limit(what: str, setting: str, limit: int, row: int | None = None) -> Refusal:
    return Refusal(f"{what} than limits.{setting} allows ({limit:,}). Split it, or raise the limit.", row)


def in_toml(value: str | list[str], key: bool = False) -> str:
    """A file's text as it is written in the settings, so that advice can be pasted there."""
    is_bare = key and re.fullmatch(r"[\w-]+", str(value), re.ASCII)
    return str(value) if is_bare else json.dumps(value, ensure_ascii=False)


def row_ranges(rows: Rows, most: int = 12) -> str:
    """Row numbers, as `1-3, 7`."""
    ordered = np.unique(rows)
    breaks = np.flatnonzero(np.diff(ordered) > 1)
    firsts, lasts = ordered[np.append(0, breaks + 1)[:most]], ordered[np.append(breaks, -1)[:most]]
    parts = [
        str(first) if first == last else f"{first}-{last}" for first, last in zip(firsts, lasts, strict=True)
    ]
    return ", ".join(parts) + (", ..." if len(breaks) >= most else "")


@dataclass
class ReadingLog:
    """Each step of reading enters here what it decided, and `vc-index check` prints it."""

    file: str
    source: str | None  # the table under [sources] in which a setting for this file belongs, if there is one
    shared: bool = False  # whether that table covers other files too
    notes: list[str] = field(default_factory=list)
    read: int = 0  # rows other than the header; in a wide table, each cell is one
    ignored: dict[str, tuple[int, str]] = field(default_factory=dict)  # by reason: how many, and which
    problems: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    sheets: list[tuple[str, int]] = field(default_factory=list)  # if several: each, and the rows before it

    def setting(self, assignment: str) -> str:
        """Says where in the settings to write `assignment`, so that it changes no other file unnoticed."""
        new_source = f"a new [sources.NAME] with files = {in_toml(self.file.removeprefix('feeds/'))}"
        if self.source is None:
            return f"{assignment} under {new_source} in vc_index.toml"
        table = f"[sources.{in_toml(self.source, key=True)}]"
        place = (
            f"{table} if it holds for all of its files, or else under {new_source}," if self.shared else table
        )
        return f"{assignment} under {place} in vc_index.toml"

    def in_its_sheet(self, problem: Problem) -> Problem:
        """Rows are counted on from one sheet to the next. This adds the row that the spreadsheet shows."""
        for name, before in reversed(self.sheets):
            if problem.row and problem.row > before:
                place = f"This is row {problem.row - before} of the sheet {name!r}."
                return Problem(problem.file, f"{problem.cause} {place}", problem.row)
        return problem

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def ignore(self, reason: str, rows: Rows) -> None:
        if len(rows):
            count, earlier = self.ignored.get(reason, (0, ""))
            self.ignored[reason] = (count + len(rows), f"{earlier}, {row_ranges(rows)}".removeprefix(", "))

    def warn(self, cause: str, row: int | None = None) -> None:
        self.warnings.append(Problem(self.file, cause, row))

    def refuse(self, cause: str, row: int | None = None) -> None:
        self.problems.append(Problem(self.file, cause, row))

    def refuse_rows(self, rows: Rows, cause: Callable[[int], str]) -> None:
        """`cause` is given a position in `rows`."""
        for at, row in enumerate(rows[:MOST_SHOWN]):
            self.refuse(cause(at), int(row))
        if len(rest := rows[MOST_SHOWN:]):
            self.refuse(
                f"and {len(rest):,} more like row {rows[MOST_SHOWN - 1]}: {row_ranges(rest, 40)}.",
                int(rest[0]),
            )
