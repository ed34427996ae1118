"""What a rulebook can say. The defaults describe everything with a price, equally weighted."""

from collections.abc import Iterator, Mapping
from datetime import date
from operator import attrgetter
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from vc_index_pipeline.methodology.rules.dated import Dated
from vc_index_pipeline.methodology.rules.holds import IndexHolds
from vc_index_pipeline.methodology.rules.listed import Listed, check_group
from vc_index_pipeline.methodology.rules.markets import DERIVED, LISTED, PRIVATE, MarketKind
from vc_index_pipeline.methodology.rules.section import (
    Count,
    Day,
    Days,
    Months,
    Names,
    NonNegative,
    Section,
    Switchable,
    check_buffers,
)
from vc_index_pipeline.methodology.rules.weighting import Weighting

Measure = Literal[
    "post_money", "market_cap", "liquidity_score", "float_market_cap", "purity_float_market_cap"
]


class Schedule(Section):
    months: list[Annotated[int, Field(ge=1, le=12)]] = Field(
        [3, 6, 9, 12], description="The months with a review close. Empty: no scheduled review."
    )
    close: Literal["third_friday", "month_end"] = Field("third_friday", description="Its day in the month.")
    pro_forma_days: Days = Field(
        5,
        description="Business days before the third Friday; for `month_end`, weekdays before the "
        "effective date.",
    )
    fixing_days: int = Field(
        0, ge=0, le=20, description="The weights hold at the closes this many days before the review close."
    )


class Eligibility(Section):
    sectors: Switchable[Names] = Field(None, description="Only these sectors, in any case.")
    countries: Switchable[Names] = Field(None, description="Only these countries, in any case.")
    min_post_money: Switchable[NonNegative] = Field(None, description="Latest post-money, at least; USD.")
    market_cap_above: Switchable[NonNegative] = Field(None, description="Market cap, above; USD.")
    reported_within_months: Switchable[Months] = Field(None, description="A reported price this recent.")
    all_providers_in_month: bool = Field(
        False, description="Every provider reported a price with a market cap in the data date's month."
    )
    liquidity_score_above: Switchable[NonNegative] = Field(None, description="Liquidity score, above.")
    member_liquidity_score_above: Switchable[NonNegative] = Field(None, description="The same for a member.")
    exclude_registered: bool = Field(False, description="Leave out companies registered for an IPO.")
    exclude_forward_only: bool = Field(False, description="Leave out companies with only forward trades.")
    require_trade: bool = Field(False, description="Require a trade that is not a forward.")
    trade_months: Months = Field(24, description="The window of the two trade screens.")
    min_ask_count: Switchable[Count] = Field(None, description="Asks in the order window, at least.")
    min_bid_count: Switchable[Count] = Field(None, description="Bids in the order window, at least.")
    order_months: Months = Field(12, description="The window of the two order screens.")


class Selection(Section):
    rank_by: list[Measure] = Field(
        [], description="Largest first, then by id. Unset: listed securities by base weight."
    )
    count: Switchable[Count] = Field(None, description="Seats. Unset: everyone eligible.")
    keep_within: Switchable[Count] = Field(None, description="A member ranked this well keeps its seat.")
    basket: bool = Field(False, description="The members come from the feed `baskets`.")
    replace_exits: bool = Field(
        True, description="A seat lost to an exit or spin-off after the data date goes to the next in rank."
    )
    drop_spin_offs: bool = Field(False, description="Drop whoever has a spin-off after the data date.")

    @model_validator(mode="after")
    def _seats_need_a_ranking(self) -> Self:
        if self.count and not self.rank_by:
            raise ValueError('count needs a ranking. Add, for example, rank_by = ["post_money"].')
        if self.keep_within and not self.count:
            raise ValueError("keep_within needs a count of seats. Set both, or neither.")
        return self


