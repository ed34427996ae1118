"""Puts one project's Dagster definitions together. Nothing here sets an executor, or anything global."""

import os
import re
from collections.abc import Iterable
from typing import Any

import dagster as dg

from vc_index_pipeline.errors import InputError, did_you_mean
from vc_index_pipeline.orchestration import automation
from vc_index_pipeline.orchestration.assets.checks import calculation_checks
from vc_index_pipeline.orchestration.assets.feeds import feed_assets, fetch_assets
from vc_index_pipeline.orchestration.assets.indexes import calculation_assets
from vc_index_pipeline.orchestration.assets.liquidity import liquidity_assets
from vc_index_pipeline.orchestration.assets.prices import price_assets
from vc_index_pipeline.orchestration.assets.publication import ledger_asset, publication_assets
from vc_index_pipeline.orchestration.assets.status import index_asset, report_asset, status_asset
from vc_index_pipeline.orchestration.decisions import decision_jobs
from vc_index_pipeline.orchestration.delivery import delivery_asset
from vc_index_pipeline.orchestration.namespace import KeyPrefix, Namespace, prefix_parts
from vc_index_pipeline.orchestration.notifications import failure_sensor, notifying
from vc_index_pipeline.orchestration.resources import Warehouse
from vc_index_pipeline.project import Project
from vc_index_pipeline.settings.load import load_config
from vc_index_pipeline.settings.model import Config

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
        *calculation_assets(names),
        *publication_assets(names),
        calculation_checks(names),
    ]


def assemble(names: Namespace, warehouse: Warehouse, feeds_from: Iterable[Any] = ()) -> dg.Definitions:
    fetches = fetch_assets(names)
    assets = [
        *daily_assets(names, [*feeds_from, *fetches.values()]),
        ledger_asset(names),
        delivery_asset(names),
        status_asset(names),
        report_asset(names),
        *(index_asset(names, index_id) for index_id in names.index_assets),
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
    jobs: list[automation.Job] = [daily, pro_forma, *decision_jobs(names), *fetch_jobs.values()]
    return dg.Definitions(
        assets=notifying(names, [*fetches.values(), *assets]),
        jobs=jobs,
        schedules=[
            automation.daily_schedule(names, daily),
            *automation.pro_forma_schedules(names, pro_forma),
            *(automation.fetch_schedule(names, source, job) for source, job in fetch_jobs.items()),
        ],
        sensors=[automation.feed_sensor(names, daily), failure_sensor(names, jobs)],
        resources={names.resource: warehouse},
    )


def _known_indexes(config: Config, wanted: str | Iterable[str]) -> tuple[str, ...]:
    ids = tuple(dict.fromkeys([wanted] if isinstance(wanted, str) else wanted))
    parents = [
        index_id
        for index_id, rules in config.rulebooks.items()
        if any(v.vintages_from for v in rules.versions)
    ]
    for index_id in ids:
        is_vintage = any(re.fullmatch(rf"{parent}_vintage_\d{{4}}_\d\d", str(index_id)) for parent in parents)
        if index_id not in config.rulebooks and not is_vintage:
            raise InputError(
                f"index_assets: {index_id!r} is no index.{did_you_mean(str(index_id), config.rulebooks)}"
            )
    return ids


def build_definitions(
    project: Folder,
    *,
    key_prefix: KeyPrefix = None,
    feeds_from: Any = (),
    index_assets: str | Iterable[str] = (),
) -> dg.Definitions:
    """One project's assets, checks, jobs, schedules and sensor, to merge with other definitions.

    `key_prefix` goes before every asset key, and before the name of every job, schedule, sensor, group, op,
    pool and resource. `feeds_from` names the assets that deliver the project's files, as Dagster's `deps`
    would: `raw_feeds` waits for them. Each id in `index_assets` gets an asset `published/ID`, which no other
    index's hold fails.
    """
    found = _located(project)
    config = load_config(found)
    names = Namespace(
        found, config, prefix_parts(key_prefix), index_assets=_known_indexes(config, index_assets)
    )
    is_one = isinstance(feeds_from, str | dg.AssetKey | dg.AssetsDefinition | dg.AssetSpec | dg.AssetDep)
    return assemble(names, Warehouse(database=str(found.warehouse)), [feeds_from] if is_one else feeds_from)


def daily_partitions(project: Folder) -> dg.TimeWindowPartitionsDefinition:
    """The partitions of the project's daily assets. An asset of yours with these can share their runs."""
    found = _located(project)
    return Namespace(found, load_config(found)).partitions
