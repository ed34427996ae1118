"""What publication is waiting for. Dagster's checks and the run's summary both show these."""

from datetime import date, datetime, time

import pandas as pd

from vc_index_pipeline.publishing import ledger, records
from vc_index_pipeline.publishing.waiting import rules_of
from vc_index_pipeline.settings.calendar import load_exchange
from vc_index_pipeline.stages.pipeline import Pipeline


def due_day(pipeline: Pipeline) -> date:
    """The latest business day whose daily run is due."""
    settings = pipeline.config.settings
    now = datetime.now(load_exchange(settings.calendar).timezone)
    early = now.date() == pipeline.today and now.time() < time.fromisoformat(settings.scheduling.daily_at)
    return (
        pipeline.calendar.before(pipeline.today) if early else pipeline.calendar.on_or_before(pipeline.today)
    )


def late_feeds(pipeline: Pipeline, *_: date) -> pd.DataFrame:
    due, calendar = due_day(pipeline), pipeline.calendar
    ends = pipeline.inputs.priced_through
    rows = [(feed, calendar.after(day), due) for feed, day in sorted(ends.items()) if day < due]
    return pd.DataFrame(rows, columns=["feed", "waiting_from", "waiting_to"])


def waiting_days(pipeline: Pipeline, *_: date) -> pd.DataFrame:
    waits = ledger.new_days(pipeline, date.max).waits
    rows = [(wait.index_id, wait.date, " and ".join(wait.vendors)) for wait in waits]
    return pd.DataFrame(rows, columns=["index_id", "waiting_from", "waiting_for"])


def late_indexes(pipeline: Pipeline, *_: date) -> pd.DataFrame:
    due = due_day(pipeline)
    latest = pipeline.db.rows(
        """select index_id, (select max(date) from published_levels where index_id = calculated.index_id)
           from (select distinct index_id from index_levels) as calculated order by index_id"""
    )
    rows = [(name, day, due) for name, day in latest if (day or date.min) < due and rules_of(pipeline, name)]
    return pd.DataFrame(rows, columns=["index_id", "published_through", "due"])


def proposed(pipeline: Pipeline, *_: date) -> pd.DataFrame:
    return records.restatement_lines(pipeline.db, "proposed").loc[:, :"cause"].drop(columns="status")
