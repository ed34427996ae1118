"""JSON and JSON Lines. A record's row is the line that it starts on, or its number if records share lines."""

import json
import re
from collections.abc import Iterator
from typing import Any

from vc_index_pipeline.feeds.cells.text import cell_of
from vc_index_pipeline.feeds.formats.grid import Grid, columns_of
from vc_index_pipeline.feeds.reading_log import ReadingLog, Refusal, over_limit
from vc_index_pipeline.feeds.source_layout import Layout
from vc_index_pipeline.settings.sources import Limits

_TOKENS = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"|[{}\n]')
_SPACE = re.compile(r"\s*")


class _Record(dict[str, Any]):
    __slots__ = ("line",)
    line: int


def _opening_lines(text: str) -> Iterator[int]:
    """The line on which each object opens, in the order in which they close."""
    line, opened = 1, []
    for token in _TOKENS.finditer(text):
        if token[0] == "\n":
            line += 1
        elif token[0] == "{":
            opened.append(line)
        elif token[0] == "}":
            yield opened.pop()


def _documents(text: str) -> list[Any]:
    lines = _opening_lines(text)

    def record(pairs: list[tuple[str, Any]]) -> _Record:
        made = _Record(pairs)
        made.line = next(lines)
        if len(made) < len(pairs):
            keys = [key for key, _ in pairs]
            twice = next(key for key in keys if keys.count(key) > 1)
            raise Refusal(f"the key {twice!r} is there twice. Keep one.", made.line)
        return made

    decoder, documents, position = json.JSONDecoder(object_pairs_hook=record), [], 0
    try:
        while (space := _SPACE.match(text, position)) and space.end() < len(text):
            document, position = decoder.raw_decode(text, space.end())
            documents.append(document)
    except json.JSONDecodeError as error:
        raise Refusal(
            f"is not valid JSON at column {error.colno}: {error.msg}. Correct it.", error.lineno
        ) from None
    return documents


def _flat(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _from_columns(document: dict[str, Any]) -> list[Any] | None:
    """The shapes in which pandas writes a table, other than a list of records."""
    columns = list(document.values())
    if isinstance(document.get("columns"), list) and isinstance(document.get("data"), list):
        return [document["columns"], *document["data"]]
    if all(isinstance(column, list) and not any(isinstance(v, dict) for v in column) for column in columns):
        return [list(document), *map(list, zip(*columns, strict=True))]
    if all(isinstance(column, dict) and all(key.isdigit() for key in column) for column in columns):
        labels = dict.fromkeys(label for column in columns for label in column)
        return [list(document), *([column.get(label) for column in columns] for label in labels)]
    if all(key.isdigit() and isinstance(row, dict) for key, row in document.items()):
        return columns
    return None


def _records(document: Any, layout: Layout, log: ReadingLog) -> list[Any]:
    if not isinstance(document, dict):
        return document if isinstance(document, list) else [document]
    wanted, flat = layout.source.records, dict(_flat(document))
    lists = {k: v for k, v in flat.items() if isinstance(v, list) and all(isinstance(r, dict) for r in v)}
    if wanted is None:
        if table := _from_columns(document) if any(document.values()) else None:
            return table
        if not lists or layout.fit(list(flat)) == 1:
            return [document]
        fitting = [k for k, v in lists.items() if v and layout.fit([name for name, _ in _flat(v[0])]) == 1]
        wanted = next(iter(fitting or lists)) if len(fitting or lists) == 1 else None
    if wanted is None or wanted not in lists:
        advice = log.setting('records = "KEY"')
        raise Refusal(f"has lists of rows under {', '.join(map(repr, lists)) or 'no key'}. Set {advice}.")
    log.note(f"records under {wanted!r}")
    return lists[wanted]


def _envelope(document: Any, records: list[Any]) -> dict[str, str]:
    """The single values that stand beside the list of records, such as `currency`."""
    if (
        not isinstance(document, dict)
        or (records and records[0] is document)
        or not any(isinstance(value, list) for _, value in _flat(document))
    ):
        return {}
    return {key: str(value) for key, value in _flat(document) if isinstance(value, str | int | float)}


def read_json(content: bytes, layout: Layout, limits: Limits, log: ReadingLog) -> Grid:
    if len(content) > limits.document_mb * 1e6:
        raise over_limit("has more MB", "document_mb", limits.document_mb)
    documents = _documents(content.decode())
    log.note("JSON" if len(documents) == 1 else "JSON Lines")
    records = _records(documents[0], layout, log) if len(documents) == 1 else documents
    beside = _envelope(documents[0], records) if len(documents) == 1 else {}
    numbers = [getattr(record, "line", 0) for record in records]
    if records and all(isinstance(record, list) for record in records):
        names, rows, numbers = list(map(cell_of, records[0])), records[1:], [0] * (len(records) - 1)
    else:
        for at, record in enumerate(records):
            if not isinstance(record, dict):
                raise Refusal(f"record {at + 1} is not an object. Give each row as {{...}}.")
            records[at] = dict(_flat(record))
        names = list(dict.fromkeys(name for record in records for name in record))
        if len(names) * len(records) > limits.cells:
            raise over_limit("has more cells", "cells", limits.cells)
        rows = [[record.get(name) for name in names] for record in records]
        names = names if records else [header for headers in layout.headers.values() for header in headers]
    if len(names) > limits.columns:
        raise over_limit("has more columns", "columns", limits.columns)
    if 0 in numbers or len(set(numbers)) < len(numbers):
        numbers = list(range(1, len(rows) + 1))
        log.note("rows are counted by record")
    for number, row in zip(numbers, rows, strict=True):
        if len(row) != len(names):
            raise Refusal(f"{len(row)} values under {len(names)} headers. Give each row all of them.", number)
    cells = ((number, list(map(cell_of, row))) for number, row in zip(numbers, rows, strict=True))
    return Grid(names, *columns_of(cells, len(names)), beside=beside)
