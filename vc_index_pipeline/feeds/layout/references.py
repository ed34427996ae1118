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
from vc_index_pipeline.feeds.source_layout import Layout
from vc_index_pipeline.settings.calendar import feed_span, load_exchange
from vc_index_pipeline.settings.model import Config
from vc_index_pipeline.warehouse.database import Database

READER = "2"  # raised when the same bytes and settings would give other rows, so that files are read again
READ_FIRST = ("aliases", "companies", "corporate_actions", "listed_actions")  # the others depend on them

Aliases = dict[tuple[str, str], str]  # the company, by the folded vendor ("" for all) and the alias


def stored_aliases(db: Database) -> Aliases:
    rows = db.rows(
        """select coalesce(vendor, ''), alias, company_id from raw.aliases where not superseded
           order by source_file, source_row"""
    )
    return {(folded(vendor), alias): company for vendor, alias, company in rows}


class References:
    """Made anew for each feed, once the feeds in READ_FIRST that precede it are stored."""

    def __init__(self, db: Database, config: Config) -> None:
        self.db, self.config = db, config
        self.zone = load_exchange(config.settings.calendar).timezone
        self.span = feed_span(config.settings.calendar)
        self._splits: dict[str, list[tuple[str, date, float]]] = {}

    @cached_property
    def aliases(self) -> Aliases:
        return stored_aliases(self.db)

    @cached_property
    def companies(self) -> list[str]:
        return [
            company for (company,) in self.db.rows("select distinct company_id from raw.companies order by 1")
        ]

    def splits(self, layout: Layout) -> list[tuple[str, date, float]]:
        """Those that the source's prices may be adjusted for."""
        listed = "security_id" in layout.feed.names
        feed, subject = ("listed_actions", "security_id") if listed else ("corporate_actions", "company_id")
        if feed not in self._splits:
            self._splits[feed] = self.db.rows(
                f"select {subject}, date, ratio from raw.{feed} "
                "where action = 'split' and ratio is not null and not superseded order by all"
            )
        as_of = layout.source.split_adjusted_as_of
        return [split for split in self._splits[feed] if not isinstance(as_of, date) or split[1] <= as_of]

    def fingerprint(self, layout: Layout) -> str:
        """Of all that a file's rows depend on but its bytes, and the aliases, which are traced by row."""
        source = layout.source
        parts: list[object] = [READER, self.zone.key, self.span, layout.names]
        parts += [source.model_dump_json(exclude_defaults=True)] if layout.names else []
        parts += [sorted(self.config.vendors)] if "vendor" in layout.feed.names else []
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
            names = cells.columns["company_id"]
            ids = self._renamed(names, [*map(folded, reversed(layout.names)), ""])
            if "vendor" in cells.columns and feed.name != "overrides":
                vendors, positions = distinct(cells.columns["vendor"])
                scopes = {scope for scope, _ in self.aliases if scope}
                for at, vendor in enumerate(map(folded, vendors)):
                    if vendor in scopes:
                        own = self._renamed(names, [vendor, *map(folded, reversed(layout.names)), ""])
                        ids = pc.if_else(
                            pc.equal(positions, at), own.cast(pa.string()), ids.cast(pa.string())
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
