"""Asset checks: a blocking schema check for every table, and checks on what was calculated."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date

import dagster as dg
import pandas as pd

from vc_index_pipeline.orchestration.specs import table_metadata
from vc_index_pipeline.publication import ledger, status
from vc_index_pipeline.publication.backlog import STEPS
from vc_index_pipeline.schemas.declaration import Table
from vc_index_pipeline.schemas.ledger import PUBLISHED_LEVELS
from vc_index_pipeline.schemas.validation import SHOWN_ROWS, SchemaViolation, validate
from vc_index_pipeline.stages import findings
from vc_index_pipeline.stages.graph import STAGES
from vc_index_pipeline.stages.pipeline import Pipeline


@dataclass(frozen=True)
class Finding:
    """A check that passes when `offending` finds no rows between two days."""

    asset: str
    name: str
    description: str
    offending: Callable[[Pipeline, date, date], pd.DataFrame]
    severity: dg.AssetCheckSeverity = dg.AssetCheckSeverity.WARN

    @property
    def key(self) -> dg.AssetCheckKey:
        return dg.AssetCheckKey(dg.AssetKey(self.asset), self.name)

    def evaluate(self, pipeline: Pipeline, first: date, last: date) -> dg.AssetCheckResult:
        return result(self.key, self.offending(pipeline, first, last), self.severity)


FINDINGS = (
    Finding(
        "price_alerts",
        "no_price_alerts",
        "No jump without an action, no vendors far apart, and no quote that is frozen, silent or outdated.",
        findings.alerts,
    ),
    Finding(
        "selections",
        "reviews_feasible",
        "Every review's limits could hold. An index whose review failed has no later levels.",
        findings.failed_reviews,
        dg.AssetCheckSeverity.ERROR,
    ),
    Finding(
        "raw_feeds",
        "nothing_left_stale",
        "No stored day is out of date with the feeds and settings.",
        findings.stale_stages,
    ),
    Finding(
        "raw_feeds",
        "prices_freshness",
        "Each feed of prices reaches the latest day whose run is due.",
        status.late_feeds,
    ),
    Finding(
        ledger.ASSET,
        "levels_freshness",
        "Each index is published up to the latest day whose run is due.",
        status.late_indexes,
    ),
    Finding(
        ledger.ASSET,
        "no_day_waiting",
        "No calculated day waits for a vendor. `publish_incomplete` in the Launchpad publishes it as it is.",
        status.waiting_days,
    ),
    Finding(
        ledger.ASSET,
        "no_restatement_proposed",
        "No correction waits for approval. The job `approve_restatement` publishes one.",
        status.proposed,
    ),
)


def schema_key(asset: str, table: Table) -> dg.AssetCheckKey:
    return dg.AssetCheckKey(dg.AssetKey(asset), f"{table.name}_schema")


def schema_keys(step: str) -> dict[dg.AssetCheckKey, Table]:
    guarded = {stage.name: stage.assets for stage in STAGES} | {
        ledger.ASSET: {ledger.ASSET: (PUBLISHED_LEVELS,)}
    }
    return {schema_key(asset, table): table for asset, own in guarded.get(step, {}).items() for table in own}


def check_specs() -> Iterator[dg.AssetCheckSpec]:
    for step in STEPS:
        for key, table in schema_keys(step).items():
            description = f"New rows of {table.name} meet its pandera schema, or they are not committed."
            yield dg.AssetCheckSpec(key.name, asset=key.asset_key, description=description, blocking=True)
    for finding in FINDINGS:
        yield dg.AssetCheckSpec(finding.name, asset=finding.asset, description=finding.description)


def result(
    key: dg.AssetCheckKey,
    offending: pd.DataFrame | None = None,
    severity: dg.AssetCheckSeverity = dg.AssetCheckSeverity.ERROR,
) -> dg.AssetCheckResult:
    found = 0 if offending is None else len(offending)
    metadata: dict[str, object] = {"offending_rows": found}
    if offending is not None and found:
        metadata["rows"] = table_metadata(offending.head(SHOWN_ROWS * 5))
    return dg.AssetCheckResult(
        passed=not found,
        asset_key=key.asset_key,
        check_name=key.name,
        severity=severity,
        metadata=metadata,  # type: ignore[arg-type]
    )


def check_stored(
    pipeline: Pipeline, key: dg.AssetCheckKey, table: Table, first: date, last: date
) -> dg.AssetCheckResult:
    """A schema check that was launched without its asset looks at the stored rows, a year at a time."""
    for year in range(max(first, pipeline.first_day).year, min(last, pipeline.last_day).year + 1):
        days = [max(first, date(year, 1, 1)), min(last, date(year, 12, 31))]
        try:
            validate(
                table, pipeline.db.frame(f"from {table.name} where {table.day_column} between ? and ?", days)
            )
        except SchemaViolation as violation:
            return result(key, violation.offending)
    return result(key)
