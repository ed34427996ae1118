"""Selects from the warehouse's tables and views, and the report's tables, by name."""

from collections.abc import Mapping
from datetime import date

import pandas as pd

from vc_index_pipeline.analysis.report.tables import NAMES, Tables, price_accuracy
from vc_index_pipeline.analysis.results import Results
from vc_index_pipeline.errors import InputError, did_you_mean
from vc_index_pipeline.schemas.catalog import TABLES

STORED = {name: table for name, table in TABLES.items() if "." not in name}
_LEVEL_TABLES = ("index_levels", "published_levels")


def with_back_test(levels: pd.DataFrame, launch_dates: Mapping[str, date | None]) -> pd.DataFrame:
    """Marks the levels from before their index's launch. Without a launch date, that is all of them."""
    launched = pd.to_datetime(levels["index_id"].map(launch_dates))
    return levels.assign(back_test=~(levels["date"] >= launched))


def _views(results: Results) -> list[str]:
    sql = "select view_name from duckdb_views() where schema_name = 'main' and not (internal or temporary)"
    return [name for (name,) in results.db.rows(sql)]


def _where(
    name: str,
    columns: list[str],
    index: str | None,
    company: str | None,
    days: tuple[date | None, date | None],
) -> tuple[str, list[object]]:
    day = "date" if "date" in columns or "review_close" not in columns else "review_close"
    holder = "security_id" if "security_id" in columns else "company_id"
    asked = [("index_id", "=", index), (holder, "=", company), (day, ">=", days[0]), (day, "<=", days[1])]
    filters = [(column, test, value) for column, test, value in asked if value is not None]
    for column, _, _ in filters:
        if column not in columns:
            raise InputError(f"{name} has no {column} to select by. Leave that argument out.")
    where = " and ".join(f"{column} {test} ?" for column, test, _ in filters) or "true"
    return where, [value for _, _, value in filters]


def select(
    results: Results, name: str, index: str | None, company: str | None, first: date | None, last: date | None
) -> pd.DataFrame:
    known = [*STORED, *_views(results), *NAMES, "price_accuracy"]
    if name not in known:
        hint = did_you_mean(name, known) or f" Use one of: {', '.join(sorted(known))}."
        raise InputError(f"There is no table {name!r}.{hint}")
    if index is not None:
        results.index(index)
    if company is not None and company not in (ids := {company_id for company_id, _ in results.companies}):
        raise InputError(
            f"No company or listed security has the id {company!r}.{did_you_mean(str(company), ids)}"
        )

    if name == "price_accuracy":
        if index is not None or company is not None:
            raise InputError(f"{name} is for all companies together. Leave out index and company.")
        return price_accuracy(results, first or date.min, last or date.max)
    if name in NAMES:
        rows: pd.DataFrame = getattr(Tables(results), name)
        where, values = _where(name, list(rows.columns), index, company, (first, last))
        if rows.empty:
            return rows
        with results.db.registered("report_table", rows):
            return results.db.frame(f"select * from report_table where {where}", values)
    quoted = '"{}"'.format(name.replace('"', '""'))  # A user may have added a view.
    columns = [column for column, *_ in results.db.rows(f"describe {quoted}")]
    where, values = _where(name, columns, index, company, (first, last))
    order = "order by " + ", ".join(f'"{column}"' for column in STORED[name].key) if name in STORED else ""
    rows = results.db.frame(f"select * from {quoted} where {where} {order}", values)
    if name in _LEVEL_TABLES:
        return with_back_test(rows, {index.id: index.launch_date for index in results.indexes.values()})
    return rows
