"""What an index can hold: what each market supplies, and the settings that it has no data for."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class MarketKind:
    holds: str  # in words
    price_feed: str  # An index has no levels after this feed's last prices.
    action_feed: str
    reference_feed: str
    id_column: str
    # The figures to rank or weight by, each with the columns of a candidate that it is made from.
    figures: Mapping[str, tuple[str, ...]]
    groups: tuple[str, ...]  # the columns that a group limit can be on
    refused: Mapping[str, str]  # settings, or whole tables of them, each with the reason
    on_exchange: bool  # Its prices are closes, a member leaves on the day of its exit, and dividends count.

    def __hash__(self) -> int:
        return hash(self.holds)


_NO_ACTIVITY = "they have no secondary-market activity. Screen on listed.adtv_above"
_NO_IPO = "they are public already"
_AT_ONCE = "one leaves at the close of its exit's day, at the action's price if there is one"
_ONLY_DERIVED = dict.fromkeys(
    ("currency", "decrement"), "that is for a second index, with this as its underlying"
)

PRIVATE = MarketKind(
    "private companies",
    "vendor_prices",
    "corporate_actions",
    "companies",
    "company_id",
    figures={name: (name,) for name in ("post_money", "market_cap", "liquidity_score")},
    groups=("company_id", "sector", "country"),
    refused={
        "listed": 'it is about the feed listed_securities. Use [eligibility], or set price = "listed"',
        **_ONLY_DERIVED,
    },
    on_exchange=False,
)
LISTED = MarketKind(
    "listed securities",
    "listed_prices",
    "listed_actions",
    "listed_securities",
    "security_id",
    figures={
        "market_cap": ("shares_outstanding",),
        "float_market_cap": ("free_float", "shares_outstanding"),
        "purity_float_market_cap": ("purity", "free_float", "shares_outstanding"),
    },
    groups=(
        *("company_id", "security_id", "stage", "listing_country", "incorporation_country", "currency"),
        *("security_type", "classification"),
    ),
    refused={
        "eligibility.sectors": "they have no sector. Screen on listed.excluded_classifications",
        "eligibility.countries": "they have two. Use listed.listing_countries or listed.excluded_countries",
        "eligibility.min_post_money": "they have no funding rounds. Screen on eligibility.market_cap_above",
        "eligibility.all_providers_in_month": "their one provider is the exchange",
        **{
            f"eligibility.{name}": _NO_ACTIVITY
            for name in (
                *("liquidity_score_above", "member_liquidity_score_above", "exclude_forward_only"),
                *("require_trade", "trade_months", "min_ask_count", "min_bid_count", "order_months"),
            )
        },
        "eligibility.exclude_registered": _NO_IPO,
        "actions.hold_through_lockup": _NO_IPO,
        "actions.lockup_days": _NO_IPO,
        "actions.exit_delay_days": _AT_ONCE,
        "actions.deal_price_after_days": _AT_ONCE,
        **_ONLY_DERIVED,
    },
    on_exchange=True,
)
DERIVED = MarketKind(
    "other indexes",
    "benchmarks",
    "",
    "",
    "index_id",
    figures={},
    groups=(),
    refused=dict.fromkeys(
        (
            *(
                "price",
                "vintages_from",
                "eligibility",
                "selection",
                "weighting",
                "actions",
                "freeze",
                "listed",
            ),
            "schedule.fixing_days",
        ),
        "it follows the levels of its underlying. Set that there",
    ),
    on_exchange=False,
)
