"""What a rulebook can say. The defaults describe everything with a price, equally weighted."""

from collections.abc import Iterator
from datetime import date
from operator import attrgetter
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from vc_index_pipeline.methodology.rules.holds import IndexHolds
from vc_index_pipeline.methodology.rules.listed import Listed, check_group
from vc_index_pipeline.methodology.rules.markets import LISTED, PRIVATE, MarketKind
from vc_index_pipeline.methodology.rules.parameters import (
    Count,
    Day,
    Days,
    Months,
    Names,
    NonNegative,
    Positive,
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
        [3, 6, 9, 12], min_length=1, description="The months with a review close."
    )
    close: Literal["third_friday", "month_end"] = Field("third_friday", description="Its day in the month.")
    pro_forma_days: Days = Field(
        5,
        description="Business days before the third Friday; for `month_end`, weekdays before the "
        "effective date.",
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
    replace_exits: bool = Field(
        True, description="A seat lost to an exit or spin-off after the data date goes to the next in rank."
    )
    drop_spin_offs: bool = Field(False, description="Drop whoever has a spin-off after the data date.")

    @model_validator(mode="after")
    def _seats_need_a_ranking(self) -> Self:
        if self.count and not self.rank_by:
            raise ValueError('count needs a ranking. Add, for example, rank_by = ["post_money"].')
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


class Rulebook(Section):
    name: str = Field("", description="Display name.")
    enabled: bool = Field(True, description="`false` switches the index off.")
    base_date: Day = Field(date.min, description="No review closes before this day. Unset: no limit.")
    base_level: Positive = Field(1000.0, description="The level at the first close.")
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
        if stray := set(self.listed.membership_months or ()) - set(self.schedule.months):
            raise ValueError(f"listed.membership_months has {min(stray)}. Add it to schedule.months too.")
        return self

    def _unusable_settings(self) -> Iterator[tuple[str, str]]:
        """The settings that its market has no data for, and that would silently do nothing."""
        market, defaults = self.market, Rulebook.model_construct()
        for setting, reason in market.refused.items():
            if attrgetter(setting)(self) != attrgetter(setting)(defaults):
                yield setting if "." in setting else f"[{setting}]", reason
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
        return LISTED if self.price == "listed" else PRIVATE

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
        return (screened | {*self.selection.rank_by, self.weighting.by}) - {"equal"}

    @property
    def required_feeds(self) -> list[str]:
        if self.market is LISTED:
            return ["listed_securities", "listed_prices"]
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
        return [feed for feed, used in needed.items() if used]
