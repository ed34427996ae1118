"""Asset checks: a blocking schema check for every table, and checks on conditions that stand until mended.

A standing condition is judged on the whole warehouse as it is now, whatever days the run covered.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date, timedelta

import dagster as dg
import pandas as pd

from vc_index_pipeline.orchestration import metadata
from vc_index_pipeline.orchestration.namespace import Namespace
from vc_index_pipeline.orchestration.resources import Warehouse, as_failure
from vc_index_pipeline.publication import ledger, records, status
from vc_index_pipeline.schemas.declaration import Table
from vc_index_pipeline.schemas.ledger import PUBLISHED_LEVELS
from vc_index_pipeline.schemas.validation import SchemaViolation, validate
from vc_index_pipeline.stages import findings
from vc_index_pipeline.stages.bookmarks import EMPTY_RANGE, Days
from vc_index_pipeline.stages.graph import STAGES
from vc_index_pipeline.stages.stage import Inputs

SHOWN_ROWS = 100
WARN, ERROR = dg.AssetCheckSeverity.WARN, dg.AssetCheckSeverity.ERROR


def result(
    key: dg.AssetCheckKey, offending: pd.DataFrame | None = None, severity: dg.AssetCheckSeverity = ERROR
) -> dg.AssetCheckResult:
    """Passes if there are no offending rows, and otherwise shows the first of them."""
    found = 0 if offending is None else len(offending)
    shown = {"rows": metadata.as_table(offending.head(SHOWN_ROWS))} if offending is not None and found else {}
    return dg.AssetCheckResult(
        passed=not found,
        asset_key=key.asset_key,
        check_name=key.name,
        severity=severity,
        metadata={"offending_rows": found, **shown},
    )


@dataclass(frozen=True)
class Condition:
    """A check that passes when `offending` finds no rows."""

    asset: str
    name: str
    description: str
    offending: Callable[[Inputs], pd.DataFrame]
    severity: dg.AssetCheckSeverity = WARN
    blocking: bool = False

    def spec(self, names: Namespace, after: Iterable[str] = ()) -> dg.AssetCheckSpec:
        return dg.AssetCheckSpec(
            self.name,
            asset=names.key(self.asset),
            description=self.description,
            blocking=self.blocking,
            additional_deps=[names.key(asset) for asset in after if asset != self.asset],
        )


def _unreviewed_alerts(inputs: Inputs) -> pd.DataFrame:
    reviewed = inputs.config.settings.checks.alerts_reviewed_through
    return findings.alerts(inputs.db, reviewed + timedelta(days=1) if reviewed else date.min)


def _open_holds(inputs: Inputs) -> pd.DataFrame:
    columns = ["hold_id", "index_id", "date", "level", "move", "cause"]
    return pd.DataFrame(records.hold_lines(inputs.db), columns=columns)


REVIEWS_FEASIBLE = Condition(
    "selections",
    "reviews_feasible",
    "Every review's limits could hold. An index whose review failed has no later levels.",
    lambda inputs: findings.failed_reviews(inputs.db),
    ERROR,
)
OF_CALCULATION = (
    Condition(
        "price_alerts",
        "no_price_alerts",
        "No price looks wrong. Set `checks.alerts_reviewed_through` for the alerts that you have looked at.",
        _unreviewed_alerts,
    ),
    Condition(
        "raw_feeds",
        "nothing_left_stale",
        "No stored day is out of date with the feeds and settings.",
        findings.stale_assets,
    ),
    Condition(
        "raw_feeds",
        "prices_freshness",
        "Each feed of prices reaches the latest day whose run is due.",
        status.late_feeds,
    ),
    REVIEWS_FEASIBLE,
)
OF_PUBLICATION = (
    Condition(
        ledger.ASSET,
        "levels_freshness",
        "Each index is published up to the latest day whose run is due.",
        status.late_indexes,
    ),
    Condition(
        ledger.ASSET,
        "no_day_waiting",
        "No calculated day waits for a vendor. `publish_incomplete` in the Launchpad publishes it as it is.",
        status.waiting_days,
    ),
    Condition(
        ledger.ASSET,
        "no_restatement_proposed",
        "No correction waits for approval. The job `approve_restatement` publishes one.",
        status.proposed,
    ),
    Condition(
        ledger.ASSET,
        "no_level_held",
        "No level is held as plainly wrong. Mend the input, or launch the job `release_hold`.",
        _open_holds,
        ERROR,
        blocking=True,
    ),
)


def evaluate(
    conditions: Iterable[Condition], names: Namespace, selected: Iterable[dg.AssetCheckKey], inputs: Inputs
) -> Iterator[dg.AssetCheckResult]:
    for condition in conditions:
        if (key := dg.AssetCheckKey(names.key(condition.asset), condition.name)) in selected:
            yield result(key, condition.offending(inputs), condition.severity)


def calculation_checks(names: Namespace) -> dg.AssetsDefinition:
    """A step after the last stage. Nothing waits for it, so one stopped index does not stop the others."""
    calculated = [asset for stage in STAGES for asset in stage.assets]

    @dg.multi_asset_check(
        name=names.name("checks"),
        specs=[condition.spec(names, after=calculated) for condition in OF_CALCULATION],
        can_subset=True,
        required_resource_keys={names.resource},
        pool=names.pool,
    )
    def checks(context: dg.AssetCheckExecutionContext) -> Iterable[dg.AssetCheckResult]:
        warehouse: Warehouse = getattr(context.resources, names.resource)
        purpose, log = f"checks in Dagster run {context.run.run_id}", context.log
        with as_failure("checks"), warehouse.locked(purpose, log.info, log.warning, False) as inputs:
            for found in evaluate(OF_CALCULATION, names, context.selected_asset_check_keys, inputs):
                yield found
                if found.check_name == REVIEWS_FEASIBLE.name and not found.passed:
                    raise findings.IndexStopped(
                        findings.describe_failures(findings.failed_reviews(inputs.db))
                    )

    return checks


def schema_key(names: Namespace, asset: str, table: Table) -> dg.AssetCheckKey:
    return dg.AssetCheckKey(names.key(asset), f"{table.name}_schema")


def is_own_check(key: dg.AssetCheckKey) -> bool:
    """Whether a standalone project defines this check. None of them has partitions."""
    tables = {asset: own for stage in STAGES for asset, own in stage.assets.items()}
    asset = key.asset_key.to_user_string()
    names = [
        f"{table.name}_schema" for table in (tables | {ledger.ASSET: (PUBLISHED_LEVELS,)}).get(asset, ())
    ]
    return key.name in (*names, *(c.name for c in (*OF_CALCULATION, *OF_PUBLICATION) if c.asset == asset))


def schema_specs(names: Namespace, tables: Mapping[str, Iterable[Table]]) -> list[dg.AssetCheckSpec]:
    return [
        dg.AssetCheckSpec(
            schema_key(names, asset, table).name,
            asset=names.key(asset),
            description=f"New rows of {table.name} meet its schema, or they are not committed.",
            blocking=True,
        )
        for asset, own in tables.items()
        for table in own
    ]


def stored_violations(inputs: Inputs, table: Table, days: Days) -> pd.DataFrame | None:
    """A schema check that was launched without its asset looks at the stored rows, a year at a time."""
    first, last = (date.min, date.max) if days == EMPTY_RANGE else days
    for year in range(max(first, inputs.first_day).year, min(last, inputs.last_day).year + 1):
        span = [max(first, date(year, 1, 1)), min(last, date(year, 12, 31))]
        try:
            validate(
                table, inputs.db.frame(f"from {table.name} where {table.day_column} between ? and ?", span)
            )
        except SchemaViolation as violation:
            return violation.offending
    return None
