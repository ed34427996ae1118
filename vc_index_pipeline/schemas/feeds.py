"""The feeds that users supply."""

from vc_index_pipeline.schemas import listed, trading
from vc_index_pipeline.schemas.declaration import (
    ANY_SCALE,
    COMPANY,
    COUNT,
    DATED,
    INDEX,
    PER_SHARE,
    RATIO,
    VALUATION,
    VOLUME,
    Column,
    Feed,
    RowRule,
)

EXITS = ("ipo", "acquisition", "merger", "reverse_merger", "buyout", "bankruptcy", "out_of_business")
ACTIONS = (
    "split",
    "dividend",
    "special_dividend",
    "spin_off",
    *EXITS,
    "registration_filed",
    "registration_withdrawn",
)


def _activity(name: str, description: str, *, usd: bool = False) -> Column:
    limits = VOLUME if usd else COUNT
    return Column(
        name, "number" if usd else "integer", description, "non_negative", nullable=True, limits=limits
    )


COMPANIES = Feed(
    "companies",
    "Who exists. Without this feed, the companies are those in the prices.",
    ("company_id", "date"),
    (
        Column("company_id", "text", "Any text; `007` stays `007`."),
        Column("name", "text", "Display name."),
        Column("country", "text", "For screens; `NA` is Namibia.", optional=True),
        Column("sector", "text", "For screens.", optional=True),
        Column(
            "date",
            "date",
            "It holds until the next row. An undated one, or else the earliest, holds from the start.",
            optional=True,
        ),
    ),
)

ALIASES = Feed(
    "aliases",
    "Vendors' own ids and names for companies. Other feeds may use them in place of a `company_id`.",
    ("alias", "vendor"),
    (
        Column("alias", "text", "The id or name, exactly as the vendor writes it."),
        COMPANY,
        Column(
            "vendor",
            "text",
            "The vendor, or the table under `[sources]`, that uses it. Empty: all.",
            optional=True,
        ),
    ),
)

VENDOR_PRICES = Feed(
    "vendor_prices",
    "Each vendor's price per share, as quoted on the day: not back-adjusted for splits.",
    ("date", "vendor", "company_id"),
    (
        DATED,
        Column("vendor", "text", "As named in `pricing.vendors` or `pricing.providers`."),
        COMPANY,
        Column("price", "number", "USD per share.", "positive", limits=PER_SHARE),
        Column("market_cap", "number", "USD.", "positive", optional=True, limits=VALUATION),
    ),
)

MARKET_ACTIVITY = Feed(
    "market_activity",
    "Secondary-market activity. A day with no row, or an empty cell, is zero.",
    ("date", "company_id"),
    (
        DATED,
        COMPANY,
        _activity("trade_volume", "USD traded.", usd=True),
        _activity("order_volume", "USD of open orders (open interest).", usd=True),
        _activity("bid_count", "Bids."),
        _activity("ask_count", "Asks."),
        _activity("trade_count", "Trades, forwards not included."),
        _activity("forward_trade_count", "Forward trades."),
        _activity("contributors", "Firms that supplied a price or an order."),
    ),
)

FUNDING_ROUNDS = Feed(
    "funding_rounds",
    "Primary rounds. One dated after an exit makes the company private again.",
    ("date", "company_id"),
    (
        DATED,
        COMPANY,
        Column("post_money", "number", "Valuation after the round, USD.", "positive", limits=VALUATION),
    ),
)

CORPORATE_ACTIONS = Feed(
    "corporate_actions",
    "Splits and distributions, dated on their ex-date; exits and IPO registrations, on the day captured.",
    ("date", "company_id", "action"),
    (
        DATED,
        COMPANY,
        Column("action", "text", "What happened.", choices=ACTIONS),
        Column(
            "price",
            "number",
            "An exit's offer or deal price per share.",
            "non_negative",
            optional=True,
            limits=PER_SHARE,
        ),
        Column("amount", "number", "A distribution per share.", "positive", optional=True, limits=PER_SHARE),
        Column(
            "deal_amount",
            "number",
            "A distribution's total, USD.",
            "positive",
            optional=True,
            limits=VALUATION,
        ),
        Column(
            "ratio",
            "number",
            "New shares per old share: of a split, or the acquirer's.",
            "positive",
            optional=True,
            limits=RATIO,
        ),
        Column(
            "lockup_days",
            "integer",
            "An IPO's lock-up, calendar days.",
            "non_negative",
            optional=True,
            limits=(0, 3651),
        ),
        Column("acquirer_id", "text", "The company whose shares a takeover pays with.", optional=True),
    ),
    (
        RowRule("action = 'split' and ratio is null", "a split needs a ratio: new shares per old share."),
        RowRule("action = 'dividend' and amount is null", "a dividend needs an amount per share."),
        RowRule(
            "price = 0 and ratio is null and action not in ('bankruptcy', 'out_of_business')",
            "price 0 is not positive. Give the deal's price per share, or leave it empty.",
        ),
    ),
)

