"""Has Dagster's backfill daemon look as soon as there is news, and not only every 30 seconds.

Looking more often at a fixed rate is no cure: each look at a twelve-year backfill takes about a second of
processor time from the run. No setting reaches this, so it relies on Dagster's internals.
"""

import sys
import time
from collections.abc import Callable
from functools import cache, partial
from threading import Event
from typing import Any

import dagster as dg
from dagster._core.execution.backfill import BulkActionsFilter, BulkActionStatus
from dagster._core.storage.dagster_run import FINISHED_STATUSES

GLANCE_SECONDS = 0.5


def news(instance: dg.DagsterInstance) -> tuple[object, ...]:
    """Changes when a backfill is launched or cancelled and, during one, when an asset or a run is done."""
    requested, cancelling = (
        instance.get_backfills_count(BulkActionsFilter(statuses=[status]))
        for status in (BulkActionStatus.REQUESTED, BulkActionStatus.CANCELING)
    )
    if not requested and not cancelling:
        return ()
    with instance.event_log_storage.index_connection() as connection:  # type: ignore[attr-defined]
        latest = connection.exec_driver_sql(
            "select max(last_materialization_timestamp) from asset_keys"
        ).scalar()
    ended = instance.get_runs_count(dg.RunsFilter(statuses=FINISHED_STATUSES))
    return requested, cancelling, instance.get_backfills_count(), latest, ended


class Alarm:
    """Stands in for the event on which the daemon sleeps. News that comes during a look is not missed."""

    def __init__(self, shutdown: Event, glance: Callable[[], object]) -> None:
        self._shutdown, self._glance, self._seen = shutdown, glance, glance()

    def wait(self, seconds: float) -> None:
        deadline, before = time.monotonic() + seconds, self._seen
        while True:
            self._seen = self._glance()
            if self._seen != before or time.monotonic() >= deadline or self._shutdown.wait(GLANCE_SECONDS):
                return


@cache
def wake_on_news() -> None:
    """Does nothing in a process that has no daemons."""
    daemons: Any = sys.modules.get("dagster._daemon.daemon")
    if daemons is None:
        return
    stock = daemons.execute_backfill_iteration_loop

    def loop(workspace: Any, logger: Any, shutdown: Event, **options: Any) -> Any:
        return stock(workspace, logger, Alarm(shutdown, partial(news, workspace.instance)), **options)

    daemons.execute_backfill_iteration_loop = loop
