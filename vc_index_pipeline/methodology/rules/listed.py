"""What a rulebook can say about listed securities. The defaults admit everything with a price."""

import re
from collections.abc import Mapping
from datetime import date
from typing import Annotated, Literal, get_args

from pydantic import AfterValidator, Field

from vc_index_pipeline.methodology.rules.section import (
    Count,
    Day,
    Days,
    Months,
    NonNegative,
    Section,
    Switchable,
)
from vc_index_pipeline.methodology.rules.weighting import Fraction, Group

SecurityType = Literal["common", "reit", "mlp", "depositary_receipt", "fund", "bdc", "spac"]
Classification = Literal["buyout", "growth", "mezzanine", "venture_capital", "bank", "other"]


_CHOICES = {
    "stage": ("early", "mid", "late"),
    "security_type": get_args(SecurityType),
    "classification": get_args(Classification),
}
_COUNTRY = "(?!UK)[A-Z]{2}"
# For each column of `listed_securities` with a closed set of values: their pattern, and its description.
_GROUP_VALUES = {
    **{by: ("|".join(choices), f"one of {', '.join(choices)}") for by, choices in _CHOICES.items()},
    "listing_country": (_COUNTRY, "an ISO 3166 code of two letters, such as GB"),
    "incorporation_country": (_COUNTRY, "an ISO 3166 code of two letters, such as GB"),
    "currency": ("(?!GBX)[A-Z]{3}", "a code of three letters; GBP includes pence"),
}


def check_group(name: str, group: Group) -> None:
    """A value that no security can have would leave the limit without effect."""
    if group.by in _GROUP_VALUES:
        pattern, advice = _GROUP_VALUES[group.by]
        for value in group.values or ():
            if not re.fullmatch(pattern, value, re.IGNORECASE):
                raise ValueError(f"weighting.groups.{name}.values: {value!r} is no {group.by}. Use {advice}.")


def _country(code: str) -> str:
    if not re.fullmatch(_COUNTRY, code):
        raise ValueError(f"{code!r} is no country. Use an ISO 3166 code of two capitals, such as GB.")
    return code


Country = Annotated[str, AfterValidator(_country)]
DatedCountries = dict[Day, list[Country]]


def in_force(lists: Mapping[date, list[str]], day: date) -> list[str]:
    """The latest list dated on or before the day. Before the first there is nobody on it."""
    since = max((start for start in lists if start <= day), default=None)
    return lists[since] if since else []


class Listed(Section):
    listing_countries: Switchable[DatedCountries] = Field(
        None, description="Only securities listed in these. Each list is under the date that it starts on."
    )
    excluded_countries: Switchable[DatedCountries] = Field(
        None, description="No company incorporated in these (the FATF lists), dated in the same way."
    )
    deals_above: Switchable[Annotated[int, Field(ge=0)]] = Field(None, description="`deals_10y`, above.")
    excluded_types: list[SecurityType] = Field([], description="Security types that are out.")
    mlp_countries: Switchable[list[Country]] = Field(None, description="An MLP must be listed in one.")
    require_ni_81_102: bool = Field(False, description="Only securities that comply with NI 81-102.")
    excluded_classifications: list[Classification] = Field([], description="Businesses that are out.")
    pe_by_industry: bool = Field(
        False, description="Qualify by primary industry. Of the `pe_` tests that are set, one must be met."
    )
    pe_classifications: list[Classification] = Field([], description="Qualify by one of these.")
    pe_assets_above: Switchable[Fraction] = Field(
        None, description="Qualify by `pe_investments` / `total_assets` above this."
    )
    member_pe_assets_above: Switchable[Fraction] = Field(None, description="The same for a member.")
    market_cap_above: Switchable[NonNegative] = Field(None, description="Of all classes, above; USD.")
    adtv_above: Switchable[NonNegative] = Field(None, description="Average daily traded value, above; USD.")
    member_adtv_above: Switchable[NonNegative] = Field(None, description="The same for a member.")
    adtv_months: Months = Field(3, description="The window of the average daily traded value (ADTV).")
    shares_follow: list[Literal["split", "rights"]] = Field(
        ["split"], description="These actions since a security's snapshot change its `shares_outstanding`."
    )
    one_class: bool = Field(False, description="One share class a company: the member, else the most traded.")
    target_count: Switchable[Count] = Field(
        None, description="With fewer eligible, the market cap and ADTV thresholds fall in steps."
    )
    relaxation_steps: int = Field(10, gt=0, le=100, description="Equal steps from the thresholds to zero.")
    membership_months: Switchable[Annotated[list[int], Field(min_length=1)]] = Field(
        None, description="Only these months' reviews, and the first, reset the membership. Unset: all."
    )
    membership_lag_months: int = Field(
        1, ge=1, le=12, description="Such a review screens on the month end this many months before its own."
    )
    max_rate_age_days: Days = Field(5, description="Days for which an exchange rate serves.")
    withholding: dict[Country, Fraction] = Field(
        {}, description="Tax on ordinary dividends in the net return, by country of incorporation."
    )
    default_withholding: Fraction = Field(0.3, description="For any other country.")
