"""Archives and single filings give the same holdings, and a bad file gives a clear error."""

import gzip
from dataclasses import replace
from datetime import date

import pytest

from vc_index_pipeline.errors import InputError
from vc_index_pipeline.sources.nport.holdings import ASSUMED, SIGNED, Holding
from vc_index_pipeline.sources.nport.reading import archive
from vc_index_pipeline.sources.nport.reading.files import read_file
from vc_index_pipeline_tests.sources.nport.filings import (
    archive_tables,
    as_archive,
    as_xml,
    held,
    quoted,
    zipped,
)

HOLDINGS = [
    held("Smith & Co", "2024-10-31", 87.37, issuer="N/A", title='"DATABRICKS SER I'),
    quoted("Smith & Co", "2024-10-31", 12.5, issuer="Société 007"),
    held("Smith & Co", "2024-10-31", 1, balance="N/A"),
]
XML = as_xml(*HOLDINGS)


def read(folder, name, content, warn=pytest.fail, limit=10**6):
    tables = read_file(folder.write(name, content), limit, warn)
    return [Holding(**row) for table in tables for row in table.to_pylist()]


@pytest.mark.parametrize("block_bytes", [300, 10**6])
def test_an_archive_is_read_whole_wherever_its_blocks_end(folder, monkeypatch, block_bytes):
    monkeypatch.setattr(archive, "_BLOCK_BYTES", block_bytes)
    assert read(folder, "a.zip", as_archive(*HOLDINGS * 5)) == HOLDINGS * 5


def test_broken_lines_and_holdings_without_a_filing_are_counted_and_the_rest_is_read(folder):
    tables, warnings = archive_tables(*HOLDINGS), []
    lines = tables["FUND_REPORTED_HOLDING"]
    lines += [b"half\ta line", b"other" + lines[1], lines[2].replace("é".encode(), b"\xe9")]
    found = read(folder, "a.zip", zipped(tables), warnings.append)
    assert (found[:3], [h.issuer for h in found[3:]]) == (HOLDINGS, ["Soci\ufffdt\ufffd 007"])
    assert ["1 lines" in warnings[0], "1 holdings" in warnings[1]] == [True, True]


def test_a_lone_filing_is_dated_by_its_signature_or_else_60_days_after_its_valuation(folder):
    name = f"x_{HOLDINGS[0].accession}.xml"
    assert read(folder, name, as_xml(*HOLDINGS, signed="2024-12-20")) == [
        replace(h, filing_date=date(2024, 12, 20), dated_by=SIGNED) for h in HOLDINGS
    ]
    assert read(folder, f"{name}.gz", gzip.compress(XML)) == [
        replace(h, filing_date=date(2024, 12, 30), dated_by=ASSUMED) for h in HOLDINGS
    ]
    assert read(folder, name, as_xml(*HOLDINGS, signed="2014-12-20"))[0].dated_by == ASSUMED


@pytest.mark.parametrize("ticker", ["1234567D", "765432Z US", "N/A", "private", "0", ".ABC", "XXXX"])
def test_a_placeholder_is_no_ticker(folder, ticker):
    xml = as_xml(HOLDINGS[1]).replace(b"ABC", ticker.encode())
    tables = archive_tables(HOLDINGS[1])
    tables["IDENTIFIERS"][1] = tables["IDENTIFIERS"][1].replace(b"ABC", ticker.encode())
    found = read(folder, "a.xml", xml) + read(folder, "a.zip", zipped(tables))
    assert [holding.isin_or_ticker for holding in found] == ["N", "N"]


def test_attributes_are_read_and_a_derivatives_nested_issuer_is_not(folder):
    nested = b"<derivativeInfo><name>Other</name><title>Other</title><balance>5</balance></derivativeInfo>"
    content = (
        as_xml(HOLDINGS[0])
        .replace(b"<curCd>USD</curCd>", b'<currencyConditional curCd="EUR" exchangeRt="0.9"/>')
        .replace(b"<assetCat>EC</assetCat>", b'<assetConditional assetCat="OTHER" desc="SPV"/>')
        .replace(b"</invstOrSec>", nested + b"</invstOrSec>")
    )
    (found,) = read(folder, "000000000124000002/primary_doc.xml", content)
    assert (found.accession, found.issuer, found.balance) == ("0000000001-24-000002", "N/A", "1000")
    assert (found.currency, found.asset_cat, found.other_asset) == ("EUR", "OTHER", "SPV")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.xml", b'<!DOCTYPE a [<!ENTITY b "c">]><edgarSubmission>&b;</edgarSubmission>', "DOCTYPE"),
        ("a.xml", XML[:-30], "cut short"),
        ("a.xml", b"", "cut short"),
        ("a.xml", b"<html></html>", "not an N-PORT filing"),
        ("a.xml", b"<edgarSubmission/>", "no valuation date"),
        ("a.xml.gz", gzip.compress(XML + b" " * 10**6), "is over 1 MB"),
        ("a.xml.gz", gzip.compress(XML)[:-20], "damaged"),
        ("a.zip", as_archive(*HOLDINGS)[:-40], "not a whole zip"),
        ("a.zip", as_archive(*HOLDINGS).replace(b"87370", b"97370"), "damaged"),
        ("a.zip", zipped({"OTHER": [b"A"]}), "no SUBMISSION.tsv"),
        ("a.zip", zipped({"SUBMISSION": [b"A"]}), "no column ACCESSION_NUMBER"),
        ("a.csv", b"a,b\n1,2\n", "no table of holdings"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unusable_file_is_named_with_the_cause(folder, name, content, message):
    with pytest.raises(InputError, match=f"{name}: .*{message}"):
        read(folder, name, content)
