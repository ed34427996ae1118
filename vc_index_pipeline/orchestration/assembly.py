"""Puts one project's Dagster definitions together. Nothing here sets an executor, or anything global."""

import os
from collections.abc import Iterable
from typing import Any

import dagster as dg

from vc_index_pipeline.orchestration import automation
from vc_index_pipeline.orchestration.assets.feeds import feed_assets, fetch_assets
from vc_index_pipeline.orchestration.assets.indexes import index_assets
from vc_index_pipeline.orchestration.assets.liquidity import liquidity_assets
from vc_index_pipeline.orchestration.assets.prices import price_assets
from vc_index_pipeline.orchestration.assets.publication import ledger_asset, publication_assets, report_asset
from vc_index_pipeline.orchestration.checks import calculation_checks
from vc_index_pipeline.orchestration.decisions import decision_jobs
from vc_index_pipeline.orchestration.namespace import KeyPrefix, Namespace, prefix_parts
from vc_index_pipeline.orchestration.partitions import weekday_partitions
from vc_index_pipeline.orchestration.resources import Warehouse
from vc_index_pipeline.project import Project
from vc_index_pipeline.settings.load import load_config

DAILY_JOB = "calculate_indexes"
Folder = str | os.PathLike[str] | Project


def _located(project: Folder) -> Project:
    found = project if isinstance(project, Project) else Project.locate(project)
    found.require()
    return found


def daily_assets(names: Namespace, feeds_from: Iterable[Any] = ()) -> list[dg.AssetsDefinition]:
    """The steps from raw feeds to published levels, and the checks that follow the stages."""
    return [
        *feed_assets(names, feeds_from),
        *price_assets(names),
        *liquidity_assets(names),
        *index_assets(names),
        *publication_assets(names),
        calculation_checks(names),
    ]


def assemble(names: Namespace, warehouse: Warehouse, feeds_from: Iterable[Any] = ()) -> dg.Definitions:
    fetches = fetch_assets(names)
    assets = [
        *daily_assets(names, [*feeds_from, *fetches.values()]),
        ledger_asset(names),
        report_asset(names),
    ]
    everything = dg.AssetSelection.assets(*(key for step in assets for key in step.keys))
    daily = dg.define_asset_job(
        names.name(DAILY_JOB),
        everything,
        description="From raw feeds to published levels and the report, for a day or a range of days.",
    )
    pro_forma = dg.define_asset_job(
        names.name("issue_pro_forma"),
        dg.AssetSelection.assets(names.key("pro_forma_files")).upstream() & everything,
        description="Calculates up to a day, and issues the pro formas announced by then.",
    )
    fetch_jobs = {
        source: dg.define_asset_job(
            names.name(f"fetch_{source}"), [asset], description="Writes new feed files."
        )
        for source, asset in fetches.items()
    }
    return dg.Definitions(
        assets=[*fetches.values(), *assets],
        jobs=[daily, pro_forma, *decision_jobs(names), *fetch_jobs.values()],
        schedules=[
            automation.daily_schedule(names, daily),
            *automation.pro_forma_schedules(names, pro_forma),
            *(automation.fetch_schedule(names, source, job) for source, job in fetch_jobs.items()),
        ],
        sensors=[automation.feed_sensor(names, daily)],
        resources={names.resource: warehouse},
    )


def build_definitions(
    project: Folder, *, key_prefix: KeyPrefix = None, feeds_from: Any = ()
) -> dg.Definitions:
    """One project's assets, checks, jobs, schedules and sensor, to merge with other definitions.

    `key_prefix` goes before every asset key, and before the name of every job, schedule, sensor, group, op,
    pool and resource. `feeds_from` names the assets that deliver the project's files, as Dagster's `deps`
    would: `raw_feeds` waits for them.
    """
    found = _located(project)
    names = Namespace(found, load_config(found), prefix_parts(key_prefix))
    is_one = isinstance(feeds_from, str | dg.AssetKey | dg.AssetsDefinition | dg.AssetSpec | dg.AssetDep)
    return assemble(names, Warehouse(database=str(found.warehouse)), [feeds_from] if is_one else feeds_from)


def daily_partitions(project: Folder) -> dg.TimeWindowPartitionsDefinition:
    """The partitions of the project's daily assets. An asset of yours with these can share their runs."""
    return weekday_partitions(load_config(_located(project)).settings.calendar)
