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
    "Each move that broke a rule of holds. A release covers exactly these figures.",
    ("recorded_at", "index_id", "date", "rule", "company_id"),
    (
        Column(
            "hold_id",
            "integer",
            "Empty: it was published, as part of a first publication or with `holds.enabled` unset.",
            nullable=True,
        ),
        INDEX,
        DATE,
        Column("rule", "text", "The rule that it broke.", choices=("member", "level", "step")),
        Column("company_id", "text", "The member that moved, or explains most of the move.", nullable=True),
        Column("factor", "number", "The member's value over its value at the open.", nullable=True),
        Column("basis_points", "number", "What the move does to the level; for a step, its size."),
        Column("level", "number", "The calculated level, at two decimals.", "non_negative"),
        Column("recorded_at", "timestamp", "UTC."),
    ),
)

TABLES = (HOLDS, HOLD_MOVES)
