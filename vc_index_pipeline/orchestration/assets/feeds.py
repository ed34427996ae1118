"""The assets that bring input in: the optional fetches from vendors, and the raw feeds."""

from collections.abc import Iterable, Iterator
from typing import Any

import dagster as dg

from vc_index_pipeline.orchestration import metadata
from vc_index_pipeline.orchestration.assets.declaring import FRESHNESS, stage_asset
from vc_index_pipeline.orchestration.namespace import Namespace
from vc_index_pipeline.orchestration.resources import as_failure
from vc_index_pipeline.orchestration.steps import materialize, turn
from vc_index_pipeline.stages import prices


def _fetch_result(context: dg.AssetExecutionContext, fetched: Any) -> dg.MaterializeResult:
    for warning in fetched.warnings:
        context.log.warning(warning)
    counts = {"companies": fetched.companies, "requests": fetched.requests}
    for kind in ("new", "corrected", "withdrawn"):
        counts[f"{kind}_rows"] = sum(getattr(change, kind) for change in fetched.changes)
    return dg.MaterializeResult(metadata=counts)


def fetch_assets(names: Namespace) -> Iterator[tuple[str, dg.AssetsDefinition]]:
    """Each source that the settings switch on, with its asset.

    Credentials come from the environment, and not from Dagster's configuration, which the UI shows.
    """
    settings, group = names.config.settings, names.name(metadata.GROUPS["vendors"])

    @dg.asset(key=names.key("caplight_files"), group_name=group)
    def caplight_files(context: dg.AssetExecutionContext) -> dg.MaterializeResult:
        """Caplight's companies, prices, trades, orders, rounds and splits, as files under feeds/."""
        from vc_index_pipeline.sources.caplight.fetch import Options, fetch

        with as_failure("caplight_files"):
            return _fetch_result(context, fetch(names.project, Options(), context.log.info))

    @dg.asset(key=names.key("nport_files"), group_name=group)
    def nport_files(context: dg.AssetExecutionContext) -> dg.MaterializeResult:
        """Prices from mutual funds' marks in the SEC's Form N-PORT, as files under feeds/."""
        from vc_index_pipeline.sources.nport.fetch import Options, fetch

        with as_failure("nport_files"):
            return _fetch_result(context, fetch(names.project, Options(), context.log.info))

    if settings.caplight.asset:
        yield "caplight", caplight_files
    if settings.nport.asset:
        yield "nport", nport_files


def feed_assets(names: Namespace, feeds_from: Iterable[Any]) -> list[dg.AssetsDefinition]:
    @stage_asset(names, prices.RAW_FEEDS, deps=feeds_from, freshness_policy=FRESHNESS)
    def raw_feeds(context: dg.AssetExecutionContext) -> Iterator:
        """Reads the new and changed files under `feeds/` into the `raw` schema, and refuses bad input."""
        with turn(context, names, "raw_feeds", read_feeds=bool(context.selected_asset_keys)) as step:
            files = 'from meta.feed_files select feed, count(*) files, sum(rows)::int8 "rows" group by 1'
            yield from materialize(
                step, prices.RAW_FEEDS, feeds=metadata.as_table(step.inputs.db.frame(files))
            )

    return [raw_feeds]
