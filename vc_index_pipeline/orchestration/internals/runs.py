"""Marks and reads the partitions of runs, for which Dagster has no public way."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date

import dagster as dg

from vc_index_pipeline.orchestration.internals import does_not_fit
from vc_index_pipeline.stages.bookmarks import EMPTY_RANGE, Days

# The UI lists a job's runs by their code location, which for a standalone project `workspace.yaml` names.
STANDALONE_LOCATION = {".dagster/repository": "__repository__@vc_index"}
# The tags by which Dagster names a run's one partition, or its range.
KEY_TAG, START_TAG, END_TAG = (
    "dagster/partition",
    "dagster/asset_partition_range_start",
    "dagster/asset_partition_range_end",
)


def failed_days(instance: dg.DagsterInstance, key: dg.AssetKey) -> Days:
    """The first and last partition of the asset that Dagster shows as failed."""
    failure = [dg.DagsterRunStatus.FAILURE]
    if not instance.get_runs_count(dg.RunsFilter(statuses=failure)):
        return EMPTY_RANGE
    storage = instance.event_log_storage
    try:
        attempts = storage.get_latest_asset_partition_materialization_attempts_without_materializations(key)
    except (AttributeError, TypeError):  # A mended day then stays red until it is materialized again.
        return EMPTY_RANGE
    run_ids = sorted({run_id for run_id, _ in attempts.values()})
    failed = set(instance.get_run_ids(dg.RunsFilter(run_ids=run_ids, statuses=failure))) if run_ids else set()
    days = [date.fromisoformat(day) for day, (run_id, _) in attempts.items() if run_id in failed]
    return (min(days), max(days)) if days else EMPTY_RANGE


@contextmanager
def marking_partitions(context: dg.AssetExecutionContext, tags: dict[str, str]) -> Iterator[None]:
    """The results that the step yields in this block mark the partitions of `range_tags`.

    Dagster marks whichever partitions the run's tags name, and skips the later steps if a step yields no
    result. But a step settles fewer days than were asked for when prices have not come, and more when it
    fills a hole. So for that moment, this process's copy of the tags names the days that are really done.
    """
    live = context.run.tags
    if not isinstance(live, dict):
        raise does_not_fit("how it keeps a run's tags")
    asked = {tag: live.pop(tag) for tag in (KEY_TAG, START_TAG, END_TAG) if tag in live}
    live.update(tags)
    try:
        named = tuple(context.partition_key_range) if context.has_partition_key_range else ()
        if named != tuple(tags.values()) or context.has_partition_key:
            raise does_not_fit("how a run names its partitions")
        yield
    finally:
        for tag in tags:
            del live[tag]
        live.update(asked)
