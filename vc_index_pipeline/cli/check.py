"""`vc-index check`: a real ingestion, into a database that is thrown away."""

from argparse import Namespace
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from vc_index_pipeline.cli.printing import SIMULATED, progress, show, show_table
from vc_index_pipeline.project import Project
from vc_index_pipeline.settings.load import load_config
from vc_index_pipeline.stages.pipeline import Pipeline
from vc_index_pipeline.warehouse.database import Database
from vc_index_pipeline.warehouse.format import bring_to_current


def main(project: Project, arguments: Namespace) -> None:
    config = load_config(project)
    with (
        TemporaryDirectory() as scratch,
        closing(duckdb.connect(Path(scratch, "check.duckdb"))) as connection,
    ):
        db = Database(connection)
        bring_to_current(db)
        pipeline = Pipeline(db, project, config, progress)
    if config.settings.simulated:
        show(SIMULATED)
    show("Files")
    show_table([(name, f"{rows:,} rows") for name, rows in pipeline.ingestion.read.items()], right=(1,))
    for warning in pipeline.warnings:
        show(f"warning: {warning}")
    show(f"Indexes: {', '.join(pipeline.availability.indexes) or 'none'}")
    for index_id, reason in pipeline.availability.skipped.items():
        show(f"Skipped {index_id}: {reason}.")
    show(f"The feeds and settings are usable, from {pipeline.first_day} to {pipeline.last_day}.")
