"""Checks that the companies which feeds name exist, and that none has two spellings."""

from collections.abc import Container, Iterator

from vc_index_pipeline.errors import Problem, closest
from vc_index_pipeline.feeds.cells.text import EMPTY_TEXT
from vc_index_pipeline.feeds.checks.validation import listed_ids
from vc_index_pipeline.feeds.discovery import FETCHED_FILE
from vc_index_pipeline.feeds.layout.references import likeness
from vc_index_pipeline.feeds.reading_log import MOST_SHOWN
from vc_index_pipeline.schemas.feeds import FEEDS
from vc_index_pipeline.settings.model import Config
from vc_index_pipeline.warehouse import models
from vc_index_pipeline.warehouse.database import Database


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


def _lookalikes(db: Database, feed: str, column: str, remedy: str) -> Iterator[Problem]:
    first: dict[str, str] = {}
    for (name,) in db.rows(f"select distinct {column} from raw.{feed} order by 1"):
        if (other := first.setdefault(likeness(name), name)) != name:
            yield Problem(f"feeds/{feed}", f"{other!r} and {name!r} count as two {remedy}.")


def lookalike_warnings(db: Database, touched: Container[str]) -> Iterator[Problem]:
    """Ids with two spellings, in the feeds that nothing else is checked against."""
    if "benchmarks" in touched:
        yield from _lookalikes(db, "benchmarks", "benchmark_id", "series. If they are one, use one spelling")
    if "companies" in touched and db.value("select count(date) from raw.companies"):
        yield from _lookalikes(db, "companies", "company_id", "companies. If they are one, use one spelling")
    if "vendor_prices" in touched and company_source(db) != "companies":
        yield from _lookalikes(
            db, "vendor_prices", "company_id", "companies. If they are one, say so in aliases"
        )
        sql = "select distinct company_id from raw.vendor_prices where list_contains(?, lower(company_id))"
        for (name,) in sorted(db.rows(sql, [[*EMPTY_TEXT, "total", "grand total"]])):
            yield Problem(
                "feeds/vendor_prices", f"{name!r} counts as a company. If it is none, remove its rows."
            )
