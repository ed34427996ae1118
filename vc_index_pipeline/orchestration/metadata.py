"""What the Dagster UI shows of assets and checks: groups, columns, SQL, rows and levels."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from itertools import groupby
from typing import Any

import dagster as dg
import pandas as pd

from vc_index_pipeline.orchestration.namespace import Namespace
from vc_index_pipeline.publication import hold_text
from vc_index_pipeline.schemas.declaration import SQL_TYPES, Table
from vc_index_pipeline.schemas.indexes import INDEX_LEVELS
from vc_index_pipeline.stages.findings import IndexStopped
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


def text_table(columns: Sequence[str], rows: Iterable[Sequence[str]]) -> dg.MetadataValue:
    """Unlike Markdown, a table shows users' text as text."""
    return dg.MetadataValue.table(
        [dg.TableRecord(dict(zip(columns, row, strict=True))) for row in rows],
        dg.TableSchema([dg.TableColumn(name) for name in columns]),
    )


def as_table(rows: pd.DataFrame) -> dg.MetadataValue:
    return text_table(list(rows.columns), rows.astype(str).fillna("").itertuples(index=False))


def verbatim(text: str) -> str:
    """Markdown that shows the text as it is, line by line."""
    fence = "`" * (3 + max(map(len, re.findall("`+", text)), default=0))
    return f"{fence}\n{text}\n{fence}"


def of_holds(names: Namespace, lines: list[dict[str, Any]]) -> dict[str, dg.MetadataValue]:
    """Each hold in words, with the lines that mend or release it in blocks that can be pasted."""
    shown: dict[str, dg.MetadataValue] = {}
    for number, of_hold in groupby(lines, key=lambda line: line["hold_id"]):
        config = f'ops:\n  {names.name("release")}:\n    config:\n      hold_id: {number}\n      reason: ""'
        launch = f"For the Launchpad of `{names.name('release_hold')}`:"
        text = hold_text.describe(list(of_hold), markdown=True)
        shown[f"hold {number}"] = dg.MetadataValue.md("\n\n".join([text, launch, verbatim(config)]))
    return shown


class Held(IndexStopped):
    """Open holds, as the error of a step."""

    def __init__(self, names: Namespace, lines: list[dict[str, Any]]) -> None:
        super().__init__(hold_text.describe(lines))
        self.shown = of_holds(names, lines)


def of_table(table: Table) -> dict[str, object]:
    columns = [
        dg.TableColumn(c.name, SQL_TYPES[c.kind], c.description, dg.TableColumnConstraints(c.may_be_empty))
        for c in table.columns
    ]
    return {"dagster/table_name": table.name, "dagster/column_schema": dg.TableSchema(columns)}


def description(stage: Stage, asset: str) -> str:
    """The tables that the asset writes, and the SQL that its stage runs."""
    parts = [f"`{table.name}`: {table.description}" for table in stage.assets[asset]]
    if INDEX_LEVELS in stage.assets[asset]:
        parts.append(
            "These levels are calculated, and may be held. The asset `index_status` has the published ones."
        )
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
