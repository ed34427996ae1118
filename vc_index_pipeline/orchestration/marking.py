"""Which partitions a step may mark as done: those that it has settled, and those that wait for prices."""

from collections.abc import Iterable
from datetime import date, timedelta
from typing import NamedTuple

import dagster as dg

from vc_index_pipeline.orchestration.internals.runs import failed_days
from vc_index_pipeline.orchestration.namespace import Namespace
from vc_index_pipeline.orchestration.partitions import Request
from vc_index_pipeline.publication import holds, ledger
from vc_index_pipeline.publication.steps import PUBLISHING, settled_through
from vc_index_pipeline.stages import bookmarks
from vc_index_pipeline.stages.indexes import INDEXES
from vc_index_pipeline.stages.stage import Inputs

WAITING = {"status": dg.MetadataValue.text("Empty: waiting for prices. It is run again when they come.")}
_ONE_DAY = timedelta(days=1)


class Marks(NamedTuple):
    first: date
    settled: date  # The days after it, up to `last`, are waiting.
    last: date

    def forget(self, inputs: Inputs, step: str) -> None:
        """Notes that Dagster knows of the settled days. A waiting one is marked again once it is settled."""
        first, last = bookmarks.unmarked_days(inputs.db, step)
        bookmarks.set_unmarked_days(inputs.db, step, max(first, self.settled + _ONE_DAY), last)


def _waiting_through(names: Namespace, inputs: Inputs, step: str, settled: date) -> date:
    """The last day up to which nothing but missing prices keeps the step from going on."""
    if settled >= inputs.last_day:
        return date.max
    if step not in PUBLISHING:
        return date.min
    calculated = settled_through(inputs, names.project.output, INDEXES.name)
    held = [day - _ONE_DAY for day in holds.held_from(inputs).values()]
    return min([*held, date.max if calculated >= inputs.last_day else calculated])


def days_to_mark(
    names: Namespace,
    inputs: Inputs,
    instance: dg.DagsterInstance,
    step: str,
    keys: Iterable[dg.AssetKey],
    request: Request,
) -> Marks:
    """The days that were asked for, changed or shown as failed, as far as they are now settled.

    A waiting day is marked only where it would otherwise be red: in a backfill, which Dagster fails if a day
    is left out, and after a run that failed.
    """
    calendar, settled = inputs.calendar, settled_through(inputs, names.project.output, step)
    failed = [failed_days(instance, key) for key in keys]
    spans = [request.partitions, *failed]
    red_through = max(last for _, last in (spans if request.is_backfill else failed))
    first, last = bookmarks.unmarked_days(inputs.db, step)
    if first <= last:
        spans.append((calendar.before(first) + _ONE_DAY, last))  # with any holiday that precedes them
    # A holiday after the settled days has no rows to wait for.
    done = last = min(max(last for _, last in spans), calendar.after(settled) - _ONE_DAY)
    first = min(first for first, _ in spans)
    if red_through > done:
        last = max(done, min(red_through, _waiting_through(names, inputs, step, settled)))
    # Without a marked day, Dagster would skip the steps that follow, and not show a hold's failed check.
    if first > last and (step not in PUBLISHING or (step == ledger.ASSET and holds.held_from(inputs))):
        first = calendar.on_or_before(last)
    return Marks(first, done, last)
