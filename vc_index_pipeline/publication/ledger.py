"""Publishes levels. Nothing here or elsewhere updates or deletes a row of `published_levels`."""

from dataclasses import dataclass, field
from datetime import date, datetime, timedelta

import pandas as pd

from vc_index_pipeline.publication import hold_rules, holds, restatements
from vc_index_pipeline.publication.indexes import rules_of
from vc_index_pipeline.publication.waiting import Arrivals, Wait, check_wait_for
from vc_index_pipeline.schemas.ledger import PUBLISHED_LEVELS, PUBLISHED_WITHOUT
from vc_index_pipeline.stages import coverage, index_list, planning
from vc_index_pipeline.stages.indexes import INDEXES
from vc_index_pipeline.stages.revisions import current_revision, utc_now
from vc_index_pipeline.stages.stage import Inputs
from vc_index_pipeline.warehouse import models
from vc_index_pipeline.warehouse.database import Database

ASSET: str = PUBLISHED_LEVELS.name
FIRST_PUBLICATION = "first publication"


@dataclass
class NewDays:
    """The calculated days after each index's last published one."""

    rows: list[pd.DataFrame] = field(default_factory=list)  # those that may be published, with the reason
    waits: list[Wait] = field(default_factory=list)
    without: list[tuple[str, date, str]] = field(default_factory=list)  # an index, a day and a missing vendor


def new_days(inputs: Inputs, last: date, incomplete_reason: str | None = None) -> NewDays:
    """Each index's new days up to `last`, as far as its first that is held or waits for a vendor.

    With `incomplete_reason`, no day waits.
    """
    check_wait_for(inputs.config)
    unpublished, found = models.query(inputs.db, "unpublished_levels", end_date=last), NewDays()
    if unpublished.empty:
        return found
    arrivals, held_from = Arrivals(inputs, unpublished["date"].min().date()), holds.held_from(inputs)
    for index_id, rows in unpublished.groupby("index_id"):
        if (rules := rules_of(inputs, index_id)) is None:
            continue
        reasons, stop = (
            dict.fromkeys(rows["date"].dt.date, FIRST_PUBLICATION),
            held_from.get(index_id, date.max),
        )
        for day, vendors in arrivals.missing(rules, reasons).items():
            without = f"{FIRST_PUBLICATION}, without prices from {' and '.join(vendors)}"
            if arrivals.is_overdue(rules, day):
                reasons[day] = f"{without}, which had not come {arrivals.rules.wait_days} days later"
            elif incomplete_reason:
                reasons[day] = f"{without}: {incomplete_reason}"
            else:
                found.waits.append(Wait(index_id, day, vendors))
                stop = min(stop, day)
                break
            found.without += [(index_id, day, vendor) for vendor in vendors if day < stop]
        if ready := sum(day < stop for day in reasons):
            found.rows.append(rows.assign(reason=list(reasons.values())).head(ready))
    return found


def is_pending(inputs: Inputs, last: date, incomplete_reason: str | None = None) -> bool:
    """Whether `publish` would change anything, given calculated tables that are up to date."""
    differences = restatements.compare(inputs)
    return (
        holds.is_pending(inputs, differences)
        or restatements.is_pending(inputs.db, differences, holds.held_from(inputs))
        or bool(new_days(inputs, last, incomplete_reason).rows)
    )


def next_moment(db: Database) -> datetime:
    """Now, or just after the last publication if the clock has been set back."""
    latest = db.value("select max(published_at) from published_levels") or datetime.min
    return max(utc_now(), latest + timedelta(microseconds=1))


def needed_through(inputs: Inputs, last: date) -> date:
    """Publishing up to `last` compares every stored level, so all of them must be up to date."""
    stored = coverage.load(inputs.db, INDEXES).stored_through or date.min
    return planning.last_to_calculate(inputs, INDEXES, max(last, stored))


def publish(inputs: Inputs, last: date, incomplete_reason: str | None = None) -> list[Wait]:
    """Judges holds, deals with corrections and publishes the new days up to `last`, in one transaction.

    Returns the days that wait for a vendor.
    """
    planning.require(inputs, [INDEXES], needed_through(inputs, last))
    with inputs.db.transaction():
        return publish_differences(inputs, restatements.compare(inputs), last, incomplete_reason)


def publish_differences(
    inputs: Inputs, differences: pd.DataFrame, last: date, incomplete_reason: str | None = None
) -> list[Wait]:
    """The work of `publish`, inside a transaction in which `differences` were found."""
    db, moment = inputs.db, next_moment(inputs.db)
    judgement = hold_rules.judge(inputs, differences)
    holds.update(inputs, judgement.held, moment)
    notes = holds.release_notes(db, judgement.held)
    restatements.reconcile(inputs, differences, holds.held_from(inputs), notes, moment)
    found = new_days(inputs, min(last, inputs.last_day), incomplete_reason)
    if found.rows:
        rows = pd.concat(found.rows).sort_values(["date", "index_id"], ignore_index=True)
        restatements.append_to_ledger(db, rows.assign(version=1, restatement_id=float("nan")), moment, notes)
        without = pd.DataFrame(found.without, columns=PUBLISHED_WITHOUT.key)
        db.insert(PUBLISHED_WITHOUT, without.assign(revision=current_revision(db)))
        index_list.refresh(inputs)
    if judgement.warned:
        published = set(
            db.rows("select index_id, date from published_levels where published_at = ?", [moment])
        )
        holds.record_moves(db, None, (move for move in judgement.warned if move[:2] in published), moment)
    return found.waits
