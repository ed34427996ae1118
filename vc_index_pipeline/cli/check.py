"""`vc-index check`: a real ingestion, into a database that is thrown away."""

import textwrap
from argparse import Namespace
from collections import Counter
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from vc_index_pipeline.cli.printing import SIMULATED, progress, show
from vc_index_pipeline.feeds.ingest import Ingestion, UnusableFeeds
from vc_index_pipeline.project import Project
from vc_index_pipeline.settings.load import load_config
from vc_index_pipeline.stages.pipeline import Pipeline
from vc_index_pipeline.warehouse.database import Database
from vc_index_pipeline.warehouse.format import bring_to_current


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _show_files(ingestion: Ingestion, counts: dict[str, tuple[int, ...]]) -> None:
    """`counts` has the rows used, superseded and ignored. It is empty if the feeds are unusable."""
    faulty = Counter(problem.file for problem in ingestion.problems)
    if ingestion.accounts:
        show("Files")
    for name, account in sorted(ingestion.accounts.items()):
        outcome = f"{_counted(account.read, 'row')} read"
        if name in counts:
            outcome += " = {:,} used + {:,} superseded + {:,} ignored".format(*counts[name])
        show(f"  {name}: {_counted(faulty[name], 'problem') if faulty[name] else outcome}")
        for line in textwrap.wrap(
            "; ".join(account.notes), 106, break_long_words=False, break_on_hyphens=False
        ):
            show(f"    {line}")
        for reason, (count, rows) in account.ignored.items():
            show(f"    ignored {count:,}, {reason}: row{'s' * (not rows.isdigit())} {rows}")


def main(project: Project, arguments: Namespace) -> None:
    project.require()
    config = load_config(project)
    with (
        TemporaryDirectory() as scratch,
        closing(duckdb.connect(Path(scratch, "check.duckdb"))) as connection,
    ):
        db = Database(connection)
        bring_to_current(db)
        try:
            pipeline = Pipeline(db, project, config, progress)
        except UnusableFeeds as error:
            _show_files(error.ingestion, {})
            for warning in error.ingestion.warnings:
                show(f"warning: {warning}")
            raise
        counts = db.rows("select path, rows_used, rows_superseded, rows_ignored from meta.feed_files")
    if config.settings.simulated:
        show(SIMULATED)
    _show_files(pipeline.ingestion, {row[0]: row[1:] for row in counts})
    for warning in pipeline.warnings:
        show(f"warning: {warning}")
    show(f"Indexes: {', '.join(pipeline.availability.indexes) or 'none'}")
    for index_id, reason in pipeline.availability.skipped.items():
        show(f"Skipped {index_id}: {reason}.")
    show(f"The feeds and settings are usable, from {pipeline.first_day} to {pipeline.last_day}.")
