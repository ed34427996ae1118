"""`vc-index run`."""

from argparse import Namespace
from datetime import date

from vc_index_pipeline.cli.printing import progress
from vc_index_pipeline.cli.summary import summarise
from vc_index_pipeline.errors import InputError
from vc_index_pipeline.project import Project
from vc_index_pipeline.settings.load import load_config
from vc_index_pipeline.stages.graph import STAGES
from vc_index_pipeline.stages.pipeline import open_pipeline
from vc_index_pipeline.warehouse.lock import writer_lock

PURPOSE = "vc-index run"


def run(project: Project, first: date | None = None, last: date | None = None) -> None:
    if first and last and first > last:
        raise InputError(f"--from {first} is after --to {last}. Swap them.")
    settings = load_config(project).settings
    with writer_lock(project, PURPOSE, settings.warehouse.lock_timeout_seconds, progress):
        # Dagster wants the range before the run starts, and the range depends on what the files changed.
        with open_pipeline(project, PURPOSE, progress) as pipeline:
            for warning in pipeline.warnings:
                progress(f"warning: {warning}")
            calendar, last_day = pipeline.calendar, pipeline.last_day
            if max(first or date.min, last or date.min) > last_day:
                progress(f"The days after {last_day} are waiting for prices.")
            end = calendar.on_or_before(min(last or last_day, last_day))
            pending = {stage.name: pipeline.first_pending(stage, end) for stage in STAGES}
            forced = first is not None and bool(calendar.between(max(first, pipeline.first_day), end))
            starts = [day for day in (*pending.values(), first if forced else None) if day]
            start = min(max(min(starts), pipeline.first_day), end) if starts else None
        if start:
            from vc_index_pipeline.orchestration.launch import launch  # importing Dagster takes a second
            from vc_index_pipeline.orchestration.partitions import range_tags

            assets = [asset for stage in STAGES if forced or pending[stage.name] for asset in stage.assets]
            launch(project, assets, range_tags(settings.calendar, start, end), progress)
        with open_pipeline(project, PURPOSE, progress, read_feeds=False) as pipeline:
            summarise(pipeline, start)


def main(project: Project, arguments: Namespace) -> None:
    run(project, arguments.first, arguments.last)
