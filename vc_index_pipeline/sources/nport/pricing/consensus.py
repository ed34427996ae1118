"""One price from the marks of fund families that disagree, and that file in different months.

Each family has one vote: its latest mark. The price aims at the median of the different votes, so that a
copied mark counts once. It moves only in the direction in which a family has just changed its vote, and by
no more than that change. So it does not swing merely because another family's turn to file has come.
A family that has written the company off votes zero.
"""

import math
from collections.abc import Sequence
from datetime import date, timedelta
from statistics import fmean

from vc_index_pipeline.sources.nport.pricing.marks import COMMON, CURRENT_FOR, Mark, factor, is_same_price

_COPIED_WITHIN = timedelta(days=35)  # a copy may be valued a month before or after its original
_NEWS_FOR_EVERY_CLASS = 1.1  # a smaller change may be no more than the gap between two share classes
_SENIOR = 1.75  # a class that is worth this many times another has claims that the other lacks


def different_marks(marks: Sequence[Mark]) -> list[Mark]:
    """One mark for each different price, from the lowest to the highest."""
    kept: list[Mark] = []
    for mark in sorted(marks, key=lambda mark: mark.comparable_price):
        if not kept or not is_same_price(kept[-1].comparable_price, mark.comparable_price):
            kept.append(mark)
    return kept


def _representative(marks: Sequence[Mark], vote: Mark | None) -> Mark:
    """One of a family's newest marks: of the class that it voted with before, else common, else any."""
    newest = max(mark.period for mark in marks)
    marks = [mark for mark in marks if mark.period == newest]
    for share_class in (vote and vote.share_class, COMMON):
        if alike := [mark for mark in marks if mark.share_class == share_class]:
            marks = alike
            break
    prices = different_marks(marks)
    middle = prices[(len(prices) - 1) // 2].comparable_price
    # The largest holding's price has suffered least from rounding.
    copies = (mark for mark in marks if is_same_price(mark.comparable_price, middle))
    return max(copies, key=lambda mark: mark.shares * mark.price)


def _replaces(mark: Mark, vote: Mark) -> bool:
    """Whether the family has changed its mind, rather than shown another of its funds or share classes."""
    if mark.period < vote.period:
        return False
    before = (mark.previous or vote).comparable_price
    is_senior = (
        mark.share_class != vote.share_class and mark.comparable_price > _SENIOR * vote.comparable_price > 0
    )
    if is_senior and mark.comparable_price <= before * _NEWS_FOR_EVERY_CLASS:
        return False  # Only the senior class has value left, and it has not risen.
    if mark.holding.fund == vote.holding.fund or is_same_price(mark.comparable_price, vote.comparable_price):
        return True
    if not (mark.price and vote.price):
        return True
    if mark.period == vote.period:
        return False
    if mark.period - vote.period > CURRENT_FOR:
        return True
    if mark.share_class == vote.share_class:
        return not is_same_price(mark.comparable_price, before)
    return factor(mark.comparable_price, before) > _NEWS_FOR_EVERY_CLASS


def _target(votes: Sequence[Mark]) -> float:
    """The median of the different votes, of which one at least is above zero."""
    prices = [mark.comparable_price for mark in different_marks(votes)]
    middle = prices[(len(prices) - 1) // 2 : len(prices) // 2 + 1]
    if middle[0]:
        return math.exp(fmean(map(math.log, middle)))
    # Zero has no logarithm. Against one price it counts for half, unless more families stand by that price.
    is_outnumbered = 2 * sum(not vote.price for vote in votes) < len(votes)
    return middle[1] if is_outnumbered else middle[1] / 2


class Consensus:
    """All prices here are comparable prices."""

    def __init__(self) -> None:
        self.price: float | None = None
        self.votes: dict[str, Mark] = {}
        self.counted: list[Mark] = []  # the votes that the price rests on
        self._originals: set[tuple[str, date, float]] = set()  # known families' recent marks

    def _is_outdated_copy(self, vote: Mark) -> bool:
        """A sub-adviser's mark recurs under other names. It lapses once the sub-adviser has changed it."""
        if vote.in_known_family:
            return False
        price = vote.comparable_price
        return any(
            is_same_price(price, original)
            and abs(vote.period - period) <= _COPIED_WITHIN
            and (newer := self.votes.get(family))
            and newer.period > vote.period
            and not is_same_price(price, newer.comparable_price)
            for family, period, original in self._originals
        )

    def _drop_old_votes(self, marks: Sequence[Mark]) -> None:
        oldest = max(vote.period for vote in self.votes.values()) - CURRENT_FOR
        self.votes = {family: vote for family, vote in self.votes.items() if vote.period >= oldest}
        self._originals = {original for original in self._originals if original[1] >= oldest - _COPIED_WITHIN}
        self._originals |= {
            (
                mark.family,
                mark.period,
                float(f"{mark.comparable_price:.5g}"),
            )  # rounded, to keep the set small
            for mark in marks
            if mark.in_known_family
        }
        self.counted = [vote for vote in self.votes.values() if not self._is_outdated_copy(vote)]

    def take(self, marks: Sequence[Mark]) -> float | None:
        """Counts one day's usable marks, and returns the price after them, unless every vote is zero."""
        changes, voted = [1.0], [vote.comparable_price for vote in self.votes.values()]
        for family in sorted({mark.family for mark in marks}):
            vote = self.votes.get(family)
            mark = _representative([mark for mark in marks if mark.family == family], vote)
            if vote is None:
                self.votes[family] = mark
                if self.price and not any(is_same_price(mark.comparable_price, price) for price in voted):
                    changes.append(mark.comparable_price / self.price)
            elif _replaces(mark, vote):
                self.votes[family] = mark
                if not is_same_price(mark.comparable_price, vote.comparable_price):
                    changes.append(mark.comparable_price / vote.comparable_price if vote.price else math.inf)
        self._drop_old_votes(marks)

        prices = [vote.comparable_price for vote in self.counted]
        if not any(prices):
            return None
        price = _target(self.counted)
        if self.price:
            price = min(max(price, self.price * min(changes)), self.price * max(changes))
        self.price = min(max(price, min(prices)), max(prices))
        return self.price
