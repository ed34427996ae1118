"""Parquet. Only the columns that are needed are read, and text stays in its dictionary."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet

from vc_index_pipeline.feeds.formats.grid import Grid
from vc_index_pipeline.feeds.reading_log import Refusal, over_limit
from vc_index_pipeline.feeds.source_layout import Layout, header_key, is_named_for_units
from vc_index_pipeline.settings.sources import Limits


def _flat(name: str, column: pa.ChunkedArray) -> pa.Array:
    values = column.combine_chunks()
    if isinstance(values, pa.ExtensionArray):  # such as a UUID
        return pa.array([None if v is None else str(v) for v in values.to_pylist()], pa.string())
    kind = values.type.value_type if pa.types.is_dictionary(values.type) else values.type
    if pa.types.is_nested(kind):
        raise Refusal(f"the column {name!r} holds lists or records, not single values. Flatten it.")
    if pa.types.is_string(kind):
        values.validate(full=True)
        return values
    textual = (
        pa.types.is_binary,
        pa.types.is_large_binary,
        pa.types.is_large_string,
        pa.types.is_string_view,
    )
    return values.cast(pa.string() if pa.types.is_null(kind) or any(test(kind) for test in textual) else kind)


def _metadata(schema: pa.Schema) -> dict[str, str]:
    """The short notes on the table and on its columns, such as `currency` or `price.unit`."""
    owners = [("", schema.metadata), *((f"{field.name}.", field.metadata) for field in schema)]
    return {
        prefix + key.decode(errors="replace"): value.decode(errors="replace")
        for prefix, notes in owners
        for key, value in (notes or {}).items()
        if len(value) < 200
    }


def read_parquet(content: bytes, layout: Layout, limits: Limits) -> Grid:
    metadata = pyarrow.parquet.read_metadata(pa.BufferReader(content))
    schema, source = metadata.schema.to_arrow_schema(), layout.source
    if len(schema) > limits.columns:
        raise over_limit("has more columns", "columns", limits.columns)
    if metadata.num_rows > limits.rows:
        raise over_limit("has more rows", "rows", limits.rows)
    wanted = [
        *(field.name for field in schema if is_named_for_units(field.name) and not field.type.num_fields),
        *layout.feed.names,
        *layout.other_headers,
        *source.keep,
        *source.drop,
        *(h for hs in source.columns.values() for h in hs),
    ]
    keys = set(map(header_key, wanted))
    everything = source.wide or layout.fit(schema.names) < 1
    names = list(dict.fromkeys(name for name in schema.names if everything or header_key(name) in keys))
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    chunks = (group.column(at) for group in groups for at in range(group.num_columns))
    stored = sum(chunk.total_uncompressed_size for chunk in chunks if chunk.path_in_schema in names)
    if max(stored, metadata.num_rows * len(names) * 8) > limits.unpacked_mb * 1e6:
        raise over_limit("unpacks to more MB", "unpacked_mb", limits.unpacked_mb)
    texts = [
        field.name
        for field in schema
        if field.name in names and field.type in (pa.string(), pa.large_string())
    ]
    file = pyarrow.parquet.ParquetFile(pa.BufferReader(content), metadata=metadata, read_dictionary=texts)
    table = file.read(names, use_threads=False)
    return Grid(
        table.column_names,
        [_flat(name, column) for name, column in zip(table.column_names, table.columns, strict=True)],
        np.arange(1, metadata.num_rows + 1),
        unread=[name for name in schema.names if name not in names],
        beside=_metadata(schema),
    )
