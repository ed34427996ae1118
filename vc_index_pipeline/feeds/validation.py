"""Checks that need more than one cell: row rules, duplicates, and references between feeds."""

from collections.abc import Iterator

from vc_index_pipeline.errors import Problem, did_you_mean
from vc_index_pipeline.feeds.reading import SHOWN
from vc_index_pipeline.schemas.declaration import Feed
from vc_index_pipeline.schemas.feeds import FEEDS
from vc_index_pipeline.settings.model import Config
from vc_index_pipeline.warehouse.database import Database


def quoted(names: list[str] | tuple[str, ...]) -> str:
    return ", ".join(f'"{name}"' for name in names)


def _first_rows(db: Database, feed: Feed, where: str, value: str = "null") -> list[tuple[str, int, str]]:
    return db.rows(
        f"select source_file, source_row, {value} from raw.{feed.name} where {where} "
        f"order by source_file, source_row limit {SHOWN}"
    )


def row_problems(db: Database, feed: Feed) -> Iterator[Problem]:
    for rule in feed.rules:
        for file, row, _ in _first_rows(db, feed, rule.broken_when):
            yield Problem(file, rule.cause, row)
    if feed.dated:
        first, last = db.rows("select min(date), max(date) from calendar")[0]
        for file, row, day in _first_rows(db, feed, f"date < '{first}' or date > '{last}'", "date"):
            cause = (
                f"{day} is outside the calendar, {first} to {last}. Correct it, or set calendar.start/end."
            )
            yield Problem(file, cause, row)


def duplicate_problems(db: Database, feed: Feed, contested: str) -> Iterator[Problem]:
    """`contested` names a table of the rows that share their key with another."""
    values = quoted([name for name in feed.names if name not in feed.key])
    key = quoted(feed.key)
    conflicts = db.rows(
        f"""select source_file, source_row, first_row, {key} from (
                select *, first_value(source_row) over same_key as first_row,
                    row({values}) is distinct from first_value(row({values})) over same_key as differs
                from {contested} window same_key as (partition by source_file, {key} order by source_row))
            where differs order by source_file, source_row limit {SHOWN}"""
    )
    for file, row, first_row, *parts in conflicts:
        described = ", ".join(str(part) for part in parts if part is not None)
        cause = (
            f"conflicts with row {first_row}, a duplicate of {described} with different values. "
            f"Remove one; a correction goes in a later file under feeds/{feed.name}/."
        )
        yield Problem(file, cause, row)


def company_problems(db: Database) -> Iterator[Problem]:
    listed = db.value("select count(*) from raw.companies")
    source = "companies" if listed else "vendor_prices"
    known = [company for (company,) in db.rows(f"select distinct company_id from raw.{source}")]
    advice = (
        "Correct it, or add it to the companies feed." if listed else "Correct it, or add a companies feed."
    )
    for feed in FEEDS.values():
        if feed.name == source or "company_id" not in feed.key:
            continue
        unknown = db.rows(
            f"""select min((source_file, source_row)) as place, company_id, count(*) from raw.{feed.name}
                anti join (select distinct company_id from raw.{source}) using (company_id)
                where not superseded group by company_id order by place limit {SHOWN}"""
        )
        for (file, row), company, count in unknown:
            rows = f" ({count:,} rows)" if count > 1 else ""
            hint = did_you_mean(company, known)
            yield Problem(
                file, f"unknown company {company!r}{rows}: it is not in {source}.{hint} {advice}", row
            )


def override_problems(db: Database, config: Config) -> Iterator[Problem]:
    """An override that names no real vendor or index would silently do nothing."""
    rows = db.rows("select source_file, source_row, vendor, index_id from raw.overrides where not superseded")
    vendors = {*config.vendors, *(vendors_in_feed(db) if rows else ())}
    for file, row, vendor, index_id in sorted(rows, key=lambda row: row[:2]):
        for what, name, known in (("vendor", vendor, vendors), ("index", index_id, set(config.rulebooks))):
            if name is not None and name not in known:
                hint = did_you_mean(name, known) or f" Use one of: {', '.join(sorted(known))}."
                yield Problem(file, f"unknown {what} {name!r}.{hint}", row)


def vendors_in_feed(db: Database) -> set[str]:
    return {vendor for (vendor,) in db.rows("select distinct vendor from raw.vendor_prices")}


def feed_warnings(db: Database, config: Config, today: str) -> Iterator[Problem]:
    """Rows that are valid, but have no effect that their author is likely to expect."""
    for vendor in sorted(vendors_in_feed(db) - set(config.vendors)):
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
