"""Notes that let a run take up where the last one stopped, however it stopped."""

from vc_index_pipeline.schemas.declaration import Column, Table

MARKS = Table(
    "meta.marks",
    "The pipeline's bookmarks: where each price feed ended, and what was last published and written.",
    ("name",),
    (Column("name", "text", "The bookmark."), Column("value", "text", "Its value.")),
)

UNREPORTED = Table(
    "meta.unreported",
    "Days whose status Dagster has yet to be told. A run that dies leaves them for the next.",
    ("step",),
    (
        Column("step", "text", "A stage, or a publishing asset."),
        Column("first_day", "date", "The first such day."),
        Column("last_day", "date", "The last."),
    ),
)

TABLES = (MARKS, UNREPORTED)
