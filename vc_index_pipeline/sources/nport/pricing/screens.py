"""Tells a company's own shares from its debt, derivatives on it and vehicles that hold it."""

import re

from vc_index_pipeline.sources.nport.holdings import Holding, words
from vc_index_pipeline.sources.nport.watch_list import Company

DEBT, DERIVATIVE, VEHICLE = "debt", "a derivative or a claim, not shares", "held through a vehicle"
WORTHLESS = "valued at nothing"
WORTHLESS_PRICE = 0.0005  # funds write a holding off at a token price, such as $0.00001
_MAX_AGE_DAYS = 183

_DERIVATIVE_CATEGORIES = ("DCO", "DCR", "DE", "DFE", "DIR", "DO")
_DEBT_WORDS = re.compile(r" (notes?|loans?|bonds?|debentures?|unsec|promissory) ")
_DERIVATIVE_WORDS = re.compile(
    r" (warrants?|wts?|rights|rts|options?|cvr|forwards?|swaps?|escrow|earnout|earn out|contingent|safe"
    r"|pipe|commitment) "
)
_VEHICLE_WORDS = re.compile(
    r" (\w*spv|special purpose|exposure|invested in|co ?invest\w*|feeder|private fund|a series of) "
)
_PARTNERSHIP = re.compile(r" (llc|l l c|lp|l p|fund|etf) ")
_LEGAL_WORDS = {"inc", "corp", "group", "holding", "holdings", "global", "technologies", "labs", "dba"}


def _is_another_partnership(text: str, company: Company) -> bool:
    """`Stripe LLC` is the company itself. `Example Ventures II LLC (Stripe)` only holds its shares."""
    if not (ending := _PARTNERSHIP.search(text)):
        return False
    own = {word for phrase in company.phrases for word in phrase.split()}
    return ending[1] in ("fund", "etf") or bool(set(text[: ending.start()].split()) - own - _LEGAL_WORDS)


def instrument(holding: Holding, company: Company | None) -> str:
    """What the holding is, if it is not the company's own shares. Otherwise an empty text.

    Funds mislabel both units and categories. So contracts still count if their category is equity, and
    other units or categories count unless something says that they are not shares.
    """
    names = [words(holding.issuer), words(holding.title)]
    text = " ".join([*names, words(holding.other_asset)])
    for phrase in company.phrases if company else ():  # a company may be called Forward or Safe
        text = text.replace(phrase, " ")
    category = holding.asset_cat
    if holding.units == "PA" or category.startswith(("DBT", "LON", "ABS", "SN")) or _DEBT_WORDS.search(text):
        return DEBT
    if (
        holding.issuer_cat in ("PF", "RF")  # a private or a registered fund
        or _VEHICLE_WORDS.search(text)
        or (company and any(_is_another_partnership(name, company) for name in names))
    ):
        return VEHICLE
    contracts = holding.units == "NC" and category not in ("EC", "EP")
    if category in _DERIVATIVE_CATEGORIES or contracts or _DERIVATIVE_WORDS.search(text):
        return DERIVATIVE
    return ""


def reason_to_leave_out(holding: Holding, company: Company) -> str:
    """Why the holding, taken on its own, gives no price for the company. An empty text if it gives one."""
    if kind := instrument(holding, company):
        return kind
    price, age = holding.price, (holding.filing_date - holding.period).days
    if (holding.shares or 0) < 0 or (holding.value or 0) < 0:
        return "a short position"
    if price is None:
        return "no number of shares, or no value"
    if age < 0:
        return "valued after its filing date"
    if age > _MAX_AGE_DAYS:
        return "filed over two quarters after its valuation"
    return WORTHLESS if price < WORTHLESS_PRICE else ""
