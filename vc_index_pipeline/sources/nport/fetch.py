"""One fetch: store the new filings, price every watched company afresh, and only then touch the feeds."""

import re
import shutil
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import pyarrow as pa

from vc_index_pipeline.atomic import write_atomically
from vc_index_pipeline.errors import InputError
from vc_index_pipeline.project import Project
from vc_index_pipeline.settings.calendar import feed_span, last_closed_day, load_exchange
from vc_index_pipeline.settings.load import load_config
from vc_index_pipeline.settings.nport import FIRST_ARCHIVE, QUARTER
from vc_index_pipeline.sources import fetching
from vc_index_pipeline.sources.nport import downloads
from vc_index_pipeline.sources.nport.holdings import ASSUMED, FILED, SIGNED, Holding
from vc_index_pipeline.sources.nport.output import FEED_COLUMNS, MARKS, VENDOR, write_files
from vc_index_pipeline.sources.nport.pricing.company import AFTER_EXIT
from vc_index_pipeline.sources.nport.pricing.market import Market, Unmatched, price_market
from vc_index_pipeline.sources.nport.pricing.marks import LeftOut
from vc_index_pipeline.sources.nport.reading.files import find_files, fingerprint, read_file
from vc_index_pipeline.sources.nport.sec import Sec
from vc_index_pipeline.sources.nport.store import Store, write_holdings
from vc_index_pipeline.sources.nport.watch_list import FILE_NAME, load_watch_list
from vc_index_pipeline.warehouse.lock import Say

_SEC_TIME = ZoneInfo("America/New_York")
_ESTIMATES = {SIGNED: "by its signature", ASSUMED: "60 days after its valuation"}
_RECENT = timedelta(days=183)


@dataclass(frozen=True)
class Options:
    base_url: str | None = None
    files: Sequence[Path] = ()  # archives, filings or folders of them, to read instead of asking the SEC
    first: date | None = None  # download from this day's quarter on, now and in later fetches


@dataclass
class Fetched(fetching.Fetched):
    archives: int = 0  # downloaded
    filings: int = 0  # downloaded one by one
    files: int = 0  # read from disk
    marks: int = 0  # that are used
    through: date | None = None  # the last day that the filings cover
    left_out: Counter[LeftOut] = field(default_factory=Counter)  # holdings of watched companies, by reason
    events: list[str] = field(default_factory=list)  # the splits and exits that were recognised
    unmatched: list[Unmatched] = field(default_factory=list)


def _warnings(market: Market, through: date) -> Iterator[str]:
    """What the user should look into: estimated dates, companies that cannot be priced, doubtful exits."""
    dated_by = Counter({m.holding.accession: m.holding.dated_by for m in market.marks}.values())
    for kind, how in _ESTIMATES.items():
        if dated_by[kind]:
            yield f"An XML file gives no filing date, so it is dated {how}: {dated_by[kind]:,} in all."
    recent = [mark for mark in market.marks if mark.holding.filing_date > through - _RECENT]
    unplaced = (LeftOut.UNKNOWN_BASIS, LeftOut.UNCLEAR_SPLIT)
    unresolved = Counter(mark.company_id for mark in recent if mark.left_out in unplaced)
    if unresolved:
        counts = ", ".join(f"{company_id} ({count:,})" for company_id, count in unresolved.most_common())
        yield f"Recent marks are left out, as their share basis is unknown: {counts}. See {MARKS}."
    levels: dict[str, Counter[bool]] = {}
    for mark in recent:
        exit_ = market.histories[mark.company_id].exit
        if exit_ and mark.left_out in AFTER_EXIT.values() and mark.period > exit_.evidence.period:
            levels.setdefault(mark.company_id, Counter())[mark.holding.fair_value_level == "3"] += 1
    for company_id, is_private in levels.items():
        if is_private[True] > is_private[False]:
            yield (
                f"{company_id} has exited, yet most later filings value it as a private company. If the exit "
                f"is a fund's mistake, set its private_until in {FILE_NAME}."
            )


def _events(market: Market) -> Iterator[str]:
    for company_id, history in market.histories.items():
        for split in history.splits:
            accession = split.evidence.holding.accession
            yield f"{split.date} {company_id}: a split, {split.ratio:g} for 1 ({accession})"
        if exit_ := history.exit:
            yield f"{exit_.date} {company_id}: {AFTER_EXIT[exit_.kind]} ({exit_.evidence.holding.accession})"


