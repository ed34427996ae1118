"""What was published, what it rested on, and its corrections. No run recalculates these tables."""

from vc_index_pipeline.schemas.declaration import DATE, INDEX, Column, Table

REVISION = Column("revision", "integer", "A state of the input: see `revisions`.", "positive")
RESTATEMENT = Column("restatement_id", "integer", "The restatement.", "positive")
# The packages whose arithmetic or holidays a level rests on, by the name of their column in `revisions`.
LIBRARIES = {name: name for name in ("duckdb", "numpy", "pandas", "statsmodels")} | {
    "calendar": "exchange_calendars"
}
MAX_LEVEL = 1e12  # Far above it, a floating-point number no longer holds two decimals.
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
    "Corrections of published levels: proposed, published, declined, or overtaken by later input.",
    ("restatement_id",),
    (
        RESTATEMENT,
        Column(
            "status",
            "text",
            "`proposed` until all its indexes are decided; then `approved` if any of them is.",
            choices=("proposed", "approved", "declined", "automatic", "lapsed"),
        ),
        Column("proposed_at", "timestamp", "UTC."),
        Column("cause", "text", "The change of input, in a line."),
        Column("first_revision", "integer", "The first revision whose `input_changes` explain it."),
        Column("revision", "integer", "The revision that it was calculated from.", "positive"),
        Column("decided_at", "timestamp", "When it was decided or lapsed; UTC.", nullable=True),
        Column("decided_by", "text", "Who decided it.", nullable=True),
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

RESTATEMENT_DECISIONS = Table(
    "restatement_decisions",
    "What was decided for each index of a restatement.",
    ("restatement_id", "index_id"),
    (
        RESTATEMENT,
        INDEX,
        Column("status", "text", "The decision.", choices=("approved", "declined")),
        Column("decided_at", "timestamp", "UTC."),
        Column("decided_by", "text", "Every name that gave it."),
        Column("reason", "text", "Their reasons."),
        Column(
            "superseded_at",
            "timestamp",
            "When a later decline, or the approval of the whole series, ended this decline; UTC.",
            nullable=True,
        ),
    ),
)

DECLINED_LEVELS = Table(
    "declined_levels",
    "The levels that a decline left standing. Later days take the scales of its last day.",
    ("restatement_id", "index_id", "date"),
    (
        RESTATEMENT,
        INDEX,
        DATE,
        *(Column(name, "number", "As published.", nullable=True) for name in SERIES),
        *(Column(f"calculated_{name}", "number", "As calculated then.", nullable=True) for name in SERIES),
        *(Column(f"{name}_scale", "number", "Published over calculated.", "non_negative") for name in SERIES),
    ),
)

APPROVALS = Table(
    "approvals",
    "Each name given for a release or a decision, whether or not it has taken effect.",
    ("given_at", "index_id"),
    (
        Column("given_at", "timestamp", "UTC."),
        Column("decision", "text", "What it is for.", choices=("released", "approved", "declined")),
        Column("number", "integer", "The `hold_id` of a release, or else the `restatement_id`.", "positive"),
        Column("index_id", "text", "Empty for a release, which covers the whole hold.", nullable=True),
        Column("given_by", "text", "As given: it is not authenticated."),
        Column("reason", "text", "The reason given."),
    ),
)

DATED_CHANGES = Table(
    "dated_changes",
    "Each dated change of an index's rules or pricing, and the revisions that it was part of.",
    ("index_id", "kind", "effective", "first_revision"),
    (
        INDEX,
        Column("kind", "text", "What it changes.", choices=("rules", "pricing")),
        Column("effective", "date", "The first day under the new settings."),
        Column("settings", "text", "The new settings, as in `vc_index.toml`."),
        Column("reason", "text", "The reason given."),
        Column("first_revision", "integer", "The first revision with it.", "positive"),
        Column("last_revision", "integer", "The last. Empty: it still stands.", nullable=True),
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
    RESTATEMENT_DECISIONS,
    DECLINED_LEVELS,
    APPROVALS,
    DATED_CHANGES,
    REVISIONS,
    REVISION_FILES,
    INPUT_CHANGES,
)
