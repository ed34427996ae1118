"""Reads one filing's `primary_doc.xml`, as a stream, with entities refused and a limit on its size."""

import codecs
import re
from datetime import date, timedelta
from io import BufferedIOBase
from typing import NoReturn
from xml.parsers import expat

import pyarrow as pa

from vc_index_pipeline.errors import InputError, Problem
from vc_index_pipeline.sources.nport.holdings import ASSUMED, FILED, NO_IDENTIFIER, SCHEMA, SIGNED

_DAYS_TO_FILE = timedelta(days=60)  # the SEC's deadline
_MAX_DEPTH = 100
_HOLDING = "invstOrSec"
# A holding's columns by the element that they come from, or by `element@attribute`.
_HOLDING_COLUMNS = {
    "name": "issuer",
    "title": "title",
    "lei": "lei",
    "cusip": "cusip",
    "balance": "balance",
    "units": "units",
    "curCd": "currency",
    "currencyConditional@curCd": "currency",
    "valUSD": "value_usd",
    "assetCat": "asset_cat",
    "assetConditional@assetCat": "asset_cat",
    "assetConditional@desc": "other_asset",
    "issuerCat": "issuer_cat",
    "issuerConditional@issuerCat": "issuer_cat",
    "isRestrictedSec": "restricted",
    "fairValLevel": "fair_value_level",
    "invCountry": "country",
}
_FILING_PARENTS = ("headerData", "issuerCredentials", "seriesClassInfo", "genInfo", "signature")


class _Collector:
    """Takes the parser's events. Only a holding's own elements count: a derivative nests other issuers'."""

    def __init__(self, label: str) -> None:
        self.label = label
        self.filing: dict[str, str] = {}
        self.holdings: list[dict[str, str]] = []
        self._path, self._text = [""], [""]

    def refuse(self, cause: str) -> NoReturn:
        raise InputError(Problem(self.label, f"{cause} Give a filing's primary_doc.xml, as the SEC has it."))

    def doctype(self, *declaration: object) -> NoReturn:
        self.refuse("has a DOCTYPE, which no N-PORT filing has. It is not read, as it could define entities.")

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        name = tag.rpartition(":")[2]
        if (len(self._path) == 1 and name != "edgarSubmission") or len(self._path) > _MAX_DEPTH:
            self.refuse("is not an N-PORT filing.")
        if name == _HOLDING:
            self.holdings.append({**dict.fromkeys(_HOLDING_COLUMNS.values(), ""), "isin_or_ticker": "N"})
        elif self._path[-1] == _HOLDING:
            for attribute, value in attributes.items():
                self._keep(f"{name}@{attribute}", value)
        elif (
            self._path[-2:] == [_HOLDING, "identifiers"]
            and name in ("isin", "ticker")
            and not re.match(NO_IDENTIFIER, attributes.get("value", ""))
        ):
            self.holdings[-1]["isin_or_ticker"] = "Y"
        self._path.append(name)
        self._text.clear()

    def text(self, text: str) -> None:
        self._text.append(text)

    def end(self, tag: str) -> None:
        name = self._path.pop()
        if self._path[-1] == _HOLDING:
            self._keep(name, "".join(self._text))
        elif self._path[-1] in _FILING_PARENTS:
            self.filing[name] = "".join(self._text).strip()
        self._text.clear()

    def _keep(self, source: str, value: str) -> None:
        if column := _HOLDING_COLUMNS.get(source):
            self.holdings[-1][column] = " ".join(value.split())


def _parse(stream: BufferedIOBase, label: str, max_bytes: int) -> _Collector:
    found, parser = _Collector(label), expat.ParserCreate()
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = found.doctype
    parser.StartElementHandler, parser.EndElementHandler = found.start, found.end
    parser.CharacterDataHandler = found.text
    size = 0
    try:
        while chunk := stream.read(1_000_000):
            first, size = not size, size + len(chunk)
            if size > max_bytes:
                cause = (
                    f"is over {max_bytes / 1e6:,.0f} MB. If it is a real filing, raise nport.max_filing_mb."
                )
                raise InputError(Problem(label, cause))
            # Filings often begin with a blank line, which XML does not allow.
            parser.Parse(chunk.removeprefix(codecs.BOM_UTF8).lstrip() if first else chunk)
        parser.Parse(b"", True)
    except (expat.ExpatError, LookupError, ValueError) as error:  # the last two: an unknown encoding
        found.refuse(f"is cut short or is not XML ({error}).")
    return found


def _day(text: str) -> date | None:
    try:
        day = date.fromisoformat(text[:10])
    except ValueError:
        return None
    return day if day.year < date.max.year else None


def read_filing(
    stream: BufferedIOBase, label: str, accession: str, filed: date | None, max_bytes: int
) -> pa.Table:
    """Every holding of the filing.

    The XML does not say when it was filed. If the caller does not know either, the date of its signature
    stands in, or else the deadline of 60 days after the valuation. `dated_by` records which.
    """
    found = _parse(stream, label, max_bytes)
    facts = found.filing
    if not (period := _day(facts.get("repPdDate", ""))):
        found.refuse("has no valuation date (repPdDate), so it is not an N-PORT filing.")
    signed = _day(facts.get("dateSigned", ""))
    if filed:
        dated_by = FILED
    elif signed and signed > period:
        filed, dated_by = signed, SIGNED
    else:
        filed, dated_by = period + _DAYS_TO_FILE, ASSUMED
    filing = {
        "accession": accession,
        "form": facts.get("submissionType", "NPORT-P"),
        "cik": (facts.get("regCik") or facts.get("cik", "")).zfill(10),
        "registrant": facts.get("regName", ""),
        "series_id": facts.get("seriesId", ""),
        "series_name": facts.get("seriesName", ""),
        "period": period,
        "filing_date": filed,
        "dated_by": dated_by,
    }
    return pa.Table.from_pylist([filing | holding for holding in found.holdings], SCHEMA)
