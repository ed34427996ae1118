"""A run's steps, which are the stages and then publication, and what each has left to do. It only reads."""

from datetime import date, timedelta
from pathlib import Path

from vc_index_pipeline.publication import holds, index_files, ledger, pro_forma_files
from vc_index_pipeline.publication.indexes import progress
from vc_index_pipeline.stages import bookmarks, planning
from vc_index_pipeline.stages.graph import STAGES
from vc_index_pipeline.stages.indexes import INDEXES
from vc_index_pipeline.stages.stage import Inputs

PUBLISHING = (ledger.ASSET, pro_forma_files.ASSET)
# The assets of each step, in running order.
STEPS = {stage.name: list(stage.assets) for stage in STAGES} | {asset: [asset] for asset in PUBLISHING}


def pending_publication(inputs: Inputs, output: Path, last: date, incomplete_reason: str | None) -> list[str]:
    """The publishing steps that have work up to `last`, given calculated tables that are up to date."""
    # Publishing a day that waited or was held can let a pro forma through.
    if ledger.is_pending(inputs, last, incomplete_reason) or index_files.is_pending(inputs.db, output):
        return list(PUBLISHING)
    return [pro_forma_files.ASSET] if pro_forma_files.is_pending(inputs, output, last) else []


def _first_unpublished(inputs: Inputs) -> date:
    days = list(holds.held_from(inputs).values())
    for index in progress(inputs).values():
        if index.calculated_from and index.has_new_days:
            days.append(
                inputs.calendar.after(index.published_through)
                if index.published_through
                else index.calculated_from
            )
    return min(days, default=date.max)


def settled_through(inputs: Inputs, output: Path, step: str) -> date:
    """The day up to which the step has nothing left to do, and nothing waits or is held."""
    stage = next((stage for stage in STAGES if stage.name == step), INDEXES)
    calculated = planning.settled_through(inputs, stage)
    if step not in PUBLISHING:
        return calculated
    first_left = (
        _first_unpublished(inputs)
        if step == ledger.ASSET
        else pro_forma_files.first_unissued(inputs.db, output)
    )
    return min(calculated, first_left - timedelta(days=1))


def steps_with_unmarked_days(inputs: Inputs, output: Path, last: date) -> list[str]:
    """The steps that have finished days up to `last` of which Dagster has not been told."""
    noted = {step: bookmarks.unmarked_days(inputs.db, step)[0] for step in STEPS}
    return [
        step
        for step, first in noted.items()
        if first <= last and first <= settled_through(inputs, output, step)
    ]
