"""The record of inputs: the rows that each revision added and removed.

The `raw` schema holds the latest input. Undoing these changes gives the input of any earlier revision, so
the record grows only with what changed. No run recalculates or deletes its rows.
"""

from vc_index_pipeline.schemas.declaration import Column, Feed, Table
from vc_index_pipeline.schemas.feeds import FEEDS
from vc_index_pipeline.schemas.ledger import REVISION

_CHANGE = Column("change", "text", "A changed row is removed, and added anew.", choices=("added", "removed"))

ARCHIVED_SESSIONS = Table(
    "archive.business_days",
    "The days that each revision made business days, or closed.",
    ("revision", "date"),
    (REVISION, _CHANGE, Column("date", "date", "The day.")),
)


def archive_of(feed: Feed) -> Table:
    columns = (column for column in feed.raw_table.columns if column.name != "superseded")
    return Table(
        f"archive.{feed.name}",
        f"The rows of `{feed.name}` that each revision put in force, or took out of it.",
        ("revision", "change", *feed.key),
        (REVISION, _CHANGE, *columns),
    )


TABLES = (ARCHIVED_SESSIONS, *map(archive_of, FEEDS.values()))
