"""Corrections: where the levels that would be published now differ from those that were.

At most one restatement is open. It has every difference that is too old to publish unasked, over all
indexes. When the differences change it lapses and a new one takes its place, so a decision is always on the
figures that were shown under that id.

After a decline an index is compared at its scale. If a declined day then changes again, the proposal has the
index's whole calculated series, and takes in each day that is published at the old scale while it is open.
"""

from collections.abc import Mapping
from datetime import date, datetime

import pandas as pd

from vc_index_pipeline.errors import InputError, VcIndexError
from vc_index_pipeline.methodology.rules.families import with_followers
from vc_index_pipeline.publication import hold_records
from vc_index_pipeline.publication.approvals import Verdict
from vc_index_pipeline.publication.indexes import (
    Progress,
    progress,
    retired,
    rules_of,
    underlyings,
    with_derived,
)
from vc_index_pipeline.publication.waiting import Arrivals
from vc_index_pipeline.schemas.ledger import (
    DECLINED_LEVELS,
    MAX_LEVEL,
    PUBLISHED_LEVELS,
    RESTATEMENT_DECISIONS,
    RESTATEMENT_LEVELS,
    SERIES,
)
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


def _first_recent_days(inputs: Inputs, known: Mapping[str, Progress]) -> dict[str, date]:
    """For each index, the earliest day still corrected at once. A retired one ages with the project."""
    days, ended = inputs.config.settings.publication.automatic_days, retired(inputs, inputs.last_day)
    edges = {}
    for index_id, index in known.items():
        today = inputs.last_day if index_id in ended else index.calculated_through
        edges[index_id] = inputs.calendar.shift(
            max(today or date.min, index.published_through or date.min), -days
        )
    return edges


def _automatic(inputs: Inputs, differences: pd.DataFrame, known: Mapping[str, Progress]) -> pd.Series:
    """Marks the differences that need no approval: an index's new ones, if none of them is old.

    A withdrawal always needs one, and so does a level that a vendor's vanished file has left on filled
    prices. A correction that is held stays out of the proposal, or time or an older edit would end its hold.
    A derived index's new differences need approval if its underlyings' do.
    """
    indexes, days = differences["index_id"], differences["date"]

    def on_each_row(by_index: Mapping[str, date]) -> pd.Series:
        return pd.to_datetime(indexes.map(by_index))

    is_held = days >= on_each_row(with_derived(inputs, hold_records.held_from(inputs)))
    changed = ~differences["proposed_as_is"]
    new = changed & differences["level"].notna()
    reach = days.where(new).groupby(indexes).transform("min")
    recent = new & (is_held | (reach >= on_each_row(_first_recent_days(inputs, known))))
    incomplete = [
        index_id
        for index_id, of_index in days[recent & ~is_held].groupby(indexes)
        if _lost_a_vendor(inputs, str(index_id), list(of_index.dt.date))
    ]
    automatic = recent & ~indexes.isin(incomplete)
    asking = with_followers(inputs.indexes, indexes[changed & ~automatic])
    following = [index_id for index_id in asking if asking.intersection(underlyings(inputs, index_id))]
    return automatic & (is_held | ~indexes.isin(following))


def compare(inputs: Inputs) -> pd.DataFrame:
    """The rows of the model `level_differences`, and whether each is an `automatic` correction.

    An index that is switched off or skipped keeps what it published, so it has no differences.
    """
    known = progress(inputs)
    differences = models.query(inputs.db, "level_differences", indexes=list(known), whole=False)
    automatic = _automatic(inputs, differences, known) if len(differences) else pd.Series(dtype=bool)
    return differences.assign(automatic=automatic)


def _reopened(differences: pd.DataFrame) -> list[str]:
    """The indexes with a declined day that has changed again, and needs a decision."""
    return sorted(set(differences.loc[differences["is_declined"] & ~differences["automatic"], "index_id"]))


def _keys(rows: pd.DataFrame) -> pd.MultiIndex:
    return pd.MultiIndex.from_frame(rows[["index_id", "date"]])


def _to_propose(db: Database, differences: pd.DataFrame) -> pd.DataFrame:
    """The levels that need a decision. `is_rescaled` marks those that differ only by a decline's scale."""
    old = differences[~differences["automatic"]].assign(is_rescaled=False)
    if not (reopened := _reopened(differences)):
        return old
    whole = models.query(db, "level_differences", indexes=reopened, whole=True)
    whole = whole[~whole["has_changed"] | _keys(whole).isin(_keys(old))]
    return pd.concat([old[~old["index_id"].isin(reopened)], whole.assign(is_rescaled=~whole["has_changed"])])


def _is_proposed(db: Database, wanted: pd.DataFrame) -> bool:
    """Whether the open proposal, or the lack of one, has these levels, but for any scaled since it opened."""
    opened = db.value("select proposed_at from restatements where status = 'proposed'")
    if opened is None:
        return wanted.empty
    stored = models.query(db, "proposed_levels")
    is_later = wanted["is_rescaled"] & (wanted["published_at"] > opened)
    return bool((wanted["proposed_as_is"] | is_later).all() and _keys(stored).isin(_keys(wanted)).all())


def _due_at_once(differences: pd.DataFrame, held_from: Mapping[str, date]) -> pd.DataFrame:
    rows = differences[differences["automatic"]]
    days = zip(rows["index_id"], rows["date"].dt.date, strict=True)
    return rows.loc[[day < held_from.get(index_id, date.max) for index_id, day in days]]


def is_pending(db: Database, differences: pd.DataFrame, held_from: Mapping[str, date]) -> bool:
    """Whether `correct` or `propose` would change anything."""
    return len(_due_at_once(differences, held_from)) > 0 or not _is_proposed(db, _to_propose(db, differences))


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


