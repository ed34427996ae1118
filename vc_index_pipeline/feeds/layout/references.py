"""What other feeds mean for the rows of a file: aliases, the companies that exist, and splits."""

import hashlib
from datetime import date
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from vc_index_pipeline.feeds.cells.text import by_cell, distinct, folded, tidy
from vc_index_pipeline.feeds.layout.mapping import Cells
from vc_index_pipeline.feeds.layout.trimming import among
from vc_index_pipeline.feeds.reading_log import ReadingLog, Refusal
from vc_index_pipeline.feeds.source_layout import SPLIT_ADJUSTABLE, Layout
from vc_index_pipeline.schemas.feeds import FEEDS
from vc_index_pipeline.settings.calendar import feed_span, load_exchange
from vc_index_pipeline.settings.model import Config
from vc_index_pipeline.warehouse import models
from vc_index_pipeline.warehouse.database import Database

READER = "5"  # raised when the same bytes and settings would be read otherwise, so that files are read again
# The reading of other feeds depends on these.
READ_FIRST = ("aliases", "companies", "corporate_actions", "listed_securities", "listed_actions")

Aliases = dict[tuple[str, str], str]  # the company, by the folded vendor ("" for all) and the alias


def stored_aliases(db: Database) -> Aliases:
    rows = db.rows(
        """select coalesce(vendor, ''), alias, company_id from raw.aliases where not superseded
           order by source_file, source_row"""
    )
    return {(folded(vendor), alias): company for vendor, alias, company in rows}


def stored_currencies(db: Database) -> dict[str, list[tuple[date, str]]]:
    """For each listed security, its currencies in order, each with the day from which it holds."""
    currencies: dict[str, list[tuple[date, str]]] = {}
    for security, day, currency in models.rows(db, "check_security_currencies")[1]:
        periods = currencies.setdefault(security, [])
        periods.append((day if periods else date.min, currency))
    return currencies


class References:
    """Looks up stored feeds. One is made for each feed, once those before it in READ_FIRST are stored."""

    def __init__(self, db: Database, config: Config) -> None:
        self.db, self.config = db, config
        self.zone = load_exchange(config.settings.calendar).timezone
        self.span = feed_span(config.settings.calendar)
        self.known_names = {"vendor": config.vendors, "index_id": list(config.rulebooks)}
        self.splits_by_feed: dict[str, list[tuple[str, date, float]]] = {}

    @cached_property
    def aliases(self) -> Aliases:
        return stored_aliases(self.db)

    @cached_property
    def companies(self) -> list[str]:
        return [
            company for (company,) in self.db.rows("select distinct company_id from raw.companies order by 1")
        ]

    @cached_property
    def currencies(self) -> dict[str, list[tuple[date, str]]]:
        return stored_currencies(self.db)

    @cached_property
    def has_securities(self) -> bool:
        """Without that feed, every security is in USD."""
        return bool(self.db.value("select 1 from raw.listed_securities limit 1"))

    def needed_currencies(self, columns: dict[str, pa.Array]) -> dict[str, np.ndarray]:
        """The rows whose money must be in each currency: USD, or that of their security on their day."""
        days = columns["date"].to_numpy(zero_copy_only=False)
        if "security_id" not in columns or not self.has_securities:
            return {"USD": np.ones(len(days), dtype=bool)}
        securities, positions = distinct(columns["security_id"])
        periods = [self.currencies.get(security, [(date.min, "")]) for security in securities]
        codes = np.array([first[1] for first, *_ in periods], dtype=str)[np.asarray(positions)].astype("U3")
        for at, (_, *later) in enumerate(periods):
            for day, currency in later:
                codes[(np.asarray(positions) == at) & (days >= np.datetime64(day))] = currency
        return {code: codes == code for code in np.unique(codes).tolist() if code}

    def splits(self, layout: Layout) -> list[tuple[str, date, float]]:
        """Those that the source's prices may be adjusted for."""
        feed = SPLIT_ADJUSTABLE[layout.feed.name]
        subject = FEEDS[feed].key[1]
        if feed not in self.splits_by_feed:
            self.splits_by_feed[feed] = self.db.rows(
                f"select {subject}, date, ratio from raw.{feed} "
                "where action = 'split' and ratio is not null and not superseded order by all"
            )
        as_of = layout.source.split_adjusted_as_of
        return [
            split for split in self.splits_by_feed[feed] if not isinstance(as_of, date) or split[1] <= as_of
        ]

    def fingerprint(self, layout: Layout) -> str:
        """A hash of what a file's rows depend on, besides its bytes, aliases and listed currencies."""
        source = layout.source
        parts: list[object] = [READER, self.zone.key, self.span, layout.names]
        parts += [source.model_dump_json(exclude_defaults=True)] if layout.names else []
        parts += [sorted(names) for column, names in self.known_names.items() if column in layout.feed.names]
        parts += [self.splits(layout)] if source.split_adjusted_as_of else []
        if source.unknown_companies == "ignore":
            parts += [self.companies, sorted(self.aliases.items())]
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]

    def identify(self, cells: Cells, layout: Layout, log: ReadingLog) -> None:
        """Replaces aliases: one for the row's vendor first, then one for the source, then one for all."""
        feed = layout.feed
        mapped = feed.name == "companies" and "company_id" in layout.source.columns
        if "company_id" not in cells.columns or not (feed.refers_to_companies or mapped):
            return
        if self.aliases:
            scopes = [*map(folded, reversed(layout.names)), ""]
            if "acquirer_id" in cells.columns:
                cells.columns["acquirer_id"] = self._renamed(cells.columns["acquirer_id"], scopes)
            names = cells.columns["company_id"]
            ids = self._renamed(names, scopes)
            if "vendor" in cells.columns and feed.name != "overrides":
                vendors, positions = distinct(cells.columns["vendor"])
                with_aliases = {scope for scope, _ in self.aliases if scope}
                for at, vendor in enumerate(map(folded, vendors)):
                    if vendor in with_aliases:
                        vendors_ids = self._renamed(names, [vendor, *scopes])
                        ids = pc.if_else(
                            pc.equal(positions, at), vendors_ids.cast(pa.string()), ids.cast(pa.string())
                        )
            cells.columns["company_id"] = ids
        if layout.source.unknown_companies == "ignore":
            if not self.companies:
                raise Refusal('unknown_companies = "ignore" needs a companies feed. Add one.')
            ids, known = cells.columns["company_id"], set(self.companies)
            found, positions = distinct(ids)
            unknown = np.array([tidy(name) not in known for name in found], dtype=bool)
            _warn_of_near_misses([tidy(name) for name in found if tidy(name) not in known], known, log)
            cells.ignore("not in companies", unknown[np.asarray(positions)] & ~among(ids, [""], ()), log)

    def _renamed(self, names: pa.Array, scopes: list[str]) -> pa.Array:
        def company(cell: str) -> str:
            name = tidy(cell)
            return next(filter(None, (self.aliases.get((scope, name)) for scope in scopes)), cell)

        return by_cell(names, company, pa.string()).values


def likeness(name: str) -> str:
    """The same for names that differ only in case, punctuation or leading zeros."""
    return "".join(filter(str.isalnum, folded(name))).lstrip("0") or name


def _warn_of_near_misses(names: list[str], known: set[str], log: ReadingLog) -> None:
    alike = {likeness(company): company for company in sorted(known)}
    for name in names:
        if company := alike.get(likeness(name)):
            log.warn(f"rows of {name!r} are ignored. Did you mean {company!r}? If so, add it to aliases.")
