"""What a run has left to do: the stages and the publishing steps, each with the first day concerned."""

from datetime import date

from vc_index_pipeline.publication import index_files, ledger, pro_forma_files
from vc_index_pipeline.settings.calendar import last_closed_day
from vc_index_pipeline.stages import progress
from vc_index_pipeline.stages.graph import STAGES
from vc_index_pipeline.stages.pipeline import Pipeline

PUBLISHING = (ledger.ASSET, pro_forma_files.ASSET)
# The assets of each step, in running order.
STEPS = {stage.name: list(stage.assets) for stage in STAGES} | {asset: [asset] for asset in PUBLISHING}


def to_calculate(pipeline: Pipeline, last: date) -> dict[str, date]:
    return {stage.name: day for stage in STAGES if (day := pipeline.first_pending(stage, last))}


def to_publish(pipeline: Pipeline, last: date, despite: str | None) -> dict[str, date]:
    """Given calculated tables that are up to date."""
    levels = ledger.is_pending(pipeline, last, despite)
    pending = {
        ledger.ASSET: levels or index_files.is_pending(pipeline),
        # Publishing a day that waited can release a pro forma.
        pro_forma_files.ASSET: bool(levels and despite) or pro_forma_files.is_pending(pipeline, last),
    }
    return {asset: last for asset, is_pending in pending.items() if is_pending}


def to_report(pipeline: Pipeline, last: date) -> list[str]:
    """The steps with days whose status Dagster has not been told."""
    closed = min(last_closed_day(pipeline.config.settings.calendar), last)
    return [step for step, (first, _) in progress.unreported(pipeline.db).items() if first <= closed]