class ActionPolicy(Section):
    proceeds: Literal["divisor", "cash"] = Field(
        "divisor",
        description="`divisor`: exits and special distributions are spread over the members, and ordinary "
        "dividends count only in a listed index's total and net return. `cash`: all three wait in "
        "cash for the next review.",
    )
    hold_through_lockup: bool = Field(True, description="Keep an IPO to its lock-up's end, or sell at once.")
    lockup_days: Days = Field(180, description="Calendar days, where the action gives none.")
    exit_delay_days: Days = Field(2, description="Days from any other exit to the close at which it leaves.")
    deal_price_after_days: Switchable[Days] = Field(
        None, description="Leave at the action's price if the last report is more days back than this."
    )
    exit_at_deal_price: bool = Field(
        False, description="A takeover leaves at its `price` plus `ratio` shares of `acquirer_id`."
    )


class Freeze(Section):
    effective_date: Day = Field(description="Of the last full review. After it, nobody joins.")
    data_date: Day = Field(description="Of that review.")
    reweight: bool = Field(False, description="Reset the weights at later reviews.")
    reported_within_months: Months = Field(12, description="A member needs a report this recent to stay.")

    @model_validator(mode="after")
    def _data_comes_first(self) -> Self:
        if self.data_date >= self.effective_date:
            raise ValueError("data_date must be before effective_date.")
        return self


class Decrement(Section):
    rate: Switchable[Annotated[float, Field(ge=0, lt=1)]] = Field(None, description="A year, as a fraction.")
    points: Switchable[NonNegative] = Field(None, description="Or index points a year.")
    day_count: int = Field(365, ge=1, le=366, description="The calendar days in such a year.")

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        if (self.rate is None) == (self.points is None):
            raise ValueError("needs a rate or points, and not both.")
        return self


