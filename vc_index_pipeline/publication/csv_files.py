"""CSV that is safe to open in a spreadsheet, and the rule for when an issued file is out of date."""

import csv
import io
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence, Set
from itertools import count
from pathlib import Path

_FORMULA_STARTS = ("=", "+", "-", "@")
# These describe a row. A change in them alone is no reason to send a file again.
_REMARKS = ("name", "alerts", "price_date", "expected_dividend", "back_test", "data")
# These came after the label `data`, and follow it, so that no released column changes its place.
_AFTER_LABEL = ("alerts", "back_test")
Record = dict[str, str]


def _cell(value: object) -> object:
    """A spreadsheet takes a leading apostrophe to mean text."""
    if isinstance(value, str) and (value.lstrip().startswith(_FORMULA_STARTS) or value[:1] in ("\t", "\r")):
        return f"'{value}"
    return value


def as_csv(header: Sequence[str], rows: Iterable[Sequence[object]], simulated: bool) -> bytes:
    text, at = io.StringIO(), len(header) - (header[-1] in _AFTER_LABEL)
    writer, label = csv.writer(text), ["simulated"] * simulated
    writer.writerow([*header[:at], *["data"] * simulated, *header[at:]])
    writer.writerows([*map(_cell, row[:at]), *label, *map(_cell, row[at:])] for row in rows)
    return text.getvalue().encode()


def _read(content: bytes) -> tuple[list[str], list[Record]]:
    reader = csv.DictReader(io.StringIO(content.decode(errors="replace"), newline=""), restval="")
    return list(reader.fieldnames or ()), list(reader)


def _same_cell(old: str, new: str) -> bool:
    """A recalculation may differ in the last digits."""
    try:
        return old == new or math.isclose(float(old), float(new), rel_tol=1e-10)
    except ValueError:
        return False


def _same_figures(old: Sequence[Record], new: Sequence[Record]) -> bool:
    return len(old) == len(new) and all(
        before[column] == cell if column.endswith("_id") else _same_cell(before[column], cell)
        for before, after in zip(old, new, strict=True)
        for column, cell in after.items()
        if column in before and column not in _REMARKS
    )


def next_version(first: Path, content: bytes) -> Path | None:
    """Where to issue this content: at `first`, else as its `_v2`, and so on. None if it is issued already."""
    latest = first
    for version in count(1):
        path = first.with_stem(f"{first.stem}_v{version}") if version > 1 else first
        if not path.exists():
            break
        latest = path
    is_issued = path != first and _same_figures(_read(latest.read_bytes())[1], _read(content)[1])
    return None if is_issued else path


def _by_index(records: Iterable[Record]) -> dict[str, list[Record]]:
    grouped = defaultdict(list)
    for record in records:
        grouped[record.get("index_id", "")].append(record)
    return grouped


def merged(path: Path, content: bytes, renewed: Set[str]) -> bytes:
    """The file, with the rows of `content` for those `renewed` indexes whose figures have changed."""
    issued = path.read_bytes() if path.exists() else b""
    header, records = _read(content)
    old, new = _by_index(_read(issued)[1]), _by_index(records)
    changed = {
        index_id: new[index_id] for index_id in renewed if not _same_figures(old[index_id], new[index_id])
    }
    if issued and not changed:
        return issued
    text = io.StringIO()
    writer = csv.DictWriter(text, header, extrasaction="ignore")
    writer.writeheader()
    writer.writerows(row for index_id, rows in sorted((old | changed).items()) if index_id for row in rows)
    return text.getvalue().encode()
