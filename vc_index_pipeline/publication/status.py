"""What publication is waiting for. Dagster's checks and the run's summary both show these."""

from datetime import date, datetime, time, timedelta

import pandas as pd

from vc_index_pipeline.publication import ledger, records
from vc_index_pipeline.publication.waiting import rules_of
from vc_index_pipeline.settings.calendar import last_closed_day, load_exchange
from vc_index_pipeline.stages.pipeline import Pipeline


def due_day(pipeline: Pipeline) -> date:
    """The latest business day whose daily run is due."""
    settings = pipeline.config.settings
    now = datetime.now(load_exchange(settings.calendar).timezone)
    tick = datetime.combine(pipeline.today, time.fromisoformat(settings.scheduling.daily_at), now.tzinfo)
    early = now.date() == pipeline.today and now < tick
    return last_closed_day(settings.calendar, tick - timedelta(days=early))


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
    """An index that has published counts even if it is skipped for a lost feed, until it is switched off."""
    due, rulebooks = due_day(pipeline), pipeline.config.rulebooks
    latest = pipeline.db.rows(
        """select index_id, max(date) from (
               select distinct index_id, null::date as date from index_levels
               union all select index_id, date from published_levels
           ) group by index_id order by index_id"""
    )
    wanted = {name for name, rules in rulebooks.items() if rules.enabled}
    rows = [
        (name, day, due)
        for name, day in latest
        if (day or date.min) < due and (name in wanted or rules_of(pipeline, name))
    ]
    return pd.DataFrame(rows, columns=["index_id", "published_through", "due"])


def proposed(pipeline: Pipeline, *_: date) -> pd.DataFrame:
    return records.restatement_lines(pipeline.db, "proposed").loc[:, :"cause"].drop(columns="status")
