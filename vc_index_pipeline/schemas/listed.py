"""The feeds about listed securities."""

from vc_index_pipeline.schemas.declaration import (
    ANY_SCALE,
    COUNT,
    DATED,
    PER_SHARE,
    RATIO,
    VOLUME,
    Column,
    Feed,
    RowRule,
)

SECURITY = Column("security_id", "text", "The share class.")
SECURITY_TYPES = ("common", "reit", "mlp", "depositary_receipt", "fund", "bdc", "spac")
CLASSIFICATIONS = ("buyout", "growth", "mezzanine", "venture_capital", "bank", "other")
LISTED_ACTION_KINDS = (
    "split",
    "dividend",
    "special_dividend",
    "spin_off",
    "rights",
    "acquisition",
    "delisting",
    "bankruptcy",
)

_CURRENCY_RULE = RowRule(
    "not regexp_full_match(currency, '[A-Z]{3}')",
    "currency must be three capitals, such as EUR. Pounds are GBP and pence are GBX.",
)

LISTED_SECURITIES = Feed(
    "listed_securities",
    "Reference data. A row holds until the security's next. Only the columns that an index uses are needed.",
    ("date", "security_id"),
    (
        Column("date", "date", "The snapshot's day."),
        SECURITY,
        Column("company_id", "text", "The issuer, which its share classes have in common.", optional=True),
        Column("name", "text", "Display name.", optional=True),
        Column("listing_country", "text", "ISO 3166 two-letter code.", optional=True),
        Column("incorporation_country", "text", "ISO 3166 two-letter code.", optional=True),
        Column(
            "currency",
            "text",
            "Of its prices and actions. `GBX` is pence. Left out: USD.",
            optional=True,
            if_empty="refuse",
        ),
        Column("security_type", "text", "Its legal form.", choices=SECURITY_TYPES, optional=True),
        Column("classification", "text", "The issuer's business.", choices=CLASSIFICATIONS, optional=True),
        Column("primary_industry_pe", "boolean", "Its primary industry is private equity.", optional=True),
        Column(
            "deals_10y",
            "integer",
            "Deals in the last ten years.",
            "non_negative",
            optional=True,
            limits=COUNT,
        ),
        Column(
            "pe_investments",
            "number",
            "Private equity investments.",
            "non_negative",
            optional=True,
            limits=ANY_SCALE,
        ),
        Column(
            "total_investments",
            "number",
            "In the same unit.",
            "non_negative",
            optional=True,
            limits=ANY_SCALE,
        ),
        Column(
            "total_assets", "number", "In the same unit.", "non_negative", optional=True, limits=ANY_SCALE
        ),
        Column("stage", "text", "Of its investments.", choices=("early", "mid", "late"), optional=True),
        Column("ni_81_102", "boolean", "Complies with Canada's National Instrument 81-102.", optional=True),
        Column(
            "shares_outstanding",
            "number",
            "Of this class, on the snapshot's day.",
            "positive",
            optional=True,
            limits=(1e-6, 1e15),
        ),
        Column(
            "free_float",
            "number",
            "The part of the shares that is freely traded.",
            "fraction",
            optional=True,
            takes_percent=True,
            limits=ANY_SCALE,
        ),
    ),
    (
        _CURRENCY_RULE,
        *(
            RowRule(
                f"not regexp_full_match({column}, '[A-Z]{{2}}') or {column} = 'UK'",
                f"{column} must be an ISO 3166 code of two capitals, such as US. The United Kingdom is GB.",
            )
            for column in ("listing_country", "incorporation_country")
        ),
    ),
)

LISTED_PRICES = Feed(
    "listed_prices",
    "Exchange closes, as quoted on the day: not back-adjusted.",
    ("date", "security_id"),
    (
        Column("date", "date", "The local trading day."),
        SECURITY,
        Column("close", "number", "In the security's currency.", "positive", limits=PER_SHARE),
        Column(
            "volume",
            "number",
            "Shares traded. Empty: unknown, and not averaged.",
            "non_negative",
            optional=True,
            limits=VOLUME,
        ),
    ),
)

LISTED_ACTIONS = Feed(
    "listed_actions",
    "Actions on listed securities, dated on their ex-date.",
    ("date", "security_id", "action"),
    (
        DATED,
        SECURITY,
        Column("action", "text", "What happened.", choices=LISTED_ACTION_KINDS),
        Column(
            "price",
            "number",
            "A deal or subscription price, in the security's currency.",
            "non_negative",
            optional=True,
            limits=PER_SHARE,
        ),
        Column(
            "amount",
            "number",
            "A distribution per share, in that currency.",
            "positive",
            optional=True,
            limits=PER_SHARE,
        ),
        Column(
            "ratio",
            "number",
            "New shares per old share, or the acquirer's.",
            "positive",
            optional=True,
            limits=RATIO,
        ),
        Column("acquirer_id", "text", "The security that an acquisition pays with.", optional=True),
    ),
    (
        RowRule("action = 'split' and ratio is null", "a split needs a ratio: new shares per old share."),
        RowRule("action = 'dividend' and amount is null", "a dividend needs an amount per share."),
        RowRule(
            "action = 'rights' and (ratio is null or price is null)",
            "rights need a ratio (new shares per old share) and the price of a new share.",
        ),
    ),
)

FX_RATES = Feed(
    "fx_rates",
    "Exchange rates. USD needs none, and pence take the rate of GBP.",
    ("date", "currency"),
    (
        Column("date", "date", "The rate's day."),
        Column("currency", "text", "ISO 4217 code."),
        Column("usd_rate", "number", "USD for one unit.", "positive", limits=(1e-9, 1e6)),
    ),
    (
        _CURRENCY_RULE,
        RowRule(
            "currency = 'USD' and usd_rate <> 1",
            "the usd_rate of USD must be 1. If the rates are in another currency, name it in the source: "
            'rates_in = "CAD" for Canadian dollars a unit, or rates_per = "EUR" for units a euro.',
        ),
    ),
)

FEEDS = (LISTED_SECURITIES, LISTED_PRICES, LISTED_ACTIONS, FX_RATES)
