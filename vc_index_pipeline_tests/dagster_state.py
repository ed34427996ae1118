"""What the Dagster UI would show of a project."""

import os
from contextlib import contextmanager

import dagster as dg

from vc_index_pipeline.orchestration.launch import prepare_home
from vc_index_pipeline.orchestration.partitions import business_days
from vc_index_pipeline.settings.load import load_config


@contextmanager
def instance_of(folder):
    prepare_home(folder.project)
    with dg.DagsterInstance.from_config(os.environ["DAGSTER_HOME"]) as instance:
        yield instance


def partition_status(folder, asset, days):
    """Each day's status: MATERIALIZED, FAILED, IN_PROGRESS or None."""
    partitions = business_days(load_config(folder.project).settings.calendar)
    with instance_of(folder) as instance:
        found = instance.get_status_by_partition(dg.AssetKey(asset), days, partitions)
    return [found[day] and found[day].name for day in days]


def run_statuses(folder):
    with instance_of(folder) as instance:
        return [run.status.name for run in reversed(instance.get_runs())]
