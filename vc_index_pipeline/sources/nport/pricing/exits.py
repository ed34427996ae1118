"""Recognises from funds' holdings that a company has gone public, or has been written off.

No one field says so: funds file the same private share at level 1 or 3, restricted or not. Since an exit is
final, one fund's label is not enough while other funds contradict it.
"""

import re
from collections.abc import Sequence

from vc_index_pipeline.sources.nport.holdings import Holding, words
from vc_index_pipeline.sources.nport.pricing.marks import COMMON, CURRENT_FOR, Mark, is_same_price

_PRIVATE_WORDS = re.compile(r" (pp|p p|private|not listed|unlisted) ")
_CUSIP = re.compile(r"(?!(.)\1{5})[0-9A-Z][0-9]{2}[0-9A-Z]{5}[0-9]")  # not a placeholder such as 000000000


def has_market_identifier(holding: Holding) -> bool:
    return holding.isin_or_ticker == "Y" or bool(_CUSIP.fullmatch(holding.cusip))


def looks_quoted(mark: Mark, private: Sequence[Mark]) -> bool:
    """Whether the mark is filed as a market price, and is not merely a copy of one of the private marks."""
    holding = mark.holding
    # Funds adjust foreign closing prices for the time difference, which makes those level 2.
    abroad = holding.fair_value_level == "2" and holding.currency != "USD" and has_market_identifier(holding)
    return (
        (holding.fair_value_level == "1" or abroad)
        and mark.share_class == COMMON
        and not _PRIVATE_WORDS.search(words(holding.security))
        and not any(
            other.holding.fair_value_level == "3"
            and other.period >= mark.period - CURRENT_FOR
            and is_same_price(other.price, mark.price)
            and not (has_market_identifier(holding) and holding.restricted != "Y")
            for other in private
        )
    )


def proof_of_listing(quoted: Sequence[Mark], private: Sequence[Mark]) -> Mark | None:
    """The quoted mark that shows the company to be listed, if one does. Both lists hold all that is known."""
    at_level_3 = [mark for mark in private if mark.holding.fair_value_level == "3"]
    for mark in reversed(quoted):
        agreeing = {other.family for other in quoted if other.period >= mark.period}
        dissenting = {other.family for other in at_level_3 if other.period >= mark.period} - agreeing
        free = mark.holding.restricted != "Y"
        if free and has_market_identifier(mark.holding):
            if len(agreeing) >= len(dissenting):
                return mark
        elif not dissenting:
            turned = {
                other.family
                for other in at_level_3
                if other.period < mark.period and other.family in agreeing
            }
            if len(turned) >= 2 or (free and mark.family in turned):
                return mark
    return None


def proof_of_write_off(worthless: Sequence[Mark], priced: Sequence[Mark]) -> Mark | None:
    """A worthless mark by a fund that once priced the company, if no fund still gives it any value."""
    holders = {mark.holding.fund for mark in priced}
    if not (written_off := [mark for mark in worthless if mark.holding.fund in holders]):
        return None
    latest = max(written_off, key=lambda mark: mark.period)
    for mark in priced:
        renewed = any(zero.family == mark.family and zero.period > mark.period for zero in worthless)
        if mark.period >= latest.period - CURRENT_FOR and not renewed:
            return None
    return latest
