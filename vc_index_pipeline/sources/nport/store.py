"""The holdings that may matter, kept as one Parquet file for each archive or filing.

They are those that name a watched company, all private shares, and the listed shares of issuers that have had
private ones. So a company that joins the watch list gets its history, and its listing, with no download.
The few rows that matter under the present list are cached beside the files.
"""

import hashlib
import shutil
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from functools import cached_property
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from vc_index_pipeline.atomic import replacing, write_atomically
from vc_index_pipeline.errors import InputError, Problem
from vc_index_pipeline.project import Project
from vc_index_pipeline.sources.nport.holdings import FILED, SCHEMA, Holding, short_names
from vc_index_pipeline.sources.nport.watch_list import WatchList
from vc_index_pipeline.warehouse.lock import Say

_BATCH_ROWS = 100_000
_LARGE_FILE_BYTES = 10_000_000
_UNMATCHED_WINDOW = timedelta(days=183)
_LARGE_VALUE = r"^[0-9]{8}"  # $10m or more
_EXTRACT_SCHEMA = SCHEMA.append(pa.field("named", pa.bool_()))


def write_holdings(path: Path, tables: Iterable[pa.Table]) -> int:
    """Writes the tables as one file, whole or not at all, and returns the number of holdings."""
    rows = 0
    repeating = [name for name in SCHEMA.names if name not in ("balance", "value_usd")]
    options = {"compression": "zstd", "use_dictionary": repeating, "write_statistics": False}
    with replacing(path) as draft, pq.ParquetWriter(draft, SCHEMA, **options) as writer:
        for table in tables:
            writer.write_table(table)
            rows += len(table)
    return rows


def _is_named(rows: pa.Table, watch_list: WatchList) -> pa.ChunkedArray:
    """Whether each row may name a watched company."""
    text = pc.binary_join_element_wise(rows["issuer"], rows["title"], " ")
    named = pc.match_substring_regex(text, watch_list.rough_pattern, ignore_case=True)
    return pc.or_(named, pc.is_in(rows["lei"], pa.array(watch_list.leis, pa.string())))


def _is_share(rows: pa.Table) -> pa.ChunkedArray:
    in_shares = pc.is_in(rows["units"], pa.array(["NS", "OU"]))
    return pc.or_(in_shares, pc.is_in(rows["asset_cat"], pa.array(["EC", "EP"])))


def _is_private(rows: pa.Table) -> pa.ChunkedArray:
    """Level 3 does not define "private", but nearly every private company is filed so by some fund."""
    return pc.and_(_is_share(rows), pc.is_in(rows["fair_value_level"], pa.array(["3", ""])))


def _issuers(rows: pa.Table) -> pa.Array:
    return short_names(rows["issuer"].combine_chunks(), rows["title"].combine_chunks())


def _extract(source: Path, watch_list: WatchList) -> pa.Table:
    """The rows that may name a watched company (`named`), and all others that look like private shares."""
    found = [_EXTRACT_SCHEMA.empty_table()]
    with pq.ParquetFile(source) as file:
        for batch in file.iter_batches(_BATCH_ROWS, use_threads=False):
            rows = pa.Table.from_batches([batch])
            if "country" not in rows.column_names:  # earlier releases did not store it
                rows = rows.append_column("country", pa.repeat("", len(rows)))
            named = _is_named(rows, watch_list)
            found.append(rows.append_column("named", named).filter(pc.or_(named, _is_private(rows))))
    return pa.concat_tables(found)


def _holdings(table: pa.Table) -> list[Holding]:
    """Equal values share one object, since most of a row repeats in thousands of others."""
    columns = []
    for name in SCHEMA.names:
        encoded = table[name].combine_chunks().dictionary_encode()
        values = encoded.dictionary.to_pylist()
        columns.append([values[at] for at in encoded.indices.to_pylist()])
    return [Holding(*row) for row in zip(*columns, strict=True)]


