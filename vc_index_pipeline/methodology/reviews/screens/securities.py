"""The screens of `[listed]`, on a security's reference data: what it is, its size, and its share class."""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np

from vc_index_pipeline.methodology.reviews.candidates import Facts
from vc_index_pipeline.methodology.reviews.screens.screen import Screen, usd
from vc_index_pipeline.methodology.rules.listed import Listed, in_force
from vc_index_pipeline.methodology.weights.limits import percent


def _among(facts: Facts, column: str, values: Sequence[str]) -> np.ndarray:
    return np.array([value in values for value in facts[column]], dtype=bool)


def _floors(facts: Facts, floor: float, member_floor: float | None) -> np.ndarray:
    return np.where(facts.member, floor if member_floor is None else member_floor, floor)


def universe(facts: Facts, rules: Listed, day: date) -> Iterator[Screen]:
    """The screens on where a security is listed and what it is, with the country lists of `day`."""
    if rules.listing_countries is not None:
        passed = _among(facts, "listing_country", in_force(rules.listing_countries, day))
        needs = f"one of listed.listing_countries on {day}"
        yield Screen("listing_country", "listing country", facts["listing_country"], needs, passed)
    if rules.deals_above is not None:
        deals, needs = facts["deals_10y"], f"more than {rules.deals_above}"
        yield Screen("deals", "deals in 10 years", deals, needs, deals > rules.deals_above, "{:.0f}".format)
    if rules.excluded_types:
        passed = ~_among(facts, "security_type", rules.excluded_types)
        needs = f"any but {', '.join(rules.excluded_types)}"
        yield Screen("security_type", "security type", facts["security_type"], needs, passed)
    if rules.mlp_countries is not None:
        mlp = _among(facts, "security_type", ["mlp"])
        passed = ~mlp | _among(facts, "listing_country", rules.mlp_countries)
        listing, needs = (
            np.where(mlp, facts["listing_country"], ""),
            " or ".join(["none", *rules.mlp_countries]),
        )
        yield Screen("mlp", "listing as an MLP", listing, needs, passed, lambda country: country or "none")
    if rules.excluded_countries is not None:
        passed = ~_among(facts, "incorporation_country", in_force(rules.excluded_countries, day))
        needs, values = f"none of listed.excluded_countries on {day}", facts["incorporation_country"]
        yield Screen("incorporation_country", "country of incorporation", values, needs, passed)
    if rules.require_ni_81_102:
        complies = facts["ni_81_102"] == 1
        yield Screen("ni_81_102", "NI 81-102 compliance", np.where(complies, "yes", "no"), "yes", complies)
    if rules.excluded_classifications:
        passed = ~_among(facts, "classification", rules.excluded_classifications)
        needs = f"any but {', '.join(rules.excluded_classifications)}"
        yield Screen("classification", "classification", facts["classification"], needs, passed)


def exposure(facts: Facts, rules: Listed) -> Iterator[Screen]:
    """Whether private equity is the company's business. It is one screen, since any of its tests will do."""
    if not (rules.pe_by_industry or rules.pe_classifications or rules.pe_assets_above is not None):
        return
    by_industry, share = facts["primary_industry_pe"] == 1, facts["pe_share_of_assets"]
    passed = (by_industry & rules.pe_by_industry) | _among(facts, "classification", rules.pe_classifications)
    needs = ["private equity as its primary industry"] * rules.pe_by_industry
    if rules.pe_classifications:
        needs.append(f"a classification of {'/'.join(rules.pe_classifications)}")
    if (floor := rules.pe_assets_above) is not None:
        buffer = rules.member_pe_assets_above
        passed |= share > _floors(facts, floor, buffer)
        for_members = "" if buffer is None else f", {percent(buffer)} for a member"
        needs.append(f"above {percent(floor)} of assets{for_members}")
    described = [
        f"{'the' if primary else 'not the'} primary industry, classed as {kind}, "
        f"{'an unknown share' if np.isnan(part) else percent(part)} of assets"
        for primary, kind, part in zip(by_industry, facts["classification"], share, strict=True)
    ]
    yield Screen("exposure", "private equity", np.array(described, object), ", or ".join(needs), passed)


def size(facts: Facts, rules: Listed, steps_left: int) -> Iterator[Screen]:
    """The thresholds that can be relaxed, at `steps_left` / `relaxation_steps` of their value."""

    def relaxed(floor: float) -> float:
        return floor * steps_left / rules.relaxation_steps

    note = "" if steps_left == rules.relaxation_steps else f", as relaxed to {percent(relaxed(1))}"
    if rules.market_cap_above is not None:
        caps, floor = facts["market_cap"], relaxed(rules.market_cap_above)
        yield Screen("market_cap", "market cap", caps, f"above {usd(floor)}{note}", caps > floor, usd)
    if rules.adtv_above is not None:
        floor, needs = relaxed(rules.adtv_above), f"above {usd(relaxed(rules.adtv_above))}"
        buffer = None if rules.member_adtv_above is None else relaxed(rules.member_adtv_above)
        needs += "" if buffer is None else f", or above {usd(buffer)} for a member"
        adtv, label = facts["adtv"], f"{rules.adtv_months}-month average daily traded value"
        yield Screen("adtv", label, adtv, needs + note, adtv > _floors(facts, floor, buffer), usd)


def share_class(facts: Facts, eligible: np.ndarray) -> Screen:
    """Passes one of a company's eligible classes: the member, else the most traded, else the first by id."""
    order = np.lexsort([-facts["adtv"], ~facts.member])
    issuers = facts["issuer_id"]
    kept: dict[str, str] = {}
    for at in order[eligible[order]].tolist():
        kept.setdefault(issuers[at], facts.ids[at])
    preferred: np.ndarray = np.array([kept.get(issuer) for issuer in issuers], dtype=object)
    passed = ~eligible | (preferred == np.array(facts.ids, object))
    needs = "this one: the member, else the most traded"
    return Screen("share_class", "the company's chosen class", preferred, needs, passed)