class Rulebook(Dated):
    FIXED: ClassVar[Mapping[str, str]] = {
        "extends": "an index has one parent. State the settings that are to differ",
        "enabled": "it has no date. To retire the index, set its end_date",
        **dict.fromkeys(("base_date", "base_level"), "an index starts once"),
        **dict.fromkeys(("launch_date", "end_date"), "it is a date itself. Set it beside the index's name"),
    }

    name: str = Field("", description="Display name.")
    enabled: bool = Field(True, description="`false` switches the index off.")
    base_date: Day = Field(date.min, description="No review closes before this day. Unset: no limit.")
    base_level: float = Field(1000.0, ge=0.01, le=1e9, description="The level at the first close.")
    launch_date: Switchable[Day] = Field(
        None, description="Earlier levels are back-tested. Unset: the last day of its first publication."
    )
    end_date: Switchable[Day] = Field(None, description="Its last close. All that it had by then stays.")
    benchmark: Switchable[str] = Field(
        None, description="An index, or a series of `benchmarks`, to compare with."
    )
    underlying: Switchable[str | dict[str, float]] = Field(
        None, description="Makes it a derived index: of an index or series, or of a blend with these weights."
    )
    currency: Switchable[Annotated[str, Field(pattern="^[A-Z]{3}$")]] = Field(
        None,
        description="Of a derived index, unhedged. Unset: that of its underlyings, or USD if they differ.",
    )
    price: Literal["consolidated", "evaluated", "modelled", "listed"] = Field(
        "consolidated", description="Members' price. `listed` makes it an index of listed securities."
    )
    vintages_from: Switchable[Day] = Field(
        None, description="Each review effective from this day launches `ID_vintage_YYYY_MM`."
    )
    schedule: Schedule = Schedule()
    eligibility: Eligibility = Eligibility()
    selection: Selection = Selection()
    weighting: Weighting = Weighting()
    actions: ActionPolicy = ActionPolicy()
    freeze: Switchable[Freeze] = None
    decrement: Switchable[Decrement] = None
    listed: Listed = Listed()
    holds: IndexHolds = IndexHolds()

    @model_validator(mode="after")
    def _settings_suit_the_market(self) -> Self:
        for setting, reason in self._unusable_settings():
            raise ValueError(f"an index of {self.market.holds} takes no {setting}: {reason}.")
        for name, group in self.weighting.group_limits.items():
            check_group(name, group)
        check_buffers(self.listed)
        check_buffers(self.eligibility)
        if self.weighting.by == "basket" and not self.selection.basket:
            raise ValueError('weighting.by = "basket" needs selection.basket = true. Add that.')
        if self.end_date and self.end_date < max(self.base_date, self.launch_date or date.min):
            raise ValueError("end_date is before base_date or launch_date. Correct one of them.")
        if stray := set(self.listed.membership_months or ()) - set(self.schedule.months):
            raise ValueError(f"listed.membership_months has {min(stray)}. Add it to schedule.months too.")
        return self

    def _unusable_settings(self) -> Iterator[tuple[str, str]]:
        """The settings that its market has no data for, and that would silently do nothing."""
        market, defaults = self.market, Rulebook.model_construct()
        for setting, reason in market.refused.items():
            if attrgetter(setting)(self) != attrgetter(setting)(defaults):
                yield f"[{setting}]" if isinstance(attrgetter(setting)(self), Section) else setting, reason
        for figure in sorted(self.measures - market.figures.keys()):
            setting = "weighting.by" if figure == self.weighting.by else "selection.rank_by"
            yield f'{setting} = "{figure}"', f"they have only {', '.join(market.figures)}"
        for name, group in self.weighting.group_limits.items():
            if group.by not in market.groups:
                yield (
                    f'weighting.groups.{name}.by = "{group.by}"',
                    f"they have only {', '.join(market.groups)}",
                )

    @property
    def market(self) -> MarketKind:
        return DERIVED if self.underlying is not None else LISTED if self.price == "listed" else PRIVATE

    @property
    def blend(self) -> dict[str, float]:
        """A derived index's underlyings, with their weights."""
        weights = {self.underlying: 1.0} if isinstance(self.underlying, str) else self.underlying or {}
        return {name: weight for name, weight in weights.items() if weight}

    @property
    def underlyings(self) -> list[str]:
        """The indexes and series that it follows on some day."""
        return list(dict.fromkeys(name for rules in self.versions for name in rules.blend))

    @property
    def measures(self) -> set[str]:
        """The measures that it screens, ranks or weights by."""
        screens = self.eligibility
        thresholds = (
            ("post_money", screens.min_post_money),
            ("market_cap", screens.market_cap_above),
            ("liquidity_score", screens.liquidity_score_above),
        )
        screened = {measure for measure, threshold in thresholds if threshold is not None}
        return (screened | {*self.selection.rank_by, self.weighting.by}) - {"equal", "basket", "price"}

    @property
    def required_feeds(self) -> list[str]:
        basket = ["baskets"] * self.selection.basket
        if self.market is DERIVED:
            return []
        if self.market is LISTED:
            return [*["listed_securities"] * bool(self.reference_columns), "listed_prices", *basket]
        screens, groups = self.eligibility, self.weighting.group_limits.values()
        needed = {
            "vendor_prices": True,
            "companies": screens.sectors or screens.countries or any(g.by != "company_id" for g in groups),
            "funding_rounds": "post_money" in self.measures,
            "market_activity": "liquidity_score" in self.measures
            or screens.exclude_forward_only
            or screens.require_trade
            or screens.min_ask_count
            or screens.min_bid_count
            or self.weighting.liquidity,
        }
        return [feed for feed, used in needed.items() if used] + basket

    @property
    def reference_columns(self) -> list[str]:
        """The columns of `listed_securities` that a listed index's rules use."""
        rules, figures = (
            self.listed,
            self.measures | ({"market_cap"} if self.listed.market_cap_above else set()),
        )
        parts = {part for figure in figures for part in self.market.figures.get(figure, ())}
        needed = {
            "company_id": rules.one_class,
            "listing_country": rules.listing_countries is not None or rules.mlp_countries is not None,
            "incorporation_country": rules.excluded_countries is not None or rules.withholding,
            "security_type": rules.excluded_types or rules.mlp_countries is not None,
            "classification": rules.excluded_classifications or rules.pe_classifications,
            "primary_industry_pe": rules.pe_by_industry,
            "deals_10y": rules.deals_above is not None,
            "pe_investments": rules.pe_assets_above is not None or "purity" in parts,
            "total_investments": "purity" in parts,
            "total_assets": rules.pe_assets_above is not None,
            "ni_81_102": rules.require_ni_81_102,
            "shares_outstanding": "shares_outstanding" in parts,
            "free_float": "free_float" in parts,
        }
        groups = {group.by for group in self.weighting.group_limits.values()} - {"security_id", "currency"}
        return sorted({column for column, used in needed.items() if used} | groups)
