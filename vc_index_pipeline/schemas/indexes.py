"""Calculated tables about indexes: reviews, holdings and levels."""

from __future__ import annotations

from typing import TYPE_CHECKING

from vc_index_pipeline.schemas.declaration import COMPANY, DATE, INDEX, Audit, Column, Table

if TYPE_CHECKING:
    import pandas as pd


def _weights_sum_to_one(rows: pd.DataFrame) -> pd.Series:
    total = rows.groupby(["index_id", "effective_date"], observed=True)["weight"].transform("sum")
    return ~rows["selected"] | ((total - 1).abs() < 1e-9)


REVIEW_COLUMNS = (
    INDEX,
    Column("data_date", "date", "The day whose data the screens use."),
    Column("pro_forma_date", "date", "The day the review is announced."),
    Column("review_close", "date", "The close at which it trades."),
    Column("effective_date", "date", "The first business day after that close."),
    COMPANY,
    Column("selected", "boolean", "In the index after the review."),
    Column("rank", "integer", "Among the eligible.", "positive", nullable=True),
    Column("weight", "number", "Just after the review close; 0 if not selected.", "fraction"),
    Column("rule", "text", "The rule that decided: the first that failed, `ranking`, `lock_up`, ..."),
    Column("reason", "text", "The same in words, with values and thresholds, and any other failed rule."),
    Column("was_member", "boolean", "A member at the data date's close."),
)

SELECTIONS = Table(
    "selections",
    "Every candidate of every completed review, and why it is in or out.",
    ("index_id", "effective_date", "company_id"),
    REVIEW_COLUMNS,
    (Audit("weights sum to 1", _weights_sum_to_one),),
    day_column="review_close",
)

PRO_FORMA = Table(
    "pro_forma",
    "Each review as announced, from what was known that day: members, additions and deletions.",
    ("index_id", "effective_date", "company_id"),
    (
        Column("date", "date", "The close whose knowledge it rests on."),
        *REVIEW_COLUMNS,
        Column("change", "text", "Against that day's members.", choices=("addition", "deletion", "stays")),
    ),
    (Audit("weights sum to 1", _weights_sum_to_one),),
)

INDEX_CONSTITUENTS = Table(
    "index_constituents",
    "What each index holds after each close, that day's exits and review included.",
    ("index_id", "date", "company_id"),
    (
        INDEX,
        DATE,
        COMPANY,
        Column(
            "units", "number", "Shares held. level = (sum of units * price + cash) / divisor.", "positive"
        ),
        Column("price", "number", "USD per share.", "positive"),
        Column("weight", "number", "Share of the level. Cash holds the rest.", "fraction"),
        Column("price_source", "text", "Its origin.", choices=("model", "ipo_price", "public_close")),
        Column("exit_action", "text", "The exit that is taking it out.", nullable=True),
        Column("listed", "boolean", "It has had its IPO."),
        Column("leaves_on", "date", "The latest close at which it leaves.", nullable=True),
    ),
)

INDEX_LEVELS = Table(
    "index_levels",
    "Each index's level at each close, from the best data known.",
    ("index_id", "date"),
    (
        INDEX,
        DATE,
        Column("level", "number", "Price return, unrounded.", "non_negative"),
        Column("total_return", "number", "Equal to `level` in a private-company index.", "non_negative"),
        Column("net_return", "number", "Equal to `level` in a private-company index.", "non_negative"),
        Column("divisor", "number", "After the close. A review resets it to 1.", "positive"),
        Column("cash", "number", "After the close. An index with no members is all cash.", "non_negative"),
    ),
)

INDEX_CONTRIBUTIONS = Table(
    "index_contributions",
    "Each day's change of level, split by member and cause. A day's points add up to the change.",
    ("index_id", "date", "company_id", "cause"),
    (
        INDEX,
        DATE,
        COMPANY,
        Column(
            "cause",
            "text",
            "A price move; leaving at other than that price; or a dividend taken as cash.",
            choices=("price", "exit", "dividend"),
        ),
        Column("points", "number", "Index points."),
    ),
)

INDEX_EVENTS = Table(
    "index_events",
    "Who joined and left, and every action that reached a member.",
    ("index_id", "date", "sequence"),
    (
        INDEX,
        DATE,
        Column("sequence", "integer", "Order within the day.", "positive"),
        COMPANY,
        Column("event", "text", "`joined`, `left`, or the action."),
        Column("detail", "text", "Why, and with what effect."),
    ),
)

REVIEW_FAILURES = Table(
    "review_failures",
    "Reviews whose limits cannot hold. The index has no levels after that close until it is mended.",
    ("index_id", "date"),
    (INDEX, Column("date", "date", "The review close."), Column("message", "text", "What conflicts.")),
)

TABLES = (
    SELECTIONS,
    PRO_FORMA,
    INDEX_CONSTITUENTS,
    INDEX_LEVELS,
    INDEX_CONTRIBUTIONS,
    INDEX_EVENTS,
    REVIEW_FAILURES,
)
