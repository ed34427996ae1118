"""Works out which indexes the feeds allow, and checks each rulebook against what the feeds hold."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from vc_index_pipeline.errors import InputError, Problem, did_you_mean
from vc_index_pipeline.feeds.checks.listed import listed_warnings
from vc_index_pipeline.feeds.checks.trading import supplied_feeds
from vc_index_pipeline.feeds.checks.validation import vendors_in_feed
from vc_index_pipeline.methodology.calendar import months_before
from vc_index_pipeline.methodology.reviews.schedule import membership_date, reviews
from vc_index_pipeline.methodology.rules.markets import DERIVED, LISTED
from vc_index_pipeline.methodology.rules.parameters import Pricing
from vc_index_pipeline.methodology.rules.rulebook import Rulebook
from vc_index_pipeline.schemas.feeds import FEEDS, SAME_UNIT
from vc_index_pipeline.settings.calendar import load_exchange
from vc_index_pipeline.settings.model import Config
from vc_index_pipeline.stages import mistakes
from vc_index_pipeline.stages.markets.listed_prices import no_rate
from vc_index_pipeline.warehouse import models
from vc_index_pipeline.warehouse.database import Database, Parameters


@dataclass
class Availability:
    """The indexes that can be calculated, and the reason why each of the others is skipped."""

    indexes: dict[str, Rulebook] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)
    warnings: list[Problem] = field(default_factory=list)
    unusable: dict[str, str] = field(default_factory=dict)  # the skipped indexes whose settings are wrong


def _missing_input(
    db: Database, config: Config, rules: Rulebook, feeds: set[str], vendors: set[str]
) -> str | None:
    """What the index needs and the feeds do not have, in words, or None."""
    if missing := [feed for feed in rules.required_feeds if feed not in feeds]:
        return f"needs the {' and '.join(missing)} feed{'s' * (len(missing) > 1)}"
    if rules.market is LISTED:
        counts = {
            c: db.value(f"select count({c}) from raw.listed_securities") for c in _needed_columns(rules)
        }
        absent = [column for column, count in counts.items() if not count]
        return f"needs {', '.join(absent)} in the listed_securities feed" if absent else None
    if rules.market is DERIVED:
        return None
    # The vendors of one period are enough, since a contract that is yet to start has brought no prices.
    lacks = [_missing_prices(db, pricing, rules, vendors) for pricing in config.settings.pricing.versions]
    return lacks[0] if all(lacks) else None


def _missing_prices(db: Database, pricing: Pricing, rules: Rulebook, vendors: set[str]) -> str | None:
    providers = pricing.providers
    needed = {"consolidated": pricing.vendors, "modelled": pricing.listed}.get(rules.price, providers)
    if not vendors.intersection(needed):
        setting = "providers" if rules.price == "evaluated" else "vendors"
        return f"needs prices from {' or '.join(needed)} (pricing.{setting})"
    silent = [provider for provider in providers if provider not in vendors]
    if silent and rules.eligibility.all_providers_in_month:
        return f"needs prices from {' and '.join(silent)} (pricing.providers)"
    if "market_cap" in rules.measures:
        sql = "select 1 from raw.vendor_prices where market_cap > 0 and list_contains(?, vendor) limit 1"
        if not db.value(sql, [providers]):
            return f"needs a market_cap from {' or '.join(providers)} (pricing.providers)"
    return None


def _needed_columns(rules: Rulebook) -> list[str]:
    """The columns of `listed_securities` that its rules use, but for those in which empty means unknown."""
    return [c for c in rules.reference_columns if c != "deals_10y" and c not in SAME_UNIT]


def _empty_cells(db: Database, index_id: str, rules: Rulebook) -> Iterator[Problem]:
    for column in _needed_columns(rules) if rules.market is LISTED else ():
        empty = f"from raw.listed_securities where {column} is null and not superseded"
        for file, row in db.rows(f"select source_file, source_row {empty} order by all limit 1"):
            yield Problem(file, f"{column} is empty, and the index {index_id} uses it. Fill it in.", row)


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
    """For each currency, the first close that a screened listed index may use and that has no rate."""
    calendar = load_exchange(config.settings.calendar).calendar
    first, last = db.rows("select min(date), max(date) from raw.listed_prices")[0]
    needed_after: dict[int, date] = {}
    for rulebook in rulebooks:
        for review in reviews(rulebook, calendar, first, min(last, calendar.sessions[-1]))[:1]:
            if not review.rules.selection.basket:
                day, rules = membership_date(review, calendar, True), review.rules.listed
                edge = months_before(day or review.data_date, rules.adtv_months)
                needed_after[rules.max_rate_age_days] = min(
                    edge, needed_after.get(rules.max_rate_age_days, edge)
                )
    return [
        Problem(row.source_file, no_rate(row.security_id, row.currency, row.date.date(), age), row.source_row)
        for age, edge in needed_after.items()
        for row in models.query(
            db, "int_missing_rates", first_day=edge, end_date=last, max_rate_age_days=age
        ).itertuples()
    ]


class _Repeating(Database):
    """Answers a repeated query from memory. Many indexes ask the feeds the same few questions."""

    def __init__(self, db: Database) -> None:
        super().__init__(db.connection)
        self._answers: dict[str, list[tuple[Any, ...]]] = {}

    def rows(self, sql: str, parameters: Parameters = ()) -> list[tuple[Any, ...]]:
        if (key := repr((sql, parameters))) not in self._answers:
            self._answers[key] = super().rows(sql, parameters)
        return self._answers[key]


def available_indexes(db: Database, config: Config) -> Availability:
    """A built-in index without its feeds is skipped. One that the user defined or changed is an error."""
    db = _Repeating(db)
    feeds, vendors = (
        supplied_feeds(db) | {"baskets"},
        vendors_in_feed(db),
    )  # A lack of baskets stops one index.
    found, problems = Availability(), []
    for index_id, rulebook in sorted(config.rulebooks.items()):
        if not rulebook.enabled:
            found.skipped[index_id] = "switched off"
            continue
        lacks = [_missing_input(db, config, rules, feeds, vendors) for rules in rulebook.versions]
        if lacks[0] and index_id in config.built_in:
            found.skipped[index_id] = lacks[0]
        elif lack := next(filter(None, lacks), None):
            remedy = "Supply that, change the setting that asks for it, or set enabled = false."
            problems.append(Problem(f"index {index_id}", f"{lack}. {remedy}"))
        else:
            found.indexes[index_id] = rulebook
            for rules in rulebook.versions if rulebook.market is not DERIVED else ():
                problems += _unknown_sectors_and_countries(db, index_id, rules, found)
                problems += [*_empty_cells(db, index_id, rules)] or _missing_group_values(
                    db, index_id, rules, found
                )
                found.warnings += _empty_groups(db, index_id, rules)
    series = {name for (name,) in db.rows("select distinct benchmark_id from raw.benchmarks")}
    found.unusable = mistakes.unusable_derived(config, series, found.skipped)
    found.skipped |= {index_id: why.rstrip(".") for index_id, why in found.unusable.items()}
    found.indexes = {name: rules for name, rules in found.indexes.items() if name not in found.unusable}
    for index_id, rulebook in found.indexes.items():
        if (name := rulebook.on(date.max).benchmark) and not (
            name in series or name in config.rulebooks or config.launcher_of(name)
        ):
            hint = did_you_mean(name, [*series, *config.rulebooks])
            found.warnings.append(
                Problem(f"index {index_id}", f"its benchmark {name!r} is no index or series.{hint}")
            )
    if listed := [rules for rules in found.indexes.values() if rules.market is LISTED]:
        problems += _missing_rates(db, config, listed)
        found.warnings += listed_warnings(db)
    if problems:
        raise InputError(*dict.fromkeys(problems))
    found.warnings = list(dict.fromkeys(found.warnings))
    return found
