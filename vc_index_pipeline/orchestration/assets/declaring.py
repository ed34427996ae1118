"""Declares a step's assets: their keys, lineage, partitions, checks and pool."""

from collections.abc import Callable, Iterable, Sequence
from datetime import timedelta
from typing import Any

import dagster as dg

from vc_index_pipeline.orchestration import checks, metadata
from vc_index_pipeline.orchestration.namespace import Namespace
from vc_index_pipeline.schemas.declaration import Table
from vc_index_pipeline.stages.graph import STAGES, code_version, upstream
from vc_index_pipeline.stages.stage import Stage

Decorator = Callable[[Callable[..., Any]], dg.AssetsDefinition]
# For the UI's health display, which knows no holidays: a long weekend is four days. The checks are exact.
FRESHNESS = dg.FreshnessPolicy.time_window(timedelta(days=5), timedelta(days=4, hours=6))


def daily_spec(
    names: Namespace, asset: str, table: Table, group: str, kind: str, **options: Any
) -> dg.AssetSpec:
    """An asset with a partition for each day. `table` is its main table, and `kind` the UI's label."""
    return dg.AssetSpec(
        names.key(asset),
        group_name=names.name(metadata.GROUPS[group]),
        partitions_def=names.partitions,
        kinds={"duckdb", kind},
        metadata=metadata.of_table(table),
        skippable=True,
        **options,
    )


def daily_step(
    names: Namespace, name: str, specs: Sequence[dg.AssetSpec], check_specs: Iterable[dg.AssetCheckSpec] = ()
) -> Decorator:
    """`dg.multi_asset`, for a step that takes any range of days in one run, in the project's pool."""
    return dg.multi_asset(
        name=names.name(name),
        specs=specs,
        check_specs=list(check_specs),
        can_subset=True,
        backfill_policy=dg.BackfillPolicy.single_run(),
        required_resource_keys={names.resource},
        pool=names.pool,
    )


def stage_asset(
    names: Namespace, stage: Stage, deps: Iterable[Any] = (), name: str | None = None, **options: Any
) -> Decorator:
    """Declares a stage's assets. They depend on the assets whose tables the stage reads, and on `deps`."""
    parents = [
        *deps,
        *(
            names.key(asset)
            for parent in upstream(stage)
            for asset, tables in parent.assets.items()
            if parent is STAGES[0] or any(table.name in stage.input_tables for table in tables)
        ),
    ]
    specs = []
    for asset, (table, *_) in stage.assets.items():
        kind, description = (
            "sql" if table.name in stage.models else "python",
            metadata.description(stage, asset),
        )
        own = {"deps": parents, "description": description, "code_version": code_version(stage), **options}
        specs.append(daily_spec(names, asset, table, stage.group, kind, **own))
        parents = [names.key(asset)]  # A stage's assets follow from one another.
    return daily_step(names, name or stage.name, specs, checks.schema_specs(names, stage.assets))
