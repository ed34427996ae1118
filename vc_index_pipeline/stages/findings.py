"""What a person should look at after a run. Dagster's checks and the run's summary both show these."""

from datetime import date

import pandas as pd

from vc_index_pipeline.errors import VcIndexError
from vc_index_pipeline.stages import bookmarks, coverage, planning
from vc_index_pipeline.stages.graph import STAGES
from vc_index_pipeline.stages.stage import Inputs
from vc_index_pipeline.warehouse import models
from vc_index_pipeline.warehouse.database import Database


class IndexStopped(VcIndexError):
    """An index is held, or a review of it has failed. The other indexes are not affected."""


def alerts(db: Database, first: date) -> pd.DataFrame:
    """The price alerts from `first` on, the most pressing first."""
    return models.query(db, "alerts_on_members", start_date=first)


def failed_reviews(db: Database) -> pd.DataFrame:
    """The indexes that have stopped, or have a mistake that will stop them. That has no date yet."""
    failed = db.frame("from review_failures")
    days = dict(zip(failed["index_id"], failed["date"], strict=True))
    if errors := [(name, days.get(name, pd.NaT), why) for name, why in bookmarks.index_errors(db)]:
        explained = failed["index_id"].isin([name for name, *_ in errors])
        failed = pd.DataFrame([*failed[~explained].itertuples(index=False), *errors], columns=failed.columns)
    return failed.sort_values("index_id", kind="stable", ignore_index=True)


def describe_failures(failed: pd.DataFrame) -> str:
    return "\n".join(
        f"{r.index_id}{'' if pd.isna(r.date) else f' has no levels after {r.date.date()}'}: {r.message}"
        for r in failed.itertuples()
    )


def stale_assets(inputs: Inputs) -> pd.DataFrame:
    """The assets with stored days that the feeds, settings or code have outdated."""
    advice = "materialize it, or `vc-index run`"
    rows = [
        (asset, planning.first_pending(inputs, stage, date.max), covered.stored_through, advice)
        for stage in STAGES
        if (covered := coverage.load(inputs.db, stage)).stale
        for asset in stage.assets
    ]
    return pd.DataFrame(rows, columns=["asset", "stale_from", "stale_to", "what_to_do"])
