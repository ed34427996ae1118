"""Checks that need more than one cell: row rules, duplicates, and references between feeds."""

from collections.abc import Iterator
from typing import Any

from vc_index_pipeline.errors import Problem, closest, did_you_mean
from vc_index_pipeline.feeds.cells.text import EMPTY_TEXT
from vc_index_pipeline.feeds.checks.actions import action_warnings
from vc_index_pipeline.feeds.checks.file_order import file_order_warnings
from vc_index_pipeline.feeds.checks.listed import volume_warnings
from vc_index_pipeline.feeds.discovery import FETCHED_FILE
from vc_index_pipeline.feeds.layout.references import likeness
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


def company_source(db: Database) -> str:
    """The feed that says which companies exist. A fetch adds companies, but does not close the list."""
    sql = "select 1 from raw.companies where not regexp_matches(source_file, ?) limit 1"
    return "companies" if db.value(sql, [FETCHED_FILE]) else "vendor_prices"


def _known(source: str) -> str:
    """A query for the ids of the companies that exist."""
    return f"select company_id from raw.companies union select company_id from raw.{source}"


def _suggestion(name: str, companies: dict[str, str]) -> str:
    """`companies` gives the id for each id, name and alias."""
    alike = next((known for known in companies if likeness(known) == likeness(name)), None)
    match = alike or closest(name, companies)
    return f" Did you mean {companies[match]!r}?" if match else ""


def _spellings(db: Database, source: str) -> dict[str, str]:
    return dict(
        db.rows(
            f"""select name, company_id from raw.companies where not superseded
                union all select alias, company_id from raw.aliases where not superseded
                and company_id in ({_known(source)})
                union all select distinct company_id, company_id from ({_known(source)})"""
        )
    )


def listed_ids(db: Database) -> set[str]:
    """Securities and their issuers, which an `exclude` override may name."""
    sql = (
        f"select distinct unnest([security_id, issuer_id]) from ({models.compiled('stg_listed_securities')})"
    )
    return {id_ for (id_,) in db.rows(sql) if id_}


def company_problems(db: Database, touched: dict[str, str]) -> Iterator[Problem]:
    """`touched` has a predicate for the rows that may have changed, for each feed that did."""
    source = company_source(db)
    everywhere = bool(touched.keys() & {"companies", source})
    listed = source == "companies"
    advice = "add it to the companies feed" if listed else "add a companies feed"
    for feed in FEEDS.values():
        refers = feed.refers_to_companies or (feed.name == "aliases" and listed)
        if (
            feed.name in (source, "overrides", "baskets")
            or not refers
            or not (everywhere or feed.name in touched)
        ):
            continue
        unknown = db.rows(
            f"""select min((source_file, source_row)) as place, company_id, count(*), count(*) over ()
                from raw.{feed.name}
                anti join ({_known(source)}) using (company_id)
                where not superseded and {"true" if everywhere else touched[feed.name]}
                group by company_id order by place limit {MOST_SHOWN}"""
        )
        known = _spellings(db, source) if unknown else {}
        fix = f"Correct it, or {advice}" + (
            "" if feed.name == "aliases" else ", or map it in the aliases feed"
        )
        for (file, row), company, count, _ in unknown:
            rows = f" ({count:,} rows)" if count > 1 else ""
            cause = f"unknown company {company!r}{rows}: it is not in {source}.{_suggestion(company, known)}"
            yield Problem(file, f"{cause} {fix}.", row)
        if unknown and (more := unknown[0][3] - len(unknown)):
            cause = f'and {more:,} more unknown companies. A source can set unknown_companies = "ignore".'
            yield Problem(unknown[-1][0][0], cause, unknown[-1][0][1])


def overridden_company_problems(db: Database, config: Config) -> Iterator[Problem]:
    """Only an exclusion that can reach a listed index may name a listed security or its issuer."""
    if not db.value("select 1 from raw.overrides limit 1"):
        return
    source = company_source(db)
    rows = db.rows(
        f"""select source_file, source_row, company_id, action, index_id from raw.overrides
            anti join ({_known(source)}) using (company_id) where not superseded order by all"""
    )
    if not rows:
        return
    private, listed = _spellings(db, source), {id_: id_ for id_ in sorted(listed_ids(db))}
    for file, row, company, action, index_id in rows:
        rules = config.rulebooks.get(index_id)
        may_be_listed = (
            listed and action in ("exclude", "remove") and (rules is None or rules.market.on_exchange)
        )
        if company not in listed:
            feeds = f"{source} or listed_securities" if may_be_listed else source
            hint = _suggestion(company, private | listed if may_be_listed else private)
            cause = f"unknown company {company!r}: it is not in {feeds}.{hint}"
            yield Problem(file, f"{cause} Correct it, or map it in the aliases feed.", row)
        elif not may_be_listed:
            cause = f"{company!r} is only in listed_securities, so it can only be left out of a listed index."
            yield Problem(file, f"{cause} Correct the row.", row)


def alias_problems(db: Database) -> Iterator[Problem]:
    """An alias for all vendors must not take over the rows of another company."""
    for file, row, alias, company in models.rows(db, "check_alias_clashes")[1][:MOST_SHOWN]:
        cause = f"{alias!r} is itself a company_id, not just a name of {company!r}. Name its vendor."
        yield Problem(file, cause, row)


def label_warnings(db: Database) -> Iterator[Problem]:
    """Screens compare sectors and countries in any case, but not with any punctuation."""
    for column in ("sector", "country"):
        labels = db.rows(
            f"""select min({column}), min((source_file, source_row)) as place from raw.companies
                where not superseded and {column} is not null
                group by lower({column}) order by count(*) desc, place"""
        )
        first: dict[str, str] = {}
        for label, (file, row) in labels:
            if (other := first.setdefault(likeness(label), label)) != label:
                yield Problem(
                    file, f"the {column} {label!r} is not {other!r} to a screen. Use one spelling.", row
                )


def lookalike_warnings(db: Database) -> Iterator[Problem]:
    """With no companies feed, nothing else shows that one company has two spellings."""
    if company_source(db) == "companies":
        return
    first: dict[str, str] = {}
    for (company,) in db.rows("select distinct company_id from raw.vendor_prices order by 1"):
        if (other := first.setdefault(likeness(company), company)) != company:
            cause = f"{other!r} and {company!r} count as two companies. If they are one, say so in aliases."
            yield Problem("feeds/vendor_prices", cause)
        if company.lower() in EMPTY_TEXT | {"total", "grand total"}:
            yield Problem(
                "feeds/vendor_prices", f"{company!r} counts as a company. If it is none, remove its rows."
            )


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


def feed_warnings(db: Database, config: Config, today: str) -> Iterator[Problem]:
    """Stored rows that are valid, but are probably not what their author meant. Every run repeats these."""
    yield from file_order_warnings(db)
    yield from action_warnings(db, config)
    yield from volume_warnings(db, config)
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
