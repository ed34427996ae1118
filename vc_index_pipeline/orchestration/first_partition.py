"""Where a project's partitions start, unless `calendar.first_partition` says so.

A new project's start with its data. The day is noted in a file when it is first needed, because every
process of a run must find the same partitions, whatever files have come meanwhile. A project that has a
warehouse and no such note keeps the setting's default.
"""

from contextlib import closing, suppress
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from vc_index_pipeline.atomic import write_atomically
from vc_index_pipeline.errors import InputError, Problem, VcIndexError
from vc_index_pipeline.project import Project
from vc_index_pipeline.settings.model import Config
from vc_index_pipeline.stages.ingestion import ingest_feeds
from vc_index_pipeline.stages.stage import Inputs
from vc_index_pipeline.warehouse.database import Database
from vc_index_pipeline.warehouse.format import bring_to_current


def _is_stated(config: Config) -> bool:
    return "first_partition" in config.settings.calendar.model_fields_set


def _first_day_in_feeds(project: Project, config: Config) -> date:
    """Reads the feeds into a database that is thrown away. Unusable feeds are for a run to report."""
    with (
        suppress(VcIndexError),
        TemporaryDirectory() as scratch,
        closing(duckdb.connect(Path(scratch, "feeds.duckdb"))) as connection,
    ):
        bring_to_current(db := Database(connection))
        return _first_priced(ingest_feeds(db, project, config, lambda message: None).inputs)
    return date.min


def _first_priced(inputs: Inputs) -> date:
    return inputs.first_day if inputs.first_day <= inputs.last_day else date.min


def _note(project: Project, config: Config, first_day: date) -> None:
    day = max(first_day, config.settings.calendar.first_partition)
    with suppress(OSError):  # A folder that cannot be written keeps the default.
        write_atomically(project.first_partition_file, f"{day}\n".encode(), locked=False)


def note_from_feeds(project: Project, config: Config) -> None:
    """Notes the first day in the feeds as they are now, if the project has never run."""
    if not _is_stated(config) and not project.warehouse.exists():
        _note(project, config, _first_day_in_feeds(project, config))


def note_from_inputs(project: Project, inputs: Inputs) -> None:
    """The same for a first run that has read the feeds already."""
    has_run = inputs.db.value("select max(stored_through) from meta.coverage")
    if not _is_stated(inputs.config) and not has_run and not project.first_partition_file.exists():
        _note(project, inputs.config, _first_priced(inputs))


def first_partition(project: Project, config: Config) -> date:
    path = project.first_partition_file
    if not path.exists():
        note_from_feeds(project, config)
    if _is_stated(config) or not path.exists():
        return config.settings.calendar.first_partition
    try:
        return date.fromisoformat(path.read_text(encoding="utf-8").strip())
    except ValueError:
        cause = "is not a date such as 2024-03-18. Correct it, or set calendar.first_partition."
        raise InputError(Problem(path.name, cause)) from None


def advice(first: date, inputs: Inputs) -> str | None:
    """For a project whose partitions start more than a year before its data, and not by choice."""
    if _is_stated(inputs.config) or (_first_priced(inputs) - first).days <= 366:
        return None
    return (
        f"The partitions start on {first}, and the data on {inputs.first_day}. To leave out the empty ones, "
        f"set first_partition = {inputs.first_day} under [calendar] in vc_index.toml, and reload the "
        "definitions."
    )
