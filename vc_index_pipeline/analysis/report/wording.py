"""An index's rules and their changes, in a reader's words."""

from calendar import month_abbr
from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

from vc_index_pipeline.analysis.results import Index, Record, Results
from vc_index_pipeline.methodology.rules.rulebook import Rulebook

PRICES = {
    "consolidated": "the vendors' quotes, with gaps filled, smoothed by a Kalman filter",
    "evaluated": "the mean of the providers' latest quotes",
    "modelled": "an estimate from reported quotes and the moves of similar companies",
}
_FIGURES = {
    "post_money": "post-money valuation (at the latest funding round)",
    "liquidity_score": "liquidity score (six months' trading, where 1 is average)",
    "float_market_cap": "free-float market cap",
    "purity_float_market_cap": "free-float market cap times private equity's share of investments",
    "basket": "the basket's weights or units",
    "price": "price: every member has the same number of shares",
}
# Each takes the setting's value, and any other setting of its table by name.
_SCREENS = {
    "sectors": "in the sectors {}",
    "countries": "in {}",
    "min_post_money": "a post-money valuation of at least ${}",
    "market_cap_above": "a market cap above ${}",
    "reported_within_months": "a quote in the last {} months",
    "all_providers_in_month": "priced by every provider that month",
    "liquidity_score_above": "a liquidity score above {}",
    "exclude_registered": "not registered for an IPO",
    "exclude_forward_only": "not traded only by forwards",
    "require_trade": "a trade in the last {trade_months} months",
    "min_ask_count": "{} or more asks in {order_months} months",
    "min_bid_count": "{} or more bids in {order_months} months",
    "listing_countries": "listed in an allowed country",
    "excluded_countries": "not incorporated in an excluded country",
    "deals_above": "more than {} deals in ten years",
    "excluded_types": "not of the type {}",
    "mlp_countries": "a master limited partnership only if listed in {}",
    "require_ni_81_102": "complies with NI 81-102",
    "excluded_classifications": "not classed as {}",
    "adtv_above": "more than ${} traded on an average day",
    "one_class": "one share class a company",
}


def name_of(results: Results, index_id: str) -> str:
    """A series of `benchmarks` has only its id."""
    return results.indexes[index_id].name if index_id in results.indexes else index_id


def with_name(index: Index, sentence: str) -> str:
    """A sentence that starts with the index's id, with its name instead."""
    return index.name + sentence.removeprefix(index.id)


def _value(value: Any) -> str:
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, list):
        return ", ".join(map(_value, value)) or "none"
    return f"{value:,.12g}" if isinstance(value, int | float) else str(value)


def _figure(name: str) -> str:
    return _FIGURES.get(name, name.replace("_", " "))


def _screens(rules: Rulebook) -> Iterator[str]:
    for table in (dict(rules.eligibility), dict(rules.listed)):
        for name, value in table.items():
            if name in _SCREENS and value is not None and value is not False and value != []:
                yield _SCREENS[name].format(_value(value).replace("_", " "), **table)
    if rules.listed.pe_by_industry or rules.listed.pe_classifications or rules.listed.pe_assets_above:
        yield "a private equity business"


def _selection(rules: Rulebook) -> str:
    selection = rules.selection
    text = "Those named in its basket" if selection.basket else "Everyone eligible"
    if selection.count:
        pool = " in its basket" * selection.basket
        text = f"The {selection.count} largest{pool} by {', then '.join(map(_figure, selection.rank_by))}"
    if selection.keep_within:
        text += f". A member ranked {selection.keep_within} or better keeps its seat"
    return text + (f". Nobody joins after {rules.freeze.effective_date}" if rules.freeze else "")


def _weights(rules: Rulebook) -> str:
    weighting = rules.weighting
    text = "Equal" if weighting.by == "equal" else f"By {_figure(weighting.by)}"
    text += f", at most {100 * weighting.cap:g}% each" if weighting.cap else ""
    text += ", within further limits on groups, concentration or trading" * weighting.needs_solver
    fixing = rules.schedule.fixing_days
    return text + (f". Fixed {fixing} business day{'s' * (fixing > 1)} before a review" if fixing else "")


def _schedule(rules: Rulebook) -> str:
    months = sorted(rules.schedule.months)
    if not months:
        return (
            "When its basket changes, and on no schedule" if rules.selection.basket else "None is scheduled"
        )
    day = "third Friday" if rules.schedule.close == "third_friday" else "last business day"
    named = "every month" if len(months) == 12 else ", ".join(month_abbr[month] for month in months)
    return f"On the {day} of {named}" + ", and when its basket changes" * rules.selection.basket


def _derived(results: Results, rules: Rulebook) -> Iterator[tuple[str, str]]:
    if len(rules.blend) == 1:
        yield "Follows", name_of(results, next(iter(rules.blend)))
    else:
        yield "Blend", ", ".join(f"{100 * w:g}% {name_of(results, i)}" for i, w in rules.blend.items())
        yield "Weights reset", _schedule(rules)
    if rules.currency:
        yield "Currency", f"{rules.currency}, not hedged"
    if fee := rules.decrement:
        size = f"{fee.points:g} points" if fee.rate is None else f"{100 * fee.rate:g}%"
        yield (
            "Decrement",
            f"{size} a year comes off the level, day by day, over {fee.day_count} calendar days",
        )


def rules_in_words(results: Results, index: Index, day: date) -> Iterator[tuple[str, str]]:
    """The rules in force on a day, as headings and sentences."""
    rules = index.rules.on(day)
    if index.rulebook_id is None:
        yield "Rulebook", "It has been removed from the settings"
    elif index.derived:
        yield from _derived(results, rules)
    else:
        if index.listed:
            yield "Holdings", "Listed securities at their exchange closes, in USD"
        else:
            vendors = ", ".join(results.config.vendors_of(index.rules, day))
            yield (
                "Holdings",
                f"Private companies at the {rules.price} price: {PRICES[rules.price]} ({vendors})",
            )
        if index.launched:
            yield "Members", f"Those of {name_of(results, index.rulebook_id)} at one review, never rebalanced"
        else:
            if screens := "; ".join(_screens(rules)):
                yield "Eligible", screens[0].upper() + screens[1:]
            yield from {"Members": _selection(rules), "Weights": _weights(rules)}.items()
            yield "Reviews", _schedule(rules)
        to_cash = rules.actions.proceeds == "cash"
        exits = f"A leaver's value is {'held as cash' if to_cash else 'spread over the other members'}"
        lock_up = rules.actions.hold_through_lockup and not index.listed
        exits += ". After an IPO, a member stays until its lock-up ends" * lock_up
        yield "Exits", exits + ". A takeover counts at its terms" * rules.actions.exit_at_deal_price


def _settings(values: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    for name, value in values.items():
        if isinstance(value, dict):
            yield from _settings(value, f"{prefix}{name} ")
        else:
            yield f"{prefix}{name}: {_value(value)}".replace("_", " ")


def rule_changes(results: Results, index: Index, first: date) -> list[Record]:
    """The changes of its rulebook, and of the pricing that it uses, in its life; the latest first."""
    dated = [("", change) for change in index.rules.changes]
    if not (index.listed or index.derived):
        dated += [("pricing ", change) for change in results.settings.pricing.changes]
    return [
        {
            "effective": change.effective,
            "reason": change.reason,
            "what": [*_settings(change.settings, prefix)],
        }
        for prefix, change in sorted(dated, key=lambda pair: pair[1].effective, reverse=True)
        if first < change.effective <= (index.end_date or date.max)
    ]
