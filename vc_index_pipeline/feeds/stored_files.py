"""Tells the files that must be read from those whose stored rows still stand."""

import hashlib
from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from vc_index_pipeline.errors import Problem
from vc_index_pipeline.feeds.discovery import FeedFile
from vc_index_pipeline.feeds.layout.references import References, stored_aliases, stored_currencies
from vc_index_pipeline.feeds.outcome import Ingestion
from vc_index_pipeline.feeds.reading_log import ReadingLog, over_limit
from vc_index_pipeline.feeds.source_layout import Layout, layout_of
from vc_index_pipeline.schemas.declaration import Feed
from vc_index_pipeline.schemas.feeds import FEEDS
from vc_index_pipeline.settings.model import Config
from vc_index_pipeline.warehouse.database import Database


class ChangedFile(NamedTuple):
    file: FeedFile
    content: bytes
    layout: Layout
    identity: dict[str, str]  # of this reading, for `meta.feed_files`
    log: ReadingLog


class StoredFiles:
    """The files, aliases and currencies that the warehouse held when the ingestion began."""

    def __init__(self, db: Database, config: Config, result: Ingestion) -> None:
        self.db, self.config, self.result = db, config, result
        self.of_feed: dict[str, dict[str, tuple[str, str, str]]] = {name: {} for name in FEEDS}
        for feed, path, *rest in db.rows("select feed, path, sha256, stamp, reader from meta.feed_files"):
            self.of_feed[feed][path] = tuple(rest)
        self.old_aliases, self.old_currencies = stored_aliases(db), stored_currencies(db)
        self.used_sources: set[str] = set()

    def changed(self, feed: Feed, files: list[FeedFile], references: References) -> Iterator[ChangedFile]:
        """The files that are new or changed, or that other settings or feeds now give another meaning."""
        layouts = {file.name: layout_of(feed, file.name, self.config.settings.sources) for file in files}
        files_by_source = Counter(name for layout in layouts.values() for name in layout.names)
        self.used_sources.update(files_by_source)
        outdated = self._files_to_read_again(feed) if self.of_feed[feed.name] else set()
        for file in files:
            layout = layouts[file.name]
            if mistakes := list(layout.mistakes()) if layout.names else []:
                self.result.refuse(feed.name, *mistakes)
            elif found := self._content(file, references.fingerprint(layout), file.name in outdated):
                # One file's dialect is not that of the feed's others, so advice names a source of its own.
                source = layout.names[-1] if layout.names else feed.name if len(files) == 1 else None
                log = ReadingLog(file.name, source, files_by_source[source or ""] > 1)
                if layout.names:
                    log.note(f"settings of {', '.join(f'sources.{name}' for name in layout.names)}")
                yield ChangedFile(file, found[0], layout, found[1], log)

    def _content(self, file: FeedFile, reader: str, outdated: bool) -> tuple[bytes, dict[str, str]] | None:
        old_hash, old_stamp, old_reader = self.of_feed[file.feed.name].get(file.name, (None,) * 3)
        same_reader, limit = reader == old_reader and not outdated, self.config.settings.limits.file_mb
        try:
            stamp = file.stamp()
            if same_reader and stamp == old_stamp:
                return None
            if file.path.stat().st_size > limit * 1e6:
                self.result.refuse(
                    file.feed.name, Problem(file.name, over_limit("has more MB", "file_mb", limit).cause)
                )
                return None
            content = file.path.read_bytes()
        except OSError as error:
            self.result.refuse(file.feed.name, Problem(file.name, f"cannot be read: {error.strerror}."))
            return None
        sha256 = hashlib.sha256(content).hexdigest()
        if same_reader and sha256 == old_hash:
            self.db.execute("update meta.feed_files set stamp = ? where path = ?", [stamp, file.name])
            return None
        return content, {"sha256": sha256, "stamp": stamp, "reader": reader}

    @cached_property
    def _companies_with_new_aliases(self) -> list[str]:
        """The ids under which rows are stored that a change of aliases may affect."""
        old, new = self.old_aliases, stored_aliases(self.db)
        names = {alias for (_, alias), _ in old.items() ^ new.items()}
        return sorted(names | {company for (_, alias), company in old.items() if alias in names})

    @cached_property
    def _securities_with_new_currencies(self) -> list[str]:
        new = stored_currencies(self.db)
        return sorted(security for security, old in self.old_currencies.items() if new.get(security) != old)

    def _files_to_read_again(self, feed: Feed) -> set[str]:
        """The files whose rows depend on an alias, or on a security's currency, that has changed."""
        if feed.name in ("listed_prices", "listed_actions"):
            columns, ids = ["security_id"], self._securities_with_new_currencies
        elif feed.name != "aliases" and "company_id" in feed.names:
            columns = [name for name in ("company_id", "acquirer_id") if name in feed.names]
            ids = self._companies_with_new_aliases
        else:
            return set()
        named = " or ".join(f"{column} in (select unnest($1))" for column in columns)
        sql = f"select distinct source_file from raw.{feed.name} where {named}"
        return {path for (path,) in self.db.rows(sql, [ids])} if ids else set()
