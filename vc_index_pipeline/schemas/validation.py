"""Turns a declaration into a pandera schema, and a violation into offending rows."""

from functools import cache, partial

import numpy as np
import pandas as pd
import pandera.pandas as pa
from pandas.api import types

from vc_index_pipeline.errors import VcIndexError
from vc_index_pipeline.schemas.declaration import Column, Table

SHOWN_ROWS = 20

_IS_KIND = {
    "date": types.is_datetime64_any_dtype,
    "timestamp": types.is_datetime64_any_dtype,
    "text": lambda values: isinstance(values.dtype, pd.CategoricalDtype) or types.is_string_dtype(values),
    "number": types.is_numeric_dtype,
    "integer": types.is_numeric_dtype,
    "boolean": lambda values: types.infer_dtype(values) in ("boolean", "empty"),
}
_BOUNDS = {
    "positive": pa.Check.gt(0),
    "non_negative": pa.Check.ge(0),
    "fraction": pa.Check.in_range(0, 1 + 1e-12),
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


def _column(column: Column) -> pa.Column:
    checks = [pa.Check(lambda v: v.empty or _IS_KIND[column.kind](v), name=f"is {column.kind}")]
    if column.kind == "number":
        checks.append(pa.Check(np.isfinite, name="is finite"))
    if column.bound:
        checks.append(_BOUNDS[column.bound])
    if column.choices:
        checks.append(pa.Check.isin(column.choices))
    return pa.Column(checks=checks, nullable=column.may_be_empty, description=column.description)


def _codes(values: pd.Series) -> np.ndarray:
    """Integers, equal wherever the values are."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        return values.array.codes
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "Mi":
        plain = values.to_numpy()
        return plain if plain.dtype.kind == "i" else plain.astype("datetime64[D]").view(np.int64)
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


@cache
def schema_for(table: Table) -> pa.DataFrameSchema:
    return pa.DataFrameSchema(
        {column.name: _column(column) for column in table.columns},
        checks=[
            pa.Check(partial(_unique, list(table.key)), name="key is unique", ignore_na=False),
            *(pa.Check(audit.holds, name=audit.name, ignore_na=False) for audit in table.audits),
        ],
        strict=True,
        name=table.name,
    )


def validate(table: Table, rows: pd.DataFrame) -> None:
    """Raises SchemaViolation, with the first offending rows and the check that each one failed."""
    if rows.empty:
        return
    try:
        schema_for(table).validate(rows, lazy=True, inplace=True)
    except pa.errors.SchemaErrors as errors:
        cases = errors.failure_cases.drop_duplicates(["check", "index"]).head(SHOWN_ROWS)
        failed = cases[["column", "check"]].rename(columns={"check": "failed_check"})
        failed["column"] = cases["failure_case"].where(
            cases["check"].str.startswith("column_in"), cases["column"]
        )
        offending = rows.reindex(cases["index"]).reset_index(drop=True)
        raise SchemaViolation(table, pd.concat([failed.reset_index(drop=True), offending], axis=1)) from None
