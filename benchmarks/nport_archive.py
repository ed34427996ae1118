"""Reads a made-up N-PORT archive as large as a real one: `python -m benchmarks.nport_archive`.

It measures `vc-index fetch nport --files` from start-up to exit. The baseline only inflates the zip.
"""

import argparse
import multiprocessing
import resource
import time
import zipfile
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from benchmarks.measuring import Row, vc_index

HOLDINGS, FILINGS, ISSUERS, BLOCK = 6_000_000, 13_000, 200_000, 250_000
WATCHED = {"SPACE EXPLORATION TECHNOLOGIES CORP": 212, "DATABRICKS INC": 92.5, "STRIPE INC": 35.5}
UNREAD_COLUMNS = ("OTHER_UNIT_DESC", "EXCHANGE_RATE", "OTHER_ISSUER", "DERIVATIVE_CAT")


def _text(numbers: np.ndarray) -> pa.Array:
    return pa.array(numbers).cast(pa.string())


def _codes(random: np.random.Generator, length: int, count: int = ISSUERS) -> pa.Array:
    letters = random.integers(ord("A"), ord("Z") + 1, (count, length), dtype=np.uint8)
    return pa.array(letters.view(f"S{length}").ravel()).cast(pa.string())


def _write(archive: zipfile.ZipFile, name: str, blocks) -> None:
    with archive.open(f"{name}.tsv", "w", force_zip64=True) as member:
        for at, columns in enumerate(blocks):
            rows = len(next(iter(columns.values())))
            table = pa.table({k: pa.repeat(v, rows) if isinstance(v, str) else v for k, v in columns.items()})
            text = pa.BufferOutputStream()
            csv.write_csv(
                table, text, csv.WriteOptions(include_header=False, delimiter="\t", quoting_style="none")
            )
            member.write(("\t".join(columns) + "\n").encode() * (at == 0) + text.getvalue().to_pybytes())


def write_archive(path: Path, holdings: int) -> None:
    """One holding in 2,000 is of a watched company, and one in 200 is another private one."""
    random = np.random.default_rng(1)
    accessions = pa.array([f"0001752724-25-{number:06}" for number in range(FILINGS)])
    names = pc.binary_join_element_wise(_codes(random, 7), _codes(random, 6), "HOLDINGS INC", " ")
    names = pa.concat_arrays([pa.array(list(WATCHED)), names[len(WATCHED) :]])
    prices = np.concatenate([list(WATCHED.values()), random.uniform(1, 300, ISSUERS - len(WATCHED))])
    leis, cusips = _codes(random, 20), _codes(random, 9)
    blocks = [np.arange(start, min(start + BLOCK, holdings)) for start in range(0, holdings, BLOCK)]

    def holding_block(ids: np.ndarray) -> dict:
        watched, private = ids % 2000 == 0, ids % 200 == 0
        # Some securities are far more widely held than others. The power sets the archive's size.
        popular = len(WATCHED) + (ISSUERS - len(WATCHED)) * random.random(len(ids)) ** 3
        issuer = np.where(watched, ids // 2000 % len(WATCHED), popular.astype(int))
        shares, is_share = random.integers(100, 10**6, len(ids)), private | (issuer % 2 == 0)
        return {
            "ACCESSION_NUMBER": accessions.take(ids * FILINGS // holdings),
            "HOLDING_ID": _text(ids + 10**8),
            "ISSUER_NAME": names.take(issuer),
            "ISSUER_LEI": leis.take(issuer),
            "ISSUER_TITLE": names.take(issuer),
            "ISSUER_CUSIP": cusips.take(issuer),
            "BALANCE": _text(shares),
            "UNIT": pc.if_else(is_share, "NS", "PA"),
            "CURRENCY_CODE": "USD",
            "CURRENCY_VALUE": _text(np.round(shares * prices[issuer], 2)),
            "PERCENTAGE": _text(np.round(random.random(len(ids)), 8)),
            "PAYOFF_PROFILE": "Long",
            "ASSET_CAT": pc.if_else(is_share, "EC", "DBT"),
            "OTHER_ASSET": "",
            "ISSUER_TYPE": "CORP",
            "INVESTMENT_COUNTRY": "US",
            "IS_RESTRICTED_SECURITY": pc.if_else(private, "Y", "N"),
            "FAIR_VALUE_LEVEL": pc.if_else(private, "3", "1"),
            **dict.fromkeys(UNREAD_COLUMNS, ""),
        }

    def identifier_block(ids: np.ndarray) -> dict:
        isins = pc.if_else(ids % 200 == 0, "", _codes(random, 12, len(ids)))
        return {"HOLDING_ID": _text(ids + 10**8), "IDENTIFIER_ISIN": isins, "IDENTIFIER_TICKER": ""}

    filing, numbers = {"ACCESSION_NUMBER": accessions}, np.arange(FILINGS)
    dates = {"FILING_DATE": "27-MAY-2025", "SUB_TYPE": "NPORT-P", "REPORT_DATE": "31-MAR-2025"}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        _write(archive, "SUBMISSION", [filing | dates])
        _write(archive, "REGISTRANT", [filing | {"CIK": _text(numbers // 8), "REGISTRANT_NAME": "A Trust"}])
        _write(
            archive, "FUND_REPORTED_INFO", [filing | {"SERIES_NAME": "A Fund", "SERIES_ID": _text(numbers)}]
        )
        _write(archive, "FUND_REPORTED_HOLDING", map(holding_block, blocks))
        _write(archive, "IDENTIFIERS", map(identifier_block, blocks))


def _inflate(path: Path) -> float:
    started = time.process_time()
    with zipfile.ZipFile(path) as archive:
        archive.testzip()
    return time.process_time() - started


def _children_cpu() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def archive_rows(scratch: Path, holdings: int = HOLDINGS) -> list[Row]:
    path, project = scratch / "2025q2_nport.zip", scratch / "nport"
    # A child's peak memory starts at its parent's, so the archive is made in another process.
    maker = multiprocessing.get_context("spawn").Process(target=write_archive, args=(path, holdings))
    maker.start()
    maker.join()
    vc_index("init", "--template", "nport", "--project", project)
    before = _children_cpu()
    usage = vc_index("fetch", "nport", "--files", path, "--project", project)
    cpu, baseline = _children_cpu() - before, _inflate(path)
    written = (project / "feeds" / "vendor_prices" / "0-nport.csv").read_text().splitlines()[1:]
    if sorted(float(line.split(",")[-1]) for line in written) != sorted(WATCHED.values()):
        raise SystemExit(f"The archive gave the wrong prices: {written}")
    stored = sum(file.stat().st_size for file in (project / ".nport").rglob("*.parquet"))
    label = f"N-PORT archive, {path.stat().st_size / 1e6:,.0f} MB and {holdings:,} holdings"
    return [
        Row(label, f"{usage.seconds:.1f} s", target="60 s", met=usage.seconds < 60),
        Row("its CPU time", f"{cpu:.1f} s", f"inflating it, {baseline:.1f} s", f"{cpu / baseline:.1f} times"),
        Row("its peak memory", f"{usage.gigabytes:.2f} GB", target="1 GB", met=usage.gigabytes < 1),
        Row("what is kept on disk", f"{stored / 1e6:,.0f} MB"),
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.nport_archive", description=__doc__)
    parser.add_argument("--holdings", type=int, default=HOLDINGS)
    with TemporaryDirectory(prefix="vc-index-bench-") as folder:
        print(*archive_rows(Path(folder), parser.parse_args().holdings), sep="\n")
