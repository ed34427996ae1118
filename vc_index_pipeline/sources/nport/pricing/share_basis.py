"""Brings every mark of a company to one share basis.

Funds restate a split at different times, and a split of the common may leave the preferred as it was. So
each position carries its own `scale`, which changes only when that position's shares and value show a
split. A new position takes its scale from the marks that are already placed, or is left out.
"""

import math
from collections.abc import Sequence
from datetime import date
from statistics import median

from vc_index_pipeline.sources.nport.pricing.marks import COMMON, CURRENT_FOR, LeftOut, Mark, factor

_RATIOS = (1.5, 2.5, *range(2, 21), 25, 30, 40, 50, 100, 200, 1000)
_SAME_BASIS = 1.75  # families disagree by up to about this factor; a 2:1 split must lie beyond it
_EXACT = 1.001
_NEARLY_EXACT = 1.015
_TRADED_TOO = 1.35  # how far a purchase or a sale may blur a split's ratio of shares
_SAME_VALUE = 1.1
_CLEAR_FALL = 1.2
_ROUND_LOT = 100
_MAX_REVALUATION = 3.0
_LARGE_RATIO = 5  # too large for two prices to show it exactly by chance


def _round_ratio(ratio: float, tolerance: float) -> float | None:
    """The ratio of a split or a reverse split that lies within the tolerance, if one does."""
    nearest = min((k for r in _RATIOS for k in (r, 1 / r)), key=lambda k: factor(k, ratio))
    return nearest if factor(nearest, ratio) <= tolerance else None


def split_ratio(before: Mark, now: Mark) -> float | None:
    """New shares for each old one, if the shares multiplied while their value stayed much the same."""
    shares, fall = now.shares / before.shares, before.price / now.price
    if ratio := _round_ratio(shares, _EXACT):
        # A purchase would have moved the value by the whole ratio, and a split not at all. Selling half
        # after a rise is far more common than a small reverse split, so that one must fit closely.
        limit = math.sqrt(factor(ratio, 1)) if ratio >= 2 or ratio <= 1 / _LARGE_RATIO else _SAME_VALUE
        # Nobody buys an exact multiple of an odd number of shares, so then any clear fall in price will do.
        if ratio >= 2 and before.shares % _ROUND_LOT:
            limit = ratio / _CLEAR_FALL
        if factor(shares, fall) < min(limit, _MAX_REVALUATION):
            return ratio
    ratio = _round_ratio(fall, _NEARLY_EXACT)
    return ratio if ratio and ratio >= 2 and factor(shares, ratio) <= _TRADED_TOO else None


def _conversion_ratio(mark: Mark, other: Mark) -> float | None:
    """A class that converts into a round number of another is priced at exactly that multiple of it."""
    ratio = _round_ratio(other.price / mark.price, _EXACT)
    side_by_side = other.period == mark.period and other.share_class != mark.share_class
    return ratio if ratio and (side_by_side or factor(ratio, 1) >= _LARGE_RATIO) else None


def _link_to_previous(marks: Sequence[Mark], earlier: Sequence[Mark]) -> None:
    """Pairs one fund's marks with its earlier ones. Titles repeat and get reworded, so shares come first."""

    def same_title(before: Mark, now: Mark) -> bool:
        return before.holding.security == now.holding.security

    def same_class(before: Mark, now: Mark) -> bool:
        return before.share_class == now.share_class

    unpaired = list(earlier)
    for fits in (
        lambda before, now: before.shares == now.shares and same_title(before, now),
        lambda before, now: before.shares == now.shares,
        lambda before, now: same_title(before, now) and split_ratio(before, now),
        lambda before, now: factor(now.shares, before.shares * (split_ratio(before, now) or 1)) <= _EXACT,
        lambda before, now: same_title(before, now) and same_class(before, now),
        same_class,
    ):
        for mark in (mark for mark in marks if mark.previous is None):
            if fitting := [before for before in unpaired if fits(before, mark)]:
                mark.previous = min(fitting, key=lambda before: factor(before.price, mark.price))
                unpaired.remove(mark.previous)


def _starting_mark(marks: Sequence[Mark]) -> Mark | None:
    """Of a company's first marks, the one that most others bear out. None if two camps are equally large."""

    def agree(one: Mark, other: Mark) -> bool:
        return factor(one.price, other.price) <= _SAME_BASIS or bool(_conversion_ratio(one, other))

    support = {mark: {other.family for other in marks if agree(mark, other)} for mark in marks}
    best = min(marks, key=lambda m: (-len(support[m]), m.share_class != COMMON, m.price))
    rivals = (support[mark] for mark in marks if not agree(mark, best))
    tied = any(len(families) == len(support[best]) and families != support[best] for families in rivals)
    return None if tied else best


