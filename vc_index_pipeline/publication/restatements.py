"""Corrections: where the calculated levels no longer equal the published ones.

At most one restatement is open. It has every difference that is too old to publish unasked, over all
indexes. When the differences change it lapses and a new one takes its place, so an approval always
publishes exactly the figures that were shown under that id.
"""

from collections.abc import Mapping
from datetime import date, datetime

import pandas as pd

from vc_index_pipeline.errors import InputError, VcIndexError
from vc_index_pipeline.publication.indexes import Progress, progress, rules_of
from vc_index_pipeline.publication.waiting import Arrivals
from vc_index_pipeline.schemas.ledger import PUBLISHED_LEVELS, RESTATEMENT_LEVELS, SERIES
from vc_index_pipeline.schemas.validation import validate
from vc_index_pipeline.stages import bookmarks, planning
from vc_index_pipeline.stages.indexes import INDEXES
from vc_index_pipeline.stages.revisions import current_revision
from vc_index_pipeline.stages.stage import Inputs
from vc_index_pipeline.warehouse import models
from vc_index_pipeline.warehouse.database import Database

_RECONCILED = "reconciled_revision"
Notes = Mapping[tuple[str, date], str]  # by index and day, what to add to a published level's reason


def open_proposal(db: Database) -> int | None:
    return db.value("select restatement_id from restatements where status = 'proposed'")


def _lost_a_vendor(inputs: Inputs, index_id: str, days: list[date]) -> bool:
    """Whether one of the days lacks an expected vendor, and was not knowingly published without it."""
    rules = rules_of(inputs, index_id)
    missing = Arrivals(inputs, min(days)).missing(rules, days) if rules else {}
    for day, vendors in missing.items():
        excused = models.query(inputs.db, "excused_vendors", index_id=index_id, day=day)["vendor"]
        if set(vendors) - set(excused):
            return True
    return False


def _automatic(inputs: Inputs, differences: pd.DataFrame, known: Mapping[str, Progress]) -> pd.Series:
    """Marks the differences that need no approval: an index's new ones, if none of them is old.

    A withdrawal always needs one, and so does a level that a vendor's vanished file has left on filled
    prices. A correction that is held stays out of the proposal, or time or an older edit would end its hold.
    """
    days = inputs.config.settings.publication.automatic_days
    sql = "select index_id, holds.date from holds join hold_moves using (hold_id) where status = 'open'"
    held = {index_id: pd.Timestamp(day) for index_id, day in inputs.db.rows(sql)}
    edges = {}
    for index_id, index in known.items():
        latest = max(index.calculated_through or date.min, index.published_through or date.min)
        edges[index_id] = pd.Timestamp(inputs.calendar.shift(latest, -days))
    new = ~differences["proposed_as_is"] & differences["level"].notna()
    reach = differences["date"].where(new).groupby(differences["index_id"]).transform("min")
    is_held = differences["date"] >= pd.to_datetime(differences["index_id"].map(held))
    recent = new & (is_held | (reach >= differences["index_id"].map(edges)))
    incomplete = [
        index_id
        for index_id, rows in differences[recent & ~is_held].groupby("index_id")
        if _lost_a_vendor(inputs, str(index_id), list(rows["date"].dt.date))
    ]
    return recent & ~differences["index_id"].isin(incomplete)


def compare(inputs: Inputs) -> pd.DataFrame:
    """The rows of the model `level_differences`, and whether each is an `automatic` correction.

    An index that is switched off or skipped keeps what it published, so it has no differences.
    """
    known = progress(inputs)
    differences = models.query(inputs.db, "level_differences", indexes=list(known))
    automatic = _automatic(inputs, differences, known) if len(differences) else pd.Series(dtype=bool)
    return differences.assign(automatic=automatic)


def _is_proposed(db: Database, differences: pd.DataFrame) -> bool:
    """Whether the open proposal, or the lack of one, matches the differences that need approval."""
    old = differences[~differences["automatic"]]
    size = db.value("select count(*) from restatement_levels where restatement_id = ?", [open_proposal(db)])
    return size == len(old) and bool(old["proposed_as_is"].all())


def _due_at_once(differences: pd.DataFrame, held_from: Mapping[str, date]) -> pd.DataFrame:
    rows = differences[differences["automatic"]]
    days = zip(rows["index_id"], rows["date"].dt.date, strict=True)
    return rows.loc[[day < held_from.get(index_id, date.max) for index_id, day in days]]


def is_pending(db: Database, differences: pd.DataFrame, held_from: Mapping[str, date]) -> bool:
    """Whether `reconcile` would change anything."""
    return len(_due_at_once(differences, held_from)) > 0 or not _is_proposed(db, differences)


def _cause(db: Database, first_revision: int, last_day: date) -> str:
    """In one line, the likeliest of the changes of input since a revision."""
    _, changes = models.rows(
        db,
        "restatement_causes",
        first_revision=first_revision,
        last_revision=current_revision(db),
        end_date=last_day,
    )
    if not changes:
        return "the input changed"
    place, change, detail = changes[0]
    return f"{place}, {change}: {detail}" + (", and other changes" if len(changes) > 1 else "")


def _first_unreconciled(db: Database) -> int:
    return min(int(bookmarks.mark(db, _RECONCILED) or 0) + 1, current_revision(db))


