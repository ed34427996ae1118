"""What a warehouse holds, read with the settings that it was calculated with."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import Any

import pandas as pd

from vc_index_pipeline.errors import InputError, did_you_mean
from vc_index_pipeline.feeds.checks.trading import supplied_feeds
from vc_index_pipeline.methodology.calendar import Calendar
from vc_index_pipeline.methodology.rules.markets import DERIVED
from vc_index_pipeline.methodology.rules.rulebook import Rulebook
from vc_index_pipeline.project import Project
from vc_index_pipeline.stages import bookmarks
from vc_index_pipeline.stages.business_days import stored_sessions
from vc_index_pipeline.stages.revisions import current_revision, stored_config
from vc_index_pipeline.stages.stage import Inputs
from vc_index_pipeline.warehouse import models
from vc_index_pipeline.warehouse.database import Database, Parameters
from vc_index_pipeline.warehouse.lock import Say
from vc_index_pipeline.warehouse.reading import open_for_reading

Record = dict[str, Any]


@dataclass(frozen=True)
class Index:
    """A row of `indexes`, with its rulebook. `rules.on(day)` gives the rules in force on a day."""

    id: str
    name: str
    rules: Rulebook
    rulebook_id: str | None  # a launched vintage has its parent's; None if the rulebook is gone
    kind: str = "rulebook"
    parent_id: str | None = None
    launch_date: date | None = None  # None until it is first published
    end_date: date | None = None
    currency: str = "USD"
    benchmark_id: str | None = None

    @property
    def listed(self) -> bool:
        return self.rules.market.on_exchange

    @property
    def launched(self) -> bool:
        """Whether it is a vintage that a review of its parent launched."""
        return self.kind == "vintage"

    @property
    def derived(self) -> bool:
        """Whether it follows other levels, and so has no members."""
        return self.kind == "derived"

    def back_tested(self, day: date) -> bool:
        return day < (self.launch_date or date.max)


@dataclass(frozen=True)
class Company:
    """A private company, or a listed security."""

    id: str
    name: str
    country: str | None = None
    sector: str | None = None  # a listed security's classification
    listed: bool = False


def model(name: str) -> str:
    """A SQL model that takes no variables, as a subquery."""
    return f"(\n{models.compiled(name)})"


class Results:
    """An open warehouse, with the settings, calendar, indexes and companies of its last run."""

    def __init__(self, db: Database, project: Project | None = None) -> None:
        if not current_revision(db):
            raise InputError("Nothing is calculated yet. Run `vc-index run`.")
        self.db, self.project, self.config = db, project, stored_config(db)
        self.settings = self.config.settings
        self._companies: dict[date, dict[tuple[str, bool], Company]] = {}

    def records(self, sql: str, parameters: Parameters = ()) -> list[Record]:
        return self.db.records(sql, parameters)

    def record(self, sql: str, parameters: Parameters = ()) -> Record | None:
        return next(iter(self.records(sql, parameters)), None)

    def query(self, model: str, **variables: Any) -> list[Record]:
        """The rows of a SQL model in `dbt_like_sql/`."""
        return self.db.records(*models.bound(models.compiled(model), variables))

    @cached_property
    def calendar(self) -> Calendar:
        return Calendar(stored_sessions(self.db))

    def age(self, quoted: date, day: date) -> int:
        """Business days since a quote."""
        return self.calendar.position(day) - self.calendar.position(self.calendar.on_or_before(quoted))

    @cached_property
    def last_day(self) -> date | None:
        return self.db.value("select max(stored_through) from meta.coverage")

    @cached_property
    def inputs(self) -> Inputs:
        """What the stages were given, so that their code can read the stored tables."""
        return Inputs(self.db, self.config, self.calendar, {}, bookmarks.priced_through(self.db))

    def warnings(self, day: date | None = None) -> list[str]:
        """What a reader must know about the rows up to `day`, by default the last."""
        return [*self.staleness(day), *self._holds(min(day or date.max, self.last_day or date.max))]

    def staleness(self, day: date | None = None) -> list[str]:
        """Which stages are out of date, or not calculated, up to `day`."""
        day = self.last_day and min(day or date.max, self.last_day)
        sql = """select stage, valid_through, stored_through from meta.coverage
                 where coalesce(valid_through < ?, true) order by stage"""
        behind = self.db.rows(sql, [day]) if day else []
        stale = [(stage, valid) for stage, valid, stored in behind if stored and valid != stored]
        missing = [stage for stage, valid, stored in behind if valid == stored]
        found = []
        if stale:
            valid = min(valid or date.min for _, valid in stale)
            days = "on every day" if valid == date.min else f"after {valid}"
            found.append(
                f"STALE: the input has changed, and the stored results {days} are not recalculated yet "
                f"({', '.join(stage for stage, _ in stale)}). Run `vc-index run`."
            )
        if missing:
            found.append(f"Not calculated up to {day}: {', '.join(missing)}. Run `vc-index run`.")
        return found

    def _holds(self, day: date) -> Iterator[str]:
        sql = """select hold_id, holds.date, string_agg(distinct index_id, ', ' order by index_id)
                 from holds join hold_moves using (hold_id)
                 where status = 'open' and holds.date <= ? group by all order by hold_id"""
        for number, first, indexes in self.db.rows(sql, [day]):
            yield (
                f"Hold {number}: the calculated levels of {indexes} from {first} on are held, and not "
                "published. See `vc-index holds`."
            )

    @cached_property
    def indexes(self) -> dict[str, Index]:
        """Those with a rulebook or with stored rows."""
        rulebooks, found = self.config.rulebooks, {}
        stored = {row.pop("index_id"): row for row in self.records("from indexes")}
        for index_id in sorted({*rulebooks, *stored}):
            row = stored.get(index_id, {})
            rulebook_id = row["parent_id"] if row.get("kind") == "vintage" else index_id
            if (rules := rulebooks.get(rulebook_id)) is None:
                found[index_id] = Index(index_id, rules=Rulebook(), rulebook_id=None, **row)
            else:  # One that is skipped has no row.
                kind = "derived" if rules.market is DERIVED else "rulebook"
                row = row or {"name": rules.name or index_id, "kind": kind}
                found[index_id] = Index(index_id, rules=rules, rulebook_id=rulebook_id, **row)
        return found

    @cached_property
    def benchmarks(self) -> list[str]:
        """The series of the feed `benchmarks`."""
        sql = f"select distinct benchmark_id from {model('stg_benchmarks')} order by all"
        return [benchmark_id for (benchmark_id,) in self.db.rows(sql)]

    def index(self, index_id: str) -> Index:
        if index_id not in self.indexes:
            hint = did_you_mean(index_id, self.indexes) or f" Use one of: {', '.join(self.indexes)}."
            raise InputError(f"There is no index {index_id!r}.{hint}")
        return self.indexes[index_id]

    @cached_property
    def _failures(self) -> dict[str, Record]:
        return {row["index_id"]: row for row in self.records("from review_failures order by date desc")}

    def failure(self, index: Index) -> str | None:
        """Why the index has stopped, if it has."""
        failed = self._failures.get(index.id)
        return f"{index.id} has no levels after {failed['date']}: {failed['message']}" if failed else None

    def why_no_levels(self, index: Index) -> str:
        if failure := self.failure(index):
            return failure
        feeds = index.rules.required_feeds
        if not index.rules.enabled:
            why = "it is switched off"
        elif mistake := dict(bookmarks.index_errors(self.db)).get(index.id):
            why = mistake.rstrip(".")
        elif index.derived:
            why = f"there is no day on which {' and '.join(index.rules.underlyings)} can be followed"
        elif self.db.value("select 1 from selections where index_id = ? limit 1", [index.id]):
            why = "no review has selected anyone"
        elif missing := [feed for feed in feeds if feed not in supplied_feeds(self.db)]:
            why = f"it needs the {' and '.join(missing)} feed{'s' * (len(missing) > 1)}"
        else:
            why = "it has had no review. `vc-index check` says whether it lacks a vendor"
        return f"{index.id} has no levels: {why}."

    def companies_on(self, day: date) -> dict[tuple[str, bool], Company]:
        """Everyone as described on a day, by id and whether it is a listed security."""
        if day not in self._companies:
            found = (Company(*row) for row in models.rows(self.db, "described_on", date=day)[1])
            self._companies[day] = {(company.id, company.listed): company for company in found}
        return self._companies[day]

    @property
    def companies(self) -> dict[tuple[str, bool], Company]:
        return self.companies_on(self.last_day or date.max)

    def company(self, company_id: str, listed: bool, day: date | None = None) -> Company:
        """As described on a day, by default the last."""
        known = self.companies_on(day) if day else self.companies
        return known.get((company_id, listed)) or Company(company_id, company_id, listed=listed)

    def listings(self, role: str) -> Iterator[tuple[str, date, date]]:
        """The first and last day of each unbroken spell of a vendor in `vendors` or `providers`."""
        since: dict[str, date] = {}
        for day, pricing in self.settings.pricing.periods:
            listed = getattr(pricing, role)
            yield from ((v, first, day - timedelta(days=1)) for v, first in since.items() if v not in listed)
            since = {vendor: since.get(vendor, day) for vendor in listed}
        yield from ((vendor, first, date.max) for vendor, first in since.items())

    def price_basis(
        self, indexes: Sequence[Index], first: date, last: date, valuations: Sequence[Record] | None = None
    ) -> pd.DataFrame:
        """A derived index has no prices of its own, and so no rows.

        `valuations` date the reports that are older than their day: company_id, vendor, date, valued_on.
        By default they are those of the project's fund marks.
        """
        from vc_index_pipeline.analysis.report import fund_valuations  # which imports this module

        if valuations is None:
            valuations = fund_valuations.valuations(self.project) if self.project else ()
        held = [index for index in indexes if not index.derived]
        prices = [
            {"index_id": index.id, "price": rules.price, **span}
            for index in held
            for span, rules in _spans(index.rules)
        ]
        vendors = [
            {"vendor": vendor, "price": price, "first_day": first, "last_day": last}
            for price, role in (("consolidated", "vendors"), ("evaluated", "providers"))
            for vendor, first, last in self.listings(role)
        ]
        return models.query(
            self.db,
            "price_basis",
            indexes=[index.id for index in held],
            price_periods=prices,
            vendor_periods=vendors,
            valuations=list(valuations),
            start_date=first,
            end_date=last,
        )


def _spans(rulebook: Rulebook) -> Iterator[tuple[dict[str, date], Rulebook]]:
    """Each period's first and last day, with its rules."""
    ends = [first - timedelta(days=1) for first, _ in rulebook.periods[1:]]
    for (first, rules), last in zip(rulebook.periods, [*ends, date.max], strict=True):
        yield {"first_day": first, "last_day": last}, rules


@contextmanager
def open_results(project: Project, say: Say, brief: bool = False, wait: bool = False) -> Iterator[Results]:
    with open_for_reading(project, say, brief, wait) as db:
        db.execute("set enable_progress_bar = false")
        yield Results(db, project)
