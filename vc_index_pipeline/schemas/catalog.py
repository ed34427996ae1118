"""Every table in the warehouse, by name."""

from vc_index_pipeline.schemas import archive, delivery, holds, indexes, ledger, market, progress, records
from vc_index_pipeline.schemas.declaration import Table
from vc_index_pipeline.schemas.feeds import FEEDS

TABLES: dict[str, Table] = {
    table.name: table
    for table in (
        *market.TABLES,
        *indexes.TABLES,
        *ledger.TABLES,
        *holds.TABLES,
        *delivery.TABLES,
        *records.TABLES,
        *progress.TABLES,
        *(feed.raw_table for feed in FEEDS.values()),
        *archive.TABLES,
    )
}
