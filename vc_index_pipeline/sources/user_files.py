"""The feed files that a fetch must fit in with, and whose rows win: the user's, and another source's."""

from collections.abc import Collection
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
import pandas as pd

from vc_index_pipeline.errors import InputError
from vc_index_pipeline.feeds.checks.validation import listed_ids
from vc_index_pipeline.feeds.discovery import discover, is_fetched
from vc_index_pipeline.feeds.ingest import ingest
from vc_index_pipeline.feeds.outcome import UnusableFeeds
from vc_index_pipeline.project import Project
from vc_index_pipeline.schemas.feeds import EXITS, FEEDS
from vc_index_pipeline.settings.model import Config
from vc_index_pipeline.sources.files import among, is_written_by
from vc_index_pipeline.warehouse.database import Database
from vc_index_pipeline.warehouse.format import bring_to_current
from vc_index_pipeline.warehouse.lock import Say

_SAME_SPLIT_DAYS = 45


@dataclass
class UserFiles:
    """What the files hold that the fetching source did not write."""

    keys: dict[str, pd.DataFrame] = field(default_factory=dict)  # by feed, as text
    names: dict[str, str] = field(default_factory=dict)  # from the companies feed
    described: set[str] = field(default_factory=set)  # listed by the user, or with facts by another source
    mentioned: set[str] = field(default_factory=set)  # company ids, in any feed
    aliases: dict[str, str] = field(default_factory=dict)
    last_exits: dict[str, str] = field(default_factory=dict)  # the day of each company's latest exit, as text

    def covers(self, feed: str, rows: pd.DataFrame) -> pd.Series:
        """For each fetched row, whether the user's files have it already.

        A source can only estimate a split's date, so the user's split near that day is the same split.
        """
        if feed == "aliases":
            return rows["alias"].isin({*self.aliases, *self.mentioned})
        theirs = self.keys.get(feed)
        if theirs is None:
            return pd.Series(False, rows.index)
        if feed != "corporate_actions":
            return among(rows, theirs, FEEDS[feed].key)
        pairs = rows.merge(theirs, on=["company_id", "action"], suffixes=("", "_own"))
        apart = (pd.to_datetime(pairs["date"]) - pd.to_datetime(pairs["date_own"])).abs()
        return among(rows, pairs[apart <= pd.Timedelta(days=_SAME_SPLIT_DAYS)], FEEDS[feed].key)


def _collected(db: Database, files: list[str], vendor: str, feeds: Collection[str]) -> UserFiles:
    """Gathers what the named files put in the raw tables. Keys are kept for the `feeds` that are fetched."""
    user_files, theirs = UserFiles(), "source_file in (select unnest($1))"
    for feed in FEEDS.values():
        if "company_id" in feed.key and feed.name != "baskets":  # a basket may hold securities
            sql = f"select distinct company_id from raw.{feed.name} where {theirs}"
            named = {company for (company,) in db.rows(sql, [files])}
            user_files.mentioned |= named - listed_ids(db) if feed.name == "overrides" else named
        if feed.name in feeds and feed.name not in ("aliases", "companies"):
            texts = ", ".join(f'"{name}"::varchar as "{name}"' for name in feed.key)
            keys = db.frame(f"select {texts} from raw.{feed.name} where {theirs}", [files])
            if len(keys := keys[keys["vendor"] == vendor] if "vendor" in keys else keys):
                user_files.keys[feed.name] = keys
    for company, name, file, has_facts in db.rows(
        f"""select company_id, name, source_file, coalesce(country, sector) is not null
            from raw.companies where {theirs}""",
        [files],
    ):
        user_files.names[company] = name
        if has_facts or not is_fetched(file):
            user_files.described.add(company)
    user_files.aliases = dict(
        db.rows(
            f"""select alias, company_id from raw.aliases
                where {theirs} and coalesce(lower(vendor), $2) = $2
                order by vendor is not null, not superseded, source_file""",
            [files, vendor],
        )
    )
    exits = f"""select company_id, max(date)::varchar from raw.corporate_actions
                where {theirs} and action in $2 group by all"""
    user_files.last_exits = dict(db.rows(exits, [files, list(EXITS)]))
    return user_files


def read_user_files(
    project: Project, config: Config, vendor: str, feeds: Collection[str], say: Say
) -> UserFiles:
    """Reads the feeds as a run does. They need only be readable: the fetch may bring what they lack."""
    files = [file.name for file in discover(project).files if not is_written_by(vendor, file.name)]
    if not files:
        return UserFiles()
    with (
        TemporaryDirectory() as scratch,
        closing(duckdb.connect(Path(scratch, "user_files.duckdb"))) as connection,
    ):
        bring_to_current(db := Database(connection))
        with db.transaction():
            try:
                ingest(db, project, config, say)
            except UnusableFeeds as error:
                found = error.ingestion
                sound = {name for name, log in found.logs.items() if not log.problems}
                unread = set(files) - sound
                if problems := [problem for problem in found.problems if problem.file in unread]:
                    raise InputError(*problems) from None
            return _collected(db, files, vendor, feeds)
