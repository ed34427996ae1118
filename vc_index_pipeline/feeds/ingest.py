"""Brings the `raw` schema in line with the files under `feeds/`, reading only those that changed."""

import hashlib
from collections import Counter
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

from vc_index_pipeline.errors import InputError, Problem
from vc_index_pipeline.feeds.arrival import wait_for_arrival
from vc_index_pipeline.feeds.checks import validation
from vc_index_pipeline.feeds.checks.listed import listed_problems
from vc_index_pipeline.feeds.discovery import FeedFile, discover
from vc_index_pipeline.feeds.layout.references import (
    READ_FIRST,
    Aliases,
    References,
    stored_aliases,
    stored_currencies,
)
from vc_index_pipeline.feeds.reading import read_file
from vc_index_pipeline.feeds.reading_log import ReadingLog, over_limit
from vc_index_pipeline.feeds.source_layout import Layout, layout_of
from vc_index_pipeline.feeds.storing import Replacement
from vc_index_pipeline.project import Project
from vc_index_pipeline.schemas import listed
from vc_index_pipeline.schemas.declaration import Feed
from vc_index_pipeline.schemas.feeds import FEEDS
from vc_index_pipeline.settings.model import Config
from vc_index_pipeline.warehouse.database import Database
from vc_index_pipeline.warehouse.lock import Say

FEWEST_ALIKE = 4  # files from which on one message stands for all
_LARGE_BYTES = 20_000_000


@dataclass
class Ingestion:
    """What one look at the feeds found."""

    read: dict[str, int] = field(default_factory=dict)  # rows, by file
    removed: list[str] = field(default_factory=list)
    changed_from: dict[str, date] = field(default_factory=dict)  # the earliest date that differs, by feed
    warnings: list[Problem] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    accounts: dict[str, ReadingLog] = field(default_factory=dict)  # of the files that were opened


def _one_for_files_alike(messages: list[Problem]) -> list[Problem]:
    """Keeps the first of the messages that many files have in common, and names some of the other files."""
    alike: dict[str, list[Problem]] = {}
    for message in dict.fromkeys(messages):
        alike.setdefault(message.cause.replace(message.file.removeprefix("feeds/"), ""), []).append(message)
    kept: dict[Problem, Problem] = {}
    for first, *rest in alike.values():
        others = list(dict.fromkeys(message.file for message in rest if message.file != first.file))
        if len(others) < FEWEST_ALIKE - 1:
            kept |= {message: message for message in (first, *rest)}
        else:
            named = ", ".join(others[:3]) + ", ..." * (len(others) > 3)
            kept[first] = replace(
                first, cause=f"{first.cause} {len(others):,} more files are like it ({named})."
            )
    return [kept[message] for message in dict.fromkeys(messages) if message in kept]


class UnusableFeeds(InputError):
    """Carries what was understood of each file, beside the problems."""

    def __init__(self, ingestion: Ingestion) -> None:
        super().__init__(
            *_one_for_files_alike(sorted(ingestion.problems, key=lambda p: (p.file, p.row or 0)))
        )
        self.ingestion = ingestion


