"""The files under `output/` that go with published levels.

They are written after the ledger's commit, and a mark is set after them, so a run that dies in between
leaves them for the next.
"""

from collections import defaultdict
from datetime import date, datetime

from vc_index_pipeline.publishing.csv_files import as_csv, replacing, write_atomically
from vc_index_pipeline.stages import progress
from vc_index_pipeline.stages.pipeline import Pipeline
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


def _days_due(pipeline: Pipeline) -> list[date]:
    """Of the days with new versions: those that have a folder, and all after the first that has one."""
    db, recent = pipeline.db, pipeline.config.settings.publication.file_days
    present = sorted(path.name for path in pipeline.project.output.glob("daily/????-??-??"))
    since = (progress.mark(db, _WRITTEN) if present else None) or "-infinity"
    sql = "select distinct date from published_levels where published_at > ?::timestamp order by date"
    days = [day for (day,) in db.rows(sql, [since])]
    if present:
        return [day for day in days if str(day) >= present[0]]
    return days[len(days) - min(recent, len(days)) :]


def write(pipeline: Pipeline) -> None:
    if not is_pending(pipeline):
        return
    db, output, settings = pipeline.db, pipeline.project.output, pipeline.config.settings
    if days := _days_due(pipeline):
        window = {
            "start_date": days[0],
            "end_date": days[-1],
            "days_ahead": settings.publication.upcoming_days,
        }
        for name, model in _DAILY.items():
            header, rows = models.rows(db, model, **window)
            by_day = defaultdict(list)
            for row in rows:
                by_day[row[0]].append(row)
            for day in days:
                content = as_csv(header, by_day[day], settings.simulated)
                write_atomically(output / "daily" / str(day) / f"{name}.csv", content)
    # The whole history has no text but index ids, which cannot start a formula, so DuckDB may write it.
    columns = "* exclude (reason)" + (", 'simulated' as data" if settings.simulated else "")
    with replacing(output / "levels.csv") as draft:
        models.export(db, "file_levels", draft, columns, start_date=date.min, end_date=date.max)
    progress.set_mark(db, _WRITTEN, _last_publication(pipeline))