PUBLIC_PRICES = Feed(
    "public_prices",
    "Exchange closes, which price a member during its IPO lock-up.",
    ("date", "company_id"),
    (
        DATED,
        COMPANY,
        Column("close", "number", "USD per share, not back-adjusted.", "positive", limits=PER_SHARE),
    ),
)

OVERRIDES = Feed(
    "overrides",
    "The index committee's exceptions, each with its reason.",
    ("date", "company_id", "action", "vendor", "index_id"),
    (
        Column("date", "date", "First day in force."),
        Column("company_id", "text", "The company; to `exclude` or `remove`, also a security or issuer."),
        Column("action", "text", "What to do.", choices=("reject_price", "set_price", "exclude", "remove")),
        Column("vendor", "text", "Whose price. Empty in `reject_price`: every vendor's.", optional=True),
        Column("index_id", "text", "To `exclude` or `remove` it from. Empty: all.", optional=True),
        Column(
            "price",
            "number",
            "For `set_price`; for `remove`, in USD or the security's currency.",
            "non_negative",
            optional=True,
            limits=PER_SHARE,
        ),
        Column("until", "date", "Last day. Empty: that day alone for a price, else for good.", optional=True),
        Column("reason", "text", "Why, for the record."),
    ),
    (
        RowRule(
            "action = 'set_price' and (vendor is null or coalesce(price, 0) = 0)",
            "set_price needs a vendor and a price above 0.",
        ),
        RowRule(
            "action not in ('set_price', 'remove') and price is not null",
            "only set_price and remove take a price. Empty the cell, or change the action.",
        ),
        RowRule(
            "action not in ('exclude', 'remove') and index_id is not null",
            "prices are shared by all indexes, so a price override takes no index_id. Empty the cell.",
        ),
        RowRule(
            "action in ('exclude', 'remove') and vendor is not null",
            "that action takes no vendor. Empty the cell.",
        ),
        RowRule("until < date", "until is before date. Swap or correct them."),
    ),
)

BASKETS = Feed(
    "baskets",
    "The members of an index with `selection.basket`. A date's rows are its whole membership from then.",
    ("date", "index_id", "company_id"),
    (
        Column("date", "date", "The effective date. It trades at the close of the business day before."),
        INDEX,
        Column(
            "company_id",
            "text",
            "The member. It may be headed `security_id`.",
            other_headers=("security_id",),
        ),
        # They have no bounds, since a wrong one must stop only its own index.
        Column(
            "weight",
            "number",
            'For `weighting.by = "basket"`, in any scale: 0.25, 25 or 25%.',
            optional=True,
            other_headers=(
                "weight (%)",
                "weight [%]",
                "weight %",
                "weight (in %)",
                "% weight",
                "weight pct",
                "weight percent",
            ),
            takes_percent=True,
            limits=ANY_SCALE,
        ),
        Column("units", "number", "Or the shares held at that close.", optional=True, limits=ANY_SCALE),
    ),
)

BENCHMARKS = Feed(
    "benchmarks",
    "Outside series of levels, to compare with or to derive an index from.",
    ("date", "benchmark_id"),
    (
        Column("date", "date", "The level's day.", other_headers=("observation_date",)),
        Column("benchmark_id", "text", "The series."),
        Column(
            "level",
            "number",
            "In USD. It may be headed `close`. A row without one is skipped.",
            "positive",
            other_headers=("close",),
            if_empty="skip_row",
            limits=(1e-6, 1e12),
        ),
    ),
)

COMPLETE_THROUGH = Feed(
    "complete_through",
    "How far a vendor that reports seldom is complete, so that its indexes go on past its last price.",
    ("date", "vendor"),
    (
        Column("date", "date", "No report up to this day is missing."),
        Column("vendor", "text", "As named in `pricing.vendors` or `pricing.providers`."),
    ),
)

FEEDS: dict[str, Feed] = {
    feed.name: feed
    for feed in (
        COMPANIES,
        ALIASES,
        VENDOR_PRICES,
        MARKET_ACTIVITY,
        FUNDING_ROUNDS,
        CORPORATE_ACTIONS,
        PUBLIC_PRICES,
        OVERRIDES,
        BASKETS,
        BENCHMARKS,
        COMPLETE_THROUGH,
        *trading.FEEDS,
        *listed.FEEDS,
    )
}

# The columns that hold money, by feed and column. A listed security's are in its own currency, and the others
# in USD. A title such as "in millions" is about the totals, and seldom about an amount per share.
MONEY: dict[tuple[str, str], str] = {
    (feed.name, name): "per_share" if name in ("price", "close", "amount", "level") else "total"
    for feed in FEEDS.values()
    for name in feed.names
    if name in ("price", "close", "amount", "level", "market_cap", "post_money", "deal_amount")
    or (name.endswith("volume") and feed.refers_to_companies)
}

# These may be in any currency and scale, so long as it is the same for all.
SAME_UNIT = ("pe_investments", "total_investments", "total_assets")
