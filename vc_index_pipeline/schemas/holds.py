"""Levels that were held instead of published, and who released them. No run recalculates these tables."""

from vc_index_pipeline.schemas.declaration import DATE, INDEX, Column, Table

HOLDS = Table(
    "holds",
    "Each hold: one cause on one day, over all the indexes that it stops.",
    ("hold_id",),
    (
        Column("hold_id", "integer", "Counts up from 1.", "positive"),
        Column("status", "text", "Where it stands.", choices=("open", "released", "lapsed")),
        Column("date", "date", "The first day that it keeps from being published."),
        Column("cause", "text", "The rows of the feeds behind it, the likely cause, and how to mend it."),
        Column("raised_at", "timestamp", "UTC."),
        Column("revision", "integer", "The revision that it was calculated from.", "positive"),
        Column("decided_at", "timestamp", "When it was released or lapsed; UTC.", nullable=True),
        Column("decided_by", "text", "Who released it.", nullable=True),
        Column("reason", "text", "The reason given.", nullable=True),
    ),
)

HOLD_MOVES = Table(
    "hold_moves",
    "Each move that broke a rule of holds. A release covers exactly these figures, once.",
    ("recorded_at", "index_id", "date", "rule", "company_id", "vendor"),
    (
        Column(
            "hold_id",
            "integer",
            "Empty: it was published, as part of a first publication or with `holds.enabled` unset.",
            nullable=True,
        ),
        INDEX,
        DATE,
        Column(
            "rule",
            "text",
            "The rule that it broke.",
            choices=(
                *("member", "reports", "level", "step", "silence"),
                *("few_rows", "repeated", "shifted", "market_cap", "post_money"),
            ),
        ),
        Column("company_id", "text", "The member that moved, or explains most of the move.", nullable=True),
        Column("factor", "number", "What the rule judged, over what it was compared with.", nullable=True),
        Column(
            "basis_points",
            "number",
            "What a member's move does to the level; a step's size; otherwise the level's move that day.",
        ),
        Column("level", "number", "The level that would be published.", "non_negative"),
        Column("recorded_at", "timestamp", "UTC."),
        Column("vendor", "text", "Whose delivery broke the rule.", nullable=True),
        Column(
            "spent_at",
            "timestamp",
            "When its release stopped covering it, as it had been published or mended; UTC.",
            nullable=True,
        ),
    ),
)

TABLES = (HOLDS, HOLD_MOVES)
