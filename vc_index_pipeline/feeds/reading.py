"""Reads one CSV or Parquet file into its feed's declared types. No type is ever guessed."""

import csv
import io
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

from vc_index_pipeline.errors import InputError, Problem, closest, did_you_mean
from vc_index_pipeline.feeds.discovery import FeedFile
from vc_index_pipeline.schemas.declaration import Column

SHOWN = 10  # problems of one kind in one file

ARROW_TYPES = {
    "date": pa.date32(),
    "text": pa.string(),
    "number": pa.float64(),
    "integer": pa.int64(),
    "boolean": pa.bool_(),
}
_EXPECTED = {
    "date": "a date. Write it as YYYY-MM-DD",
    "number": "a number. Write it as 1234.5",
    "boolean": "true or false",
}


@dataclass
class FileRows:
    """The feed's columns and `source_row`, unless there are problems."""

    rows: pa.Table | None = None
    problems: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)


def _csv(file: FeedFile, content: bytes) -> tuple[pa.Table, np.ndarray]:
    try:
        content.decode("utf-8")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(Problem(file.name, "not UTF-8 text. Save the file as UTF-8.", line)) from None
    header = next(csv.reader(io.StringIO(content[:65536].decode("utf-8-sig", "ignore"), newline="")), [])
    ragged: list[Problem] = []

    def on_ragged(row: pyarrow.csv.InvalidRow) -> str:
        cause = f"{row.actual_columns} values under {row.expected_columns} headers. Check commas and quotes."
        ragged.append(Problem(file.name, cause, row.number))
        return "skip"

    table = pyarrow.csv.read_csv(
        pa.BufferReader(content if content.endswith(b"\n") else content + b"\n"),
        pyarrow.csv.ReadOptions(use_threads=False),
        pyarrow.csv.ParseOptions(
            newlines_in_values=True, ignore_empty_lines=False, invalid_row_handler=on_ragged
        ),
        pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(header, pa.string())),
    )
    if ragged:
        raise InputError(*ragged[:SHOWN])
    extra_lines = np.zeros(len(table), dtype=np.int64)
    if b'"' in content:
        extra_lines += sum(pc.count_substring(column, "\n").to_numpy() for column in table.columns)
    return table, np.arange(2, len(table) + 2) + extra_lines.cumsum() - extra_lines


def _parquet(file: FeedFile, content: bytes) -> tuple[pa.Table, np.ndarray]:
    table = pyarrow.parquet.read_table(pa.BufferReader(content))
    return table, np.arange(1, len(table) + 1)


def _plain(values: pa.ChunkedArray) -> pa.ChunkedArray:
    """Text trimmed, with empty text and NaN as null."""
    if pa.types.is_dictionary(values.type):
        values = values.cast(values.type.value_type)
    if pa.types.is_string(values.type) or pa.types.is_large_string(values.type):
        values = pc.utf8_trim_whitespace(values.cast(pa.string()))
        return pc.if_else(pc.equal(values, ""), None, values)
    return pc.if_else(pc.is_nan(values), None, values) if pa.types.is_floating(values.type) else values


def _cast(values: pa.ChunkedArray, kind: str) -> pa.ChunkedArray:
    if kind == "date" and (pa.types.is_integer(values.type) or pa.types.is_floating(values.type)):
        values = values.cast(pa.string())  # not days since 1970
    return values.cast(pa.float64() if kind == "integer" else ARROW_TYPES[kind])


def _uncastable(values: pa.ChunkedArray, kind: str, offset: int = 0) -> list[int]:
    """The first positions that do not convert, found by halving."""
    try:
        _cast(values, kind)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        if len(values) <= 1:
            return [offset] * len(values)
        half = len(values) // 2
        found = _uncastable(values[:half], kind, offset)
        return found if len(found) >= SHOWN else found + _uncastable(values[half:], kind, offset + half)
    return []


