"""`vc-index check`: a real ingestion, into a database that is thrown away."""

import re
import textwrap
from argparse import Namespace
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from vc_index_pipeline.cli.missing_levels import skipped_lines, some_of, what_to_add
from vc_index_pipeline.cli.printing import SIMULATED, progress, show
from vc_index_pipeline.errors import InputError, Problem, VcIndexError
from vc_index_pipeline.feeds.checks.unused_cells import unused_cells
from vc_index_pipeline.feeds.outcome import FEWEST_ALIKE, Ingestion, UnusableFeeds
from vc_index_pipeline.feeds.reading_log import ReadingLog
from vc_index_pipeline.project import Project
from vc_index_pipeline.settings.load import load_config
from vc_index_pipeline.stages.ingestion import ingest_feeds
from vc_index_pipeline.warehouse.database import Database
from vc_index_pipeline.warehouse.format import bring_to_current

SHOWN_INDEXES = 20


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _show_notes(notes: list[str]) -> None:
    for line in textwrap.wrap("; ".join(notes), 106, break_long_words=False, break_on_hyphens=False):
        show(f"    {line}")


def _outcome(logs: list[ReadingLog], counts: dict[str, tuple[int, ...]]) -> str:
    outcome = f"{_counted(sum(log.read for log in logs), 'row')} read"
    if known := [counts[log.file] for log in logs if log.file in counts]:
        outcome += " = {:,} used + {:,} superseded + {:,} ignored".format(*map(sum, zip(*known, strict=True)))
    return outcome


def _show_one(log: ReadingLog, problems: int, counts: dict[str, tuple[int, ...]]) -> None:
    show(f"  {log.file}: {_counted(problems, 'problem') if problems else _outcome([log], counts)}")
    _show_notes(log.notes)
    for reason, (count, rows) in log.ignored.items():
        show(f"    ignored {count:,}, {reason}: row{'s' * (not rows.isdigit())} {rows}")


def _show_alike(logs: list[ReadingLog], problems: int, counts: dict[str, tuple[int, ...]]) -> None:
    """One entry for all the files. A value that differs among them, such as their date, shows as `...`."""
    outcome = _counted(problems, "problem") if problems else _outcome(logs, counts)
    show(f"  {len(logs):,} files, {logs[0].file} to {logs[-1].file}: {outcome}")
    notes = zip(*(log.notes for log in logs), strict=True)
    _show_notes([same[0] if len(set(same)) == 1 else _without_values(same[0]) for same in notes])
    for reason in dict.fromkeys(reason for log in logs for reason in log.ignored):
        counted = [log.ignored[reason][0] for log in logs if reason in log.ignored]
        show(f"    ignored {sum(counted):,}, {reason}: in {_counted(len(counted), 'file')}")


@cache
def _without_values(note: str) -> str:
    """A note without what may differ between files that are alike: constants, numbers and names."""
    return re.sub(r"(?<= = ).*|(?<=^zip: ).*|(?<=sheet )'.*?'|(?<![\w-])\d[\d,-]*", "...", note)


def _show_files(ingestion: Ingestion, counts: dict[str, tuple[int, ...]]) -> None:
    """Prints how the files were understood, once for those of a feed that were understood in the same way.

    `counts` has each file's rows used, superseded and ignored. It is empty if the feeds are unusable.
    """
    faulty = Counter(problem.file for problem in ingestion.problems)
    groups: dict[tuple[object, ...], list[ReadingLog]] = {}
    empty = [name for name, log in sorted(ingestion.logs.items()) if not log.read and name not in faulty]
    for name, log in sorted(ingestion.logs.items()):
        if name in empty:
            continue
        likeness = (name.split("/")[1], name in faulty, *map(_without_values, log.notes))
        groups.setdefault(likeness, []).append(log)
    if ingestion.logs:
        show("Files")
    for logs in groups.values():
        if len(logs) >= FEWEST_ALIKE:
            _show_alike(logs, sum(faulty[log.file] for log in logs), counts)
        else:
            for log in logs:
                _show_one(log, faulty[log.file], counts)
    if empty:
        show(f"  {_counted(len(empty), 'file')} with only a header: {some_of(empty, 2)}")


@contextmanager
def _scratch_warehouse() -> Iterator[Database]:
    try:
        with (
            TemporaryDirectory() as scratch,
            closing(duckdb.connect(Path(scratch, "check.duckdb"))) as connection,
        ):
            db = Database(connection)
            bring_to_current(db)
            yield db
    except (OSError, duckdb.OperationalError, duckdb.FatalException) as error:
        raise VcIndexError(
            f"The check could not write its temporary database: {error}\nFree some space in the temporary "
            "folder, name another in TMPDIR, or if memory ran out, raise warehouse.memory_limit_mb."
        ) from None


def _show_warnings(warnings: Iterable[Problem]) -> None:
    for warning in warnings:
        show(f"warning: {warning}")


def main(project: Project, arguments: Namespace) -> None:
    project.require()
    config = load_config(project)
    with _scratch_warehouse() as db:
        try:
            ingested = ingest_feeds(db, project, config, progress)
        except UnusableFeeds as error:
            _show_files(error.ingestion, {})
            _show_warnings(error.ingestion.warnings)
            raise
        inputs = ingested.inputs
        if config.settings.simulated:
            show(SIMULATED)
        if not inputs.errors:
            show(f"The feeds and settings are usable, from {inputs.first_day} to {inputs.last_day}.")
        if inputs.indexes:
            show(f"Indexes: {some_of(list(inputs.indexes), SHOWN_INDEXES)}")
        elif not inputs.errors:
            show(what_to_add(inputs))
        # The warehouse is not opened, since a run may hold it. An index that has published has a folder.
        published = dict.fromkeys(
            name for name in inputs.skipped if (project.output / "indexes" / name).is_dir()
        )
        for line in skipped_lines(inputs, published, arguments.skipped):
            show(line)
        _show_warnings([*ingested.warnings, *unused_cells(db, config, inputs.indexes)])
        counts = db.rows("select path, rows_used, rows_superseded, rows_ignored from meta.feed_files")
        _show_files(ingested.files, {row[0]: row[1:] for row in counts})
    if inputs.errors:
        raise InputError(*(Problem(f"index {index_id}", message) for index_id, message in inputs.errors))
