"""What the Dagster UI shows of each asset: lineage, group, description, columns and SQL."""

from collections.abc import Iterator

import dagster as dg
import pandas as pd

from vc_index_pipeline.schemas.declaration import SQL_TYPES, Table
from vc_index_pipeline.stages.graph import STAGES, code_version, sql_text, upstream
from vc_index_pipeline.stages.stage import Stage

# Dagster sorts groups by name, and the numbers make that the order of the data.
GROUPS = {
    group: f"step_{number}_{group}"
    for number, group in enumerate(dict.fromkeys(stage.group for stage in STAGES), start=1)
}
_RAW_FEEDS = (
    "Reads the new and changed files under `feeds/` into the `raw` schema, and refuses bad input. "
    "It also stores `reported_prices`: vendors' reports by business day, after corrections and overrides."
)


def table_metadata(rows: pd.DataFrame) -> dg.MetadataValue:
    """Rows as a table. Unlike Markdown, a table shows users' text as text."""
    shown = rows.astype(str).fillna("")
    return dg.MetadataValue.table(
        [dg.TableRecord(record) for record in shown.to_dict("records")],
        dg.TableSchema([dg.TableColumn(name) for name in shown.columns]),
    )


def _column_schema(table: Table) -> dg.TableSchema:
    return dg.TableSchema(
        [
            dg.TableColumn(
                column.name,
                SQL_TYPES[column.kind],
                column.description,
                dg.TableColumnConstraints(nullable=column.may_be_empty),
            )
            for column in table.columns
        ]
    )


def _description(stage: Stage, asset: str) -> str:
    main, *others = stage.assets[asset]
    parts = [_RAW_FEEDS if stage is STAGES[0] else main.description]
    parts += [f"Also writes `{table.name}`: {table.description}" for table in others]
    parts += [
        f"#### {name}.sql\n```sql\n{sql}```" for name, sql in sql_text(stage).items() if name in stage.models
    ]
    return "\n\n".join(parts)


def _parents(stage: Stage) -> list[str]:
    return [
        asset
        for parent in upstream(stage)
        for asset, tables in parent.assets.items()
        if parent is STAGES[0] or any(table.name in stage.input_tables for table in tables)
    ]


def asset_specs(partitions: dg.PartitionsDefinition) -> Iterator[dg.AssetSpec]:
    for stage in STAGES:
        parents = _parents(stage)
        for asset, (table, *_) in stage.assets.items():
            yield dg.AssetSpec(
                asset,
                deps=parents,
                description=_description(stage, asset),
                group_name=GROUPS[stage.group],
                code_version=code_version(stage),
                partitions_def=partitions,
                kinds={"duckdb", "sql" if table.name in stage.models else "python"},
                metadata={"dagster/table_name": table.name, "dagster/column_schema": _column_schema(table)},
                skippable=True,
            )
            parents = [asset]  # a stage's assets follow from one another
