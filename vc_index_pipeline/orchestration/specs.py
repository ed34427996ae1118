"""What the Dagster UI shows of each asset: lineage, group, description, columns and SQL."""

from collections.abc import Iterator
from datetime import timedelta
from typing import Any

import dagster as dg
import pandas as pd

from vc_index_pipeline.orchestration.partitions import business_days
from vc_index_pipeline.publication import ledger, pro_forma_files
from vc_index_pipeline.schemas.declaration import SQL_TYPES, Table
from vc_index_pipeline.schemas.indexes import PRO_FORMA
from vc_index_pipeline.schemas.ledger import PUBLISHED_LEVELS
from vc_index_pipeline.settings.model import Settings
from vc_index_pipeline.stages.graph import STAGES, code_version, sql_text, upstream
from vc_index_pipeline.stages.stage import Stage

# Dagster sorts groups by name, and the numbers make that the order of the data.
GROUPS = {
    group: f"step_{number}_{group}"
    for number, group in enumerate(
        dict.fromkeys([*(stage.group for stage in STAGES), "publication"]), start=1
    )
}
# For the UI's health display, which knows no holidays: a long weekend is four days. The checks are exact.
_FRESHNESS = dg.FreshnessPolicy.time_window(timedelta(days=5), timedelta(days=4, hours=6))
_PUBLICATION = (
    "Publishes each new level, unless its day waits for a vendor. Corrects recent levels, proposes "
    "restatements of older ones, and writes the index files under `output/`."
)
_PRO_FORMA = "Issues each review's pro forma on its date, as a file under `output/pro_forma/`."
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


def asset_specs(settings: Settings) -> Iterator[dg.AssetSpec]:
    partitions = business_days(settings.calendar)

    def spec(asset: str, table: Table, group: str, kind: str, **options: Any) -> dg.AssetSpec:
        return dg.AssetSpec(
            asset,
            group_name=GROUPS[group],
            partitions_def=partitions,
            kinds={"duckdb", kind},
            metadata={"dagster/table_name": table.name, "dagster/column_schema": _column_schema(table)},
            freshness_policy=_FRESHNESS if asset in (STAGES[0].name, ledger.ASSET) else None,
            skippable=True,
            **options,
        )

    for stage in STAGES:
        parents = ["caplight_files"] if stage is STAGES[0] and settings.caplight.asset else _parents(stage)
        for asset, (table, *_) in stage.assets.items():
            kind, description = "sql" if table.name in stage.models else "python", _description(stage, asset)
            yield spec(
                asset,
                table,
                stage.group,
                kind,
                deps=parents,
                description=description,
                code_version=code_version(stage),
            )
            parents = [asset]  # a stage's assets follow from one another
    yield spec(
        ledger.ASSET,
        PUBLISHED_LEVELS,
        "publication",
        "python",
        deps=["index_levels"],
        description=_PUBLICATION,
    )
    yield spec(
        pro_forma_files.ASSET, PRO_FORMA, "publication", "csv", deps=["selections"], description=_PRO_FORMA
    )
