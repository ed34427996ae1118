"""The user's own feed files, which a fetch must fit in with: it takes their ids, and their rows win."""

from collections import Counter, defaultdict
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
from vc_index_pipeline.sources.caplight.columns import COLUMNS
from vc_index_pipeline.sources.caplight.replies import Company
from vc_index_pipeline.sources.files import among
from vc_index_pipeline.warehouse.database import Database
from vc_index_pipeline.warehouse.format import bring_to_current
from vc_index_pipeline.warehouse.lock import Say

_SAME_SPLIT_DAYS = 45


@dataclass
class UserFiles:
    """What the user's own files hold."""

    keys: dict[str, pd.DataFrame] = field(default_factory=dict)  # by feed, as text
    names: dict[str, str] = field(default_factory=dict)  # from the companies feed
    mentioned: set[str] = field(default_factory=set)  # company ids, in any feed
    aliases: dict[str, str] = field(default_factory=dict)
    last_exits: dict[str, str] = field(default_factory=dict)  # the day of each company's latest exit, as text

    def company_ids(self, companies: list[Company]) -> dict[str, str]:
        """By Caplight id: the user's id where an alias or one of its ids is theirs, else Caplight's."""
        found, claims = {}, defaultdict(list)
        for company in companies:
            aliased = [self.aliases.get(name or "") for name in (*company.ids, company.domain, company.name)]
            same = [id_ for known in (self.names, self.mentioned) for id_ in company.ids if id_ in known]
            chosen = found[company.caplight_id] = next(filter(None, (*aliased, *same, company.caplight_id)))
            claims[chosen].append(f"{company.name} ({company.caplight_id})")
        for company_id, names in claims.items():
            if len(names) > 1:
                raise InputError(
                    f"Caplight's {' and '.join(names)} would both be {company_id!r}. Give each an alias of "
                    "its Caplight id, or add one to caplight.exclude."
                )
        return found

    def unify(self, companies: list[Company], ids: dict[str, str]) -> None:
        """Reads a company's other ids in the user's files as the chosen one, as the fetched aliases will."""
        owners = Counter(id_ for company in companies for id_ in set(company.ids))
        renamed = {
            id_: ids[company.caplight_id]
            for company in companies
            for id_ in company.ids
            if id_ in self.mentioned and id_ != ids[company.caplight_id] and owners[id_] == 1
        }
        for id_ in sorted(renamed.keys() & self.names.keys()):
            raise InputError(
                f"Your companies feed lists {id_!r}, which at Caplight is another id of {renamed[id_]!r}. "
                "Keep one of the two, and make the other an alias of it."
            )
        self.mentioned = {renamed.get(id_, id_) for id_ in self.mentioned}
        latest_last = sorted(self.last_exits.items(), key=lambda pair: pair[1])
        self.last_exits = {renamed.get(id_, id_): day for id_, day in latest_last}
        self.keys = {feed: keys.replace({"company_id": renamed}) for feed, keys in self.keys.items()}

    def covers(self, feed: str, rows: pd.DataFrame) -> pd.Series:
        """For each fetched row, whether the user's files have it already.

        Caplight estimates a split's date, so the user's split near that day is the same split.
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


def _collected(db: Database, files: list[str]) -> UserFiles:
    """Gathers what the named files put in the raw tables."""
    user_files, theirs = UserFiles(), "source_file in (select unnest($1))"
    for feed in FEEDS.values():
        if "company_id" in feed.key:
            sql = f"select distinct company_id from raw.{feed.name} where {theirs}"
            named = {company for (company,) in db.rows(sql, [files])}
            user_files.mentioned |= named - listed_ids(db) if feed.name == "overrides" else named
        if feed.name in COLUMNS and feed.name != "aliases":
            texts = ", ".join(f'"{name}"::varchar as "{name}"' for name in feed.key)
            ours = "vendor = 'caplight'" if "vendor" in feed.key else "true"
            keys = db.frame(f"select {texts} from raw.{feed.name} where {theirs} and {ours}", [files])
            if len(keys):
                user_files.keys[feed.name] = keys
    user_files.names = dict(db.rows(f"select company_id, name from raw.companies where {theirs}", [files]))
    user_files.aliases = dict(
        db.rows(
            f"""select alias, company_id from raw.aliases
                where {theirs} and coalesce(lower(vendor), 'caplight') = 'caplight'
                order by vendor is not null, not superseded, source_file""",
            [files],
        )
    )
    exits = "select company_id, max(date)::varchar from raw.corporate_actions where action in ? group by all"
    user_files.last_exits = dict(db.rows(exits, [list(EXITS)]))
    return user_files


def read_user_files(project: Project, config: Config, say: Say) -> UserFiles:
    """Reads the feeds as a run does. They need only be readable: the fetch may bring what they lack."""
    files = [file.name for file in discover(project).files if not is_fetched(file.name)]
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
            return _collected(db, files)
