"""Puts one project's Dagster definitions together."""

import dagster as dg

from vc_index_pipeline.orchestration import automation
from vc_index_pipeline.orchestration.approval import approve_restatement, list_restatements
from vc_index_pipeline.orchestration.assets import pipeline_assets
from vc_index_pipeline.orchestration.launch import JOB, resources
from vc_index_pipeline.orchestration.report import report_asset
from vc_index_pipeline.project import Project
from vc_index_pipeline.publication import pro_forma_files
from vc_index_pipeline.settings.load import load_config


def build_definitions(project: Project) -> dg.Definitions:
    config = load_config(project)
    settings = config.settings
    daily_assets = pipeline_assets(settings)
    everything = dg.AssetSelection.assets(daily_assets)
    daily = dg.define_asset_job(
        JOB, everything, description="From raw feeds to published levels, for a day or a range of days."
    )
    pro_forma = dg.define_asset_job(
        "issue_pro_forma",
        dg.AssetSelection.assets(pro_forma_files.ASSET).upstream() & everything,
        description="Calculates up to a day, and issues the pro formas announced by then.",
    )
    assets = [daily_assets, report_asset()]
    jobs: list[automation.Job] = [daily, pro_forma, list_restatements, approve_restatement]
    schedules = [
        automation.daily_schedule(settings, daily),
        *automation.pro_forma_schedules(project, config, pro_forma),
    ]
    if settings.caplight.asset:
        from vc_index_pipeline.orchestration.caplight import caplight_asset

        assets.append(caplight_asset())
        jobs.append(
            dg.define_asset_job("fetch_caplight", assets[-1:], description="Writes new vendor files.")
        )
        schedules.append(automation.fetch_schedule(settings, jobs[-1]))
    return dg.Definitions(
        assets=assets,
        jobs=jobs,
        schedules=schedules,
        sensors=[automation.feed_sensor(project, settings, daily)],
        resources=resources(project),
        executor=dg.in_process_executor,
    )
