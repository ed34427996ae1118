"""Publishes levels. Nothing here or elsewhere updates or deletes a row of `published_levels`."""

from dataclasses import dataclass, field
from datetime import date, datetime, timedelta

import pandas as pd

from vc_index_pipeline.publication import restatements
from vc_index_pipeline.publication.waiting import WITHOUT, Arrivals, Wait, check_wait_for, rules_of
from vc_index_pipeline.schemas.ledger import PUBLISHED_LEVELS
from vc_index_pipeline.schemas.validation import validate
from vc_index_pipeline.stages import coverage, progress
from vc_index_pipeline.stages.indexes import INDEXES
from vc_index_pipeline.stages.pipeline import Pipeline
from vc_index_pipeline.stages.provenance import current_revision, utc_now

ASSET = PUBLISHED_LEVELS.name
FIRST_PUBLICATION = "first publication"


@dataclass
class NewDays:
    """The calculated days after each index's last published one."""

    rows: list[pd.DataFrame] = field(default_factory=list)  # those that may be published, with the reason
    waits: list[Wait] = field(default_factory=list)

    @property
    def first_waiting(self) -> date:
        return min((wait.date for wait in self.waits), default=date.max)


def new_days(pipeline: Pipeline, last: date, despite: str | None = None) -> NewDays:
    """With `despite`, a reason, no day waits."""
    check_wait_for(pipeline)
    unpublished = pipeline.db.frame(
        f"""select * from ({restatements.CALCULATED})
            left join (select index_id, max(date) as through from published_levels group by index_id)
                using (index_id)
            where date <= ? and coalesce(date > through, true) order by index_id, date""",
        [last],
    ).drop(columns="through")
    found = NewDays()
    if unpublished.empty:
        return found
    arrivals = Arrivals(pipeline, unpublished["date"].min().date())
    for index_id, rows in unpublished.groupby("index_id"):
        if (rules := rules_of(pipeline, index_id)) is None:
            continue
        reasons = dict.fromkeys(rows["date"].dt.date, FIRST_PUBLICATION)
        stop = date.max
        for day, vendors in arrivals.missing(rules, reasons).items():
            without = f"{FIRST_PUBLICATION}, {WITHOUT} {' and '.join(vendors)}"
            if arrivals.is_overdue(rules, day):
                reasons[day] = f"{without}, which had not come {arrivals.rules.wait_days} days later"
            elif despite:
                reasons[day] = f"{without}: {despite}"
            else:
                found.waits.append(Wait(index_id, stop := day, vendors))
                break
        if ready := sum(day < stop for day in reasons):
            found.rows.append(rows.assign(reason=list(reasons.values())).head(ready))
    return found


def is_pending(pipeline: Pipeline, last: date, despite: str | None = None) -> bool:
    """Whether `publish` would change anything, given calculated tables that are up to date."""
    return bool(new_days(pipeline, last, despite).rows) or restatements.is_pending(pipeline)


def _moment(pipeline: Pipeline) -> datetime:
    """Now, or just after the last publication if the clock has been set back."""
    latest = pipeline.db.value("select max(published_at) from published_levels") or datetime.min
    return max(utc_now(), latest + timedelta(microseconds=1))


def publish(pipeline: Pipeline, last: date, despite: str | None = None) -> NewDays:
    """Deals with corrections and publishes the new days up to `last`, in one transaction."""
    db, last = pipeline.db, min(last, pipeline.last_day)
    stored = coverage.load(db, INDEXES).stored_through or date.min
    if last >= pipeline.first_day:
        pipeline.require(ASSET, [INDEXES], max(pipeline.calendar.on_or_before(last), stored))
    with db.transaction():
        moment = _moment(pipeline)
        restatements.reconcile(pipeline, moment)
        found = new_days(pipeline, last, despite)
        if found.rows:
            rows = pd.concat(found.rows).sort_values(["date", "index_id"], ignore_index=True)
            rows = rows.assign(
                version=1, published_at=moment, revision=current_revision(db), restatement_id=float("nan")
            )
            validate(PUBLISHED_LEVELS, rows)
            db.insert(PUBLISHED_LEVELS, rows)
            progress.add_unreported(db, [ASSET], rows["date"].min().date(), rows["date"].max().date())
    return found


def approve(pipeline: Pipeline, restatement_id: int, reason: str, by: str) -> int:
    """Publishes a proposed restatement, and returns the number of levels."""
    with pipeline.db.transaction():
        return restatements.approve(pipeline, restatement_id, reason, by, _moment(pipeline))
