"""Finds the files that `--files` names, and reads each by its kind: an archive, a filing or a table."""

import csv
import gzip
import hashlib
import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from pathlib import Path

import pyarrow as pa

from vc_index_pipeline.errors import InputError, Problem
from vc_index_pipeline.feeds.discovery import is_stray
from vc_index_pipeline.sources.nport.holdings import COLUMNS, FILED, SCHEMA
from vc_index_pipeline.sources.nport.reading.archive import read_archive
from vc_index_pipeline.sources.nport.reading.filing import read_filing

_FOUND_IN_FOLDERS = (".zip", ".xml", ".xml.gz")
_ACCESSION = re.compile(r"(?<![0-9])([0-9]{10})-?([0-9]{2})-?([0-9]{6})(?![0-9])")
_DATES = ("period", "filing_date")
_TABLE_NEEDS = ("accession", "cik", *_DATES, "issuer", "title", "balance", "units", "value_usd")


def find_files(paths: Sequence[Path]) -> list[Path]:
    """The files, with each folder replaced by the archives and filings under it."""
    found = []
    for path in paths:
        if path.is_dir():
            named = (file for file in path.rglob("*") if file.name.lower().endswith(_FOUND_IN_FOLDERS))
            if not (inside := sorted(file for file in named if file.is_file() and not is_stray(file.name))):
                raise InputError(Problem(str(path), "holds no .zip archive and no .xml filing."))
            found += inside
        elif path.is_file():
            found.append(path)
        else:
            raise InputError(Problem(str(path), "is not a file or a folder. Check --files."))
    return found


def fingerprint(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


def _accession(path: Path) -> str:
    """The XML does not hold its accession number, but its file or folder is often named for it."""
    found = _ACCESSION.search(path.name) or _ACCESSION.search(path.absolute().parent.name)
    return "-".join(found.groups()) if found else f"{path.name} ({fingerprint(path)[:8]})"


def _read_table(stream: io.BufferedIOBase, label: str) -> pa.Table:
    """A CSV file with a row for each holding, such as the `marks.csv` that a fetch writes."""
    reader = csv.DictReader(io.TextIOWrapper(stream, "utf-8-sig", "replace", newline=""), restval="")  # type: ignore[type-var]
    if lacking := [name for name in _TABLE_NEEDS if name not in (reader.fieldnames or ())]:
        raise InputError(
            Problem(label, f"has no column {', '.join(lacking)}, so it is no table of holdings.")
        )
    rows = []
    for row in reader:
        try:
            dates = {name: date.fromisoformat(row[name]) for name in _DATES}
        except ValueError:
            cause = "period and filing_date must be dates. Write them as YYYY-MM-DD."
            raise InputError(Problem(label, cause, reader.line_num)) from None
        row.setdefault("fair_value_level", row.get("fair_val_level", ""))  # the XML's spelling
        texts = {name: row.get(name, "").strip().removeprefix("'") for name in COLUMNS}
        rows.append(texts | dates | {"cik": texts["cik"].zfill(10), "dated_by": texts["dated_by"] or FILED})
    return pa.Table.from_pylist(rows, SCHEMA)


def read_file(path: Path, max_filing_bytes: int, warn: Callable[[str], None]) -> Iterator[pa.Table]:
    """Every holding in the file. A filing or a table may be gzipped."""
    label, name = str(path), path.name.lower()
    try:
        if name.endswith(".zip") or zipfile.is_zipfile(path):
            yield from read_archive(path, label, warn)
            return
        with gzip.open(path) if name.endswith(".gz") else path.open("rb") as stream:
            if name.endswith((".csv", ".csv.gz")):
                yield _read_table(stream, label)
            else:
                yield read_filing(stream, label, _accession(path), None, max_filing_bytes)
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, csv.Error, pa.ArrowInvalid) as error:
        raise InputError(Problem(label, f"is damaged ({str(error)[:200]}). Download it again.")) from None
    except (NotImplementedError, RuntimeError) as error:  # a password, or a rare kind of compression
        raise InputError(Problem(label, f"cannot be unpacked ({error}). Use the SEC's own file.")) from None
