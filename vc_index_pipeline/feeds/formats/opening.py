"""Tells a file's format by its content, since an extension can lie, and hands it to that reader."""

import re
from pathlib import PurePosixPath

import pyarrow as pa

from vc_index_pipeline.feeds.formats.encoding import to_utf8
from vc_index_pipeline.feeds.formats.grid import Grid
from vc_index_pipeline.feeds.formats.packing import DAMAGE, is_workbook, unpack
from vc_index_pipeline.feeds.reading_log import ReadingLog, Refusal
from vc_index_pipeline.feeds.source_layout import Layout
from vc_index_pipeline.settings.sources import Limits

_JSON = (".json", ".jsonl", ".ndjson")
_PARQUET = (".parquet", ".pq")
_KNOWN = (".csv", ".tsv", ".txt", ".tab", ".psv", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".gz", ".zip")


def _read(content: bytes, name: str, layout: Layout, limits: Limits, log: ReadingLog) -> list[Grid]:
    suffix = PurePosixPath(name).suffix.lower()
    if not content or content.isspace():
        raise Refusal("is empty. Give it a header, or remove it.")
    if content.startswith(b"PAR1") or suffix in _PARQUET:
        from vc_index_pipeline.feeds.formats.parquet import read_parquet

        log.note("Parquet")
        return [read_parquet(content, layout, limits)]
    if is_workbook(content):
        from vc_index_pipeline.feeds.formats.workbook import read_workbook

        return read_workbook(content, layout, limits, log)
    content = to_utf8(content, layout.source.encoding, log)
    if not content or content.isspace():
        raise Refusal("is empty. Give it a header, or remove it.")
    if re.match(rb"\s*<(!doctype|html|\?xml|table)", content, re.IGNORECASE):
        raise Refusal("is a web page or XML, not a table. Download it again, or save it as CSV or .xlsx.")
    if suffix in _JSON or re.match(rb'\s*(\[\s*)?\{\s*"', content):
        from vc_index_pipeline.feeds.formats.json_records import read_json

        return [read_json(content, layout, limits, log)]
    from vc_index_pipeline.feeds.formats.delimited import read_delimited

    return [read_delimited(content, layout, limits, log)]


def open_grids(
    content: bytes, name: str, layout: Layout, limits: Limits, log: ReadingLog
) -> tuple[list[Grid], str]:
    """The file's table, or one for each sheet that is read, and the name of the file inside any archive."""
    if PurePosixPath(name).suffix.lower() not in (*_KNOWN, *_JSON, *_PARQUET):
        raise Refusal(
            "is not a .csv, .tsv, .txt, .xlsx, .parquet, .json or .jsonl file, nor a .gz or .zip of one. "
            "Convert or remove it."
        )
    try:
        content, name = unpack(content, name, layout.source.member, limits, log)
        return _read(content, name, layout, limits, log), name
    except (pa.ArrowException, *DAMAGE) as error:
        raise Refusal(f"cannot be read ({error}). It is damaged or incomplete: export it again.") from None
