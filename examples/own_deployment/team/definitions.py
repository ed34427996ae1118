"""The code location: two projects, each between a delivery and a load into PostgreSQL, run on Celery."""

from pathlib import Path

import dagster as dg
from dagster_celery import celery_executor

from team.deliveries import delivery_asset
from team.loading import LevelsDatabase, loading_asset
from vc_index_pipeline import build_definitions

ROOT = Path(__file__).parent.parent
US, UK = ROOT / "projects/us", ROOT / "projects/uk"


def around(project: Path, daily_rise: float) -> dg.Definitions:
    """The team's assets before and after a project, and a job that runs from the one to the other."""
    delivery, loading = delivery_asset(project, daily_rise), loading_asset(project)
    selection = dg.AssetSelection.key_prefixes(project.name) | dg.AssetSelection.assets(delivery, loading)
    job = dg.define_asset_job(f"deliver_and_publish_{project.name}", selection)
    return dg.Definitions(assets=[delivery, loading], jobs=[job])


defs = dg.Definitions.merge(
    build_definitions(US, key_prefix="us", feeds_from=[dg.AssetKey(["deliveries", "us"])]),
    dg.load_from_defs_folder(path_within_project=ROOT),  # The other project is in defs/uk/defs.yaml.
    around(US, daily_rise=0.01),
    around(UK, daily_rise=0.002),
    dg.Definitions(
        resources={"levels_database": LevelsDatabase(url=dg.EnvVar("LEVELS_POSTGRES_URL"))},
        executor=celery_executor.configured(
            {"broker": {"env": "CELERY_BROKER_URL"}, "backend": {"env": "CELERY_RESULT_BACKEND"}}
        ),
    ),
)
