"""Opens a project's warehouse for a command that writes to it."""

from collections.abc import Iterator
from contextlib import contextmanager

from vc_index_pipeline.cli.printing import progress
from vc_index_pipeline.project import Project
from vc_index_pipeline.publication.waiting import check_wait_for
from vc_index_pipeline.settings.load import load_config
from vc_index_pipeline.stages.ingestion import Ingested, ingest_feeds
from vc_index_pipeline.warehouse.connection import open_for_writing


@contextmanager
def ingested(project: Project, purpose: str) -> Iterator[Ingested]:
    """Holds the warehouse, with the changes of the feeds and settings taken in."""
    config = load_config(project)
    check_wait_for(config)
    with open_for_writing(project, purpose, config.settings.warehouse.lock_timeout_seconds, progress) as db:
        yield ingest_feeds(db, project, config, progress)
