"""Finds corporate actions whose own figures look wrong beside the price before them, or the price after."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from math import log
from typing import NamedTuple

from vc_index_pipeline.methodology.actions import DISTRIBUTIONS, EXITS, WRITE_OFFS, Action, in_order
from vc_index_pipeline.methodology.rules.alerts import Alerts

ACTIONS = "(actions)"  # stands for the vendor

_CLEAR_STEP = log(1.1)  # a smaller one is lost among a price's ordinary moves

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
    if action.kind == "dividend" and size >= price:
        return (
            "dividend",
            f"the dividend of {size:.6g} is as much as the last price, {price:.6g}, or more. Check its units",
        )
    if action.kind not in EXITS or action.kind in WRITE_OFFS or action.price is None:
        return None
    if action.price <= price / rules.exit_factor or action.price >= price * rules.exit_factor:
        move = f"{action.price / price - 1:+.0%} from the last price, {price:.6g}"
        return "exit_price", f"the {action.kind} at {action.price:.6g} is {move}. Check its price"
    return None


class Move(NamedTuple):
    """Two prices in a row from one source, and the company's actions between them."""

    previous: float
    price: float
    actions: list[Action]

    def _step(self) -> tuple[float, list[Action]]:
        """The price that the actions lead one to expect, and those of them that change it."""
        expected, changing = self.previous, []
        for action in in_order(self.actions):
            paid = action.amount or 0.0 if action.kind == "dividend" else 0.0
            after = expected - paid if 0 < paid < expected else float(action.adjust(expected))
            if after != expected:
                changing.append(action)
            expected = after
        return expected, changing

    @property
    def is_telling(self) -> bool:
        """Whether the actions are large enough for the prices to bear them out or not."""
        return (
            self.price > 0 and self.previous > 0 and abs(log(self._step()[0] / self.previous)) >= _CLEAR_STEP
        )

    def misfit(self, rules: Alerts) -> tuple[str, str] | None:
        """The kind of alert and its message, if the price did not do what the actions say."""
        expected, actions = self._step()
        step, moved = log(expected / self.previous), log(self.price / self.previous)
        said = f"{self.previous:.6g} to {self.price:.6g} does not follow {' and '.join(map(_named, actions))}"
        ratios = [action.ratio for action in actions if action.kind == "split" and action.ratio]
        if abs(moved) < abs(step) / 3:
            adjusted = "set split_adjusted_as_of for their source" if ratios else "use the prices as quoted"
            checks = f"Check its date{'' if ratios else ' and amount'}, and that it is recorded once"
            return "old_basis", f"{said}. {checks}. If the prices are back-adjusted, {adjusted}"
        if len(ratios) == 1 and abs(moved - step - 2 * log(ratios[0])) < abs(log(ratios[0])) / 3:
            return (
                "jump",
                f"{said}. The ratio looks upside down: it should be {1 / ratios[0]:.4g}, "
                f"in new shares per old share",
            )
        if abs(moved - step) >= log(rules.jump_factor):
            return "jump", f"{said}, which would give {expected:.6g}. Check its figures, and the prices"
        return None


def _named(action: Action) -> str:
    figures = {
        "ratio": None if action.kind in (*DISTRIBUTIONS, "dividend") else action.ratio,
        "amount": None if action.kind in ("split", "rights") else action.amount,
    }
    given = "".join(f" ({name} {value:.4g})" for name, value in figures.items() if value)
    return f"the {action.kind} of {action.date}{given}"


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
