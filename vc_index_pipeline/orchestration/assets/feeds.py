"""The assets that bring input in: the optional fetches from vendors, and the raw feeds."""

from collections.abc import Iterable, Iterator
from importlib import import_module
from typing import Any

import dagster as dg

from vc_index_pipeline.orchestration import first_partition, metadata
from vc_index_pipeline.orchestration.assets.declaring import FRESHNESS, stage_asset
from vc_index_pipeline.orchestration.namespace import Namespace
from vc_index_pipeline.orchestration.resources import as_failure
from vc_index_pipeline.orchestration.steps import materialize, open_step
from vc_index_pipeline.stages import prices

# Each source has a package under `sources/`, and a table of settings, of this name.
SOURCES = {
    "caplight": "Caplight's companies, prices, trades, orders, rounds and splits, as files under feeds/.",
    "nport": "Prices from mutual funds' marks in the SEC's Form N-PORT, as files under feeds/.",
}


def _fetch_asset(names: Namespace, source: str) -> dg.AssetsDefinition:
    """Credentials come from the environment, and not from Dagster's configuration, which the UI shows."""
    group = names.name(metadata.GROUPS["vendors"])

    @dg.asset(key=names.key(f"{source}_files"), group_name=group, description=SOURCES[source])
    def files(context: dg.AssetExecutionContext) -> dg.MaterializeResult:
        module = import_module(f"vc_index_pipeline.sources.{source}.fetch")
        with as_failure(f"{source}_files"):
            fetched = module.fetch(names.project, module.Options(), context.log.info)
        for warning in fetched.warnings:
            context.log.warning(warning)
        counts = {"companies": fetched.companies, "requests": fetched.requests}
        for kind in ("new", "corrected", "withdrawn"):
            counts[f"{kind}_rows"] = sum(getattr(change, kind) for change in fetched.changes)
        return dg.MaterializeResult(metadata=counts)

    return files


def fetch_assets(names: Namespace) -> dict[str, dg.AssetsDefinition]:
    """By source, the asset of each that the settings switch on."""
    settings = names.config.settings
    return {source: _fetch_asset(names, source) for source in SOURCES if getattr(settings, source).asset}


def feed_assets(names: Namespace, feeds_from: Iterable[Any]) -> list[dg.AssetsDefinition]:
    @stage_asset(names, prices.RAW_FEEDS, deps=feeds_from, freshness_policy=FRESHNESS)
    def raw_feeds(context: dg.AssetExecutionContext) -> Iterator:
        """Reads the new and changed files under `feeds/` into the `raw` schema, and refuses bad input."""
        with open_step(context, names, "raw_feeds", read_feeds=bool(context.selected_asset_keys)) as step:
            if step.is_materializing and (
                advice := first_partition.advice(names.partitions.start.date(), step.inputs)
            ):
                context.log.warning(advice)
            files = 'from meta.feed_files select feed, count(*) files, sum(rows)::int8 "rows" group by 1'
            yield from materialize(
                step, prices.RAW_FEEDS, feeds=metadata.as_table(step.inputs.db.frame(files))
            )

    return [raw_feeds]
