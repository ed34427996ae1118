"""Issues each review's pro forma as a file. An issued file is never changed."""

from datetime import date
from itertools import groupby
from pathlib import Path

from vc_index_pipeline.atomic import write_atomically
from vc_index_pipeline.publication import holds, ledger
from vc_index_pipeline.publication.csv_files import as_csv, next_version
from vc_index_pipeline.stages import planning
from vc_index_pipeline.stages.indexes import INDEXES
from vc_index_pipeline.stages.stage import Inputs
from vc_index_pipeline.warehouse import models
from vc_index_pipeline.warehouse.database import Database

ASSET = "pro_forma_files"
Review = tuple[str, date]  # an index, and the effective date


def path_of(output: Path, index_id: str, effective_date: date) -> Path:
    return output / "pro_forma" / index_id / f"{effective_date}.csv"


def _priced_through(inputs: Inputs, index_id: str) -> date:
    """The last day of the index's own feed of prices. Another feed's may go further."""
    rules = inputs.indexes.get(index_id)
    return inputs.priced_through.get(rules.market.price_feed, date.min) if rules else inputs.last_day


def _open_reviews(inputs: Inputs, output: Path, last: date) -> dict[Review, date]:
    """The reviews whose file may be written, each with the day on which it was announced.

    They are those that have no file, or have not traded yet. None is written while its index waits for
    prices that the review's data date rests on, or is held.
    """
    sql = """select distinct index_id, effective_date, data_date, review_close, date
             from pro_forma where date <= ?"""
    unsettled = [
        (index_id, effective, data_date, announced)
        for index_id, effective, data_date, close, announced in inputs.db.rows(sql, [last])
        if close > _priced_through(inputs, index_id) or not path_of(output, index_id, effective).exists()
    ]
    if not unsettled:
        return {}
    holds.refresh(inputs)
    waits, held_from = (
        {w.index_id: w.date for w in ledger.new_days(inputs, last).waits},
        holds.held_from(inputs),
    )

    def is_held(index_id: str, effective: date, announced: date) -> bool:
        """A first version that was announced before the held day rests on nothing that is in doubt."""
        return index_id in held_from and (
            announced >= held_from[index_id] or path_of(output, index_id, effective).exists()
        )

    return {
        (index_id, effective): announced
        for index_id, effective, data_date, announced in unsettled
        if data_date < waits.get(index_id, date.max) and not is_held(index_id, effective, announced)
    }


def _due(inputs: Inputs, output: Path, last: date) -> dict[Path, bytes]:
    """Files never issued, and a further version of any that has changed before its review traded."""
    reviews, due = _open_reviews(inputs, output, last), {}
    if not reviews:
        return {}
    settings, span = inputs.config.settings, {"start_date": min(reviews.values()), "end_date": last}
    reviewed = settings.checks.alerts_reviewed_through
    header, rows = models.rows(inputs.db, "file_pro_forma", reviewed_through=reviewed, **span)
    for review, members in groupby(rows, key=lambda row: (row[0], row[1])):
        if review in reviews:
            content = as_csv(header, members, settings.simulated)
            if path := next_version(path_of(output, *review), content):
                due[path] = content
    return due


def first_unissued(db: Database, output: Path) -> date:
    """The date of the earliest pro forma that has no file yet."""
    announced = db.rows("select distinct date, index_id, effective_date from pro_forma")
    return min((day for day, *review in announced if not path_of(output, *review).exists()), default=date.max)


def cancelled(inputs: Inputs, output: Path) -> list[str]:
    """A warning for each issued file whose review is yet to take effect, and is no longer announced."""
    if planning.first_pending(inputs, INDEXES, inputs.last_day):
        return []
    announced = set(inputs.db.rows("select distinct index_id, effective_date::varchar from pro_forma"))
    return [
        f"{path} is for a review that is no longer announced. Tell those who received it."
        for path in sorted(output.glob("pro_forma/*/????-??-??.csv"))
        if (path.parent.name, path.stem) not in announced
        and path.stem > str(_priced_through(inputs, path.parent.name))
    ]


def is_pending(inputs: Inputs, output: Path, last: date) -> bool:
    return bool(_due(inputs, output, last))


def issue(inputs: Inputs, output: Path, last: date) -> list[Path]:
    """Writes the pro formas announced up to `last`, and returns the new files."""
    planning.require(inputs, [INDEXES], ledger.needed_through(inputs, last))
    due = _due(inputs, output, min(last, inputs.last_day))
    for path, content in due.items():
        write_atomically(path, content)
    return list(due)
