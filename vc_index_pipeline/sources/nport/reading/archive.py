"""Reads one of the SEC's quarterly archives: a zip of tab-separated tables, some of them gigabytes long.

The large tables are read a block at a time and never unpacked, so memory does not grow with the holdings.
"""

import zipfile
from collections.abc import Callable, Iterator, Sequence
from datetime import date, datetime
from functools import cache
from pathlib import Path, PurePosixPath

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from vc_index_pipeline.errors import InputError, Problem
from vc_index_pipeline.sources.nport.holdings import FILED, FILING_COLUMNS, NO_IDENTIFIER, SCHEMA

_BLOCK_BYTES = 8_000_000
_ACCESSION = "ACCESSION_NUMBER"
_HOLDINGS = "FUND_REPORTED_HOLDING"
_HOLDING_COLUMNS = {
    "issuer": "ISSUER_NAME",
    "title": "ISSUER_TITLE",
    "lei": "ISSUER_LEI",
    "cusip": "ISSUER_CUSIP",
    "balance": "BALANCE",
    "units": "UNIT",
    "currency": "CURRENCY_CODE",
    "value_usd": "CURRENCY_VALUE",  # in dollars, despite its name
    "asset_cat": "ASSET_CAT",
    "other_asset": "OTHER_ASSET",
    "issuer_cat": "ISSUER_TYPE",
    "restricted": "IS_RESTRICTED_SECURITY",
    "fair_value_level": "FAIR_VALUE_LEVEL",
    "country": "INVESTMENT_COUNTRY",
}
_OPTIONAL = {"INVESTMENT_COUNTRY"}


@cache
def _day(text: str) -> date | None:
    for layout in ("%d-%b-%Y", "%Y-%m-%d"):
        try:
            return datetime.strptime(text.strip(), layout).date()
        except ValueError:
            continue
    return None


def _holding_ids(column: pa.ChunkedArray) -> np.ndarray:
    """The ids as integers, which take far less memory than text. One that is no number becomes -1."""
    numeric = pc.and_(pc.ascii_is_decimal(column), pc.less(pc.binary_length(column), 19))
    return pc.if_else(numeric, column, "-1").cast(pa.int64()).to_numpy()


class _Archive:
    def __init__(self, file: zipfile.ZipFile, label: str, warn: Callable[[str], None]) -> None:
        self.file, self.label, self.warn = file, label, warn
        paths = map(PurePosixPath, file.namelist())
        self.members = {path.stem.upper(): str(path) for path in paths if path.suffix.lower() == ".tsv"}

    def blocks(self, table: str, columns: Sequence[str]) -> Iterator[pa.Table]:
        """The table's columns as text. Quotation marks are taken as text, as they need not be paired."""
        if table not in self.members:
            cause = f"has no {table}.tsv, so it is not one of the SEC's N-PORT data sets."
            raise InputError(Problem(self.label, cause))
        broken = 0

        def skip(row: object) -> str:
            nonlocal broken
            broken += 1
            return "skip"

        with self.file.open(self.members[table]) as stream:
            header = stream.readline(100_000).decode("utf-8-sig", "replace").upper().split("\t")
            header = [name.strip() for name in header]
            if lacking := [name for name in columns if name not in {*header, *_OPTIONAL}]:
                cause = f"{table}.tsv has no column {lacking[0]}. Download the archive again."
                raise InputError(Problem(self.label, cause))
            while block := stream.read(_BLOCK_BYTES) + stream.readline(_BLOCK_BYTES):
                if not block.isascii():
                    block = block.decode("utf-8", "replace").encode()
                yield csv.read_csv(
                    pa.BufferReader(block),
                    csv.ReadOptions(column_names=header, use_threads=False, block_size=len(block) + 1),
                    csv.ParseOptions(delimiter="\t", quote_char=False, invalid_row_handler=skip),
                    csv.ConvertOptions(
                        include_columns=list(columns),
                        include_missing_columns=True,
                        column_types=dict.fromkeys(columns, pa.string()),
                    ),
                )
        if broken:
            self.warn(f"{self.label}: left out {broken:,} lines of {table}.tsv with too few or many columns.")

    def by_accession(self, table: str, *columns: str) -> dict[str, list[str]]:
        blocks = self.blocks(table, [_ACCESSION, *columns])
        rows = (row for block in blocks for row in zip(*block.to_pydict().values(), strict=True))
        return {accession: values for accession, *values in rows}

    def filings(self) -> pa.Table:
        """One row for each filing whose dates can be read."""
        submissions = self.by_accession("SUBMISSION", "SUB_TYPE", "REPORT_DATE", "FILING_DATE")
        registrants = self.by_accession("REGISTRANT", "CIK", "REGISTRANT_NAME")
        funds = self.by_accession("FUND_REPORTED_INFO", "SERIES_ID", "SERIES_NAME")
        rows = []
        for accession, (form, period, filed) in submissions.items():
            if accession in registrants and _day(period) and _day(filed):
                (cik, name), fund = registrants[accession], funds.get(accession, ["", ""])
                values = (accession, form, cik.zfill(10), name, *fund, _day(period), _day(filed), FILED)
                rows.append(dict(zip(FILING_COLUMNS, values, strict=True)))
        return pa.Table.from_pylist(rows, pa.schema(SCHEMA.field(name) for name in FILING_COLUMNS))

    def identified_holdings(self) -> np.ndarray:
        """The sorted ids of the holdings that have an ISIN or a ticker, and a last one above them all."""
        found, columns = [np.array([np.iinfo(np.int64).max])], ["IDENTIFIER_ISIN", "IDENTIFIER_TICKER"]
        for block in (
            self.blocks("IDENTIFIERS", ["HOLDING_ID", *columns]) if "IDENTIFIERS" in self.members else ()
        ):
            lacks = [pc.match_substring_regex(block[name], NO_IDENTIFIER) for name in columns]
            ids = _holding_ids(block["HOLDING_ID"].filter(pc.invert(pc.and_(*lacks))))
            found.append(ids[ids >= 0])
        return np.sort(np.concatenate(found))

    def holdings(self) -> Iterator[pa.Table]:
        filings, identified, orphans = self.filings(), self.identified_holdings(), 0
        for block in self.blocks(_HOLDINGS, [_ACCESSION, "HOLDING_ID", *_HOLDING_COLUMNS.values()]):
            places = pc.index_in(block[_ACCESSION], filings["accession"].combine_chunks())
            if places.null_count:
                orphans += places.null_count
                block, places = block.filter(places.is_valid()), places.drop_null()
            ids = _holding_ids(block["HOLDING_ID"])
            has_id = identified[np.searchsorted(identified, ids)] == ids
            columns = {name: filings[name].take(places) for name in FILING_COLUMNS}
            columns |= {ours: block[theirs].fill_null("") for ours, theirs in _HOLDING_COLUMNS.items()}
            yield pa.table({**columns, "isin_or_ticker": pc.if_else(has_id, "Y", "N")}, schema=SCHEMA)
        if orphans:
            self.warn(f"{self.label}: left out {orphans:,} holdings whose filing has no registrant or dates.")


def read_archive(path: Path, label: str, warn: Callable[[str], None]) -> Iterator[pa.Table]:
    """Every holding of the archive. `label` names the file in messages."""
    try:
        file = zipfile.ZipFile(path)
    except zipfile.BadZipFile:
        raise InputError(Problem(label, "is not a whole zip archive. Download it again.")) from None
    with file:
        yield from _Archive(file, label, warn).holdings()
