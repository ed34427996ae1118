"""Calculated tables about companies: prices, liquidity and alerts."""

from vc_index_pipeline.schemas.declaration import COMPANY, DATE, Audit, Column, Table

VENDOR = Column("vendor", "text", "The vendor.")
PRICE = Column("price", "number", "USD per share.", "positive")
MARKET_CAP = Column("market_cap", "number", "USD.", "positive", nullable=True)
LAST_REPORTED = Column("last_reported", "date", "The latest day on which any of its vendors reported.")

REPORTED_PRICES = Table(
    "reported_prices",
    "Vendors' reports by business day, after corrections and overrides.",
    ("date", "company_id", "vendor"),
    (
        DATE,
        COMPANY,
        VENDOR,
        PRICE,
        MARKET_CAP,
        Column("quoted_on", "date", "The date on the feed's row, or on the override."),
        Column("overridden", "boolean", "The price is from a `set_price` override."),
    ),
)

GAP_FILLED_PRICES = Table(
    "gap_filled_prices",
    "A price for every vendor on every day since the company's first report.",
    ("date", "company_id", "vendor"),
    (
        DATE,
        COMPANY,
        VENDOR,
        PRICE,
        Column("source", "text", "Where the price came from.", choices=("reported", "copied", "carried")),
        Column("last_reported", "date", "This vendor's latest report.", nullable=True),
    ),
    (
        Audit(
            "reported exactly on the day of a report",
            lambda rows: (rows["source"] == "reported") == (rows["last_reported"] == rows["date"]),
        ),
    ),
)

CONSOLIDATED_PRICES = Table(
    "consolidated_prices",
    "One price a company and day, from a Kalman filter on the vendors' log prices.",
    ("date", "company_id"),
    (
        DATE,
        COMPANY,
        PRICE,
        Column("standard_error", "number", "Of the price, in USD: price * sqrt(log_variance).", "positive"),
        Column("log_price", "number", "The filter's state."),
        Column("log_variance", "number", "The variance of the state.", "positive"),
        LAST_REPORTED,
    ),
)

FILTER_VARIANCES = Table(
    "filter_variances",
    "The filter's variances for each year.",
    ("date", "vendor"),
    (
        Column("date", "date", "The year's first priced day. They hold to the end of that year."),
        VENDOR,
        Column("process_variance", "number", "Daily variance of log price.", "positive"),
        Column("observation_variance", "number", "Variance of this vendor's error.", "positive"),
        Column("process_source", "text", "Its origin.", choices=("set", "estimated", "default")),
        Column("observation_source", "text", "Its origin.", choices=("set", "estimated", "default")),
        Column("reports", "integer", "This vendor's reports in the estimate.", "non_negative"),
    ),
)

EVALUATED_PRICES = Table(
    "evaluated_prices",
    "The mean of the providers' latest prices, each carried on its own.",
    ("date", "company_id"),
    (
        DATE,
        COMPANY,
        PRICE,
        Column("market_cap", "number", "Mean of the providers' latest, USD.", "positive", nullable=True),
        LAST_REPORTED,
        Column(
            "all_reported_since",
            "date",
            "Every provider has reported a price with a market cap on or after this day.",
            nullable=True,
        ),
    ),
)

LIQUIDITY_FACTORS = Table(
    "liquidity_factors",
    "The four liquidity factors, each averaged over the business days of the last six months.",
    ("date", "company_id"),
    (
        DATE,
        COMPANY,
        Column("trade_volume", "number", "USD traded a day.", "non_negative"),
        Column("order_volume", "number", "USD of open orders.", "non_negative"),
        Column("two_sided_share", "number", "Share of recent days with both a bid and an ask.", "fraction"),
        Column("contributors", "number", "Contributing firms a day.", "non_negative"),
        Column("active", "boolean", "The window holds a trade, an order, a bid or an ask."),
    ),
)

LIQUIDITY_SCORES = Table(
    "liquidity_scores",
    "Each company's liquidity against all active companies that day.",
    ("date", "company_id"),
    (
        DATE,
        COMPANY,
        Column("score", "number", "Empty without activity in the window.", "positive", nullable=True),
        *(
            Column(f"{factor}_z", "number", "The factor's clipped z-score.", nullable=True)
            for factor in ("trade_volume", "order_volume", "two_sided_share", "contributors")
        ),
    ),
)

PRICE_ALERTS = Table(
    "price_alerts",
    "Prices that look wrong. An alert changes no price; an override does.",
    ("date", "company_id", "vendor", "kind"),
    (
        DATE,
        COMPANY,
        Column(
            "vendor",
            "text",
            "The vendor; `(public)` for a close after an IPO, `(listed)` for a security's, "
            "`(rounds)` for a funding round.",
        ),
        Column(
            "kind",
            "text",
            "What was seen.",
            choices=("jump", "vendors_apart", "frozen", "silent", "old_basis", "revived"),
        ),
        Column("message", "text", "The figures, and the likely cause."),
    ),
)

TABLES = (
    REPORTED_PRICES,
    GAP_FILLED_PRICES,
    CONSOLIDATED_PRICES,
    FILTER_VARIANCES,
    EVALUATED_PRICES,
    LIQUIDITY_FACTORS,
    LIQUIDITY_SCORES,
    PRICE_ALERTS,
)