class ShareBasis:
    def __init__(self) -> None:
        self.scale = 1.0  # of the share that the company's price is stated for
        self._split_on: dict[float, date] = {}  # the valuation that last showed a split, by its ratio
        self._reports: dict[str, dict[date, list[Mark]]] = {}  # the placed marks, by fund and valuation

    def _current(self) -> list[Mark]:
        """Each fund's latest placed marks, unless the fund has stopped reporting the company."""
        latest = [mark for reports in self._reports.values() for mark in reports[max(reports)]]
        newest = max((mark.period for mark in latest), default=date.max)
        return [mark for mark in latest if mark.period >= newest - CURRENT_FOR]

    def place(self, reports: Sequence[list[Mark]], standing: float | None) -> float:
        """Gives each mark of one day's reports a scale, or a reason to be left out.

        `standing` is the company's comparable price before the day. Returns the ratio by which the share
        that the company's price is stated for has split, which is usually 1.
        """
        for report in reports:
            earlier = self._reports.get(report[0].holding.fund, {})
            # An amendment is compared with the quarter before, if there is one, not with what it corrects.
            before = max((period for period in earlier if period < report[0].period), default=None)
            _link_to_previous(report, earlier.get(before or report[0].period, []))
        marks = [mark for report in reports for mark in report]
        known, scale_before = self._current(), self.scale
        placed = [mark for mark in marks if self._follow(mark, marks)]
        if standing is None and not placed and (start := _starting_mark(marks)):
            start.scale, standing = self.scale, start.price * self.scale
            placed.append(start)
        for mark in sorted(marks, key=lambda mark: (mark.share_class != COMMON, mark.price)):
            if mark not in placed and self._fit(mark, [*placed, *known], standing):
                placed.append(mark)
        self._mend_scales(placed, known)
        for report in reports:
            if kept := [mark for mark in report if not mark.left_out]:
                self._reports.setdefault(report[0].holding.fund, {})[report[0].period] = kept
        if placed and not any(math.isclose(mark.scale, self.scale) for mark in self._current()):
            self.scale = max(mark.scale for mark in placed)  # no fund holds the old kind of share any more
        return self.scale / scale_before

    def _mend_scales(self, placed: Sequence[Mark], known: Sequence[Mark]) -> None:
        """Moves a position to the company's basis if the latest marks on that basis show it to be there.

        A trade or a revaluation can hide one position's split, and that mistake must not last.
        """
        peers = [mark for mark in (*placed, *known) if math.isclose(mark.scale, self.scale)]
        newest = max((peer.period for peer in peers), default=None)
        for mark in placed if peers else ():
            if not math.isclose(mark.scale, self.scale):
                price = median(peer.price for peer in peers if peer.period == newest)
                if factor(mark.price, price) < factor(mark.comparable_price, price * self.scale):
                    mark.scale = self.scale

    def _follow(self, mark: Mark, same_day: Sequence[Mark]) -> bool:
        """Places a mark by its own position's history. Returns False if that does not settle it."""
        if (before := mark.previous) is None:
            return False
        behind = self.scale / before.scale
        if not math.isclose(behind, 1) and factor(mark.shares / before.shares, behind) <= _EXACT:
            mark.scale = self.scale  # it restates a split that another fund has shown
            return True
        fall = before.price / mark.price
        # If the price moved as far for a position whose shares did not change, the move is real.
        borne_out = any(
            other.previous
            and other.shares == other.previous.shares
            and factor(other.previous.price / other.price, fall) < _SAME_VALUE
            for other in same_day
        )
        if not borne_out and (ratio := split_ratio(before, mark)):
            if not math.isclose(before.scale, self.scale):
                mark.scale = before.scale * ratio
                return True
            # The same ratio again so soon is the same split, in a position that was thought to have had it.
            if mark.period - self._split_on.get(ratio, date.min) > 2 * CURRENT_FOR:
                self.scale, self._split_on[ratio] = self.scale * ratio, mark.period
            mark.scale = self.scale
            return True
        if not borne_out and self._may_hide_a_split(before, mark):
            return False
        mark.scale = before.scale
        return True

    def _may_hide_a_split(self, before: Mark, now: Mark) -> bool:
        """Whether a trade in the same quarter leaves it open that the price moved for a change of basis."""
        shares, fall = now.shares / before.shares, before.price / now.price
        if factor(fall, self.scale / before.scale) < factor(
            fall, 1
        ):  # towards a split that others have shown
            return True
        opposite = (shares > 1) == (fall > 1) and factor(shares, 1) > _TRADED_TOO
        round_fall = fall > 1 and bool(_round_ratio(fall, _NEARLY_EXACT))
        retitled = before.holding.security != now.holding.security
        return factor(fall, 1) > _SAME_BASIS and (opposite or round_fall or retitled)

    def _fit(self, mark: Mark, placed: Sequence[Mark], standing: float | None) -> bool:
        """Places a mark by comparing it with those that are placed, or leaves it out."""
        targets = [other.comparable_price for other in placed] + ([standing] if standing else [])
        scales = sorted({self.scale, *(other.scale for other in placed)})
        fits = [(factor(mark.price * scale, target), scale) for scale in scales for target in targets]
        if fits and min(fits)[0] <= _SAME_BASIS:
            mark.scale = min(fits)[1]
            return True
        # An earlier holder's shares would have shown a split, so its fall from an old price is only a fall.
        is_new_holder = mark.holding.fund not in self._reports
        for other in (other for other in placed if is_new_holder or other.period == mark.period):
            if ratio := _conversion_ratio(mark, other):
                mark.scale = other.scale * ratio
                if mark.share_class == COMMON and mark.scale > self.scale:
                    self.scale = mark.scale
                return True
        mark.left_out = LeftOut.UNCLEAR_SPLIT if mark.previous else LeftOut.UNKNOWN_BASIS
        return False