def _first_disagreeing(db: Database) -> int:
    """The first revision since the calculated and the published levels last agreed."""
    sql = "select first_revision from restatements where status = 'proposed'"
    return db.value(sql) or _first_unreconciled(db)


def standing_cause(db: Database, last_day: date) -> str:
    """Why the calculated levels up to that day differ from the published ones."""
    return _cause(db, _first_disagreeing(db), last_day)


def _record(inputs: Inputs, rows: pd.DataFrame, first_revision: int, moment: datetime) -> tuple[int, str]:
    """Stores a new restatement, and returns its id and cause."""
    db = inputs.db
    number = int(db.value("select coalesce(max(restatement_id), 0) + 1 from restatements"))
    # A closure moves the review before it, so the calendar is a likely cause for a little longer.
    cause = _cause(db, first_revision, inputs.calendar.shift(rows["date"].max().date(), 5))
    db.execute(
        """insert into restatements (restatement_id, status, proposed_at, cause, first_revision, revision)
           values (?, 'proposed', ?, ?, ?, ?)""",
        [number, moment, cause, first_revision, current_revision(db)],
    )
    rows = rows.assign(restatement_id=number)[RESTATEMENT_LEVELS.names]
    validate(RESTATEMENT_LEVELS, rows)
    db.insert(RESTATEMENT_LEVELS, rows)
    return number, cause


def _decide(db: Database, number: int, status: str, moment: datetime, reason: str, by: str | None) -> None:
    sql = """update restatements set status = ?, decided_at = ?, reason = ?, decided_by = ?
             where restatement_id = ?"""
    db.execute(sql, [status, moment, reason, by, number])


def append_to_ledger(db: Database, rows: pd.DataFrame, moment: datetime, notes: Notes) -> None:
    """The one place that writes `published_levels`. `rows` have all its columns but the time and revision."""
    rows = rows.assign(published_at=moment, revision=current_revision(db))
    if notes:
        rows["reason"] += [
            notes.get(key, "") for key in zip(rows["index_id"], rows["date"].dt.date, strict=True)
        ]
    validate(PUBLISHED_LEVELS, rows)
    db.insert(PUBLISHED_LEVELS, rows)
    bookmarks.add_unmarked_days(
        db, [PUBLISHED_LEVELS.name], rows["date"].min().date(), rows["date"].max().date()
    )


def _publish(db: Database, number: int, moment: datetime, reason: str, notes: Notes) -> int:
    """Adds a version of each of the restatement's levels, and returns how many."""
    rows = db.frame(
        f"""select index_id, date, {", ".join(SERIES)}, coalesce(latest, 0) + 1 as version, restatement_id
            from restatement_levels left join (
                select index_id, date, max(version) as latest from published_levels group by all
            ) using (index_id, date)
            where restatement_id = ? order by date, index_id""",
        [number],
    )
    append_to_ledger(db, rows.assign(reason=reason), moment, notes)
    return len(rows)


def reconcile(
    inputs: Inputs, differences: pd.DataFrame, held_from: Mapping[str, date], notes: Notes, moment: datetime
) -> None:
    """Publishes the automatic corrections that are not held, and brings the proposal up to date."""
    db = inputs.db
    earlier, disagreeing = open_proposal(db), _first_disagreeing(db)
    if len(due := _due_at_once(differences, held_from)):
        # A level that was in the proposal also takes on what caused that.
        first = disagreeing if due["was_proposed"].any() else _first_unreconciled(db)
        number, cause = _record(inputs, due, first, moment)
        _publish(db, number, moment, f"correction: {cause}", notes)
        _decide(db, number, "automatic", moment, f"correction: {cause}", None)
    if not _is_proposed(db, differences):
        old = differences[~differences["automatic"]]
        successor = _record(inputs, old, disagreeing, moment)[0] if len(old) else None
        if earlier:
            why = f"replaced by restatement {successor}" if successor else "the levels no longer differ"
            _decide(db, earlier, "lapsed", moment, why, None)
    if len(due) == differences["automatic"].sum():  # A held correction will need its causes later.
        bookmarks.set_mark(db, _RECONCILED, current_revision(db))


def approve(inputs: Inputs, number: int, reason: str, by: str, moment: datetime) -> int:
    """Publishes the proposed restatement if its figures still stand, and returns the number of levels."""
    db = inputs.db
    found = db.rows("select status, reason from restatements where restatement_id = ?", [number])
    if not found:
        raise InputError(f"There is no restatement {number}. `vc-index restatements` lists them.")
    status, outcome = found[0]
    if status != "proposed":
        fate = "has lapsed" if status == "lapsed" else "is already published"
        raise InputError(
            f"Restatement {number} {fate} ({outcome}). `vc-index restatements` lists the others."
        )
    published_through = db.value("select max(date) from published_levels")
    if planning.first_pending(inputs, INDEXES, published_through) or not _is_proposed(db, compare(inputs)):
        raise VcIndexError(
            f"The input has changed since restatement {number} was proposed, so nothing was published. "
            "Use `vc-index run`, then look at `vc-index restatements` again."
        )
    count = _publish(db, number, moment, reason, {})
    _decide(db, number, "approved", moment, reason, by)
    return count
