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
        Column("reader", "text", "Hash of the settings, and any splits, that it was read with."),
        Column("rows", "integer", "Rows taken from it: used and superseded."),
        Column(
            "rows_read", "integer", "Rows but the header: used, superseded and ignored. A wide table's cells."
        ),
        Column("rows_used", "integer", "Rows in force."),
        Column("rows_superseded", "integer", "Rows that repeat another, or that a later file corrects."),
        Column("rows_ignored", "integer", "Rows left out, for the reasons in `meta.ignored_rows`."),
        Column("first_date", "date", "The earliest date of its rows.", nullable=True),
        Column("last_date", "date", "The latest date of its rows.", nullable=True),
        Column("understood_as", "text", "Its format, dialect and mapping, as `vc-index check` shows them."),
    ),
)

IGNORED_ROWS = Table(
    "meta.ignored_rows",
    "The rows of feed files that were left out, and why.",
    ("path", "reason"),
    (
        Column("path", "text", "The file, relative to the project."),
        Column("reason", "text", "Such as a title, a footer, or a filter in the settings."),
        Column("rows", "integer", "How many."),
        Column("source_rows", "text", "The first of them, as an editor counts them: `1-3, 7`."),
    ),
)

COVERAGE = Table(
    "meta.coverage",
    "How far each stage is calculated. Rows after `valid_through` are stale.",
    ("stage",),
    (
        Column("stage", "text", "The stage."),
        Column("fingerprint", "text", "Hashes of the code and the dated settings behind its rows."),
        Column("valid_through", "date", "Every day up to this one reflects the input.", nullable=True),
        Column("stored_through", "date", "The last day with stored rows.", nullable=True),
        Column("stale_indexes", "text", "Their ids as JSON, if only some indexes are stale.", nullable=True),
        Column("others_valid_through", "date", "`valid_through` for all other indexes.", nullable=True),
    ),
)

TABLES = (CALENDAR, FEED_FILES, IGNORED_ROWS, COVERAGE)
