"""The files under `output/` that go with published levels.

They are written after the ledger's commit, and a mark is set after them, so a run that dies in between
leaves them for the next.
"""

from collections import defaultdict
from datetime import date, datetime
from pathlib import Path

from vc_index_pipeline.atomic import replacing, write_atomically
from vc_index_pipeline.publishing.csv_files import as_csv, merged
from vc_index_pipeline.stages import progress
from vc_index_pipeline.stages.pipeline import Pipeline
from vc_index_pipeline.stages.provenance import utc_now
from vc_index_pipeline.warehouse import models

_WRITTEN = "files_written_through"
_DAILY = {
    "levels": "file_levels",
    "constituents": "file_constituents",
    "upcoming_actions": "file_upcoming_actions",
}


def _last_publication(pipeline: Pipeline) -> datetime | None:
    return pipeline.db.value("select max(published_at) from published_levels")


def is_pending(pipeline: Pipeline) -> bool:
    latest, written = _last_publication(pipeline), progress.mark(pipeline.db, _WRITTEN)
    return latest is not None and (
        str(latest) != written or not (pipeline.project.output / "levels.csv").exists()
    )


def _days_due(pipeline: Pipeline) -> dict[date, list[str]]:
    """The days to write, each with the indexes that have a new version on it.

    They are the days since the first that has a folder, or the last few if none has, and every day later
    than those published before.
    """
    db, recent = pipeline.db, pipeline.config.settings.publication.file_days
    days = db.rows(
        """select date, list(index_id) filter (where is_new), bool_and(is_new)
           from (select *, published_at > ?::timestamp as is_new from published_levels)
           group by date order by date""",
        [progress.mark(db, _WRITTEN) or "-infinity"],
    )
    before = max((day for day, _, all_new in days if not all_new), default=date.max)
    if present := sorted(path.name for path in pipeline.project.output.glob("daily/????-??-??")):
        due = {day for day, renewed, _ in days if renewed and str(day) >= present[0]}
    else:
        due = {day for day, _, _ in days[len(days) - min(recent, len(days)) :]}
    return {day: renewed or [] for day, renewed, _ in days if day in due or day > before}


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
    if days := _days_due(pipeline):
        window = {
            "start_date": min(days),
            "end_date": max(days),
            "days_ahead": settings.publication.upcoming_days,
        }
        for name, model in _DAILY.items():
            header, rows = models.rows(db, model, **window)
            by_day = defaultdict(list)
            for row in rows:
                by_day[row[0]].append(row)
            for day, renewed in days.items():
                path = output / "daily" / str(day) / f"{name}.csv"
                content = as_csv(header, by_day[day], settings.simulated)
                # Another index may have been switched off since, or have a correction that is not approved.
                write_atomically(path, merged(path, content, renewed))
    # The whole history has no text but index ids, which cannot start a formula, so DuckDB may write it.
    columns = "* exclude (reason)" + (", 'simulated' as data" if settings.simulated else "")
    with replacing(output / "levels.csv") as draft:
        models.export(db, "file_levels", draft, columns, start_date=date.min, end_date=date.max)
        _keep_other_ledger(pipeline, output / "levels.csv", draft)
    progress.set_mark(db, _WRITTEN, _last_publication(pipeline))
