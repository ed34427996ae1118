"""Recognises from funds' holdings that a company has gone public, or has been written off.

No one field says so: funds file the same private share at level 1 or 3, restricted or not. So one
fund's label is not enough while other funds contradict it.
"""

import re
from collections.abc import Sequence, Set
from datetime import date

from vc_index_pipeline.sources.nport.holdings import Holding, words
from vc_index_pipeline.sources.nport.pricing.marks import COMMON, CURRENT_FOR, Mark, is_same_price

_PRIVATE_WORDS = re.compile(r" (pp|p p|private|not listed|unlisted) ")
# Not a placeholder such as 000000000, nor with an issue number from 90 to 99, which are for private use.
_CUSIP = re.compile(r"(?!(.)\1{5})[0-9A-Z][0-9]{2}[0-9A-Z]{3}(?!9[0-9])[0-9A-Z]{2}[0-9]")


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


def is_disproved(quoted: Mark, levels: Set[tuple[str, date, str]]) -> bool:
    """Whether one family's market price stays alone, while the funds go on valuing the company as private.

    `levels` has the family, valuation date and fair value level of all marks, later ones too. This is the one
    rule that reads later filings: a listing that they disprove is withdrawn, as a correction.
    """
    since = [(family, day, level) for family, day, level in levels if day >= quoted.period]
    quoting = {(family, day) for family, day, level in since if level in ("1", "2")}
    if any(family != quoted.family and day <= quoted.period + CURRENT_FOR for family, day in quoting):
        return False
    private = {(family, day) for family, day, level in since if level == "3"} - quoting
    has_relented = any(family == quoted.family for family, _ in private)
    return has_relented or (len(private) >= 2 and any(day > quoted.period for _, day in private))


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


def is_write_off(zero: Mark, priced: Sequence[Mark], current: Sequence[Mark]) -> bool:
    """Whether a worthless mark is its family's view of the company, and not of one class or a leftover.

    `priced` has every earlier mark with a value. `current` has each fund's latest report, zeros included.
    """
    if not any(zero.continues(mark) for mark in priced):
        return False
    recent = [mark for mark in current if mark.period >= zero.period - CURRENT_FOR]
    zeros = [mark for mark in recent if not mark.price]
    for valued in (mark for mark in recent if mark.price):
        if valued.family == zero.family and not any(
            other.family == zero.family
            and other.period > valued.period
            and other.share_class == valued.share_class
            for other in zeros
        ):
            return False
        # A fund that holds both has shown that this class is worthless while another is not.
        if any(
            other.holding.accession == valued.holding.accession and other.share_class == zero.share_class
            for other in zeros
        ):
            return False
    return True


def proof_of_write_off(written_off: Sequence[Mark], priced: Sequence[Mark]) -> Mark | None:
    """The latest write-off, if no family still gives the company any value."""
    latest = max(written_off, key=lambda mark: mark.period)
    for mark in priced:
        renewed = any(zero.family == mark.family and zero.period > mark.period for zero in written_off)
        if mark.period >= latest.period - CURRENT_FOR and not renewed:
            return None
    return latest
