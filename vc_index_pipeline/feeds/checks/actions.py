"""Dividends that would be counted twice, or on another basis than their prices."""

from collections.abc import Iterator
from datetime import date

from vc_index_pipeline.errors import Problem
from vc_index_pipeline.feeds.reading_log import MOST_SHOWN, ReadingLog
from vc_index_pipeline.feeds.source_layout import SPLIT_ADJUSTABLE, layout_of
from vc_index_pipeline.schemas.feeds import FEEDS
from vc_index_pipeline.settings.model import Config
from vc_index_pipeline.warehouse import models
from vc_index_pipeline.warehouse.database import Database


def _listed_twice(db: Database) -> Iterator[Problem]:
    for file, row, payer, amount, day, earlier in models.rows(db, "check_repeated_dividends")[1][:MOST_SHOWN]:
        cause = f"{payer!r} has two dividends of {amount:g}, on {earlier} and {day}, and both count."
        yield Problem(file, f"{cause} If it paid once, remove the wrong row.", row)


def _taken_as_paid(db: Database, config: Config) -> Iterator[Problem]:
    """A download that back-adjusts its closes for splits usually does the same to its dividends."""
    sources = config.settings.sources
    if not any(source.split_adjusted_as_of for source in sources.values()):
        return
    files = db.rows("select feed, path, last_date from meta.feed_files")
    layouts = {path: layout_of(FEEDS[feed], path, sources) for feed, path, _ in files}
    adjusted_up_to = {
        path: as_of if isinstance(as_of, date) else last
        for feed, path, last in files
        if (as_of := layouts[path].source.split_adjusted_as_of) and last and feed in SPLIT_ADJUSTABLE
    }
    reported = set(adjusted_up_to)
    for file, row, payer, split_on, price_file in models.rows(db, "check_dividends_before_splits")[1]:
        if file not in reported and split_on <= adjusted_up_to.get(price_file, date.min):
            reported.add(file)
            setting = ReadingLog(file, next(reversed(layouts[file].names), None)).setting(
                "split_adjusted_as_of"
            )
            cause = (
                f"{payer!r} has back-adjusted prices, but its dividend before the split of {split_on} "
                f"is taken as paid. Set {setting}: to the download's day if the amounts are adjusted "
                "too, or else to a day before every split."
            )
            yield Problem(file, cause, row)


def action_warnings(db: Database, config: Config) -> Iterator[Problem]:
    yield from _listed_twice(db)
    yield from _taken_as_paid(db, config)
