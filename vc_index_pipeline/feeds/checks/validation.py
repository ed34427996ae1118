"""Checks that need more than one cell: limits, row rules, duplicates, vendors and indexes."""

from collections.abc import Iterator
from typing import Any

from vc_index_pipeline.errors import Problem, did_you_mean
from vc_index_pipeline.feeds.checks.actions import action_warnings
from vc_index_pipeline.feeds.checks.file_order import file_order_warnings
from vc_index_pipeline.feeds.checks.listed import volume_warnings
from vc_index_pipeline.feeds.discovery import FETCHED_FILE
from vc_index_pipeline.feeds.reading_log import MOST_SHOWN, ReadingLog
from vc_index_pipeline.feeds.source_layout import layout_of
from vc_index_pipeline.methodology.actions import DISTRIBUTIONS
from vc_index_pipeline.schemas.declaration import Feed
from vc_index_pipeline.schemas.feeds import FEEDS
from vc_index_pipeline.settings.calendar import CalendarSettings, feed_span, outside_calendar
from vc_index_pipeline.settings.model import Config
from vc_index_pipeline.settings.sources import parse_unit
from vc_index_pipeline.warehouse import models
from vc_index_pipeline.warehouse.database import Database

_SMALLEST_VALUATION = 100_000  # dollars


def quoted(names: list[str] | tuple[str, ...]) -> str:
    return ", ".join(f'"{name}"' for name in names)


def _first_rows(db: Database, feed: Feed, where: str, value: str = "null") -> list[tuple[str, int, Any]]:
    return db.rows(
        f"select source_file, source_row, {value} from raw.{feed.name} where {where} "
        f"order by source_file, source_row limit {MOST_SHOWN}"
    )


def row_problems(db: Database, feed: Feed, touched: str, calendar: CalendarSettings) -> Iterator[Problem]:
    for rule in feed.rules:
        for file, row, _ in _first_rows(db, feed, f"{touched} and ({rule.broken_when})"):
            yield Problem(file, rule.cause, row)
    for column in feed.columns:
        if column.limits:  # A row that a later file corrects does no harm.
            (smallest, largest), size = column.limits, f'abs("{column.name}")'
            beyond = f"({size} >= {largest} or {size} < {smallest}) and {size} > 0 and not superseded"
            for file, row, value in _first_rows(db, feed, f"{touched} and {beyond}", f'"{column.name}"'):
                yield Problem(file, f"{column.name} {value:.6g} {column.beyond_limits}", row)
    if feed.dated:
        first, last = feed_span(calendar)
        outside = f"{touched} and (date < '{first}' or date > '{last}')"
        for file, row, day in _first_rows(db, feed, outside, "date"):
            yield Problem(file, outside_calendar(calendar, day), row)


def duplicate_problems(db: Database, feed: Feed, contested: str) -> Iterator[Problem]:
    """`contested` names a table of the rows that share their key with another."""
    values = quoted([name for name in feed.names if name not in feed.key])
    key = quoted(feed.key)
    conflicts = db.rows(
        f"""select source_file, source_row, first_row, {key} from (
                select *, first_value(source_row) over same_key as first_row,
                    row({values}) is distinct from first_value(row({values})) over same_key as differs
                from {contested} window same_key as (partition by source_file, {key} order by source_row))
            where differs order by source_file, source_row limit {MOST_SHOWN}"""
    )
    for file, row, first_row, *parts in conflicts:
        described = ", ".join(str(part) for part in parts if part is not None)
        remedy = f"Remove one; a correction goes in a later file under feeds/{feed.name}/."
        if dict(zip(feed.key, parts, strict=True)).get("action") in ("dividend", *DISTRIBUTIONS):
            remedy = "If these are two payments, add their amounts in one row. Otherwise keep the right one."
        cause = f"conflicts with row {first_row}, a duplicate of {described} with different values. {remedy}"
        yield Problem(file, cause, row)


