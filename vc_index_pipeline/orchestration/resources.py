"""The warehouse, as a Dagster resource."""

from contextlib import AbstractContextManager
from pathlib import Path

from dagster_duckdb import DuckDBResource

from vc_index_pipeline.project import Project
from vc_index_pipeline.stages.pipeline import Pipeline, open_pipeline
from vc_index_pipeline.warehouse.lock import Say


class Warehouse(DuckDBResource):
    """dagster-duckdb's connection, under the project's lock and with our own transactions."""

    @property
    def project(self) -> Project:
        return Project(Path(self.database).parent)

    def pipeline(self, purpose: str, say: Say, read_feeds: bool = True) -> AbstractContextManager[Pipeline]:
        return open_pipeline(self.project, purpose, say, read_feeds, connect=self.get_connection)
