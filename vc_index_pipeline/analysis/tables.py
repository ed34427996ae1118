"""Selects from the warehouse's tables and the report's, by name."""

from datetime import date

import pandas as pd

from vc_index_pipeline.analysis.report.tables import NAMES, Tables, price_accuracy
from vc_index_pipeline.analysis.results import Results
from vc_index_pipeline.errors import InputError, did_you_mean
from vc_index_pipeline.schemas.catalog import TABLES

STORED = {name: table for name, table in TABLES.items() if "." not in name}


def select(
    results: Results, name: str, index: str | None, company: str | None, first: date | None, last: date | None
) -> pd.DataFrame:
    known = [*STORED, *NAMES, "price_accuracy"]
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
    rows = getattr(Tables(results), name) if name in NAMES else None
    columns = STORED[name].names if rows is None else list(rows.columns)
    day = "date" if "date" in columns or "review_close" not in columns else "review_close"
    holder = "security_id" if "security_id" in columns else "company_id"
    asked = [("index_id", "=", index), (holder, "=", company), (day, ">=", first), (day, "<=", last)]
    filters = [(column, test, value) for column, test, value in asked if value is not None]
    for column, _, _ in filters:
        if column not in columns:
            raise InputError(f"{name} has no {column} to select by. Leave that argument out.")
    where = " and ".join(f"{column} {test} ?" for column, test, _ in filters) or "true"
    values = [value for _, _, value in filters]
    if rows is None:
        order = ", ".join(f'"{column}"' for column in STORED[name].key)
        return results.db.frame(f"select * from {name} where {where} order by {order}", values)
    if rows.empty:
        return rows
    with results.db.registered("report_table", rows):
        return results.db.frame(f"select * from report_table where {where}", values)
