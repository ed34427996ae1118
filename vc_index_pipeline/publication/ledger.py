"""Publication's state machine. Nothing here or elsewhere updates or deletes a row of `published_levels`.

A day of an index:

    calculated -> waiting     a vendor's prices have not come                  `waiting`
               -> held        it breaks a rule, or an earlier day does         `holds`
               -> published   neither, and its underlyings' days are published
    waiting    -> published   the prices come, enough days pass, or someone gives a reason
    held       -> published   the input is mended, or the hold is released     `decisions.release`

A published day whose level has changed:

    recent     -> automatic   published at once, unless it is held             `restatements.correct`
    older      -> proposed                                                     `restatements.propose`
    proposed   -> approved    the corrected levels are published               `decisions.approve`
               -> declined    the published ones stand; later days are scaled  `decisions.decline`
               -> lapsed      its figures have changed

`publish_differences` makes every transition that needs no person, and each decision ends by calling it.
"""

from bisect import bisect_left
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta

import pandas as pd

from vc_index_pipeline.publication import hold_rules, holds, restatements
from vc_index_pipeline.publication.indexes import (
    progress,
    rules_of,
    underlyings,
    underlyings_first,
    with_derived,
)
from vc_index_pipeline.publication.waiting import Arrivals, Wait, check_wait_for
from vc_index_pipeline.schemas.ledger import MAX_LEVEL, PUBLISHED_LEVELS, PUBLISHED_WITHOUT, SERIES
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

    rows: pd.DataFrame = field(default_factory=pd.DataFrame)  # those that may be published, with the reason
    waits: list[Wait] = field(default_factory=list)
    without: list[tuple[str, date, str]] = field(default_factory=list)  # an index, a day and a missing vendor


def held_from(inputs: Inputs) -> dict[str, date]:
    """The first day of each index that a hold keeps back, whether its own or an underlying's."""
    return with_derived(inputs, holds.held_from(inputs))


def new_days(inputs: Inputs, last: date, incomplete_reason: str | None = None) -> NewDays:
    """Each index's new days up to `last`, as far as the first that it or an underlying cannot publish.

    With `incomplete_reason`, no day waits.
    """
    check_wait_for(inputs.config)
    if not any(index.has_new_days for index in progress(inputs).values()):
        return NewDays()
    unpublished, found = models.query(inputs.db, "unpublished_levels", end_date=last), NewDays()
    if unpublished.empty:
        return found
    arrivals, stops = Arrivals(inputs, unpublished["date"].min().date()), holds.held_from(inputs)
    for high in unpublished[(unpublished[list(SERIES)] > MAX_LEVEL).any(axis="columns")].itertuples():
        stops[high.index_id] = min(high.date.date(), stops.get(high.index_id, date.max))
    reasons, waits = {}, {}
    for index_id, of_index in unpublished.groupby("index_id")["date"]:
        if (rules := rules_of(inputs, index_id)) is None:
            stops[index_id] = date.min
            continue
        days = of_index.to_numpy().astype("datetime64[D]").tolist()
        for day, vendors in arrivals.missing(rules, days).items():
            row = of_index.index[bisect_left(days, day)]
            without = f"{FIRST_PUBLICATION}, without prices from {' and '.join(vendors)}"
            if arrivals.is_overdue(rules, day):
                reasons[row] = f"{without}, which had not come {arrivals.rules.wait_days} days later"
            elif incomplete_reason:
                reasons[row] = f"{without}: {incomplete_reason}"
            else:
                waits[index_id] = Wait(index_id, day, vendors)
                stops[index_id] = min(day, stops.get(index_id, date.max))
                break
            found.without += [(index_id, day, vendor) for vendor in vendors]
    stops = with_derived(inputs, stops)
    for index_id in underlyings_first(inputs, unpublished["index_id"].unique()) if waits else ():
        for wait in filter(None, map(waits.get, underlyings(inputs, index_id))):
            if wait.date == stops.get(index_id):
                waits[index_id] = Wait(index_id, wait.date, wait.vendors)
    found.waits = [waits[index_id] for index_id in sorted(waits)]
    found.without = [row for row in found.without if row[1] < stops.get(row[0], date.max)]
    unpublished["reason"] = pd.Series(reasons, dtype=str).reindex(
        unpublished.index, fill_value=FIRST_PUBLICATION
    )
    stop_of_row = pd.Series(stops, dtype="datetime64[s]").reindex(unpublished["index_id"]).to_numpy()
    found.rows = unpublished[~(unpublished["date"] >= stop_of_row)]
    return found


def is_pending(inputs: Inputs, last: date, incomplete_reason: str | None = None) -> bool:
    """Whether `publish` would change anything, given calculated tables that are up to date."""
    differences = restatements.compare(inputs)
    return (
        holds.is_pending(inputs, differences)
        or restatements.is_pending(inputs.db, differences, held_from(inputs))
        or not new_days(inputs, last, incomplete_reason).rows.empty
    )


def next_moment(db: Database) -> datetime:
    """Now, or just after the last publication or decision if the clock has been set back."""
    sql = "select greatest(max(published_at), (select max(given_at) from approvals)) from published_levels"
    latest = db.value(sql) or datetime.min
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
    notes, held = holds.release_notes(db, judgement.held), held_from(inputs)
    restatements.correct(inputs, differences, held, notes, moment)
    found = new_days(inputs, min(last, inputs.last_day), incomplete_reason)
    if len(found.rows):
        rows = found.rows.sort_values(["date", "index_id"], ignore_index=True)
        restatements.append_to_ledger(db, rows.assign(version=1, restatement_id=float("nan")), moment, notes)
        without = pd.DataFrame(found.without, columns=PUBLISHED_WITHOUT.key)
        db.insert(PUBLISHED_WITHOUT, without.assign(revision=current_revision(db)))
        index_list.refresh(inputs)
    restatements.propose(inputs, differences, held, moment)
    if judgement.warned:
        published = set(
            db.rows("select index_id, date from published_levels where published_at = ?", [moment])
        )
        holds.record_moves(db, None, (move for move in judgement.warned if move[:2] in published), moment)
    return found.waits