def _store_levels(db: Database, number: int, rows: pd.DataFrame) -> None:
    rows = rows.assign(restatement_id=number)[RESTATEMENT_LEVELS.names].reset_index(drop=True)
    validate(RESTATEMENT_LEVELS, rows)
    with db.registered("renewed", rows):
        db.execute(
            """delete from restatement_levels where (restatement_id, index_id, date) in (
                   select restatement_id, index_id, date::date from renewed)"""
        )
    db.insert(RESTATEMENT_LEVELS, rows)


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
    _store_levels(db, number, rows)
    return number, cause


def _close(db: Database, number: int, status: str, moment: datetime, reason: str, by: str | None) -> None:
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


def _publish(db: Database, number: int, reasons: Mapping[str, str], moment: datetime, notes: Notes) -> None:
    """Adds a version of the restatement's levels, for the indexes that are given a reason."""
    rows = models.query(db, "restated_versions", number=number, indexes=list(reasons))
    if len(rows):
        append_to_ledger(db, rows.assign(reason=rows["index_id"].map(reasons)), moment, notes)


def correct(
    inputs: Inputs, differences: pd.DataFrame, held_from: Mapping[str, date], notes: Notes, moment: datetime
) -> None:
    """Publishes the automatic corrections that are not held."""
    db = inputs.db
    if len(due := _due_at_once(differences, held_from)):
        # A level that was in the proposal also takes on what caused that.
        first = _first_disagreeing(db) if due["was_proposed"].any() else _first_unreconciled(db)
        number, cause = _record(inputs, due, first, moment)
        _publish(db, number, dict.fromkeys(due["index_id"], f"correction: {cause}"), moment, notes)
        _close(db, number, "automatic", moment, f"correction: {cause}", None)


def propose(
    inputs: Inputs, differences: pd.DataFrame, held_from: Mapping[str, date], moment: datetime
) -> None:
    """Brings the proposal up to date, once all else is published."""
    db = inputs.db
    earlier, wanted = open_proposal(db), _to_propose(db, differences)
    if not _is_proposed(db, wanted):
        successor = _record(inputs, wanted, _first_disagreeing(db), moment)[0] if len(wanted) else None
        if earlier:
            why = f"replaced by restatement {successor}" if successor else "the levels no longer differ"
            _close(db, earlier, "lapsed", moment, why, None)
    elif earlier and len(rescaled := wanted[~wanted["proposed_as_is"]]):
        _store_levels(db, earlier, rescaled)
    # A held correction will need its causes later.
    if len(_due_at_once(differences, held_from)) == differences["automatic"].sum():
        bookmarks.set_mark(db, _RECONCILED, current_revision(db))


def standing_differences(inputs: Inputs, number: int) -> pd.DataFrame:
    """The present differences. Raises unless the restatement is open, and its figures still stand."""
    db = inputs.db
    found = db.rows("select status, reason from restatements where restatement_id = ?", [number])
    if not found:
        raise InputError(f"There is no restatement {number}. `vc-index restatements` lists them.")
    status, outcome = found[0]
    if status != "proposed":
        fate = {"lapsed": "has lapsed", "declined": "is already declined"}.get(status, "is already published")
        raise InputError(
            f"Restatement {number} {fate} ({outcome}). `vc-index restatements` lists the others."
        )
    if not planning.first_pending(inputs, INDEXES, db.value("select max(date) from published_levels")):
        differences = compare(inputs)
        wanted = _to_propose(db, differences)
        if _is_proposed(db, wanted) and wanted["proposed_as_is"].all():
            return differences
    raise VcIndexError(
        f"The input has changed since restatement {number} was proposed, so nothing was decided. "
        "Use `vc-index run`, then look at `vc-index restatements` again."
    )


def _decline(db: Database, number: int, indexes: list[str]) -> None:
    rows = models.query(db, "days_to_decline", indexes=indexes).assign(restatement_id=number)
    for row in rows[(rows[list(SERIES)] > MAX_LEVEL).any(axis="columns")].head(1).itertuples():
        raise InputError(
            f"{row.index_id} is published past the limit of {MAX_LEVEL:g} on {row.date:%Y-%m-%d}, and later "
            "days cannot go on from that. Approve its restatement."
        )
    validate(DECLINED_LEVELS, rows)
    db.insert(DECLINED_LEVELS, rows)


def decide(
    db: Database, number: int, verdicts: Mapping[str, Verdict], differences: pd.DataFrame, moment: datetime
) -> None:
    """Carries out the verdicts on some of the open restatement's indexes, and closes it after the last."""
    declined = [index_id for index_id, verdict in verdicts.items() if verdict.status == "declined"]
    if declined:
        _decline(db, number, declined)
    db.execute(
        """update restatement_decisions set superseded_at = ?
           where status = 'declined' and superseded_at is null and list_contains(?::varchar[], index_id)""",
        [moment, [*declined, *verdicts.keys() & _reopened(differences)]],
    )
    rows = pd.DataFrame(verdicts.values()).assign(index_id=list(verdicts))
    db.insert(RESTATEMENT_DECISIONS, rows.assign(restatement_id=number, decided_at=moment))
    _publish(
        db, number, {i: verdict.reason for i, verdict in verdicts.items() if i not in declined}, moment, {}
    )
    if models.query(db, "proposed_levels").empty:
        sql = """select status, decided_by, reason from restatement_decisions where restatement_id = ?
                 order by decided_at, index_id"""
        statuses, names, reasons = map(dict.fromkeys, zip(*db.rows(sql, [number]), strict=True))
        status = "approved" if "approved" in statuses else "declined"
        _close(db, number, status, moment, "; ".join(reasons), "; ".join(names))
