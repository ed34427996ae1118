"""Which days a stage has left to calculate, and which earlier stages it is waiting for. It only reads."""

from collections.abc import Iterable
from datetime import date, timedelta

from vc_index_pipeline.errors import VcIndexError
from vc_index_pipeline.stages import coverage
from vc_index_pipeline.stages.graph import STAGES, upstream
from vc_index_pipeline.stages.stage import Inputs, Stage


def first_pending(inputs: Inputs, stage: Stage, last: date) -> date | None:
    """The first day that the stage must calculate to be right up to `last`, or None."""
    covered = coverage.load(inputs.db, stage)
    first = inputs.calendar.on_or_after(max(covered.first_unsettled, inputs.first_day))
    if covered.must_discard(inputs.last_day):
        return min(first, inputs.last_day)
    return first if first <= min(last, inputs.last_day) else None


def pending_stages(inputs: Inputs, last: date) -> dict[str, date]:
    """By name, the stages that are not right up to `last`, each with its first such day."""
    pending: dict[str, date] = {}
    for stage in STAGES:  # One that went on without a failed stage is calculated again after it.
        days = [first_pending(inputs, stage, last), *(pending.get(parent.name) for parent in upstream(stage))]
        if any(days):
            pending[stage.name] = min(filter(None, days))
    return pending


def last_to_calculate(inputs: Inputs, stage: Stage, last: date) -> date:
    """Where a calculation up to `last` really ends: past any stale day, and at the last prices at most."""
    covered = coverage.load(inputs.db, stage)
    if covered.must_discard(inputs.last_day):
        last = max(last, covered.stored_through or date.min)
    return inputs.calendar.on_or_before(min(last, inputs.last_day))


def settled_through(inputs: Inputs, stage: Stage) -> date:
    """Every day up to this one is up to date. Days before the first data have no rows to wait for."""
    valid_through = coverage.load(inputs.db, stage).valid_through or date.min
    return max(valid_through, inputs.first_day - timedelta(days=1))


def with_ancestors(stages: Iterable[Stage]) -> list[Stage]:
    """These stages and all that they rest on, in running order."""
    needed = {stage.name for stage in stages}
    for stage in reversed(STAGES):
        if stage.name in needed:
            needed |= {parent.name for parent in upstream(stage)}
    return [stage for stage in STAGES if stage.name in needed]


def behind(inputs: Inputs, stages: Iterable[Stage], last: date) -> list[Stage]:
    """Those of the stages that are missing or stale on any day up to `last`."""
    if last < inputs.first_day:
        return []
    return [stage for stage in stages if not coverage.load(inputs.db, stage).covers(last)]


def require(inputs: Inputs, parents: Iterable[Stage], last: date) -> None:
    """Raises unless `parents` are right up to `last`, and says which assets to materialize first."""
    if late := behind(inputs, parents, last):
        late = behind(inputs, with_ancestors(late), last)
        first = min(first_pending(inputs, stage, last) or last for stage in late)
        assets = ", ".join(asset for stage in late for asset in stage.assets)
        raise VcIndexError(
            f"Its input is missing or stale from {first} to {last}. Materialize {assets} for those days "
            f"first, or run `vc-index run --to {last}`."
        )
