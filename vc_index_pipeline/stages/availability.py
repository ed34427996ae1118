"""Works out which indexes the feeds allow, and checks each rulebook against what the feeds hold."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date

from vc_index_pipeline.errors import InputError, Problem, did_you_mean
from vc_index_pipeline.feeds.checks.listed import listed_warnings
from vc_index_pipeline.feeds.checks.trading import supplied_feeds
from vc_index_pipeline.feeds.checks.validation import vendors_in_feed
from vc_index_pipeline.methodology.calendar import months_before
from vc_index_pipeline.methodology.reviews.schedule import membership_date, reviews
from vc_index_pipeline.methodology.rules.markets import LISTED
from vc_index_pipeline.methodology.rules.rulebook import Rulebook
from vc_index_pipeline.schemas.feeds import FEEDS
from vc_index_pipeline.settings.calendar import load_exchange
from vc_index_pipeline.settings.model import Config
from vc_index_pipeline.stages.markets.listed_prices import no_rate
from vc_index_pipeline.warehouse import models
from vc_index_pipeline.warehouse.database import Database


@dataclass
class Availability:
    """The indexes that can be calculated, and the reason why each of the others is skipped."""

    indexes: dict[str, Rulebook] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)
    warnings: list[Problem] = field(default_factory=list)


def _missing_input(
    db: Database, config: Config, rules: Rulebook, feeds: set[str], vendors: set[str]
) -> str | None:
    """What the index needs and the feeds do not have, in words, or None."""
    if missing := [feed for feed in rules.required_feeds if feed not in feeds]:
        return f"needs the {' and '.join(missing)} feed{'s' * (len(missing) > 1)}"
    if rules.market is LISTED:
        return None
    own, providers = config.vendors_of(rules), config.settings.pricing.providers
    if not vendors.intersection(own):
        setting = "providers" if rules.price == "evaluated" else "vendors"
        return f"needs prices from {' or '.join(own)} (pricing.{setting})"
    silent = [provider for provider in providers if provider not in vendors]
    if silent and rules.eligibility.all_providers_in_month:
        return f"needs prices from {' and '.join(silent)} (pricing.providers)"
    if "market_cap" in rules.measures:
        sql = "select 1 from raw.vendor_prices where market_cap > 0 and list_contains(?, vendor) limit 1"
        if not db.value(sql, [providers]):
            return f"needs a market_cap from {' or '.join(providers)} (pricing.providers)"
    return None


def _unknown_sectors_and_countries(
    db: Database, index_id: str, rules: Rulebook, found: Availability
) -> list[Problem]:
    """Warns of a sector or country that no company has. Returns it as a problem if that leaves nobody."""
    problems: list[Problem] = []
    for column, wanted in (("sector", rules.eligibility.sectors), ("country", rules.eligibility.countries)):
        if wanted:
            known = [value for (value,) in db.rows(f"select distinct {column} from raw.companies") if value]
            folded = {value.casefold() for value in known}
            unmatched = [
                Problem(
                    f"index {index_id}", f"no company has the {column} {name!r}.{did_you_mean(name, known)}"
                )
                for name in wanted
                if name.casefold() not in folded
            ]
            (problems if len(unmatched) == len(wanted) else found.warnings).extend(unmatched)
    return problems


def _empty_groups(db: Database, index_id: str, rules: Rulebook) -> Iterator[Problem]:
    """Warns of a group's value that nobody has, since a misspelt one would limit nobody."""
    feed = FEEDS[rules.market.reference_feed]
    for name, group in rules.weighting.group_limits.items():
        choices = next(column.choices for column in feed.columns if column.name == group.by)
        source = "vendor_prices" if group.by == rules.market.id_column == "company_id" else feed.name
        known = choices or [v for (v,) in db.rows(f"select distinct {group.by} from raw.{source}") if v]
        folded = {value.casefold() for value in known}
        for value in group.values or ():
            if value.casefold() not in folded:
                cause = f"weighting.groups.{name}: nobody has the {group.by} {value!r}."
                yield Problem(f"index {index_id}", cause + did_you_mean(value, known))


def _missing_group_values(
    db: Database, index_id: str, rules: Rulebook, found: Availability
) -> Iterator[Problem]:
    """Warns of companies that escape a group limit for lack of a value. It is a problem if all of them do."""
    feed, subject = FEEDS[rules.market.reference_feed], rules.market.id_column
    for column in sorted({group.by for group in rules.weighting.group_limits.values()} - {"company_id"}):
        lacking, example, total = db.rows(
            f"""select count(distinct {subject}) filter (where {column} is null),
                    min({subject}) filter (where {column} is null), count(distinct {subject})
                from raw.{feed.name} where not superseded"""
        )[0]
        cause = f"{lacking} of {total} in {feed.name} have no {column}, such as {example!r}, "
        problem = Problem(f"index {index_id}", f"{cause}so its limits by {column} miss them. Fill it in.")
        if lacking and not db.value(f"select count({column}) from raw.{feed.name} where not superseded"):
            yield problem
        elif lacking:
            found.warnings.append(problem)


def _missing_rates(db: Database, config: Config, rulebooks: list[Rulebook]) -> list[Problem]:
    """For each currency, the first close that a listed index may use and that has no exchange rate."""
    calendar = load_exchange(config.settings.calendar).calendar
    first, last = db.rows("select min(date), max(date) from raw.listed_prices")[0]
    needed_after: dict[int, date] = {}
    for rules in rulebooks:
        for review in reviews(rules, calendar, first, min(last, calendar.sessions[-1]))[:1]:
            day, age = membership_date(rules, calendar, review, True), rules.listed.max_rate_age_days
            edge = months_before(day or review.data_date, rules.listed.adtv_months)
            needed_after[age] = min(edge, needed_after.get(age, edge))
    return [
        Problem(row.source_file, no_rate(row.security_id, row.currency, row.date.date(), age), row.source_row)
        for age, edge in needed_after.items()
        for row in models.query(
            db, "int_missing_rates", first_day=edge, end_date=last, max_rate_age_days=age
        ).itertuples()
    ]


def available_indexes(db: Database, config: Config) -> Availability:
    """A built-in index without its feeds is skipped. One that the user defined is an error."""
    feeds = supplied_feeds(db)
    vendors = vendors_in_feed(db)
    found, problems = Availability(), []
    for index_id, rules in sorted(config.rulebooks.items()):
        if not rules.enabled:
            found.skipped[index_id] = "switched off"
        elif (missing_input := _missing_input(db, config, rules, feeds, vendors)) is None:
            found.indexes[index_id] = rules
            problems += _unknown_sectors_and_countries(db, index_id, rules, found)
            problems += _missing_group_values(db, index_id, rules, found)
            found.warnings += _empty_groups(db, index_id, rules)
        elif index_id in config.built_in:
            found.skipped[index_id] = missing_input
        else:
            remedy = "Supply that, change the setting that asks for it, or set enabled = false."
            problems.append(Problem(f"index {index_id}", f"{missing_input}. {remedy}"))
    if listed := [rules for rules in found.indexes.values() if rules.market is LISTED]:
        problems += _missing_rates(db, config, listed)
        found.warnings += listed_warnings(db)
    if problems:
        raise InputError(*problems)
    return found
