"""When a member that has exited leaves the index, and at what price.

A listed security leaves at that day's close. A private company leaves `exit_delay_days` later, or at a review
close that comes sooner. An IPO is sold at once, or held to the end of its lock-up (see `ipo_lock_up.py`).
"""

from collections.abc import Iterable
from dataclasses import replace

from vc_index_pipeline.methodology.actions import EXITS, TAKEOVERS, WRITE_OFFS, Action, deal_price, in_order
from vc_index_pipeline.methodology.calendar import Calendar
from vc_index_pipeline.methodology.levels import ipo_lock_up
from vc_index_pipeline.methodology.levels.history import DayLog
from vc_index_pipeline.methodology.levels.holdings import Holdings, PendingExit
from vc_index_pipeline.methodology.levels.market import Market
from vc_index_pipeline.methodology.rules.rulebook import ActionPolicy, Rulebook


class UnpricedAcquirer(Exception):
    """A takeover pays in shares whose price is unknown, so the day has no level."""


def schedule(
    actions: Iterable[Action], holdings: Holdings, rules: Rulebook, calendar: Calendar, log: DayLog
) -> None:
    """Sets the day and the terms of leaving for each member that has an exit among the day's actions."""
    policy = rules.actions
    for action in (action for action in actions if action.kind in EXITS):
        earlier = holdings.pending_exits.get(action.company_id)
        if rules.market.on_exchange:
            terms = _listed_exit(action, earlier)
        elif action.kind != "ipo":
            terms = _private_exit(action, earlier, policy, calendar)
        elif earlier:
            continue  # An IPO after another exit changes nothing.
        elif policy.hold_through_lockup:
            terms = ipo_lock_up.begin(action, holdings, policy.lockup_days, calendar)
        else:
            terms = PendingExit("ipo", action.date, price=action.price)
        holdings.pending_exits[action.company_id] = terms
        log.event(action.company_id, action.kind, f"leaves by the close of {terms.leaves_on}")


def remove(removals: Iterable[Action], holdings: Holdings, log: DayLog) -> None:
    """The committee takes these members out at today's close. A write-off still counts, but for a price."""
    for removal in removals:
        terms = holdings.pending_exits.get(removal.company_id) or PendingExit("remove", removal.date)
        if removal.price is not None or terms.leaves_on > removal.date:
            kind = terms.action if terms.action in WRITE_OFFS and removal.price is None else "remove"
            terms = replace(terms, action=kind, leaves_on=removal.date, price=removal.price)
        holdings.pending_exits[removal.company_id] = terms
        log.event(removal.company_id, "remove", f"taken out by the committee at the close of {removal.date}")


def _listed_exit(action: Action, earlier: PendingExit | None) -> PendingExit:
    """Of two exits on one business day a write-off wins, and otherwise the first that has a price."""
    if earlier and action.kind not in WRITE_OFFS:
        return replace(earlier, price=earlier.price or action.price)
    return PendingExit(action.kind, action.date, price=action.price)


def _private_exit(
    action: Action, earlier: PendingExit | None, policy: ActionPolicy, calendar: Calendar
) -> PendingExit:
    """A second exit can bring the day forward, and it sets the terms unless the first was a write-off."""
    leaves_on = calendar.shift(action.date, policy.exit_delay_days)
    if earlier is None:
        return PendingExit(action.kind, leaves_on)
    kind = earlier.action if earlier.action in WRITE_OFFS else action.kind
    return replace(earlier, action=kind, leaves_on=min(earlier.leaves_on, leaves_on))


def price_leavers(
    holdings: Holdings, policy: ActionPolicy, market: Market, log: DayLog, at_review: bool
) -> list[str]:
    """Marks the members that leave at this close at their exit prices, and returns them."""
    leavers = []
    for company, terms in sorted(holdings.pending_exits.items()):
        if terms.leaves_on <= market.days[log.row] or (at_review and terms.action != "ipo"):
            at, price = holdings.ids.index(company), _exit_price(company, terms, policy, market, log.row)
            if price is not None:
                points = holdings.units[at] * (price - holdings.prices[at]) / holdings.divisor
                log.contribution(company, "exit", points, price / holdings.prices[at])
                holdings.prices[at] = price
            log.event(company, "left", f"{terms.action}, at {holdings.prices[at]:.6g}")
            leavers.append(company)
    return leavers


def _exit_price(
    company: str, terms: PendingExit, policy: ActionPolicy, market: Market, row: int
) -> float | None:
    """The price at which a member leaves, or None for the day's price."""
    if terms.action in WRITE_OFFS:
        return 0.0
    if (
        policy.exit_at_deal_price
        and terms.action in TAKEOVERS
        and (value := _deal_value(company, market, row))
    ):
        return value
    if terms.action in ("ipo", "remove") or terms.listed or policy.deal_price_after_days is None:
        return terms.price
    if market.days_since_report(row, company) <= policy.deal_price_after_days:
        return None
    # The deal may have been captured before the market's first day, so this looks through all the actions.
    return deal_price([a for a in market.actions if a.company_id == company and a.date <= market.days[row]])


def _deal_value(company: str, market: Market, row: int) -> float | None:
    """What the latest takeover pays for one share today, in cash and in the acquirer's shares."""
    day = market.days[row]
    actions = in_order(a for a in market.actions if a.company_id == company and a.date <= day)
    deals = [action for action in actions if action.kind in TAKEOVERS]
    stated = [deal for deal in deals if deal.date == deals[-1].date and (deal.price or deal.ratio)]
    if not stated:
        return None
    deal, value = stated[-1], stated[-1].price or 0.0
    if deal.ratio:
        acquirer = deal.acquirer_id or ""
        price = market.share_value(acquirer, deal.date, day)
        if not price > 0:
            lack = f"{acquirer!r} has no price on {day}" if acquirer else "it names no acquirer_id"
            raise UnpricedAcquirer(
                f"the {deal.kind} of {company} on {deal.date} has a ratio, but {lack}. Supply that, or "
                "replace the ratio by a price."
            )
        value += deal.ratio * price
    for action in actions:
        if action.date > deal.date:
            value = float(action.adjust(value))
    return value
