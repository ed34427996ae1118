"""Every holding that was ever fetched or given, kept as one Parquet file for each archive or filing.

Because nothing is filtered out on the way in, a company that joins the watch list gets its whole history
without another download. The few rows that matter under the present list are cached beside the files.
"""

import hashlib
import shutil
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from vc_index_pipeline.atomic import replacing, write_atomically
from vc_index_pipeline.errors import InputError, Problem
from vc_index_pipeline.project import Project
from vc_index_pipeline.sources.nport.holdings import FILED, SCHEMA, Holding
from vc_index_pipeline.sources.nport.watch_list import WatchList
from vc_index_pipeline.warehouse.lock import Say

_BATCH_ROWS = 100_000
_LARGE_FILE_BYTES = 10_000_000
_UNMATCHED_WINDOW = timedelta(days=183)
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


def _extract(source: Path, watch_list: WatchList) -> pa.Table:
    """The rows that may name a watched company (`named`), and all others that look like private shares."""
    found, leis = [], pa.array(watch_list.leis, pa.string())
    with pq.ParquetFile(source) as file:
        for batch in file.iter_batches(_BATCH_ROWS, use_threads=False):
            text = pc.binary_join_element_wise(batch["issuer"], batch["title"], " ")
            named = pc.match_substring_regex(text, watch_list.rough_pattern, ignore_case=True)
            named = pc.or_(named, pc.is_in(batch["lei"], leis))
            # Level 3 does not define "private", but it is where to look for companies to add.
            unquoted = pc.is_in(batch["fair_value_level"], pa.array(["3", ""]))
            private = pc.and_(unquoted, pc.is_in(batch["units"], pa.array(["NS", "OU"])))
            found.append(batch.append_column("named", named).filter(pc.or_(named, private)))
    return pa.Table.from_batches(found, _EXTRACT_SCHEMA)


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
    def __init__(self, project: Project) -> None:
        self.folder = project.sec_downloads
        self.downloads = self.folder / "downloads"
        self._sources = self.folder / "holdings"
        self._searched = self.folder / "searched_through"

    def create(self) -> None:
        """The folder grows to gigabytes, so it tells git to pass over it."""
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

    def _extracts(self, watch_list: WatchList, say: Say) -> Iterator[pa.Table]:
        """Each source's extract, oldest source first."""
        version = hashlib.sha256(f"{watch_list.rough_pattern} {watch_list.leis}".encode()).hexdigest()[:16]
        cache = self.folder / "extracts" / version
        for outdated in set(cache.parent.glob("*")) - {cache}:
            shutil.rmtree(outdated, ignore_errors=True)
        for source in sorted(self._sources.glob("*.parquet"), key=lambda p: (p.stat().st_mtime_ns, p.name)):
            cached = cache / source.name
            try:
                if not cached.exists():
                    if source.stat().st_size > _LARGE_FILE_BYTES:
                        say(f"Looking for the watched companies in {source.stem}")
                    with replacing(cached) as draft:
                        pq.write_table(_extract(source, watch_list), draft)
                with pq.ParquetFile(cached) as file:
                    yield file.read(use_threads=False)
            except pa.ArrowInvalid:
                cause = "is damaged. Delete it, and fetch again."
                raise InputError(Problem(str(cached if cached.exists() else source), cause)) from None

    def candidates(self, watch_list: WatchList, say: Say) -> list[Holding]:
        """The holdings that may be a watched company's, and other private ones of the last two quarters."""
        extracts = [table for table in self._extracts(watch_list, say) if len(table)]
        latest = max((pc.max(table["filing_date"]).as_py() for table in extracts), default=date.max)
        wanted = pc.field("named") | (pc.field("filing_date") > latest - _UNMATCHED_WINDOW)
        return _one_copy_of_each_filing(_holdings(table.filter(wanted)) for table in extracts)
