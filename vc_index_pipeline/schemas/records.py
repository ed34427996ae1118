"""The warehouse's own records: what it has read, and how far each stage has come."""

from vc_index_pipeline.schemas.declaration import Column, Table

CALENDAR = Table(
    "calendar",
    "Every calendar day, and the business day that it counts on.",
    ("date",),
    (
        Column("date", "date", "Calendar day."),
        Column("session", "date", "This day if it is a business day, else the next one."),
        Column("ordinal", "integer", "The number of business days up to and including `date`."),
    ),
)

FEED_FILES = Table(
    "meta.feed_files",
    "The feed files whose rows are in the `raw` schema.",
    ("path",),
    (
        Column("path", "text", "Relative to the project."),
        Column("feed", "text", "The feed."),
        Column("sha256", "text", "Of the bytes that were read."),
        Column("stamp", "text", "Size and times, by which an untouched file is recognised unread."),
        Column("reader", "text", "Hash of the settings that it was read with."),
        Column("rows", "integer", "Rows taken from it."),
    ),
)

COVERAGE = Table(
    "meta.coverage",
    "How far each stage is calculated. Rows after `valid_through` are stale.",
    ("stage",),
    (
        Column("stage", "text", "The stage."),
        Column("fingerprint", "text", "Hash of the code and settings behind its rows."),
        Column("valid_through", "date", "Every day up to this one reflects the input.", nullable=True),
        Column("stored_through", "date", "The last day with stored rows.", nullable=True),
    ),
)

TABLES = (CALENDAR, FEED_FILES, COVERAGE)
