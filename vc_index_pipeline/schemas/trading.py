"""The feeds of single trades and orders, from which daily market activity is derived."""

from vc_index_pipeline.schemas.declaration import COMPANY, DATED, PER_SHARE, Column, Feed, RowRule

_VENDOR = Column("vendor", "text", "Who reported it. Ids need only be unique within a vendor.", optional=True)
_PRICE = Column(
    "price", "number", "USD per share, as quoted on the day.", "positive", optional=True, limits=PER_SHARE
)
_CONTRIBUTOR = Column("contributor", "text", "The firm that supplied it, such as a broker.", optional=True)

TRADES = Feed(
    "trades",
    "Single secondary-market trades, from which daily activity is derived.",
    ("date", "vendor", "company_id", "trade_id"),
    (
        DATED,
        _VENDOR,
        COMPANY,
        Column("trade_id", "text", "The vendor's id of the trade."),
        Column(
            "volume",
            "number",
            "USD traded. Empty: not disclosed.",
            "non_negative",
            nullable=True,
            limits=(0, 1e12),
        ),
        _PRICE,
        Column(
            "structure",
            "text",
            "Only `forward` is counted apart.",
            choices=("direct", "spv", "forward", "other"),
            optional=True,
        ),
        _CONTRIBUTOR,
        Column(
            "status",
            "text",
            "A correction with `cancelled` takes a trade back.",
            choices=("executed", "cancelled"),
            optional=True,
        ),
    ),
)

ORDERS = Feed(
    "orders",
    "Bids and asks, from which daily activity is derived. A row holds until the order's next row.",
    ("date", "vendor", "company_id", "order_id"),
    (
        Column("date", "date", "The day the order was placed or, in a later row, amended or closed."),
        _VENDOR,
        COMPANY,
        Column("order_id", "text", "The vendor's id of the order."),
        Column("side", "text", "To buy or to sell.", choices=("bid", "ask")),
        Column(
            "volume",
            "number",
            "USD on order. Empty: not disclosed.",
            "non_negative",
            nullable=True,
            limits=(0, 1e12),
        ),
        _PRICE,
        Column("closed_on", "date", "The last day it was open. Empty: it still is.", nullable=True),
        _CONTRIBUTOR,
    ),
    (RowRule("closed_on < date", "closed_on is before date. Swap or correct them."),),
)

FEEDS = (TRADES, ORDERS)
