"""Finds corporate actions whose own figures look wrong beside the price before them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import date

from vc_index_pipeline.methodology.actions import DISTRIBUTIONS, EXITS, WRITE_OFFS, Action, in_order
from vc_index_pipeline.methodology.rules.alerts import Alerts

ACTIONS = "(actions)"  # stands for the vendor

# By company and an action's day: the day of the last price before it, and that price.
PricesBefore = Mapping[tuple[str, date], tuple[date, float]]


def _not_applied(action: Action, price: float) -> str:
    if action.amount is not None:
        cause = f"its amount, {action.amount:.6g}, is not below the last price, {price:.6g}. Check its units"
    elif action.post_money:
        cause = f"its deal_amount is not below the latest post-money, ${action.post_money:,.0f}. Check both"
    else:
        cause = "it has only a deal_amount, and no funding round to measure that by. Give its amount"
    return f"the {action.kind} adjusts no price, so an index takes the fall for a loss: {cause}"


def _doubt(action: Action, price: float, rules: Alerts) -> tuple[str, str] | None:
    """The kind of alert and its message, if the action does not fit the price that it starts from."""
    # An amount or a price is NaN if its exchange rate is missing, which is reported as such.
    size = action.amount or action.deal_amount or 0
    if action.kind in DISTRIBUTIONS and size > 0 and action.adjust(price) == price:
        return "not_applied", _not_applied(action, price)
    if action.kind not in EXITS or action.kind in WRITE_OFFS or action.price is None:
        return None
    if action.price <= price / rules.exit_factor or action.price >= price * rules.exit_factor:
        move = f"{action.price / price - 1:+.0%} from the last price, {price:.6g}"
        return "exit_price", f"the {action.kind} at {action.price:.6g} is {move}. Check its price"
    return None


def action_alerts(
    actions: Iterable[Action], before: PricesBefore, rules: Alerts
) -> Iterator[tuple[date, str, str, str]]:
    """The day, company, kind and message of each alert on the actions of the days in `before`."""
    by_company = defaultdict(list)
    for action in in_order(actions):
        by_company[action.company_id].append(action)
    for (company, day), (priced_on, price) in before.items():
        messages = defaultdict(list)
        for action in (action for action in by_company[company] if priced_on < action.date <= day):
            if action.date == day and (doubt := _doubt(action, price, rules)):
                messages[doubt[0]].append(doubt[1])
            price = float(action.adjust(price))
        for kind, own in messages.items():
            yield day, company, kind, "; ".join(own)
