"""What a rulebook can say about weights and their limits."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from vc_index_pipeline.methodology.rules.section import Names, Positive, Section, Switchable

Fraction = Annotated[float, Field(ge=0, le=1)]
Share = Annotated[float, Field(gt=0, le=1)]


class Concentration(Section):
    # This is the 5/40 rule, which methodology/weights/concentration_5_40.py applies.
    above: Share = Field(0.05, description="Members with a weight above this ...")
    max: Share = Field(0.40, description="... hold at most this together.")


class Group(Section):
    by: Literal[
        "company_id",
        "sector",
        "country",
        "security_id",
        "stage",
        "listing_country",
        "incorporation_country",
        "currency",
        "security_type",
        "classification",
    ] = Field(description="A column of `companies`, or of `listed_securities` in a listed index.")
    values: Switchable[Names] = Field(
        None, description="The group is everyone with one of these, in any case. Unset: a group for each."
    )
    min: Switchable[Fraction] = Field(None, description="The group's weight, at least.")
    max: Switchable[Fraction] = Field(None, description="The group's weight, at most.")

    @model_validator(mode="after")
    def _has_bounds_in_order(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("needs a min or a max. To lift the limit, set the whole group to false.")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("min is above max. Swap or correct them.")
        return self


class TradingLimit(Section):
    days: Positive = Field(2.0, description="Days in which a review's trades must be possible.")
    participation: Share = Field(0.2, description="The share of a day's traded value that they may take.")
    fund_size: Positive = Field(500e6, description="USD that track the index.")


class Weighting(Section):
    by: Literal[
        "equal", "basket", "price", "post_money", "market_cap", "float_market_cap", "purity_float_market_cap"
    ] = Field("equal", description="Base weights follow this. The last two are for listed indexes.")
    cap: Switchable[Share] = Field(
        None, description="Largest weight, as a fraction. The excess is spread pro rata."
    )
    if_too_few: Literal["fail", "equal"] = Field(
        "fail", description="With too few members for the cap: fail the review, or weight them equally."
    )
    concentration: Switchable[Concentration] = Field(None, description="The 5/40 rule.")
    groups: dict[str, Switchable[Group]] = Field(
        {}, description="Limits on groups, each under a name of your choice. `false` lifts one."
    )
    liquidity: Switchable[TradingLimit] = Field(
        None, description="A weight moves by at most days * participation * daily traded value / fund_size."
    )

    @property
    def group_limits(self) -> dict[str, Group]:
        return {name: group for name, group in self.groups.items() if group}

    @property
    def needs_solver(self) -> bool:
        return bool(self.concentration or self.group_limits or self.liquidity)
