"""A DuckDB connection with shorthands for queries, transactions, and storing data frames in tables."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import date
from typing import Any

import duckdb
import pandas as pd
import pyarrow as pa

from vc_index_pipeline.schemas.declaration import Table

Parameters = Sequence[Any] | Mapping[str, Any]
_BATCH_ROWS = 122_880  # DuckDB's row group


def _as_arrow(rows: pd.DataFrame | pa.Table) -> pa.Table:
    return rows if isinstance(rows, pa.Table) else pa.Table.from_pandas(rows, preserve_index=False)


class Database:
    """Wraps one connection. Users' text must reach SQL only as a parameter or in a registered frame."""

    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self.connection = connection
        self.in_transaction = False

    def execute(self, sql: str, parameters: Parameters = ()) -> duckdb.DuckDBPyConnection:
        return self.connection.execute(sql, parameters)

    def rows(self, sql: str, parameters: Parameters = ()) -> list[tuple[Any, ...]]:
        return self.execute(sql, parameters).fetchall()

    def records(self, sql: str, parameters: Parameters = ()) -> list[dict[str, Any]]:
        result = self.execute(sql, parameters)
        names = [column[0] for column in result.description]
        return [dict(zip(names, row, strict=True)) for row in result.fetchall()]

    def value(self, sql: str, parameters: Parameters = ()) -> Any:
        """The first value of the first row, or None."""
        rows = self.rows(sql, parameters)
        return rows[0][0] if rows else None

    def arrow(self, sql: str, parameters: Parameters = ()) -> pa.Table:
        return self.connection.sql(sql, params=parameters or None).to_arrow_table()

    def frame(self, sql: str, parameters: Parameters = ()) -> pd.DataFrame:
        return self.arrow(sql, parameters).to_pandas(date_as_object=False)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Commits the block, or rolls it back on an error. A transaction inside another is part of it."""
        if self.in_transaction:
            yield
            return
        self.connection.begin()
        self.in_transaction = True
        try:
            yield
            self.connection.commit()
        except BaseException:
            with suppress(duckdb.Error):  # a failed commit has already rolled back
                self.connection.rollback()
            raise
        finally:
            self.in_transaction = False

    @contextmanager
    def registered(self, name: str, rows: pd.DataFrame | pa.Table | pa.RecordBatchReader) -> Iterator[None]:
        """Lets SQL read `rows` as `name`. NaN becomes null."""
        self.connection.register(name, _as_arrow(rows) if isinstance(rows, pd.DataFrame) else rows)
        try:
            yield
        finally:
            with suppress(duckdb.Error):  # an aborted transaction must not hide the error that aborted it
                self.connection.unregister(name)

    def insert(self, table: Table, rows: pd.DataFrame | pa.Table, order_by: str | None = None) -> None:
        """Appends rows to a table, matching columns by name.

        DuckDB keeps what is registered until the transaction ends. It is given a stream, which frees the
        rows once they are read, so that a long backfill's memory does not grow.
        """
        if len(rows):
            arrow = _as_arrow(rows)
            stream = pa.RecordBatchReader.from_batches(arrow.schema, iter(arrow.to_batches(_BATCH_ROWS)))
            ordered = f"order by {order_by}" if order_by else ""
            with self.registered("new_rows", stream):
                self.execute(f"insert into {table.name} by name select * from new_rows {ordered}")

    def insert_days(self, table: Table, rows: pd.DataFrame) -> None:
        """Appends rows in the order of their days, so that DuckDB finds a day without scanning the rest."""
        in_order = rows.empty or rows[table.day_column].is_monotonic_increasing
        self.insert(table, rows, None if in_order else table.day_column)

    def delete_days(self, table: Table, first: date, last: date) -> None:
        self.execute(f"delete from {table.name} where {table.day_column} between ? and ?", [first, last])
