"""What has gone out to an index's clients, and to those who run it."""

from vc_index_pipeline.schemas.declaration import Table

TABLES: tuple[Table, ...] = ()
