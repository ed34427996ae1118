"""Runs a project's Dagster jobs, and says what the Dagster UI would show of it."""

from contextlib import contextmanager

import dagster as dg

from vc_index_pipeline import build_definitions, daily_partitions
from vc_index_pipeline.orchestration.launch import open_instance

DONE, FAILED = "MATERIALIZED", "FAILED"
QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


@contextmanager
def instance_of(folder):
    """The project's own instance, without the processes that capture output."""
    with open_instance(folder.project, None) as instance:
        yield instance


def days(first, last):
    """The tags of a run over a range of partitions."""
    return {"dagster/asset_partition_range_start": first, "dagster/asset_partition_range_end": last}


def execute(folder, job="calculate_indexes", ops=None, assets=None, definitions=None, **options):
    """Runs a job in this process. `assets` narrows it, and `definitions` replaces the project's own."""
    resolved = (definitions or build_definitions(folder.root)).resolve_job_def(job)
    selection = [dg.AssetKey.from_user_string(asset) for asset in assets] if assets else None
    with instance_of(folder) as instance:
        return resolved.execute_in_process(
            QUIET | {"ops": ops or {}},
            instance=instance,
            raise_on_error=False,
            asset_selection=selection,
            **options,
        )


def failed_checks(result):
    return {check.check_name: check for check in result.get_asset_check_evaluations() if not check.passed}


def failures(result):
    """Each failed step's message."""
    failed = result.get_step_failure_events()
    return {event.step_key: event.step_failure_data.user_failure_data.description for event in failed}


def partition_status(folder, asset, keys):
    """Each day's status: MATERIALIZED, FAILED, IN_PROGRESS or None."""
    with instance_of(folder) as instance:
        key = dg.AssetKey.from_user_string(asset)
        found = instance.get_status_by_partition(key, keys, daily_partitions(folder.root)) or {}
    return [found.get(day) and found[day].name for day in keys]


def shown(folder, asset="index_status"):
    """The metadata of the asset's latest materialization, with tables as lists of rows."""
    with instance_of(folder) as instance:
        event = instance.get_latest_materialization_event(dg.AssetKey.from_user_string(asset))
    return {
        label: [record.data for record in value.records] if hasattr(value, "records") else value.value
        for label, value in event.asset_materialization.metadata.items()
    }


def check_passes(folder, name, asset="published_levels"):
    with instance_of(folder) as instance:
        key = dg.AssetCheckKey(dg.AssetKey(asset), name)
        return instance.get_latest_asset_check_evaluation_record(key).evaluation.passed


def run_statuses(folder):
    with instance_of(folder) as instance:
        return [run.status.name for run in reversed(instance.get_runs())]
