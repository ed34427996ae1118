"""Everything that `vc_index.toml` can say, and what a project's files add up to."""

from dataclasses import dataclass
from datetime import date
from fnmatch import fnmatchcase
from typing import Any

from pydantic import Field, field_validator

from vc_index_pipeline.errors import did_you_mean
from vc_index_pipeline.methodology.rules.alerts import Alerts
from vc_index_pipeline.methodology.rules.holds import Holds
from vc_index_pipeline.methodology.rules.markets import PRIVATE
from vc_index_pipeline.methodology.rules.parameters import Liquidity, Pricing
from vc_index_pipeline.methodology.rules.rulebook import Rulebook
from vc_index_pipeline.methodology.rules.section import NonNegative, Section
from vc_index_pipeline.schemas.feeds import FEEDS
from vc_index_pipeline.settings.calendar import CalendarSettings
from vc_index_pipeline.settings.caplight import Caplight
from vc_index_pipeline.settings.checks import Checks
from vc_index_pipeline.settings.nport import Nport
from vc_index_pipeline.settings.operations import Arrival, Publication, Scheduling
from vc_index_pipeline.settings.sources import Limits, Source


class WarehouseSettings(Section):
    lock_timeout_seconds: NonNegative = Field(1800.0, description="How long a writer waits for another.")
    memory_limit_mb: int = Field(
        1000,
        ge=200,
        description="The memory that DuckDB may use. Past it, DuckDB uses the disk.",
    )


class Settings(Section):
    simulated: bool = Field(False, description="The feeds are simulated, and results are labelled so.")
    calendar: CalendarSettings = CalendarSettings()
    pricing: Pricing = Pricing()
    liquidity: Liquidity = Liquidity()
    alerts: Alerts = Alerts()
    arrival: Arrival = Arrival()
    scheduling: Scheduling = Scheduling()
    publication: Publication = Publication()
    holds: Holds = Holds()
    checks: Checks = Checks()
    caplight: Caplight = Caplight()
    nport: Nport = Nport()
    warehouse: WarehouseSettings = WarehouseSettings()
    limits: Limits = Limits()
    sources: dict[str, Source] = Field({}, description="How to read files that have a layout of their own.")
    indexes: dict[str, dict[str, Any]] = Field({}, description="New indexes, and changes to built-in ones.")

    @field_validator("sources")
    @classmethod
    def _each_has_files(cls, sources: dict[str, Source]) -> dict[str, Source]:
        for name, source in sources.items():
            if not source.files and name not in FEEDS:
                hint = did_you_mean(name, FEEDS)
                raise ValueError(f'{name!r} is no feed, so it needs files = "FEED/PATTERN".{hint}')
        return sources


@dataclass(frozen=True)
class Config:
    settings: Settings
    rulebooks: dict[str, Rulebook]
    built_in: frozenset[str]

    def launcher_of(self, index_id: str) -> str | None:
        """The index that would launch a vintage with this id, for settings that name one before it exists."""
        parent, _, month = index_id.rpartition("_vintage_")
        launches = parent in self.rulebooks and any(r.vintages_from for r in self.rulebooks[parent].versions)
        return parent if launches and fnmatchcase(month, "[0-9][0-9][0-9][0-9]_[01][0-9]") else None

    def vendors_of(self, rules: Rulebook, day: date = date.max) -> list[str]:
        """The vendors whose reports price an index of private companies on a day."""
        pricing, rules = self.settings.pricing.on(day), rules.on(day)
        if rules.market is not PRIVATE:
            return []
        return {"consolidated": pricing.vendors, "modelled": pricing.listed}.get(
            rules.price, pricing.providers
        )

    @property
    def vendors(self) -> list[str]:
        """Every vendor that a price is made from on some day."""
        return list(dict.fromkeys(v for pricing in self.settings.pricing.versions for v in pricing.listed))