def _convert(values: pa.ChunkedArray, column: Column) -> tuple[pa.ChunkedArray | None, list[tuple[int, str]]]:
    """The column in its declared type, or the positions that are wrong and why."""
    name = column.name
    try:
        typed = _cast(values, column.kind)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        expected = _EXPECTED.get(column.kind, "text" if column.kind == "text" else "a whole number")
        bad = _uncastable(values, column.kind)[:SHOWN]
        return None, [(at, f"{name} {values[at].as_py()!r} is not {expected}.") for at in bad]
    checks = [] if column.may_be_empty else [(pc.is_null(typed), "is empty. Fill it in, or remove the row.")]
    if column.kind in ("number", "integer"):
        checks.append((pc.invert(pc.is_finite(typed)), "is not a finite number."))
    if column.kind == "integer":
        whole = pc.and_(pc.equal(pc.floor(typed), typed), pc.less(pc.abs(typed), 1e12))
        checks.append((pc.invert(whole), "is not a whole number of at most 12 digits."))
    if column.bound == "positive":
        checks.append((pc.less_equal(typed, 0), "is not positive. Correct it, or remove the row."))
    if column.bound in ("non_negative", "fraction"):
        checks.append((pc.less(typed, 0), "is negative. Correct it."))
    if column.bound == "fraction":
        checks.append((pc.greater(typed, 1), "is above 1. Give a fraction, not a percentage."))
    if column.choices:
        unknown = pc.and_(pc.is_valid(typed), pc.invert(pc.is_in(typed, pa.array(column.choices))))
        checks.append((unknown, f"is unknown. Use one of: {', '.join(column.choices)}."))
    wrong = []
    for failed, cause in checks:
        for at in np.flatnonzero(failed.fill_null(False))[:SHOWN].tolist():
            value = values[at].as_py()
            shown = "" if value is None else f" {value!r}"
            wrong.append((at, f"{name}{shown} {cause}{did_you_mean(str(value), column.choices)}"))
    return (None, wrong) if wrong else (typed.cast(ARROW_TYPES[column.kind]), [])


def _check_header(file: FeedFile, names: list[str], header_row: int | None, result: FileRows) -> None:
    unknown = [name for name in names if name not in file.feed.names]
    for column in file.feed.columns:
        similar = closest(column.name, unknown, cutoff=0.7)
        rename = f" Rename {similar!r} if that is it." if similar else ""
        if names.count(column.name) > 1:
            cause = f"the column {column.name!r} is there twice. Keep one."
            result.problems.append(Problem(file.name, cause, header_row))
        elif column.name not in names and not column.optional:
            cause = f"the column {column.name!r} is missing.{rename or ' Add it.'}"
            result.problems.append(Problem(file.name, cause, header_row))
        elif column.name not in names and similar:
            result.warnings.append(Problem(file.name, f"there is no column {column.name!r}.{rename}"))


def read_file(file: FeedFile, content: bytes) -> FileRows:
    result = FileRows()
    reader = {".csv": _csv, ".parquet": _parquet}.get(file.path.suffix.lower())
    if reader is None:
        return FileRows(problems=[Problem(file.name, "not a .csv or .parquet file. Convert or remove it.")])
    if not content.strip():
        return FileRows(problems=[Problem(file.name, "is empty. Give it a header, or remove it.")])
    try:
        table, lines = reader(file, content)
    except InputError as error:
        return FileRows(problems=[p for p in error.problems if isinstance(p, Problem)])
    except (pa.ArrowException, OSError, csv.Error) as error:
        return FileRows(problems=[Problem(file.name, f"cannot be read ({error}). Export it again.")])

    names = [name.strip() for name in table.column_names]
    _check_header(file, names, 1 if reader is _csv else None, result)
    if result.problems:
        return result
    table = pa.table([_plain(column) for column in table.columns], names=names)
    filled = np.logical_or.reduce([np.asarray(pc.is_valid(column)) for column in table.columns])
    table, lines = table.filter(pa.array(filled, pa.bool_())), lines[filled]
    columns = {}
    for column in file.feed.columns:
        values = table[column.name] if column.name in names else pa.chunked_array([pa.nulls(len(table))])
        columns[column.name], wrong = _convert(values, column)
        result.problems += [Problem(file.name, cause, int(lines[at])) for at, cause in wrong]
    if not result.problems:
        result.rows = pa.table({**columns, "source_row": lines})
    return result
