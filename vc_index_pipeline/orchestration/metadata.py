"""What the Dagster UI shows of assets and checks: groups, columns, SQL, rows and levels."""

from collections import defaultdict
from datetime import date, timedelta

import dagster as dg
import pandas as pd

from vc_index_pipeline.schemas.declaration import SQL_TYPES, Table
from vc_index_pipeline.stages.graph import sql_text
from vc_index_pipeline.stages.stage import Stage
from vc_index_pipeline.warehouse.database import Database

# Dagster sorts groups by name, and the numbers make that the order of the data.
GROUPS = {
    group: f"step_{number}_{group}"
    for number, group in enumerate(
        ("vendors", "feeds", "prices", "liquidity", "indexes", "publication", "report")
    )
}
# Dagster's time for a step's metadata grows with the square of the days that have any.
_PLOTTED = timedelta(days=3 * 365)


def as_table(rows: pd.DataFrame) -> dg.MetadataValue:
    """Rows as a table. Unlike Markdown, a table shows users' text as text."""
    shown = rows.astype(str).fillna("")
    return dg.MetadataValue.table(
        [dg.TableRecord(record) for record in shown.to_dict("records")],
        dg.TableSchema([dg.TableColumn(name) for name in shown.columns]),
    )


def of_table(table: Table) -> dict[str, object]:
    columns = [
        dg.TableColumn(c.name, SQL_TYPES[c.kind], c.description, dg.TableColumnConstraints(c.may_be_empty))
        for c in table.columns
    ]
    return {"dagster/table_name": table.name, "dagster/column_schema": dg.TableSchema(columns)}


def description(stage: Stage, asset: str) -> str:
    """The tables that the asset writes, and the SQL that its stage runs."""
    parts = [f"`{table.name}`: {table.description}" for table in stage.assets[asset]]
    parts += [
        f"#### {name}.sql\n```sql\n{sql}```" for name, sql in sql_text(stage).items() if name in stage.models
    ]
    return "\n\n".join(parts)


def row_counts(db: Database, table: Table, day: date) -> dict[str, int]:
    sql = f"select count(*) from {table.name}"
    on_the_day = db.value(f"{sql} where {table.day_column} = ?", [day])
    return {"dagster/row_count": db.value(sql), "dagster/partition_row_count": on_the_day}


def levels_by_day(db: Database, first: date, last: date) -> dict[str, dict[str, float]]:
    """The levels of the latest of these days, which the UI plots."""
    first = max(first, last - _PLOTTED)
    by_day: dict[str, dict[str, float]] = defaultdict(dict)
    sql = "select date::varchar, index_id, round(level, 2) from index_levels where date between ? and ?"
    for day, index_id, level in sorted(db.rows(sql, [first, last])):
        by_day[day][index_id] = level
    return by_day
