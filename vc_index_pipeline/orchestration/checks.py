"""Asset checks: a blocking schema check for every table, and checks on conditions that stand until mended.

A standing condition is judged on the whole warehouse as it is now, whatever days the run covered.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import dagster as dg
import pandas as pd

from vc_index_pipeline.orchestration import metadata
from vc_index_pipeline.orchestration.namespace import Namespace
from vc_index_pipeline.publication import ledger, records, status
from vc_index_pipeline.schemas.declaration import Table
from vc_index_pipeline.schemas.ledger import PUBLISHED_LEVELS
from vc_index_pipeline.schemas.validation import SchemaViolation, validate
from vc_index_pipeline.stages import findings
from vc_index_pipeline.stages.bookmarks import EMPTY_RANGE, Days
from vc_index_pipeline.stages.graph import STAGES
from vc_index_pipeline.stages.stage import Inputs

SHOWN_ROWS = 100
_TABLES = {asset: tables for stage in STAGES for asset, tables in stage.assets.items()} | {
    ledger.ASSET: (PUBLISHED_LEVELS,)
}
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


def open_alerts(inputs: Inputs) -> pd.DataFrame:
    reviewed = inputs.config.settings.checks.alerts_reviewed_through
    return findings.alerts(inputs.db, reviewed + timedelta(days=1) if reviewed else date.min)


def _open_holds(inputs: Inputs) -> pd.DataFrame:
    columns = ["hold_id", "index_id", "date", "level", "move"]
    return pd.DataFrame(records.hold_lines(inputs.db), columns=columns)


REVIEWS_FEASIBLE = Condition(
    "selections",
    "reviews_feasible",
    "Every review's limits could hold. An index whose review failed has no later levels.",
    lambda inputs: findings.failed_reviews(inputs.db),
    ERROR,
)
NO_LEVEL_HELD = Condition(
    ledger.ASSET,
    "no_level_held",
    "No level is held as plainly wrong. Mend the input, or launch the job `release_hold`.",
    _open_holds,
    ERROR,
    blocking=True,
)
OF_CALCULATION = (
    Condition(
        "price_alerts",
        "no_price_alerts",
        "No price looks wrong. Set `checks.alerts_reviewed_through` for the alerts that you have looked at.",
        open_alerts,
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
        "No calculated day waits for a vendor. The job `publish_incomplete` publishes it as it is.",
        status.waiting_days,
    ),
    Condition(
        ledger.ASSET,
        "no_restatement_proposed",
        "No correction waits for the job `approve_restatement` or `decline_restatement`.",
        status.proposed,
    ),
    NO_LEVEL_HELD,
)


def _judge(condition: Condition, names: Namespace, inputs: Inputs) -> dg.AssetCheckResult:
    key = dg.AssetCheckKey(names.key(condition.asset), condition.name)
    found = result(key, condition.offending(inputs), condition.severity)
    if condition is NO_LEVEL_HELD and not found.passed:
        return found.with_metadata(
            metadata.of_holds(names, records.hold_lines(inputs.db)) | {**found.metadata}
        )
    return found


def evaluate(
    conditions: Iterable[Condition], names: Namespace, context: Any, inputs: Inputs
) -> Iterator[dg.AssetCheckResult]:
    """The results of those that the step was asked for. Its log has them too."""
    passed = []
    for condition in conditions:
        if dg.AssetCheckKey(names.key(condition.asset), condition.name) in context.selected_asset_check_keys:
            yield (found := _judge(condition, names, inputs))
            if found.passed:
                passed.append(condition.name)
            else:
                rows = found.metadata["offending_rows"].value
                context.log.warning(
                    f"{condition.name} fails (offending rows: {rows}). It expects: {condition.description}"
                )
    if passed:
        context.log.info(f"Passed: {', '.join(passed)}.")


def evaluations(names: Namespace, inputs: Inputs, asset: str) -> Iterator[dg.AssetCheckEvaluation]:
    """Every check of an asset, outside its step. Rows that broke their schema were never stored."""
    results = [result(schema_key(names, asset, table)) for table in _TABLES.get(asset, ())]
    results += [_judge(c, names, inputs) for c in (*OF_CALCULATION, *OF_PUBLICATION) if c.asset == asset]
    for found in results:
        yield dg.AssetCheckEvaluation(
            names.key(asset), found.check_name or "", found.passed, found.metadata, severity=found.severity
        )


def schema_key(names: Namespace, asset: str, table: Table) -> dg.AssetCheckKey:
    return dg.AssetCheckKey(names.key(asset), f"{table.name}_schema")


def is_own_check(key: dg.AssetCheckKey) -> bool:
    """Whether a standalone project defines this check. None of them has partitions."""
    asset = key.asset_key.to_user_string()
    names = [f"{table.name}_schema" for table in _TABLES.get(asset, ())]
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
