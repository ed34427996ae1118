"""Puts one project's Dagster definitions together."""

import dagster as dg

from vc_index_pipeline.orchestration.assets import pipeline_assets
from vc_index_pipeline.orchestration.partitions import business_days
from vc_index_pipeline.orchestration.resources import Warehouse
from vc_index_pipeline.project import Project
from vc_index_pipeline.settings.load import load_config
from vc_index_pipeline.warehouse.lock import Say

JOB = "calculate_indexes"


def build_definitions(project: Project, echo: Say | None = None) -> dg.Definitions:
    """`echo` also receives the progress messages that go to Dagster's log."""
    config = load_config(project)
    job = dg.define_asset_job(
        JOB, description="From raw feeds to index levels, for a day or a range of days."
    )
    return dg.Definitions(
        assets=[pipeline_assets(business_days(config.settings.calendar), echo)],
        jobs=[job],
        resources={"warehouse": Warehouse(database=str(project.warehouse))},
        executor=dg.in_process_executor,
    )
