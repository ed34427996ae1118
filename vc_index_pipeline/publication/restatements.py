"""Corrections: where the calculated levels no longer equal the published ones.

At most one restatement is open. It holds every difference that is too old to publish unasked, over all
indexes. When the differences change it lapses and a new one takes its place, so an approval always
publishes exactly the figures that were shown under that id.
"""

from datetime import date, datetime

import pandas as pd

from vc_index_pipeline.errors import InputError, VcIndexError
from vc_index_pipeline.publication.waiting import WITHOUT, Arrivals, rules_of
from vc_index_pipeline.schemas.ledger import PUBLISHED_LEVELS, RESTATEMENT_LEVELS, SERIES
from vc_index_pipeline.schemas.validation import validate
from vc_index_pipeline.stages import progress
from vc_index_pipeline.stages.indexes import INDEXES
from vc_index_pipeline.stages.pipeline import Pipeline
from vc_index_pipeline.stages.provenance import current_revision
from vc_index_pipeline.warehouse.database import Database

CALCULATED = f"select index_id, date, {', '.join(f'round({s}, 2) as {s}' for s in SERIES)} from index_levels"
_RECONCILED = "reconciled_revision"


def open_proposal(db: Database) -> int | None:
    return db.value("select restatement_id from restatements where status = 'proposed'")


def _differences(pipeline: Pipeline) -> pd.DataFrame:
    """`restatement_levels` rows, and whether each `was_proposed`, and the proposal still `holds` it.

    An index that is switched off or skipped keeps what it published.
    """
    db = pipeline.db
    published = [index_id for (index_id,) in db.rows("select distinct index_id from published_levels")]

    def series(table: str) -> str:
        return f"[{', '.join(f'{table}.{name}' for name in SERIES)}]"

    changes = ", ".join(f"1e4 * (new.{name} / nullif(old.{name}, 0) - 1)" for name in SERIES)
    return db.frame(
        f"""with old as (from published_as_of('infinity')),
                spans as (select index_id, max(date) as through from old group by index_id),
                proposed as (from restatement_levels where restatement_id = $proposal)
            select index_id, date, old.level as published_level, new.level, new.total_return, new.net_return,
                list_reduce([{changes}], lambda a, b: if(abs(b) > abs(a), b, a)) as basis_points,
                proposed.restatement_id is not null as was_proposed,
                was_proposed and {series("proposed")} is not distinct from {series("new")} as holds
            from old full join ({CALCULATED}) as new using (index_id, date) join spans using (index_id)
            left join proposed using (index_id, date)
            where date <= through and list_contains($live::varchar[], index_id)
                and {series("old")} is distinct from {series("new")}
            order by index_id, date""",
        {"proposal": open_proposal(db), "live": [name for name in published if rules_of(pipeline, name)]},
    )


def _is_proposed(db: Database, differences: pd.DataFrame) -> bool:
    """The open proposal, or the lack of one, matches the differences exactly."""
    size = db.value("select count(*) from restatement_levels where restatement_id = ?", [open_proposal(db)])
    return size == len(differences) and bool(differences["holds"].all())


def is_pending(pipeline: Pipeline) -> bool:
    return not _is_proposed(pipeline.db, _differences(pipeline))


def _cause(db: Database, first_revision: int) -> str:
    changes = db.rows(
        """select coalesce(source_file || ', row ' || source_row, feed), change, detail, count(*) over ()
           from input_changes where revision >= ? order by date nulls first, revision, source_row limit 1""",
        [first_revision],
    )
    if not changes:
        return "the input changed"
    place, change, detail, count = changes[0]
    return f"{place}, {change}: {detail}" + (", and other changes" if count > 1 else "")


def _record(db: Database, rows: pd.DataFrame, first_revision: int, moment: datetime) -> int:
    number = int(db.value("select coalesce(max(restatement_id), 0) + 1 from restatements"))
    db.execute(
        """insert into restatements (restatement_id, status, proposed_at, cause, first_revision, revision)
           values (?, 'proposed', ?, ?, ?, ?)""",
        [number, moment, _cause(db, first_revision), first_revision, current_revision(db)],
    )
    rows = rows.drop(columns=["holds", "was_proposed"]).assign(restatement_id=number)
    validate(RESTATEMENT_LEVELS, rows)
    db.insert(RESTATEMENT_LEVELS, rows)
    return number


def _decide(db: Database, number: int, status: str, moment: datetime, reason: str, by: str | None) -> None:
    db.execute(
        """update restatements set status = ?, decided_at = ?, reason = ?, decided_by = ?
           where restatement_id = ?""",
        [status, moment, reason, by, number],
    )


