"""Brings the store up to date from the SEC: an archive for each quarter that has one, then single filings."""

import shutil
from collections.abc import Callable, Iterable
from datetime import date

import pandas as pd

from vc_index_pipeline.errors import InputError, VcIndexError
from vc_index_pipeline.sources.http import TooLarge, Unavailable
from vc_index_pipeline.sources.nport.reading.files import read_file
from vc_index_pipeline.sources.nport.reading.filing import read_filing
from vc_index_pipeline.sources.nport.sec import FoundFiling, Sec
from vc_index_pipeline.sources.nport.store import Store, write_holdings
from vc_index_pipeline.sources.nport.watch_list import Company

Span = tuple[date, date]
Warn = Callable[[str], None]
_ARCHIVE_MB, _KEPT_MB = (
    440,
    20,
)  # a quarter's archive, by the SEC's stated sizes, and an allowance for its rows


def _announce(sec: Sec, store: Store, quarters: list[str]) -> None:
    """Says what is about to be downloaded, and refuses to begin what the disk cannot hold."""
    needed = 2 * _ARCHIVE_MB + _KEPT_MB * len(quarters)  # twice, since archives grow
    later = "To start later, give --from DATE or set nport.first_quarter."
    sec.say(
        f"To download: the archives of {quarters[0]} to {quarters[-1]}, about "
        f"{len(quarters) * _ARCHIVE_MB / 1000:.1f} GB. Each is deleted once it is read, so "
        f"{needed / 1000:.1f} GB of free space will do. An interrupted fetch resumes. {later}"
    )
    if (free := shutil.disk_usage(store.folder).free / 1e6) < needed:
        raise VcIndexError(
            f"{store.folder} has {free / 1000:.1f} GB of free space, and the fetch needs "
            f"{needed / 1000:.1f} GB. Free some, or move the project to another disk."
        )


def _get_archive(sec: Sec, store: Store, quarter: str, warn: Warn) -> bool:
    """Returns False if the SEC has none for the quarter. The zip is deleted once its holdings are stored."""
    download = store.downloads / f"{quarter}_nport.zip"
    try:
        if not download.exists():
            sec.download_archive(quarter, download)
    except Unavailable:
        return False
    try:
        rows = write_holdings(store.path(quarter), store.needed(read_file(download, 0, warn)))
    except InputError as error:
        download.unlink()
        raise VcIndexError(f"The SEC's archive of {quarter} could not be read: {error}") from None
    download.unlink()
    sec.say(f"{quarter}: {rows:,} holdings kept")
    return True


def get_archives(
    sec: Sec, store: Store, first_quarter: str, today: date, warn: Warn
) -> tuple[int, list[Span]]:
    """Returns the number of archives downloaded, and the spans of days that no archive covers."""
    quarters = pd.period_range(first_quarter.upper(), today, freq="Q")
    stored = {name.partition("-")[0] for name in store.names()}
    ended = [str(period).lower() for period in quarters if period.end_time.date() < today]
    if missing := [quarter for quarter in ended if quarter not in stored]:
        _announce(sec, store, missing)
    downloaded, uncovered = 0, list[Span]()
    for at, period in enumerate(quarters, 1):
        quarter, first, last = str(period).lower(), period.start_time.date(), period.end_time.date()
        if quarter in stored:
            continue
        if last < today:
            sec.say(f"[{at}/{len(quarters)}] The archive of {quarter}")
            if _get_archive(sec, store, quarter, warn):
                downloaded += 1
                continue
            sec.say(f"{quarter} has no archive, so its filings are fetched one by one.")
        if uncovered and (first - uncovered[-1][1]).days == 1:
            first = uncovered.pop()[0]
        uncovered.append((first, min(last, today)))
    return downloaded, uncovered


def _search_phrases(company: Company) -> list[str]:
    """A name that contains another of the company's names would find nothing more."""
    names = company.phrases
    shortest = [name for name in names if not any(other in name and other != name for other in names)]
    return [*map(str.strip, shortest), *company.leis]


def get_filings(
    sec: Sec, store: Store, searches: Iterable[tuple[Company, list[Span]]], max_bytes: int, warn: Warn
) -> int:
    """Downloads the filings that name a company within its spans of days, unless stored. Returns how many."""
    found: dict[str, FoundFiling] = {}
    for company, spans in searches:
        for first, last in spans:
            sec.say(f"Searching the filings of {first} to {last} for {company.name}")
            for phrase in _search_phrases(company):
                found |= {filing.accession: filing for filing in sec.search(phrase, first, last, warn)}
    wanted = sorted(found[accession] for accession in found.keys() - store.names())
    download, downloaded = store.downloads / "primary_doc.xml", 0
    for at, filing in enumerate(wanted, 1):
        sec.say(f"[{at}/{len(wanted)}] Filing {filing.accession} of {filing.filed}")
        left_out = "It is left out, and the next fetch asks for it again."
        try:
            sec.download_filing(filing, download, max_bytes)
        except (Unavailable, TooLarge) as error:
            warn(f"{error}. {left_out}")
            continue
        try:
            with download.open("rb") as stream:
                table = read_filing(
                    stream, f"Filing {filing.accession}", filing.accession, filing.filed, max_bytes
                )
        except InputError as error:
            warn(f"{error} {left_out}")
            continue
        finally:
            download.unlink()
        write_holdings(store.path(filing.accession), store.needed([table]))
        downloaded += 1
    return downloaded
