"""Calculated tables about companies: prices and liquidity."""

from vc_index_pipeline.schemas.alerts import PRICE_ALERTS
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
        Column(
            "standard_error",
            "number",
            "Against the true price, in USD: the modelled price's error, and the distance from that price. "
            "Empty until the modelled price is calculated.",
            "positive",
            nullable=True,
        ),
        Column("log_price", "number", "The filter's state."),
        Column(
            "log_variance", "number", "The filter's own variance, which is no measure of error.", "positive"
        ),
        LAST_REPORTED,
    ),
)

FILTER_VARIANCES = Table(
    "filter_variances",
    "The filter's variances for each year.",
    ("date", "vendor"),
    (
        Column("date", "date", "The first priced day of a year, or under new settings."),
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

MODELLED_PRICES = Table(
    "modelled_prices",
    "The best estimate of each company's true price, from reported prices and the moves of its peers.",
    ("date", "company_id"),
    (
        DATE,
        COMPANY,
        PRICE,
        Column("standard_error", "number", "Against the true price, in USD.", "positive"),
        LAST_REPORTED,
    ),
)

PEER_MOVES = Table(
    "peer_moves",
    "The day's common moves, as the reports revealed them. Every modelled price moves by their sum.",
    ("date", "sector"),
    (
        DATE,
        Column("sector", "text", "In lower case. It is '' for the companies without one."),
        Column("market_move", "number", "The change in log price that all companies share."),
        Column("sector_move", "number", "This sector's further change."),
    ),
)

MODEL_PARAMETERS = Table(
    "model_parameters",
    "The price model's parameters, each estimated on reports before its date. Variances are of log price.",
    ("date", "vendor"),
    (
        Column("date", "date", "They hold from this day until the next estimate."),
        VENDOR,
        Column("own_variance", "number", "Daily, of the moves that peers do not reveal.", "positive"),
        Column("market_variance", "number", "Daily, of the market's moves.", "positive"),
        Column("sector_variance", "number", "Daily, of a sector's further moves.", "positive"),
        Column("noise_variance", "number", "Of the error that is new in each report.", "positive"),
        Column("bias_variance", "number", "Of the vendor's drifting bias on a company.", "positive"),
        Column(
            "persistence", "number", "The share of its lasting error that is left a day later.", "fraction"
        ),
        Column("lag", "number", "The share of a day's true move that it misses on that day.", "fraction"),
        Column("anchoring", "number", "The weight of its previous report in its next.", "fraction"),
        Column("report_variance", "number", "Of its reports around the true price, in all.", "positive"),
        Column("reports", "integer", "This vendor's reports in the estimate.", "non_negative"),
    ),
)

MODEL_CHECKPOINTS = Table(
    "model_checkpoints",
    "The price model's state at the start of each quarter, from which a later run continues.",
    ("date", "kind", "name"),
    (
        Column("date", "date", "The state is that before this day's reports."),
        Column("kind", "text", "What the state belongs to.", choices=("market", "sector", "company")),
        Column("name", "text", "The company or the sector."),
        Column("state", "text", "Its numbers, as base64. Their layout is internal."),
    ),
)

PRICE_ERRORS = Table(
    "price_errors",
    "Each price at the close before, scored on this day's reports. Errors are differences of logs.",
    ("date", "price", "age_days"),
    (
        Column("date", "date", "The day of the reports."),
        Column(
            "price",
            "text",
            "The price that is scored. `last_report` is the baseline.",
            choices=("last_report", "consolidated", "evaluated", "modelled"),
        ),
        Column(
            "age_days",
            "text",
            "Business days from the company's last report to that close.",
            choices=("0", "1-7", "8-30", "over 30"),
        ),
        Column("reports", "integer", "The reports that are scored.", "positive"),
        Column("absolute_error", "number", "The sum over those reports.", "non_negative"),
        Column("squared_error", "number", "The sum over those reports.", "non_negative"),
        Column("in_band", "integer", "Reports within 1.96 standard errors.", "non_negative", nullable=True),
        Column(
            "in_report_band",
            "integer",
            "The same, once the vendor's own error is added to the price's.",
            "non_negative",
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

TABLES = (
    REPORTED_PRICES,
    GAP_FILLED_PRICES,
    CONSOLIDATED_PRICES,
    FILTER_VARIANCES,
    EVALUATED_PRICES,
    MODELLED_PRICES,
    PEER_MOVES,
    MODEL_PARAMETERS,
    MODEL_CHECKPOINTS,
    PRICE_ERRORS,
    LIQUIDITY_FACTORS,
    LIQUIDITY_SCORES,
    PRICE_ALERTS,
)
