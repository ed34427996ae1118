"""Revisions: each state of the files, settings and code, so that a level can name what it rests on."""

import hashlib
import json
from collections.abc import Sequence
from datetime import UTC, date, datetime
from functools import cache
from importlib.metadata import version
from typing import Any

import pyarrow as pa

from vc_index_pipeline import __version__
from vc_index_pipeline.methodology.rules.rulebook import Rulebook
from vc_index_pipeline.project import PACKAGE, bundled
from vc_index_pipeline.schemas.ledger import DATED_CHANGES, LIBRARIES
from vc_index_pipeline.settings.model import Config, Settings
from vc_index_pipeline.stages import setting_changes
from vc_index_pipeline.warehouse.database import Database


def utc_now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


@cache
def code_digest() -> str:
    """A hash of the code and SQL that turn files into levels."""
    paths = [path for part in ("feeds", "methodology", "stages") for path in (PACKAGE / part).rglob("*.py")]
    hashed = hashlib.sha256()
    models = [
        p
        for part in ("staging", "intermediate", "marts")
        for p in bundled("dbt_like_sql").glob(f"{part}/*.sql")
    ]
    for path in (*sorted(paths), *sorted(models)):
        hashed.update(path.read_text(encoding="utf-8").encode())
    return hashed.hexdigest()[:16]


@cache
def library_versions() -> tuple[str, ...]:
    return tuple(map(version, LIBRARIES.values()))


def changed_libraries(recorded: Sequence[str | None]) -> list[str]:
    """In words, the installed libraries that differ from those on a revision's record."""
    pairs = zip(LIBRARIES.values(), recorded, library_versions(), strict=True)
    return [f"{package} {then} -> {now}" for package, then, now in pairs if then and then != now]


def current_revision(db: Database) -> int:
    return int(db.value("select coalesce(max(revision), 0) from revisions"))


def _as_json(config: Config) -> str:
    options: dict[str, Any] = {"mode": "json", "by_alias": True}
    rulebooks = {index_id: rules.model_dump(**options) for index_id, rules in config.rulebooks.items()}
    settings = config.settings.model_dump(exclude={"indexes"}, **options)
    return json.dumps({"settings": settings, "rulebooks": rulebooks, "built_in": sorted(config.built_in)})


def _as_written(table: dict[str, Any]) -> dict[str, Any]:
    """A source without its unset values, which its checks would refuse."""
    return {
        name: _as_written(value) if name == "wide" else value
        for name, value in table.items()
        if value not in (None, [])
    }


def stored_config(db: Database) -> Config:
    """The settings and rulebooks that the last run saw."""
    return config_from_json(db.value("select settings from revisions order by revision desc limit 1"))


def config_from_json(text: str) -> Config:
    """The settings and rulebooks in a revision's `settings`."""
    stored = json.loads(text)
    sources = stored["settings"]["sources"]
    sources |= {name: _as_written(source) for name, source in sources.items()}
    return Config(
        Settings.model_validate_json(json.dumps(stored["settings"])),
        {
            name: Rulebook.model_validate_json(json.dumps(rules))
            for name, rules in stored["rulebooks"].items()
        },
        frozenset(stored["built_in"]),
    )


def _latest(db: Database) -> list[tuple[Any, ...]]:
    return db.rows("select * exclude (revision, recorded_at) from revisions order by revision desc limit 1")


def is_latest(db: Database, config: Config) -> bool:
    """Whether the last revision has these settings, and was recorded by this code and these libraries."""
    return _latest(db) == [(__version__, code_digest(), _as_json(config), *library_versions())]


def _record_dated_changes(db: Database, config: Config, revision: int) -> None:
    wanted, columns = setting_changes.dated_changes(config), ", ".join(setting_changes.DatedChange._fields)
    stored = set(db.rows(f"select {columns} from dated_changes where last_revision is null"))
    for index_id, kind, effective, *_ in stored - wanted:
        db.execute(
            """update dated_changes set last_revision = ?
               where last_revision is null and index_id = ? and kind = ? and effective = ?""",
            [revision - 1, index_id, kind, effective],
        )
    added = [change._asdict() | {"first_revision": revision} for change in sorted(wanted - stored)]
    db.insert(DATED_CHANGES, pa.Table.from_pylist(added))


def record_revision(db: Database, config: Config, input_changed: bool = False) -> None:
    """Adds a revision if rows or business days have changed, or else the files, settings or code."""
    in_use = "select path, sha256 from revision_files where last_revision is null"
    present = "select path, sha256 from meta.feed_files"
    differing = f"select count(*) from (({in_use} except {present}) union ({present} except {in_use}))"
    if not input_changed and is_latest(db, config) and not db.value(differing):
        return
    code, settings, latest = (__version__, code_digest()), _as_json(config), _latest(db)
    revision = current_revision(db) + 1
    row = [revision, utc_now(), *code, settings, *library_versions()]
    db.execute(f"insert into revisions values ({', '.join('?' * len(row))})", row)
    db.execute(
        f"""update revision_files set last_revision = ?
            where last_revision is null and (path, sha256) not in ({present})""",
        [revision - 1],
    )
    db.execute(f"insert into revision_files select *, ?, null from ({present} except {in_use})", [revision])
    _record_dated_changes(db, config, revision)
    for release, code_version, earlier, *libraries in latest:
        # Both are read back by this release, so that a setting that it adds does not count as a change.
        edits = (
            () if earlier == settings else setting_changes.causes(*map(config_from_json, (earlier, settings)))
        )
        published = db.value("select max(date) from published_levels") or date.min
        changes = [("settings", day, line) for day, line in edits if day is None or day <= published]
        if (release, code_version) != code:
            changes.append(("code", None, f"vc-index {release} ({code_version}) -> {code[0]} ({code[1]})"))
        changes += [("code", None, line) for line in changed_libraries(libraries)]
        for feed, day, detail in changes:
            db.execute(
                """insert into input_changes (revision, feed, date, change, detail)
                   values (?, ?, ?, 'changed', ?)""",
                [revision, feed, day, detail],
            )
