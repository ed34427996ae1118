"""The asset after a project: it copies the published levels to PostgreSQL, for any number of readers."""

from pathlib import Path

import dagster as dg
import sqlalchemy

from vc_index_pipeline import connect

# The lock keeps two projects from creating the table at once.
CREATE = """
select pg_advisory_xact_lock(1);

create table if not exists published_levels (
    project text, index_id text, date date, version integer, level numeric(18, 2), published_at timestamp,
    primary key (project, index_id, date, version)
);

create or replace view latest_levels as
select distinct on (project, index_id, date) * from published_levels
order by project, index_id, date, version desc
"""
INSERT = """
insert into published_levels values (%s, %s, %s, %s, %s, %s) on conflict do nothing
"""


class LevelsDatabase(dg.ConfigurableResource):
    url: str

    def add(self, rows: list[tuple]) -> None:
        """Adds the rows that are missing, in one transaction."""
        engine = sqlalchemy.create_engine(self.url, poolclass=sqlalchemy.NullPool)
        with engine.begin() as connection:
            connection.exec_driver_sql(CREATE)
        with engine.begin() as connection:
            if rows:
                connection.exec_driver_sql(INSERT, rows)


def loading_asset(project: Path) -> dg.AssetsDefinition:
    @dg.asset(
        key=["postgres", project.name],
        deps=[dg.AssetKey([project.name, "published_levels"])],
        group_name="readers",
        kinds={"postgres"},
    )
    def loading(levels_database: LevelsDatabase) -> dg.MaterializeResult:
        """Every version of every published level, since a run may also correct days other than its own.

        A published row never changes, so loading it twice does no harm.
        """
        sql = "select ?, index_id, date, version, level, published_at from published_levels"
        with connect(project) as warehouse:
            rows = warehouse.execute(sql, [project.name]).fetchall()
        levels_database.add(rows)
        return dg.MaterializeResult(metadata={"dagster/row_count": len(rows)})

    return loading
