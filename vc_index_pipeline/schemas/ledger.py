"""What was published, what it rested on, and its corrections. No run recalculates these tables."""

from vc_index_pipeline.schemas.declaration import DATE, INDEX, Column, Table

REVISION = Column("revision", "integer", "A state of the input: see `revisions`.", "positive")
RESTATEMENT = Column("restatement_id", "integer", "The restatement.", "positive")
# The packages whose arithmetic or holidays a level rests on, by the name of their column in `revisions`.
LIBRARIES = {name: name for name in ("duckdb", "numpy", "pandas", "statsmodels")} | {
    "calendar": "exchange_calendars"
}
SERIES = ("level", "total_return", "net_return")
_LEVELS = tuple(
    Column(name, "number", f"{what}, at two decimals. Empty: withdrawn.", "non_negative", nullable=True)
    for name, what in zip(SERIES, ("Price return", "Total return", "Net return"), strict=True)
)

PUBLISHED_LEVELS = Table(
    "published_levels",
    "Every level ever published. Append-only: a correction adds a version.",
    ("index_id", "date", "version"),
    (
        INDEX,
        DATE,
        *_LEVELS,
        Column("version", "integer", "1, then one more for each correction.", "positive"),
        Column("published_at", "timestamp", "UTC."),
        Column("reason", "text", "Why this version exists."),
        REVISION,
        Column("restatement_id", "integer", "The correction that it belongs to.", nullable=True),
    ),
)

PUBLISHED_WITHOUT = Table(
    "published_without",
    "The expected vendors whose prices a day was knowingly first published without.",
    ("index_id", "date", "vendor"),
    (INDEX, DATE, Column("vendor", "text", "The vendor, or `listed_prices`."), REVISION),
)

PUBLISHED_AS_OF = """
create macro published_as_of(moment) as table
from published_levels where published_at <= moment::timestamp
qualify version = max(version) over (partition by index_id, date)"""

RESTATEMENTS = Table(
    "restatements",
    "Corrections of published levels: proposed, published, or overtaken by later input.",
    ("restatement_id",),
    (
        RESTATEMENT,
        Column("status", "text", "Where it stands.", choices=("proposed", "approved", "automatic", "lapsed")),
        Column("proposed_at", "timestamp", "UTC."),
        Column("cause", "text", "The change of input, in a line."),
        Column("first_revision", "integer", "The first revision whose `input_changes` explain it."),
        Column("revision", "integer", "The revision that it was calculated from.", "positive"),
        Column("decided_at", "timestamp", "When it was published or lapsed; UTC.", nullable=True),
        Column("decided_by", "text", "Who approved it.", nullable=True),
        Column("reason", "text", "The reason given.", nullable=True),
    ),
)

RESTATEMENT_LEVELS = Table(
    "restatement_levels",
    "Each level that a restatement changes.",
    ("restatement_id", "index_id", "date"),
    (
        RESTATEMENT,
        INDEX,
        DATE,
        Column("published_level", "number", "The level published before.", nullable=True),
        *_LEVELS,
        Column("basis_points", "number", "The largest change among the three series.", nullable=True),
    ),
)

REVISIONS = Table(
    "revisions",
    "Each state of the input: a new one whenever a file, a setting, the calendar or the code changes.",
    ("revision",),
    (
        Column("revision", "integer", "Counts up from 1.", "positive"),
        Column("recorded_at", "timestamp", "UTC."),
        Column("release", "text", "The version of vc-index."),
        Column("code_version", "text", "Hash of the calculating code and SQL."),
        Column("settings", "text", "Every setting and rulebook, defaults included, as JSON."),
        *(
            Column(f"{name}_version", "text", f"Of {package}. Empty: not recorded.", nullable=True)
            for name, package in LIBRARIES.items()
        ),
    ),
)

REVISION_FILES = Table(
    "revision_files",
    "Each version of each feed file, and the revisions that it was part of.",
    ("path", "first_revision"),
    (
        Column("path", "text", "Relative to the project."),
        Column("sha256", "text", "Of its bytes."),
        Column("first_revision", "integer", "The first revision with it.", "positive"),
        Column("last_revision", "integer", "The last. Empty: it is still in use.", nullable=True),
    ),
)

INPUT_CHANGES = Table(
    "input_changes",
    "Changes of settings, code and business days, and of rows dated on or before a published day.",
    ("revision", "feed", "source_file", "source_row", "change", "detail"),
    (
        REVISION,
        Column("feed", "text", "The feed, or `settings`, `code` or `calendar`."),
        Column("date", "date", "The date on the row.", nullable=True),
        Column(
            "change",
            "text",
            "What became of it. `more` counts the rows that are not listed.",
            choices=("added", "changed", "removed", "more"),
        ),
        Column("source_file", "text", "The row's file.", nullable=True),
        Column("source_row", "integer", "The row in it.", nullable=True),
        Column("detail", "text", "The key, and the values before and after."),
    ),
)

TABLES = (
    PUBLISHED_LEVELS,
    PUBLISHED_WITHOUT,
    RESTATEMENTS,
    RESTATEMENT_LEVELS,
    REVISIONS,
    REVISION_FILES,
    INPUT_CHANGES,
)
