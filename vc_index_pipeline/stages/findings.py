"""What a person should look at after a run. Dagster's checks and the run's summary both show these."""

from datetime import date

import pandas as pd

from vc_index_pipeline.stages import coverage
from vc_index_pipeline.stages.graph import STAGES
from vc_index_pipeline.stages.pipeline import Pipeline


def alerts(pipeline: Pipeline, first: date, last: date) -> pd.DataFrame:
    """Alerts on members first, and among those jumps first, then the latest.

    A member is a company in an index before or after that day's close.
    """
    return pipeline.db.frame(
        """with alerts as (from price_alerts where date between $first and $last),
           days as (select date, lag(date) over (order by date) as before from calendar where date = session),
           closes as (
               select date, company_id, unnest([date, before]) as close from alerts join days using (date)),
           held as (
               select closes.date, closes.company_id,
                   string_agg(distinct index_id, ', ' order by index_id) as indexes
               from closes join index_constituents as members
                   on members.company_id = closes.company_id and members.date = closes.close
               group by all)
           select date, company_id, vendor, kind, message, indexes
           from alerts left join held using (date, company_id)
           order by indexes is null, kind <> 'jump', date desc, company_id, vendor, kind""",
        {"first": first, "last": last},
    )


def failed_reviews(pipeline: Pipeline, first: date, last: date) -> pd.DataFrame:
    """A failure counts on every later day too, until it is mended."""
    return pipeline.db.frame("from review_failures where date <= ? order by index_id", [last])


def stale_stages(pipeline: Pipeline, first: date, last: date) -> pd.DataFrame:
    covered = [(stage, coverage.load(pipeline.db, stage)) for stage in STAGES]
    rows = [
        (
            asset,
            pipeline.first_pending(stage, last),
            state.stored_through,
            "materialize it, or `vc-index run`",
        )
        for stage, state in covered
        if state.stale
        for asset in stage.assets
    ]
    return pd.DataFrame(rows, columns=["asset", "stale_from", "stale_to", "what_to_do"])
