"""The files under `output/` that go with published levels.

They are written after the ledger's commit, and a mark is set after them, so a run that dies in between
leaves them for the next.
"""

from collections import defaultdict
from datetime import date, datetime
from pathlib import Path

from vc_index_pipeline.atomic import replacing, write_atomically
from vc_index_pipeline.publication.csv_files import as_csv, merged
from vc_index_pipeline.publication.restatements import open_proposal
from vc_index_pipeline.publication.waiting import rules_of
from vc_index_pipeline.stages import progress
from vc_index_pipeline.stages.indexes import INDEXES
from vc_index_pipeline.stages.pipeline import Pipeline
from vc_index_pipeline.stages.provenance import current_revision, utc_now
from vc_index_pipeline.warehouse import models

_WRITTEN, _REVISION = "files_written_through", "files_revision"
Due = dict[date, list[str]]  # days, each with the indexes whose rows are to be written


def _last_publication(pipeline: Pipeline) -> datetime | None:
    return pipeline.db.value("select max(published_at) from published_levels")


def is_pending(pipeline: Pipeline) -> bool:
    db, latest = pipeline.db, _last_publication(pipeline)
    return latest is not None and (
        str(latest) != progress.mark(db, _WRITTEN)
        or str(current_revision(db)) != progress.mark(db, _REVISION)
        or not (pipeline.project.output / "levels.csv").exists()
    )


def _days_published(pipeline: Pipeline, present: set[str]) -> Due:
    """The days with a new version.

    They are those since the first that has a folder, or the last few if none has, and every day later
    than those that its index had published before.
    """
    db, recent = pipeline.db, pipeline.config.settings.publication.file_days
    days = db.rows(
        """select date, list(index_id) filter (where is_new), bool_or(date > before)
           from (select *, published_at > ?::timestamp as is_new,
                     max(date) filter (where not is_new) over (partition by index_id) as before
                 from published_levels)
           group by date order by date""",
        [progress.mark(db, _WRITTEN) or "-infinity"],
    )
    if first := min(present, default=None):
        due = {day for day, renewed, _ in days if renewed and str(day) >= first}
    else:
        due = {day for day, _, _ in days[len(days) - min(recent, len(days)) :]}
    return {day: renewed or [] for day, renewed, later in days if day in due or later}


def _days_changed(pipeline: Pipeline, present: set[str]) -> tuple[Due, Due]:
    """The recalculated days, and each index's latest, since input can change a basket and not its level.

    While an index has a correction that is not approved, only a latest day outside it may change.
    """
    db = pipeline.db
    redone = progress.redone_from(db, INDEXES.name)
    rows = db.rows(
        """with proposed as (select index_id, date from restatement_levels where restatement_id = $proposal)
           select distinct date, index_id, date = max(date) over (partition by index_id) as is_latest
           from published_levels
           qualify (index_id, date) not in (from proposed)
               and (is_latest or (date >= $redone and index_id not in (select index_id from proposed)))""",
        {"proposal": open_proposal(db), "redone": redone},
    )
    recalculated, latest = defaultdict(list), defaultdict(list)
    for day, index_id, is_latest in rows:
        if str(day) in present and rules_of(pipeline, index_id):
            if day >= redone:
                recalculated[day].append(index_id)
            if is_latest:
                latest[day].append(index_id)
    return recalculated, latest


def _write_daily(pipeline: Pipeline, name: str, published: Due, changed: Due) -> None:
    if not (days := sorted({*published, *changed})):
        return
    settings, by_day, rewritten = pipeline.config.settings, defaultdict(list), []
    ahead = settings.publication.upcoming_days
    header, rows = models.rows(
        pipeline.db, f"file_{name}", start_date=days[0], end_date=days[-1], days_ahead=ahead
    )
    for row in rows:
        by_day[row[0]].append(row)
    for day in days:
        path = pipeline.project.output / "daily" / str(day) / f"{name}.csv"
        content = as_csv(header, by_day[day], settings.simulated)
        # Another index may have been switched off since, or have a correction that is not approved.
        renewed = {*published.get(day, ()), *changed.get(day, ())}
        if write_atomically(path, merged(path, content, renewed)) and day not in published:
            rewritten.append(day)
    if rewritten:
        span = " to ".join(map(str, sorted({rewritten[0], rewritten[-1]})))
        pipeline.say(f"warning: {name}.csv of {span} has changed with the input, though no level has.")


def _keep_other_ledger(pipeline: Pipeline, path: Path, draft: Path) -> None:
    """A new warehouse must not overwrite the last record of what a lost one published."""
    if progress.mark(pipeline.db, _WRITTEN) or not path.exists() or path.read_bytes() == draft.read_bytes():
        return
    kept = path.rename(path.with_name(f"levels_before_{utc_now():%Y%m%dT%H%M%S}.csv"))
    pipeline.say(
        f"warning: this warehouse is new, but levels were published here before. They are kept in {kept}. "
        "If warehouse.duckdb was lost, restore it from a backup: its ledger cannot be recalculated."
    )


def write(pipeline: Pipeline) -> None:
    if not is_pending(pipeline):
        return
    db, output, settings = pipeline.db, pipeline.project.output, pipeline.config.settings
    present = {path.name for path in output.glob("daily/????-??-??")}
    published = _days_published(pipeline, present)
    recalculated, latest = _days_changed(pipeline, present)
    _write_daily(pipeline, "levels", published, {})
    _write_daily(pipeline, "constituents", published, recalculated)
    _write_daily(pipeline, "upcoming_actions", published, latest)
    # The whole history has no text but index ids, which cannot start a formula, so DuckDB may write it.
    columns = "* exclude (reason)" + (", 'simulated' as data" if settings.simulated else "")
    with replacing(output / "levels.csv") as draft:
        models.export(db, "file_levels", draft, columns, start_date=date.min, end_date=date.max)
        _keep_other_ledger(pipeline, output / "levels.csv", draft)
    with db.transaction():
        progress.set_mark(db, _WRITTEN, _last_publication(pipeline))
        progress.set_mark(db, _REVISION, current_revision(db))
        if open_proposal(db) is None:
            progress.clear_redone(db, INDEXES.name)
