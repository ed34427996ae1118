"""Issues each review's pro forma as a file. An issued file is never changed."""

from datetime import date
from itertools import count, groupby
from pathlib import Path

from vc_index_pipeline.atomic import write_atomically
from vc_index_pipeline.project import Project
from vc_index_pipeline.publication import ledger
from vc_index_pipeline.publication.csv_files import as_csv
from vc_index_pipeline.stages.indexes import INDEXES
from vc_index_pipeline.stages.pipeline import Pipeline
from vc_index_pipeline.warehouse import models

ASSET = "pro_forma_files"


def path_of(project: Project, index_id: str, effective_date: date, version: int = 1) -> Path:
    suffix = f"_v{version}" if version > 1 else ""
    return project.output / "pro_forma" / index_id / f"{effective_date}{suffix}.csv"


def _priced_through(pipeline: Pipeline, index_id: str) -> date:
    """Another feed's prices may go further."""
    rules = pipeline.inputs.indexes.get(index_id)
    return pipeline.inputs.priced_through.get(rules.price_feed, date.min) if rules else pipeline.last_day


def _due(pipeline: Pipeline, last: date) -> dict[Path, bytes]:
    """Files never issued, and a further version of any that has changed before its review traded.

    None while its index waits for prices that the review's data date rests on.
    """
    project, due = pipeline.project, {}
    sql = """select distinct index_id, effective_date, data_date, review_close, date
             from pro_forma where date <= ?"""
    unsettled = [
        (index_id, effective, data_date, announced)
        for index_id, effective, data_date, close, announced in pipeline.db.rows(sql, [last])
        if close > _priced_through(pipeline, index_id) or not path_of(project, index_id, effective).exists()
    ]
    waits = {wait.index_id: wait.date for wait in ledger.new_days(pipeline, last).waits} if unsettled else {}
    wanted = {
        (index_id, effective): announced
        for index_id, effective, data_date, announced in unsettled
        if data_date < waits.get(index_id, date.max)
    }
    if not wanted:
        return {}
    header, rows = models.rows(pipeline.db, "file_pro_forma", start_date=min(wanted.values()), end_date=last)
    for review, members in groupby(rows, key=lambda row: (row[0], row[1])):
        if review in wanted:
            content = as_csv(header, members, pipeline.config.settings.simulated)
            version = next(n for n in count(1) if not path_of(project, *review, n).exists())
            if version == 1 or path_of(project, *review, version - 1).read_bytes() != content:
                due[path_of(project, *review, version)] = content
    return due


def first_held(pipeline: Pipeline) -> date:
    """The date of the earliest pro forma that has no file yet."""
    announced = pipeline.db.rows("select distinct date, index_id, effective_date from pro_forma")
    held = (
        day
        for day, index_id, effective in announced
        if not path_of(pipeline.project, index_id, effective).exists()
    )
    return min(held, default=date.max)


def cancelled(pipeline: Pipeline) -> list[str]:
    """A warning for each issued file whose review is yet to take effect, and is no longer announced."""
    if pipeline.first_pending(INDEXES, pipeline.last_day):
        return []
    announced = set(pipeline.db.rows("select distinct index_id, effective_date::varchar from pro_forma"))
    return [
        f"{path} is for a review that is no longer announced. Tell those who received it."
        for path in sorted(pipeline.project.output.glob("pro_forma/*/????-??-??.csv"))
        if (path.parent.name, path.stem) not in announced
        and path.stem > str(_priced_through(pipeline, path.parent.name))
    ]


def is_pending(pipeline: Pipeline, last: date) -> bool:
    return bool(_due(pipeline, last))


def issue(pipeline: Pipeline, last: date) -> list[Path]:
    """Writes the pro formas announced up to `last`, and returns the new files."""
    last = min(last, pipeline.last_day)
    if last >= pipeline.first_day:
        pipeline.require(ASSET, [INDEXES], pipeline.calendar.on_or_before(last))
    due = _due(pipeline, last)
    for path, content in due.items():
        write_atomically(path, content)
    return list(due)
