"""Ways to leave a warehouse as a bad disk or a killed process would."""

from contextlib import closing

import duckdb

from vc_index_pipeline.warehouse.files import log_folders

HEADER_BYTES, BLOCK_BYTES = 3 * 4096, 262_144


def overwrite(path, offset):
    with path.open("rb+") as file:
        file.seek(offset)
        file.write(b"damaged!")


def damage_ledger(path):
    """Spoils a block that only a query of `published_levels` reads, so that the file still opens."""
    with closing(duckdb.connect(path)) as connection:
        connection.execute(
            """insert into published_levels select published.* replace (random() as level)
               from (from published_levels limit 1) as published, range(130000); checkpoint"""
        )
        (block,) = connection.execute(
            """select block_id from pragma_storage_info('published_levels')
               where column_name = 'level' and segment_type = 'DOUBLE' order by count desc limit 1"""
        ).fetchone()
    overwrite(path, HEADER_BYTES + block * BLOCK_BYTES + 1000)


def commit_to_log_only(path, sql):
    with log_folders(path), closing(duckdb.connect(path)) as connection:
        connection.execute(f"pragma disable_checkpoint_on_shutdown; {sql}")
