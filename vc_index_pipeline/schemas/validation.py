"""Checks rows with the pandera schema of their table, which is built from its declaration."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from pandas.api import types

from vc_index_pipeline.errors import VcIndexError
from vc_index_pipeline.schemas.declaration import Column, Table

if TYPE_CHECKING:
    from pandera.pandas import DataFrameSchema

SHOWN_ROWS = 20

# A check gives one boolean for the whole, or one for each row.
Checks = dict[str, Callable[[Any], Any]]

_IS_KIND = {
    "date": types.is_datetime64_any_dtype,
    "timestamp": types.is_datetime64_any_dtype,
    "text": lambda values: isinstance(values.dtype, pd.CategoricalDtype) or types.is_string_dtype(values),
    "number": types.is_numeric_dtype,
    "integer": types.is_numeric_dtype,
    "boolean": lambda values: types.infer_dtype(values) in ("boolean", "empty"),
}
_BOUNDS: dict[str, Checks] = {
    "positive": {"greater_than(0)": lambda values: values > 0},
    "non_negative": {"greater_than_or_equal_to(0)": lambda values: values >= 0},
    "fraction": {"in_range(0, 1)": lambda values: (values >= 0) & (values <= 1 + 1e-12)},
}


class SchemaViolation(VcIndexError):
    """Rows broke their table's schema, so they were not stored."""

    def __init__(self, table: Table, offending: pd.DataFrame) -> None:
        self.table = table
        self.offending = offending
        super().__init__(
            f"{table.name} failed its schema check, so none of these rows were stored:\n"
            f"{offending.to_string(index=False)}"
        )


def _column_checks(column: Column) -> Checks:
    """The checks on a column's values, without its empty cells. The check of their type comes first."""
    checks: Checks = {f"is {column.kind}": lambda values: not len(values) or _IS_KIND[column.kind](values)}
    if column.kind == "number":
        checks["is finite"] = np.isfinite
    if column.kind == "integer":  # pandas holds whole numbers as floats where some are empty
        checks["is whole"] = lambda values: values.dtype.kind != "f" or values == np.floor(values)
    if column.bound:
        checks |= _BOUNDS[column.bound]
    if column.choices:
        checks[f"isin({column.choices})"] = lambda values: values.isin(column.choices)
    return checks


def _row_checks(table: Table) -> Checks:
    audits = {audit.name: audit.holds for audit in table.audits}
    return {"key is unique": partial(_unique, list(table.key)), **audits}


def _codes(values: pd.Series) -> np.ndarray:
    """Integers, equal wherever the values are."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        return values.array.codes
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "Mi":
        plain = values.to_numpy()
        if plain.dtype.kind == "i":
            return plain
        return plain.view(np.int64) // np.datetime64(1, "D").astype(plain.dtype).astype(np.int64)  # days
    return pd.factorize(values)[0]


def _unique(key: list[str], rows: pd.DataFrame) -> bool | pd.Series:
    """Ticks off each row's cell in a grid of the key, which is much quicker than hashing.

    That can only prove uniqueness, even from part of the key. pandas decides all other cases.
    """
    cells, size = np.zeros(len(rows), dtype=np.int64), 1
    for name in key:
        codes = _codes(rows[name])
        lowest = int(codes.min())
        size *= (span := int(codes.max()) - lowest + 1)
        if size > 32 * len(rows):
            break
        cells *= span
        cells += codes
        cells -= lowest
        if size >= len(rows):
            ticked = np.zeros(size, dtype=bool)
            ticked[cells] = True
            if np.count_nonzero(ticked) == len(rows):
                return True
    return ~rows.duplicated(key, keep=False)


def _in_short(check: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """The check, answering with one True where every row passes. pandera then has no rows to look through."""
    return lambda values: bool(np.all(outcome := check(values))) or outcome


@cache
def schema_for(table: Table) -> DataFrameSchema:
    """pandera is imported here, since commands that only read have no use for it."""
    import pandera.pandas as pa

    columns = {
        column.name: pa.Column(
            checks=[
                pa.Check(_in_short(check), name=name, ignore_na=column.may_be_empty)
                for name, check in _column_checks(column).items()
            ],
            nullable=column.may_be_empty,
            description=column.description,
        )
        for column in table.columns
    }
    checks = [
        pa.Check(_in_short(check), name=name, ignore_na=False) for name, check in _row_checks(table).items()
    ]
    return pa.DataFrameSchema(columns, checks=checks, strict=True, name=table.name)


def validate(table: Table, rows: pd.DataFrame) -> None:
    """Raises SchemaViolation, with the first offending rows and the check that each one failed."""
    if rows.empty:
        return
    from pandera.errors import SchemaErrors

    try:
        schema_for(table).validate(rows, lazy=True, inplace=True)
    except SchemaErrors as errors:
        cases = errors.failure_cases.drop_duplicates(["check", "index"]).head(SHOWN_ROWS)
        failed = cases[["column", "check"]].rename(columns={"check": "failed_check"})
        missing_or_spare = cases["check"].str.startswith("column_in")
        failed["column"] = np.where(missing_or_spare, cases["failure_case"].astype(object), cases["column"])
        offending = rows.reindex(cases["index"]).reset_index(drop=True)
        raise SchemaViolation(table, pd.concat([failed.reset_index(drop=True), offending], axis=1)) from None