def _publish(db: Database, number: int, status: str, moment: datetime, reason: str, by: str | None) -> int:
    rows = db.frame(
        f"""select index_id, date, {", ".join(SERIES)}, coalesce(latest, 0) + 1 as version, restatement_id
            from restatement_levels left join (
                select index_id, date, max(version) as latest from published_levels group by all
            ) using (index_id, date)
            where restatement_id = ? order by date, index_id""",
        [number],
    ).assign(published_at=moment, reason=reason, revision=current_revision(db))
    validate(PUBLISHED_LEVELS, rows)
    db.insert(PUBLISHED_LEVELS, rows)
    _decide(db, number, status, moment, reason, by)
    progress.add_unreported(db, [PUBLISHED_LEVELS.name], rows["date"].min().date(), rows["date"].max().date())
    return len(rows)


def _lost_a_vendor(pipeline: Pipeline, index_id: str, days: list[date]) -> bool:
    """One of the days lacks an expected vendor, and was first published with it or has lost rows since."""
    rules = rules_of(pipeline, index_id)
    missing = Arrivals(pipeline, min(days)).missing(rules, days) if rules else {}
    sql = """select reason from published_levels as first where index_id = ? and date = ? and version = 1
                 and not exists (from input_changes as changes
                     where changes.revision > first.revision and changes.date = first.date
                         and change = 'removed' and feed in ('vendor_prices', 'listed_prices'))"""
    for day, vendors in missing.items():
        _, _, excused = (pipeline.db.value(sql, [index_id, day]) or "").partition(WITHOUT)
        if not all(vendor in excused for vendor in vendors):
            return True
    return False


def _recent(pipeline: Pipeline, differences: pd.DataFrame) -> pd.Series:
    """The differences to publish at once: an index's new ones, if none is old.

    Never a withdrawal, nor a level that a vendor's vanished file has left on filled prices.
    """
    days = pipeline.config.settings.publication.automatic_days
    sql = """select index_id, max(date) from (
                 select index_id, date from index_levels union all select index_id, date from published_levels
             ) group by index_id"""
    edges = {name: pd.Timestamp(pipeline.calendar.shift(day, -days)) for name, day in pipeline.db.rows(sql)}
    new = ~differences["holds"] & differences["level"].notna()
    reach = differences["date"].where(new).groupby(differences["index_id"]).transform("min")
    recent = new & (reach >= differences["index_id"].map(edges))
    held = [
        index_id
        for index_id, rows in differences[recent].groupby("index_id")
        if _lost_a_vendor(pipeline, str(index_id), list(rows["date"].dt.date))
    ]
    return recent & ~differences["index_id"].isin(held)


def reconcile(pipeline: Pipeline, moment: datetime) -> None:
    """Publishes recent corrections, and brings the proposal for the others up to date."""
    db = pipeline.db
    since = min(int(progress.mark(db, _RECONCILED) or 0) + 1, current_revision(db))
    differences, earlier = _differences(pipeline), open_proposal(db)
    sql = "select first_revision from restatements where restatement_id = ?"
    agreed = db.value(sql, [earlier]) if earlier else since
    if len(differences) and (recent := _recent(pipeline, differences)).any():
        # A level that was in the proposal also takes on what caused that.
        first = agreed if differences.loc[recent, "was_proposed"].any() else since
        number = _record(db, differences[recent], first, moment)
        _publish(db, number, "automatic", moment, f"correction: {_cause(db, first)}", None)
        differences = differences[~recent]
    if not _is_proposed(db, differences):
        successor = _record(db, differences, agreed, moment) if len(differences) else None
        if earlier:
            why = f"replaced by restatement {successor}" if successor else "the levels no longer differ"
            _decide(db, earlier, "lapsed", moment, why, None)
    progress.set_mark(db, _RECONCILED, current_revision(db))


def approve(pipeline: Pipeline, number: int, reason: str, by: str, moment: datetime) -> int:
    db = pipeline.db
    if not reason.strip():
        raise InputError("An approval needs a reason, for the record.")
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
    if pipeline.first_pending(INDEXES, published_through) or is_pending(pipeline):
        raise VcIndexError(
            f"The input has changed since restatement {number} was proposed, so nothing was published. "
            "Use `vc-index run`, then look at `vc-index restatements` again."
        )
    return _publish(db, number, "approved", moment, reason.strip(), by)
