"""The warehouse as a Dagster resource, and our errors as Dagster's failures."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import dagster as dg
import duckdb
from dagster_duckdb import DuckDBResource

from vc_index_pipeline.errors import VcIndexError
from vc_index_pipeline.orchestration import dead_runs, metadata
from vc_index_pipeline.orchestration.namespace import Namespace
from vc_index_pipeline.project import Project
from vc_index_pipeline.settings.load import load_config
from vc_index_pipeline.stages import ingestion
from vc_index_pipeline.stages.findings import IndexStopped
from vc_index_pipeline.stages.stage import Inputs
from vc_index_pipeline.warehouse.connection import open_for_writing
from vc_index_pipeline.warehouse.lock import Say

SHOWN_FILES = 50


@contextmanager
def as_failure(step: str) -> Iterator[None]:
    """Our errors are messages, so the UI shows them without a cause. A retry would not mend them."""
    try:
        yield
    except VcIndexError as error:
        details: dict[str, Any] = {**error.shown} if isinstance(error, metadata.Held) else {}
        details |= {"exit_code": error.exit_code}
        details |= {"index_stopped": True} if isinstance(error, IndexStopped) else {}
        raise dg.Failure(f"{step}: {error}", details, allow_retries=False) from None
    except OSError as error:
        message = f"{step}: {error}. Check the path, its permissions and free disk space, then run again."
        raise dg.Failure(message, {"exit_code": VcIndexError.exit_code}) from None


def _log_ingestion(ingested: ingestion.Ingested, say: Say, warn: Say) -> None:
    files = ingested.files
    lines = [f"Read {name}: {rows:,} rows." for name, rows in files.read.items()]
    lines += [f"{name} is gone, and so are its rows." for name in files.removed]
    more = [f"There are {len(lines) - SHOWN_FILES:,} more files."] * (len(lines) > SHOWN_FILES)
    say("\n".join([*lines[:SHOWN_FILES], *more]) or "No feed file has changed.")
    for warning in ingested.warnings:
        warn(str(warning))


class Warehouse(DuckDBResource):
    """dagster-duckdb's connection, under the project's lock and with our own transactions."""

    @property
    def project(self) -> Project:
        return Project(Path(self.database).parent)

    def echo(self, message: str) -> None:
        """Shows progress beyond Dagster's log. There is nowhere else to show it here."""

    @contextmanager
    def locked(self, purpose: str, say: Say, warn: Say, read_feeds: bool) -> Iterator[Inputs]:
        """Waits for the warehouse, takes in what has changed, and gives one step its inputs."""
        project, config = self.project, load_config(self.project)
        timeout = config.settings.warehouse.lock_timeout_seconds
        with open_for_writing(project, purpose, timeout, say, self.get_connection) as db:
            if read_feeds:
                ingested = ingestion.ingest_feeds(db, project, config, say)
                _log_ingestion(ingested, say, warn)
                yield ingested.inputs
            elif db.value("select count(*) from meta.feed_files"):
                yield ingestion.ingest_settings(db, config)
            else:
                raise VcIndexError(
                    "No feeds have been read yet. Materialize raw_feeds first, or run `vc-index run`."
                )


class StandaloneWarehouse(Warehouse):
    """For a project with its own Dagster instance, where a run is one process that nothing else monitors."""

    @contextmanager
    def yield_for_execution(self, context: dg.InitResourceContext) -> Iterator[Self]:
        assert context.instance and context.run
        with dead_runs.alive(self.project, context.run.run_id):
            dead_runs.mark_as_failed(self.project, context.instance)
            yield self


@dataclass(frozen=True)
class OpenWarehouse:
    """For `vc-index run`, which has read the feeds to learn the run's days, and keeps the warehouse open."""

    project: Project
    ingested: ingestion.Ingested
    echo: Say
    # Only whoever opened the warehouse can tell damage from a full disk, so these are kept for them.
    errors: list[duckdb.Error] = field(default_factory=list)

    @contextmanager
    def locked(self, purpose: str, say: Say, warn: Say, read_feeds: bool) -> Iterator[Inputs]:
        if read_feeds:
            _log_ingestion(self.ingested, say, warn)
        try:
            yield self.ingested.inputs
        except duckdb.Error as error:
            self.errors.append(error)
            raise


@contextmanager
def turn_at_warehouse(
    context: Any, names: Namespace, step: str, read_feeds: bool = False
) -> Iterator[Inputs]:
    """Holds the warehouse for any kind of step. An error inside fails it, with a message that names it."""
    warehouse: Warehouse = getattr(context.resources, names.resource)
    purpose, log = f"{step} in Dagster run {context.run.run_id}", context.log
    with as_failure(step), warehouse.locked(purpose, log.info, log.warning, read_feeds) as inputs:
        yield inputs
