"""The settings that all indexes share: pricing and liquidity."""

from typing import Self

from pydantic import Field, model_validator

from vc_index_pipeline.methodology.rules.dated import Dated
from vc_index_pipeline.methodology.rules.section import (
    Count,
    Days,
    Factor,
    Months,
    Names,
    NonNegative,
    Positive,
    Section,
    Variance,
)


class Estimation(Section):
    window_months: Months = Field(12, description="Months of earlier reports in each estimate.")
    min_days: Count = Field(60, description="Days with a report that make a company well priced.")
    max_companies: Count = Field(25, description="The best-priced companies that are pooled.")
    min_reports: Count = Field(200, description="Reports, in all and of a vendor, that an estimate needs.")
    outlier_factor: Factor = Field(2.0, description="A series with a larger step is left out.")
    min_variance: Positive = Field(1e-6, description="Floor of every estimate.")
    max_variance_ratio: Factor = Field(25.0, description="Largest ratio of two vendors' variances.")
    default_process_variance: Positive = Field(0.0004, description="Until there is enough data.")
    default_observation_variance: Positive = Field(0.0009, description="Until there is enough data.")


class PriceModel(Section):
    window_months: Months = Field(24, description="Months of earlier reports in each estimate.")
    max_companies: Count = Field(100, description="The most companies that an estimate samples.")
    wrong_share: float = Field(0.002, gt=0, lt=1, description="Of reports, those taken to be mistakes.")
    confirm_days: Days = Field(5, description="Days after which repeating a doubted report confirms it.")
    default_daily_variance: Variance = Field(0.0009, description="Of log price, until there is data.")
    default_noise_variance: Variance = Field(0.0009, description="Of one report, until there is data.")
    default_bias_variance: Variance = Field(0.0009, description="Of a vendor's bias, until there is data.")


class Pricing(Dated):
    vendors: Names = Field(["caplight", "zanbato"], description="Vendors of the consolidated price.")
    providers: Names = Field(["caplight", "pm_insights"], description="Vendors of the evaluated price.")
    carry_days: Days = Field(5, description="Days of a gap that are carried before copying starts.")
    process_variance: Positive | None = Field(None, description="Daily, of log price. Unset: estimated.")
    observation_variance: dict[str, Positive] = Field({}, description="By vendor. Unset: estimated.")
    estimation: Estimation = Estimation()
    model: PriceModel = PriceModel()

    @model_validator(mode="after")
    def _vendors_agree(self) -> Self:
        for name, listed in (("vendors", self.vendors), ("providers", self.providers)):
            if len(set(listed)) < len(listed):
                raise ValueError(f"{name} names a vendor twice. Name each once.")
        return self

    @property
    def listed(self) -> list[str]:
        """The vendors and the providers."""
        return list(dict.fromkeys([*self.vendors, *self.providers]))


class Liquidity(Section):
    window_months: Months = Field(6, description="The window that each factor is averaged over.")
    two_sided_days: int = Field(91, gt=0, le=3650, description="Calendar days in the two-sided share.")
    z_limit: Positive = Field(3.0, description="z-scores are clipped to plus and minus this.")
    trade_volume_weight: Positive = Field(0.75, description="Weight in the score.")
    order_volume_weight: NonNegative = Field(0.0833, description="Weight in the score.")
    two_sided_share_weight: NonNegative = Field(0.0833, description="Weight in the score.")
    contributors_weight: NonNegative = Field(0.0833, description="Weight in the score.")
