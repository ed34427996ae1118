"""What splits, rights, distributions and dividends do to an index's holdings at the open.

An action adjusts the previous close and the units, and the divisor or cash makes up the difference, so that
the level does not move. An ordinary dividend adjusts no price: an index that keeps cash adds it to the
cash. Otherwise a listed index reinvests it in its total and net return, and any other index ignores it.
"""

from collections.abc import Iterable

from vc_index_pipeline.methodology.actions import Action
from vc_index_pipeline.methodology.levels.history import DayLog
from vc_index_pipeline.methodology.levels.holdings import Holdings
from vc_index_pipeline.methodology.rules.listed import Listed
from vc_index_pipeline.methodology.rules.rulebook import Rulebook


def apply(actions: Iterable[Action], holdings: Holdings, rules: Rulebook, log: DayLog) -> tuple[float, float]:
    """Applies members' actions in order, and returns the index points to reinvest, before and after tax."""
    to_cash, gross, net = rules.actions.proceeds == "cash", 0.0, 0.0
    for action in actions:
        if action.adjusts_price:
            _adjust_previous_close(action, holdings, to_cash, rules.weighting.by == "price", log)
        elif action.kind == "dividend" and to_cash:
            paid = _paid(action, holdings)
            holdings.cash += paid
            log.contribution(action.company_id, "dividend", paid / holdings.divisor)
            log.event(action.company_id, "dividend", f"{action.amount:g} a share, to cash")
        elif action.kind == "dividend" and rules.market.on_exchange:
            paid, tax = _paid(action, holdings), _withholding(action, rules.listed)
            gross, net = gross + paid, net + paid * (1 - tax)
            detail = f"${action.amount or 0:.6g} a share, reinvested; {tax * 100:g}% withheld from net return"
            log.event(action.company_id, "dividend", detail)
        elif action.kind == "dividend":
            log.event(action.company_id, "dividend", f"{action.amount:g} a share, ignored")
    return gross / holdings.divisor, net / holdings.divisor


def _adjust_previous_close(
    action: Action, holdings: Holdings, to_cash: bool, by_price: bool, log: DayLog
) -> None:
    """In an index that is weighted `by_price`, new shares change no units, and the divisor takes them up."""
    at = holdings.ids.index(action.company_id)
    price, value = float(holdings.prices[at]), holdings.value
    holdings.prices[at] = action.adjust(price)
    if by_price and action.kind in ("split", "rights"):
        holdings.restore_level(value, to_cash=False)
    else:
        holdings.units[at] *= action.share_factor(price)
        if action.kind != "split":
            holdings.restore_level(value, to_cash)
    detail = f"previous close adjusted from {price:.6g} to {holdings.prices[at]:.6g}"
    if action.kind == "split":
        detail = f"{action.ratio:g} new shares for each old one"
    log.event(action.company_id, action.kind, detail)


def _paid(dividend: Action, holdings: Holdings) -> float:
    """What a dividend pays on the units that are held as it goes ex."""
    return float(holdings.units[holdings.ids.index(dividend.company_id)]) * (dividend.amount or 0.0)


def _withholding(dividend: Action, rules: Listed) -> float:
    return rules.withholding.get(dividend.country or "", rules.default_withholding)
