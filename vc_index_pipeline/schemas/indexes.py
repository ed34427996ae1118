"""Calculated tables about indexes: reviews, holdings and levels."""

from __future__ import annotations

from typing import TYPE_CHECKING

from vc_index_pipeline.schemas.declaration import DATE, INDEX, Audit, Column, Table

if TYPE_CHECKING:
    import pandas as pd


def _weights_sum_to_one(rows: pd.DataFrame) -> pd.Series:
    total = rows.groupby(["index_id", "effective_date"], observed=True)["weight"].transform("sum")
    return ~rows["selected"] | ((total - 1).abs() < 1e-9)


COMPANY = Column("company_id", "text", "The company. In a listed index, the `security_id`.")
REVIEW_CLOSE = Column("review_close", "date", "The close at which the review trades.")
EFFECTIVE_DATE = Column("effective_date", "date", "The first business day after that close.")

REVIEW_COLUMNS = (
    INDEX,
    Column(
        "data_date",
        "date",
        "The day whose data the review uses. A listed index's screens use `review_outcomes.membership_date`.",
    ),
    Column("pro_forma_date", "date", "The day the review is announced."),
    REVIEW_CLOSE,
    EFFECTIVE_DATE,
    COMPANY,
    Column("selected", "boolean", "In the index after the review."),
    Column("rank", "integer", "Among the eligible.", "positive", nullable=True),
    Column("weight", "number", "Just after the review close; 0 if not selected.", "fraction"),
    Column("base_weight", "number", "Before any limit; 0 without a seat.", "fraction"),
    Column("rule", "text", "The rule that decided: the first that failed, `ranking`, `lock_up`, ..."),
    Column("reason", "text", "The same in words, with values and thresholds, and any other failed rule."),
    Column("was_member", "boolean", "A member at the data date's close."),
)

INDEX_LIST = Table(
    "indexes",
    "Every index that is calculated, or that has published levels.",
    ("index_id",),
    (
        INDEX,
        Column("name", "text", "Display name."),
        Column("kind", "text", "Where its levels come from.", choices=("rulebook", "vintage", "derived")),
        Column("parent_id", "text", "The index that launched it, or its one underlying.", nullable=True),
        Column("launch_date", "date", "Earlier levels are back-tested. Empty: not published.", nullable=True),
        Column("end_date", "date", "Its last close, if it is retired.", nullable=True),
        Column("currency", "text", "Of its levels."),
        Column("benchmark_id", "text", "The index or series that it is compared with.", nullable=True),
    ),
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

REVIEW_LIMITS = Table(
    "review_limits",
    "Every limit on weights at every completed review, measured on the final weights.",
    ("index_id", "effective_date", "rule", "subject", "side"),
    (
        INDEX,
        REVIEW_CLOSE,
        EFFECTIVE_DATE,
        Column("rule", "text", "The kind of limit.", choices=("cap", "concentration", "group", "liquidity")),
        Column("subject", "text", "What is measured: a group, a member, `largest weight`, ..."),
        Column("side", "text", "Whether `bound` is a floor or a ceiling.", choices=("min", "max")),
        Column("value", "number", "The subject's weight.", "non_negative"),
        Column("bound", "number", "The limit. For `liquidity`, after any widening.", "non_negative"),
        Column(
            "binding",
            "boolean",
            "The value is at its bound. `concentration` also binds when it holds a member at its threshold.",
        ),
    ),
    day_column="review_close",
)

REVIEW_OUTCOMES = Table(
    "review_outcomes",
    "What each completed review had to relax. Listed indexes, and those with limits on weights, have rows.",
    ("index_id", "effective_date"),
    (
        INDEX,
        REVIEW_CLOSE,
        EFFECTIVE_DATE,
        Column("membership_date", "date", "The screens' data date. Empty: only reweighted.", nullable=True),
        Column("members", "integer", "After the review.", "non_negative"),
        Column(
            "threshold_factor",
            "number",
            "What was left of the size and ADTV thresholds; 1 if not relaxed. Empty: they did not apply.",
            "fraction",
            nullable=True,
        ),
        Column(
            "liquidity_factor",
            "number",
            "By how much the liquidity bounds were widened; 1 if not at all. Empty: they were off.",
            "positive",
            nullable=True,
        ),
        Column("distance", "number", "The sum of (weight - base weight)^2 / base weight.", "non_negative"),
        Column("optimal", "boolean", "No weights within the limits have a smaller distance: it is proven."),
    ),
    day_column="review_close",
)

INDEX_CONSTITUENTS = Table(
    "index_constituents",
    "What each index holds overnight: after each close, that day's exits and review included.",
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
        Column(
            "price_source",
            "text",
            "`model` is the consolidated, evaluated or modelled price, whichever the rulebook names.",
            choices=("model", "ipo_price", "public_close"),
        ),
        Column("exit_action", "text", "The exit that is taking it out.", nullable=True),
        Column("listed", "boolean", "It has had its IPO, or is a listed security."),
        Column("leaves_on", "date", "The latest close at which it leaves.", nullable=True),
    ),
)

INDEX_CLOSING_HOLDINGS = Table(
    "index_closing_holdings",
    "The holdings that earned a day's return, where an exit, a review or a new price series changed them at "
    "that close. On other days they are those of `index_constituents`.",
    ("index_id", "date", "company_id"),
    (
        INDEX,
        DATE,
        COMPANY,
        Column("units", "number", "Shares held.", "positive"),
        Column("price", "number", "USD per share. For a leaver, the price at which it left.", "non_negative"),
        Column("cash", "number", "The index's, before the changes.", "non_negative"),
        Column("divisor", "number", "The index's, before the changes.", "positive"),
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
        Column(
            "total_return",
            "number",
            "With ordinary dividends reinvested. Equal to `level` in a private-company index.",
            "non_negative",
        ),
        Column("net_return", "number", "The same, after withholding tax.", "non_negative"),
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
        Column(
            "price_factor",
            "number",
            "The price over the adjusted previous close; for an exit, its price over the day's.",
            "non_negative",
            nullable=True,
        ),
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
    "What has stopped an index: limits that conflict, a wrong basket, or a missing price or rate. It has no "
    "later levels until that is mended.",
    ("index_id", "date"),
    (
        INDEX,
        Column("date", "date", "The review close, or the first day without a level."),
        Column("message", "text", "What conflicts, or what is missing."),
    ),
)

TABLES = (
    INDEX_LIST,
    SELECTIONS,
    PRO_FORMA,
    REVIEW_LIMITS,
    REVIEW_OUTCOMES,
    INDEX_CONSTITUENTS,
    INDEX_CLOSING_HOLDINGS,
    INDEX_LEVELS,
    INDEX_CONTRIBUTIONS,
    INDEX_EVENTS,
    REVIEW_FAILURES,
)