def _one_copy_of_each_filing(sources: Iterable[list[Holding]]) -> list[Holding]:
    """A filing may have come alone and in an archive. A known filing date wins, then the newer source."""
    filings: dict[str, list[Holding]] = {}
    for source in sources:
        grouped: dict[str, list[Holding]] = {}
        for holding in source:
            grouped.setdefault(holding.accession, []).append(holding)
        for accession, rows in grouped.items():
            if (
                accession not in filings
                or rows[0].dated_by == FILED
                or filings[accession][0].dated_by != FILED
            ):
                filings[accession] = rows
    everything = [holding for rows in filings.values() for holding in rows]
    dated = {(h.fund, h.period, h.is_amendment) for h in everything if h.dated_by == FILED}
    # A file that was not named for its accession number is known by its fund and valuation date.
    return [
        h
        for h in everything
        if not (h.accession.endswith(")") and (h.fund, h.period, h.is_amendment) in dated)
    ]


class Store:
    def __init__(self, project: Project, watch_list: WatchList, say: Say) -> None:
        self.watch_list, self.say = watch_list, say
        self.folder = project.sec_downloads
        self.downloads = self.folder / "downloads"
        self._sources = self.folder / "holdings"
        self._searched = self.folder / "searched_through"
        self.first_quarter = self.folder / "first_quarter"  # holds the last `--from`

    def create(self) -> None:
        """The folder grows large, so it tells git to pass over it."""
        write_atomically(self.folder / ".gitignore", b"*\n", locked=False)

    def path(self, name: str) -> Path:
        return self._sources / f"{name}.parquet"

    def names(self) -> set[str]:
        return {path.stem for path in self._sources.glob("*.parquet")}

    @property
    def searched_through(self) -> date | None:
        """The day of the last complete fetch from the SEC. No filing up to then is missing."""
        try:
            return date.fromisoformat(self._searched.read_text(encoding="utf-8"))
        except (FileNotFoundError, ValueError):
            return None

    def record_search(self, day: date) -> None:
        write_atomically(self._searched, day.isoformat().encode())

    @cached_property
    def _private_issuers(self) -> set[str]:
        return {
            name for rows in self._extracts() for name in _issuers(rows.filter(_is_private(rows))).to_pylist()
        }

    def needed(self, tables: Iterable[pa.Table]) -> Iterator[pa.Table]:
        """The rows that are worth keeping."""
        for rows in tables:
            self._private_issuers.update(_issuers(rows.filter(_is_private(rows))).to_pylist())
            private = pc.is_in(_issuers(rows), pa.array(self._private_issuers, pa.string()))
            private = pc.or_(private, pc.equal(rows["restricted"], "Y"))
            yield rows.filter(pc.or_(_is_named(rows, self.watch_list), pc.and_(_is_share(rows), private)))

    def _extracts(self) -> Iterator[pa.Table]:
        """Each source's extract, oldest source first."""
        watch_list = self.watch_list
        basis = f"{watch_list.rough_pattern} {watch_list.leis} {SCHEMA.names}"
        version = hashlib.sha256(basis.encode()).hexdigest()[:16]
        cache = self.folder / "extracts" / version
        for outdated in set(cache.parent.glob("*")) - {cache}:
            shutil.rmtree(outdated, ignore_errors=True)
        for source in sorted(self._sources.glob("*.parquet"), key=lambda p: (p.stat().st_mtime_ns, p.name)):
            cached = cache / source.name
            try:
                if not cached.exists():
                    if source.stat().st_size > _LARGE_FILE_BYTES:
                        self.say(f"Looking for the watched companies in {source.stem}")
                    with replacing(cached) as draft:
                        pq.write_table(_extract(source, watch_list), draft)
                with pq.ParquetFile(cached) as file:
                    yield file.read(use_threads=False)
            except pa.ArrowInvalid:
                cause = "is damaged. Delete it, and fetch again."
                raise InputError(Problem(str(cached if cached.exists() else source), cause)) from None

    def candidates(self) -> list[Holding]:
        """The holdings that may be a watched company's, and other private ones that are recent or large."""
        extracts = [table for table in self._extracts() if len(table)]
        latest = max((pc.max(table["filing_date"]).as_py() for table in extracts), default=date.max)
        wanted = pc.field("named") | (pc.field("filing_date") > latest - _UNMATCHED_WINDOW)
        wanted |= pc.match_substring_regex(pc.field("value_usd"), _LARGE_VALUE)
        return _one_copy_of_each_filing(_holdings(table.filter(wanted)) for table in extracts)
