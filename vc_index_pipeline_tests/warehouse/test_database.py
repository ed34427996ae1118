import gc
import weakref

import duckdb
import numpy as np
import pyarrow as pa

from vc_index_pipeline.schemas.declaration import Column, Table
from vc_index_pipeline.warehouse.database import Database


def test_inserted_rows_are_freed_before_the_commit():
    """A backfill inserts chunk after chunk in one transaction, so its memory would grow with the history."""
    table, db = Table("things", "", ("value",), (Column("value", "number", ""),)), Database(duckdb.connect())
    db.execute(table.ddl())
    with db.transaction():
        values = np.arange(1000.0)
        still_held = weakref.ref(values)
        db.insert(table, pa.table({"value": values}))
        del values
        gc.collect()
        assert still_held() is None
    assert db.value("select sum(value) from things") == 999 * 1000 / 2
