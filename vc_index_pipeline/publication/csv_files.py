"""CSV that is safe to open in a spreadsheet."""

import csv
import io
from collections.abc import Container, Iterable, Sequence
from pathlib import Path

_FORMULA_STARTS = ("=", "+", "-", "@")


def _cell(value: object) -> object:
    """A spreadsheet takes a leading apostrophe to mean text."""
    if isinstance(value, str) and (value.lstrip().startswith(_FORMULA_STARTS) or value[:1] in ("\t", "\r")):
        return f"'{value}"
    return value


def as_csv(header: Sequence[str], rows: Iterable[Sequence[object]], simulated: bool) -> bytes:
    text = io.StringIO()
    writer, label = csv.writer(text), ["simulated"] * simulated
    writer.writerow([*header, *["data"] * simulated])
    writer.writerows([*map(_cell, row), *label] for row in rows)
    return text.getvalue().encode()


def merged(path: Path, content: bytes, renewed: Container[str]) -> bytes:
    """The file with only the `renewed` indexes' rows taken from `content`. Its second column is the index."""
    if not path.exists():
        return content
    old, new = (
        list(csv.reader(io.StringIO(data.decode(errors="replace"), newline="")))
        for data in (path.read_bytes(), content)
    )
    if old[:1] != new[:1] or any(len(row) != len(new[0]) for row in old):
        return content
    rows = [row for row in old[1:] if row[1] not in renewed] + [row for row in new[1:] if row[1] in renewed]
    text = io.StringIO()
    csv.writer(text).writerows([new[0], *sorted(rows, key=lambda row: row[1])])
    return text.getvalue().encode()
