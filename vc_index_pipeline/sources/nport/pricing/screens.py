"""Tells a company's own shares from its debt, derivatives on it and vehicles that hold it."""

import re

from vc_index_pipeline.sources.nport.holdings import Holding, words
from vc_index_pipeline.sources.nport.pricing.marks import WORTHLESS_PRICE, LeftOut
from vc_index_pipeline.sources.nport.watch_list import PARTNERSHIP, Company

_MAX_AGE_DAYS = 183

_DERIVATIVE_CATEGORIES = ("DCO", "DCR", "DE", "DFE", "DIR", "DO")
_DEBT_WORDS = re.compile(r" (notes?|loans?|bonds?|debentures?|unsec|promissory) ")
_DERIVATIVE_WORDS = re.compile(
    r" (warrants?|wts?|rights|rts?|options?|cvr|forwards?|swaps?|escrow|earnout|earn out|contingent|safe"
    r"|pipe|commitment|(convertible|conv|cvt) int(erests?)?"
    r"|(profits?|participation) (units?|interests?)|ppus?) "
)
_VEHICLE_WORDS = re.compile(
    r" (\w*spv|special purpose|exposure|invested in|co ?invest\w*|feeder|private fund|a series of) "
)
_SHARE_WORDS = re.compile(r" (series|ser|common|preferred|pfd|stock|shares?|shs|ord) ")
_LEGAL_WORDS = {"inc", "corp", "group", "holding", "holdings", "global", "technologies", "labs", "dba"}


def _is_another_partnership(text: str, company: Company) -> bool:
    """`Stripe LLC` is the company itself. `Example Ventures II LLC (Stripe)` only holds its shares."""
    if not (ending := PARTNERSHIP.search(text)):
        return False
    own = {word for phrase in company.phrases for word in phrase.split()}
    return ending[1] in ("fund", "etf") or bool(set(text[: ending.start()].split()) - own - _LEGAL_WORDS)


def instrument(holding: Holding, company: Company | None) -> LeftOut | None:
    """What the holding is, if it is not the company's own shares.

    Funds mislabel both units and categories. So contracts still count if their category is equity, and
    other units or categories count unless something says that they are not shares.
    """
    names = [words(holding.issuer), words(holding.title)]
    text = " ".join([*names, words(holding.other_asset)])
    for phrase in company.phrases if company else ():  # a company may be called Forward or Safe
        text = text.replace(phrase, " ")
    category = holding.asset_cat
    if holding.units == "PA" or category.startswith(("DBT", "LON", "ABS", "SN")) or _DEBT_WORDS.search(text):
        return LeftOut.DEBT
    if (
        holding.issuer_cat in ("PF", "RF")  # a private or a registered fund
        or _VEHICLE_WORDS.search(text)
        or (company and any(_is_another_partnership(name, company) for name in names))
    ):
        return LeftOut.VEHICLE
    contracts = holding.units == "NC" and category not in ("EC", "EP")
    if category in _DERIVATIVE_CATEGORIES or contracts or _DERIVATIVE_WORDS.search(text):
        return LeftOut.DERIVATIVE
    return None


def reason_to_leave_out(holding: Holding, company: Company) -> LeftOut | None:
    """Why the holding, taken on its own, gives no price for the company, if it gives none."""
    if kind := instrument(holding, company):
        return kind
    price, age = holding.price, (holding.filing_date - holding.period).days
    if (holding.shares or 0) < 0 or (holding.value or 0) < 0:
        return LeftOut.SHORT
    if price is None:
        return LeftOut.NO_FIGURES
    if age < 0:
        return LeftOut.VALUED_LATER
    if age > _MAX_AGE_DAYS:
        return LeftOut.FILED_LATE
    return LeftOut.WORTHLESS if price < WORTHLESS_PRICE else None


def may_be_dollars(holding: Holding) -> bool:
    """A claim to an amount of money is filed at $1 a unit, and its title names no kind of share."""
    return holding.shares == holding.value and not _SHARE_WORDS.search(words(holding.security))