def vendor_and_index_problems(db: Database, config: Config) -> Iterator[Problem]:
    """A row that names no real vendor or index would silently do nothing."""
    rows = db.rows(
        """select source_file, source_row, vendor, index_id from raw.overrides where not superseded
           union all select source_file, source_row, vendor, null from raw.complete_through
           where not superseded and not regexp_matches(source_file, ?)""",
        [FETCHED_FILE],
    )
    vendors = {*config.vendors, *(vendors_in_feed(db) if rows else ())}
    vintages = {row[3] for row in rows if row[3] and config.launcher_of(row[3])}
    for file, row, vendor, index_id in sorted(rows, key=lambda row: row[:2]):
        for what, name, known in (
            ("vendor", vendor, vendors),
            ("index", index_id, {*config.rulebooks, *vintages}),
        ):
            if name is not None and name not in known:
                hint = did_you_mean(name, known) or f" Use one of: {', '.join(sorted(known))}."
                yield Problem(file, f"unknown {what} {name!r}.{hint}", row)


def listed_ids(db: Database) -> set[str]:
    """Securities and their issuers, which an `exclude` override may name."""
    sql = (
        f"select distinct unnest([security_id, issuer_id]) from ({models.compiled('stg_listed_securities')})"
    )
    return {id_ for (id_,) in db.rows(sql) if id_}


def vendors_in_feed(db: Database) -> set[str]:
    return {vendor for (vendor,) in db.rows("select distinct vendor from raw.vendor_prices")}


def _small_valuations(db: Database, config: Config) -> Iterator[Problem]:
    """A company that is worth a few dollars is how billions look without their unit."""
    files = models.rows(db, "check_small_valuations", smallest=_SMALLEST_VALUATION)[1]
    shown = 0
    for feed, name, file, row, valuation, count in files:
        layout = layout_of(FEEDS[feed], file, config.settings.sources)
        if parse_unit(layout.source.units.get(name, "")).is_number:
            continue
        log = ReadingLog(file, layout.names[-1] if layout.names else None)
        log.shared = (
            bool(layout.names) and db.value("select count(*) from meta.feed_files where feed = ?", [feed]) > 1
        )
        advice = log.setting(f'units.{name} = "$B" (or "$M", "$K"; or 1 if it is right)')
        rows = f" ({count:,} such rows)" * (count > 1)
        cause = f"{name} is ${valuation:,.2f}, which is very little for a company{rows}."
        yield Problem(file, f"{cause} If the numbers are scaled, set {advice}.", row)
        if (shown := shown + 1) == MOST_SHOWN:
            return


def _baskets_of_no_index(db: Database, config: Config) -> Iterator[Problem]:
    """A misspelt index_id leaves a member out of its basket."""
    sql = """select min((source_file, source_row)) as place, index_id, count(*) from raw.baskets
             where not superseded and not list_contains(?, index_id) group by index_id order by place"""
    for (file, row), index_id, count in db.rows(sql, [list(config.rulebooks)])[:MOST_SHOWN]:
        rows = f"{count:,} such rows have" if count > 1 else "this row has"
        cause = (
            f"there is no index {index_id!r}, so {rows} no effect.{did_you_mean(index_id, config.rulebooks)}"
        )
        yield Problem(file, cause, row)


def feed_warnings(db: Database, config: Config, today: str) -> Iterator[Problem]:
    """Stored rows that are valid, but are probably not what their author meant. Every run repeats these."""
    yield from file_order_warnings(db)
    yield from action_warnings(db, config)
    yield from volume_warnings(db, config)
    yield from _baskets_of_no_index(db, config)
    yield from _small_valuations(db, config)
    for vendor in sorted(vendors_in_feed(db) - set(config.vendors)):
        if vendor == "nport_through":  # its one row only says how far the fetched filings reach
            continue
        hint = did_you_mean(vendor, config.vendors)
        cause = (
            f"prices from {vendor!r} are not used: it is not in pricing.vendors or pricing.providers.{hint}"
        )
        yield Problem("feeds/vendor_prices", cause)
    empty = "action in ('special_dividend', 'spin_off') and amount is null and deal_amount is null"
    for file, row, action in _first_rows(
        db, FEEDS["corporate_actions"], f"{empty} and not superseded", "action"
    ):
        yield Problem(file, f"a {action} with neither amount nor deal_amount adjusts no price.", row)
    for file, row, day in _first_rows(db, FEEDS["vendor_prices"], f"date > '{today}'", "date")[:1]:
        yield Problem(file, f"{day} is in the future. Such prices wait for their day.", row)