class _FeedUpdater:
    """Updates one feed after another, and keeps what the checks across feeds need to know afterwards."""

    def __init__(self, db: Database, config: Config, result: Ingestion, say: Say) -> None:
        self.db, self.config, self.result, self.say = db, config, result, say
        self.stored: dict[str, dict[str, tuple[str, str, str]]] = {name: {} for name in FEEDS}
        for feed, path, *rest in db.rows("select feed, path, sha256, stamp, reader from meta.feed_files"):
            self.stored[feed][path] = tuple(rest)
        self.old_aliases: Aliases = stored_aliases(db)
        self.old_currencies = stored_currencies(db)
        self.touched: dict[str, str] = {}  # by feed, a predicate for the rows that may have changed
        self.unsound: set[str] = set()  # feeds of which some rows could not be read
        self.used_sources: set[str] = set()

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
            column, ids = "security_id", self._securities_with_new_currencies
        elif feed.name != "aliases" and "company_id" in feed.names:
            column, ids = "company_id", self._companies_with_new_aliases
        else:
            return set()
        sql = f"select distinct source_file from raw.{feed.name} where {column} in (select unnest(?))"
        return {path for (path,) in self.db.rows(sql, [ids])} if ids else set()

    def _content_if_changed(
        self, file: FeedFile, reader: str, stale: bool
    ) -> tuple[bytes, dict[str, str]] | None:
        """The file's bytes and what identifies this reading of them, unless its stored rows stand."""
        old_hash, old_stamp, old_reader = self.stored[file.feed.name].get(file.name, (None,) * 3)
        same_reader, limit = reader == old_reader and not stale, self.config.settings.limits.file_mb
        try:
            stamp = file.stamp()
            if same_reader and stamp == old_stamp:
                return None
            if (size := file.path.stat().st_size) > limit * 1e6:
                self._refuse(file, over_limit("has more MB", "file_mb", limit).cause)
                return None
            content = file.path.read_bytes()
        except OSError as error:
            self._refuse(file, f"cannot be read: {error.strerror}.")
            return None
        sha256 = hashlib.sha256(content).hexdigest()
        if same_reader and sha256 == old_hash:
            self.db.execute("update meta.feed_files set stamp = ? where path = ?", [stamp, file.name])
            return None
        if size > _LARGE_BYTES:
            self.say(f"Reading {file.name} ({size / 1e6:,.0f} MB)")
        return content, {"sha256": sha256, "stamp": stamp, "reader": reader}

    def _refuse(self, file: FeedFile, cause: str) -> None:
        self.result.problems.append(Problem(file.name, cause))
        self.unsound.add(file.feed.name)

    def _layouts(self, feed: Feed, files: list[FeedFile]) -> dict[str, Layout]:
        """By file, apart from those whose settings have a mistake."""
        layouts = {}
        for file in files:
            layout = layout_of(feed, file.name, self.config.settings.sources)
            self.used_sources.update(layout.names)
            if mistakes := list(layout.mistakes()) if layout.names else []:
                self.result.problems += mistakes
                self.unsound.add(feed.name)
            else:
                layouts[file.name] = layout
        return layouts

    def update(self, feed: Feed, files: list[FeedFile]) -> None:
        """Drops the rows of files that have gone, and reads and stores the files that are new or changed."""
        result, stored, layouts = self.result, self.stored[feed.name], self._layouts(feed, files)
        references = References(self.db, self.config)
        stale = self._files_to_read_again(feed) if stored else set()
        files_by_source = Counter(name for layout in layouts.values() for name in layout.names)
        replacement = None
        for path in sorted(stored.keys() - {file.name for file in files}):
            replacement = replacement or Replacement(self.db, feed, bool(stored))
            replacement.remove(path)
            result.removed.append(path)
        for file in files:
            layout = layouts.get(file.name)
            changed = layout and self._content_if_changed(
                file, references.fingerprint(layout), file.name in stale
            )
            if not layout or not changed:
                continue
            # One file's dialect is not that of the feed's other files, so advice names a source of its own.
            source = layout.names[-1] if layout.names else feed.name if len(files) == 1 else None
            log = result.accounts[file.name] = ReadingLog(
                file.name, source, files_by_source[source or ""] > 1
            )
            if layout.names:
                log.note(f"settings of {', '.join(f'sources.{name}' for name in layout.names)}")
            rows = read_file(changed[0], layout, references, log)
            result.problems += log.problems
            result.warnings += map(log.in_its_sheet, log.warnings)
            if log.problems:
                self.unsound.add(feed.name)
            replacement = replacement or Replacement(self.db, feed, bool(stored))
            if file.name in stored:
                replacement.remove(file.name)
            if rows is not None:
                result.read[file.name] = len(rows)
                replacement.add(file, rows, log, changed[1])
            del rows, changed
        if replacement:
            result.problems += replacement.settle(references.config.settings.calendar)
            self.touched[feed.name] = replacement.touched
            if earliest := replacement.finish(compare=not result.problems):
                result.changed_from[feed.name] = earliest

    def check_across_feeds(self) -> None:
        """Checks the references between feeds, but not to a feed with rows that could not be read."""
        db, result = self.db, self.result
        if not self.unsound & {"aliases", "companies", validation.company_source(db)}:
            result.problems += validation.company_problems(db, self.touched)
            if "listed_securities" not in self.unsound:
                result.problems += validation.overridden_company_problems(db, self.config)
        if self.touched.keys() & {"aliases", "companies"}:
            result.problems += validation.alias_problems(db)
        listed_feeds = {feed.name for feed in listed.FEEDS}
        if self.touched.keys() & listed_feeds and not self.unsound & listed_feeds:
            result.problems += listed_problems(db)
        if "vendor_prices" not in self.unsound:
            result.problems += validation.override_problems(db, self.config)
        if "companies" in self.touched:
            result.warnings += validation.label_warnings(db)
        if "vendor_prices" in self.touched:
            result.warnings += validation.lookalike_warnings(db)


def ingest(db: Database, project: Project, config: Config, say: Say) -> Ingestion:
    """Stores all changes to the feeds' files, or stores none and raises an InputError with every problem.

    The files are found (`discovery`) and waited for (`arrival`). Each that is new or changed is read
    (`reading`) and replaces its earlier rows (`storing`). Then the feeds are checked together (`checks`).
    """
    found = discover(project)
    wait_for_arrival({file.name: file.path for file in found.files}, config.settings.arrival, say)
    result = Ingestion(problems=found.problems, warnings=found.warnings)
    with db.transaction():
        updater = _FeedUpdater(db, config, result, say)
        updater.unsound = set(FEEDS) if found.problems else set()
        for name in dict.fromkeys([*READ_FIRST, *FEEDS]):
            updater.update(FEEDS[name], [file for file in found.files if file.feed.name == name])
        for name in sorted(config.settings.sources.keys() - updater.used_sources):
            cause = f"sources.{name} matches no file under feeds/, so its settings are not used."
            result.warnings.append(Problem(project.settings_file.name, cause))
        priced = db.value("from raw.vendor_prices select 1 union all from raw.listed_prices select 1 limit 1")
        if priced:
            updater.check_across_feeds()
        elif not result.problems:
            advice = "Add feeds/vendor_prices.csv, or try `vc-index demo`."
            if project.watch_list.exists():
                advice = "Get them with `vc-index fetch nport`."
            result.problems.append(Problem(str(project.feeds), f"there are no prices. {advice}"))
        result.warnings = _one_for_files_alike(result.warnings)
        if result.problems:
            logs = result.accounts
            result.problems = [logs[p.file].in_its_sheet(p) if p.file in logs else p for p in result.problems]
            raise UnusableFeeds(result)
    return result