class _Fetch:
    def __init__(self, project: Project, say: Say, today: date | None) -> None:
        self.project, self.say, self.today = project, say, today or datetime.now(_SEC_TIME).date()
        self.config, self.watch_list = load_config(project), load_watch_list(project)
        self.settings = self.config.settings
        self.max_filing_bytes = self.settings.nport.max_filing_mb * 1_000_000
        self.store, self.result = Store(project, self.watch_list, say), Fetched()
        self.fetch = fetching.Fetch(
            "the SEC", VENDOR, FEED_COLUMNS, project, self.config, self.store.folder, say, today
        )
        self.warn = self.result.warnings.append

    def restore_marks(self) -> None:
        """A project that was copied without its store still has its marks, and must not lose that history."""
        recorded = self.project.root / MARKS
        if recorded.exists() and not self.store.names():
            write_holdings(self.store.path("restored"), read_file(recorded, 0, self.warn))

    def _read(self, path: Path) -> Iterator[pa.Table]:
        for table in read_file(path, self.max_filing_bytes, self.warn):
            if len(table) and (dated_by := table["dated_by"][0].as_py()) != FILED:
                self.say(
                    f"{path.name} is dated {table['filing_date'][0]}, {_ESTIMATES.get(dated_by, dated_by)}."
                )
            yield table

    def add_files(self, paths: Sequence[Path]) -> None:
        """Stores all of the files or, if one cannot be read, none."""
        files, staging, stored = find_files(paths), self.store.folder / "staging", self.store.names()
        shutil.rmtree(staging, ignore_errors=True)
        try:
            for at, path in enumerate(files, 1):
                # An archive that is named for its quarter need not be downloaded later.
                quarter = re.match(r"(20[0-9]{2}q[1-4]).*\.zip$", path.name.lower())
                name = f"{quarter[1] if quarter else 'file'}-{fingerprint(path)}"
                self.say(f"[{at}/{len(files)}] {path}{' (already read)' * (name in stored)}")
                if name not in stored:
                    write_holdings(staging / self.store.path(name).name, self.store.needed(self._read(path)))
                    self.result.files += 1
            for staged in staging.glob("*.parquet"):
                self.store.path(staged.stem).parent.mkdir(exist_ok=True)
                staged.replace(self.store.path(staged.stem))
        finally:
            shutil.rmtree(staging, ignore_errors=True)

    def _first_quarter(self, first: date | None) -> str:
        """`--from` is remembered, or the next fetch would download all that it had spared."""
        setting, remembered = self.settings.nport, self.store.first_quarter
        if first:
            quarter = max(f"{first.year:04}q{(first.month + 2) // 3}", FIRST_ARCHIVE)
            write_atomically(remembered, quarter.encode())
            return quarter
        if remembered.exists() and "first_quarter" not in setting.model_fields_set:
            quarter = remembered.read_text(encoding="latin-1")
            return quarter if re.match(QUARTER, quarter) else setting.first_quarter
        return setting.first_quarter

    def download(self, sec: Sec, first: date | None) -> None:
        result, first_quarter = self.result, self._first_quarter(first)
        result.archives, spans = downloads.get_archives(sec, self.store, first_quarter, self.today, self.warn)
        # Thousands of filings name a listed company, and none of them matters.
        histories = price_market(self._holdings(), self.watch_list).histories
        exits = {company_id: history.exit.date for company_id, history in histories.items() if history.exit}
        searches = [
            (company, [span for span in spans if span[0] <= exits.get(company_id, date.max)])
            for company_id, company in self.watch_list.companies.items()
        ]
        result.filings = downloads.get_filings(sec, self.store, searches, self.max_filing_bytes, self.warn)
        result.requests = sec.requests
        self.store.record_search(self.today)

    def _holdings(self) -> list[Holding]:
        first, last = feed_span(self.settings.calendar)
        candidates = self.store.candidates()
        if outside := {h.accession for h in candidates if not first <= h.filing_date <= last}:
            self.say(f"Left out {len(outside):,} filings dated outside the calendar, such as {min(outside)}.")
        return [holding for holding in candidates if holding.accession not in outside]

    def _through(self, holdings: list[Holding]) -> date:
        """The last business day that the filings cover. Files on disk end at their last filing."""
        sessions = load_exchange(self.settings.calendar).calendar
        through = sessions.on_or_after(max(holding.filing_date for holding in holdings))
        if searched := self.store.searched_through:
            through = max(through, sessions.on_or_before(searched))
        return min(through, last_closed_day(self.settings.calendar))

    def write(self) -> Fetched:
        result, holdings = self.result, self._holdings()
        market = price_market(holdings, self.watch_list)
        result.through = through = self._through(holdings) if holdings else self.today
        write_files(self.fetch, result, market, self.watch_list, through)
        result.companies = sum(bool(history.prices) for history in market.histories.values())
        result.left_out = Counter(mark.left_out for mark in market.marks if mark.left_out)
        result.marks = len(market.marks) - result.left_out.total()
        result.events, result.unmatched = sorted(_events(market)), market.unmatched
        result.warnings += _warnings(market, through)
        if not result.companies:
            self.warn(f"No filing gives a price for any company in {FILE_NAME}.")
        if VENDOR not in self.config.vendors:
            self.warn(f'No index uses these prices. Add "{VENDOR}" to pricing.providers or pricing.vendors.')
        return result


def fetch(project: Project, options: Options, say: Say, today: date | None = None) -> Fetched:
    """Brings the fetched feeds up to date: all of them or, with an error, none."""
    project.require()
    run = _Fetch(project, say, today)
    if options.first and (options.files or options.first > run.today):
        raise InputError("--from is the day from which to download. Give a past one, and no --files.")
    sec = None if options.files else Sec(run.settings.nport, options.base_url, say)
    run.store.create()
    with run.fetch.running(" The next fetch continues where this one stopped." if sec else ""):
        run.restore_marks()
        if sec is None:
            run.add_files(options.files)
        else:
            with closing(sec):
                run.download(sec, options.first)
        return run.write()
