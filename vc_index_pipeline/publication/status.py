"""What publication has done, and what it is waiting for: for checks, summaries and notifications."""

from datetime import date, datetime, time, timedelta
from typing import NamedTuple

import pandas as pd

from vc_index_pipeline.publication import ledger, records
from vc_index_pipeline.publication.indexes import progress, retired, rules_of
from vc_index_pipeline.settings.calendar import last_closed_day, load_exchange
from vc_index_pipeline.settings.model import Settings
from vc_index_pipeline.stages.stage import Inputs
from vc_index_pipeline.warehouse import models
from vc_index_pipeline.warehouse.database import Database


class Outcome(NamedTuple):
    """Each has a row for an index, with its `first_day`, `last_day` and number of `days`."""

    published: pd.DataFrame
    corrected: pd.DataFrame  # with the restatement_id
    proposed: pd.DataFrame  # likewise
    held: pd.DataFrame  # with the hold_id


def since(db: Database, moment: datetime) -> Outcome:
    """What was published or corrected from that moment on, and the new proposal and holds, if open."""
    rows = models.query(db, "publication_outcomes", since=moment).astype({"number": "Int64"})
    published, corrected, proposed, held = (
        rows[rows["outcome"] == name].drop(columns="outcome").reset_index(drop=True)
        for name in Outcome._fields
    )
    return Outcome(
        published.drop(columns="number"),
        corrected.rename(columns={"number": "restatement_id"}),
        proposed.rename(columns={"number": "restatement_id"}),
        held.rename(columns={"number": "hold_id"}),
    )


def due_day(settings: Settings, now: datetime | None = None) -> date:
    """The latest business day whose daily run is due."""
    now = now or datetime.now(load_exchange(settings.calendar).timezone)
    tick = datetime.combine(now.date(), time.fromisoformat(settings.scheduling.daily_at), now.tzinfo)
    return last_closed_day(settings.calendar, tick - timedelta(days=now < tick))


def late_feeds(inputs: Inputs) -> pd.DataFrame:
    """The feeds of prices that end before the day that is due, unless only retired indexes use them."""
    due = due_day(inputs.config.settings)
    feeds = {
        i: rules.market.price_feed
        for i in (*inputs.indexes, *progress(inputs))
        if (rules := rules_of(inputs, i))
    }
    ended = retired(inputs, due)
    unused = set(feeds.values()) - {feed for index_id, feed in feeds.items() if index_id not in ended}
    ends = sorted(item for item in inputs.priced_through.items() if item[0] not in unused)
    rows = [(feed, inputs.calendar.after(day), due) for feed, day in ends if day < due]
    return pd.DataFrame(rows, columns=["feed", "waiting_from", "waiting_to"])


def waiting_days(inputs: Inputs) -> pd.DataFrame:
    """Each index's first calculated day that waits for a vendor."""
    waits = ledger.new_days(inputs, date.max).waits
    rows = [(wait.index_id, wait.date, " and ".join(wait.vendors)) for wait in waits]
    return pd.DataFrame(rows, columns=["index_id", "waiting_from", "waiting_for"])


def late_indexes(inputs: Inputs, now: datetime | None = None) -> pd.DataFrame:
    """The indexes that are not published up to the day that is due.

    One that is skipped for a lost feed still counts if it has published, until it is switched off or retired.
    """
    due = due_day(inputs.config.settings, now)
    wanted = {name for name, rules in inputs.config.rulebooks.items() if rules.enabled}
    ended = retired(inputs, due) | {
        name for name, rules in inputs.config.rulebooks.items() if (rules.end_date or date.max) < due
    }
    rows = [
        (name, day, due)
        for name, _, _, day in models.rows(inputs.db, "publication_progress")[1]
        if (day or date.min) < due and name not in ended and (name in wanted or rules_of(inputs, name))
    ]
    return pd.DataFrame(rows, columns=["index_id", "published_through", "due"])


def proposed(inputs: Inputs) -> pd.DataFrame:
    """What the open restatement would change in each index."""
    return records.restatement_lines(inputs.db, "proposed").loc[:, :"cause"].drop(columns="status")
