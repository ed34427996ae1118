"""Walks through one company's marks by filing date, so that no price uses what was not yet public."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import groupby

from vc_index_pipeline.sources.nport.pricing import exits
from vc_index_pipeline.sources.nport.pricing.consensus import Consensus
from vc_index_pipeline.sources.nport.pricing.marks import LeftOut, Mark, factor
from vc_index_pipeline.sources.nport.pricing.screens import may_be_dollars
from vc_index_pipeline.sources.nport.pricing.share_basis import ShareBasis

LISTED, WRITTEN_OFF = "ipo", "out_of_business"
AFTER_EXIT = {LISTED: LeftOut.LISTED, WRITTEN_OFF: LeftOut.WRITTEN_OFF}
# By then the company has left the index: two quarters without a price, and the wait for a review.
_START_AFRESH_AFTER = timedelta(days=245)
_OUTLIER_FACTOR = 4.0


@dataclass(frozen=True)
class Price:
    date: date
    price: float
    scale: float  # a mark's comparable price, divided by this, is on the same share basis as `price`
    votes: list[Mark]


@dataclass(frozen=True)
class Action:
    date: date
    kind: str
    ratio: float | None
    evidence: Mark


@dataclass
class History:
    prices: list[Price] = field(default_factory=list)
    splits: list[Action] = field(default_factory=list)
    exit: Action | None = None


class _Walk:
    def __init__(self, marks: Sequence[Mark], private_until: date | None) -> None:
        self.history, self.private_until = History(), private_until or date.min
        self.basis, self.consensus = ShareBasis(), Consensus()
        self.levels = {(m.family, m.period, m.holding.fair_value_level) for m in marks if not m.left_out}
        self.reports: dict[str, list[Mark]] = {}  # each fund's latest
        self.private: list[Mark] = []
        self.quoted: list[Mark] = []
        self.written_off: list[Mark] = []

    def take(self, day: date, marks: list[Mark]) -> None:
        """Takes in the marks that were filed on one day."""
        if not self.history.exit:
            self._leave_out_dollars(marks)
            self._leave_out_superseded(marks)
            self._look_for_listing(day, marks)
        if not self.history.exit:
            self._look_for_write_off(day, marks)
        usable = [mark for mark in marks if not mark.left_out]
        if self.history.exit:
            for mark in usable:
                mark.left_out = AFTER_EXIT[self.history.exit.kind]
        elif usable:
            self._price(day, usable)

    def _leave_out_dollars(self, marks: list[Mark]) -> None:
        """A position that had another price before has merely come to be worth $1."""
        for mark in (mark for mark in marks if not mark.left_out and may_be_dollars(mark.holding)):
            if not any(mark.continues(earlier) for earlier in self.private):
                mark.left_out = LeftOut.DOLLARS

    def _leave_out_superseded(self, marks: list[Mark]) -> None:
        """Only a fund's latest report counts. An amendment replaces the report that it amends."""
        marks = [mark for mark in marks if mark.left_out in (None, LeftOut.WORTHLESS)]
        order = {m: (m.period, m.holding.is_amendment, m.holding.accession) for m in marks}
        latest = {mark.holding.fund: order[mark] for mark in sorted(marks, key=order.__getitem__)}
        reports: dict[str, list[Mark]] = {}
        for mark in marks:
            fund = mark.holding.fund
            if order[mark] < latest[fund] or mark.period < self.reports.get(fund, [mark])[0].period:
                mark.left_out = LeftOut.SUPERSEDED
            else:
                reports.setdefault(fund, []).append(mark)
        self.reports |= reports

    def _look_for_listing(self, day: date, marks: list[Mark]) -> None:
        usable = [mark for mark in marks if not mark.left_out]
        known = [*self.private, *usable]
        quoted = [m for m in usable if m.period > self.private_until and exits.looks_quoted(m, known)]
        self.private += [mark for mark in usable if mark not in quoted]
        credible = [mark for mark in quoted if not exits.is_disproved(mark, self.levels)]
        self.quoted += credible
        if credible and (proof := exits.proof_of_listing(self.quoted, self.private)):
            self.history.exit = Action(day, LISTED, None, proof)
            return
        for mark in quoted:
            if exits.has_market_identifier(mark.holding) and mark.holding.restricted != "Y":
                mark.left_out = LeftOut.FALSE_LISTING

    def _look_for_write_off(self, day: date, marks: list[Mark]) -> None:
        """A family's write-off becomes its vote. Once every family has written it off, the company leaves."""
        zeros = [m for m in marks if m.left_out is LeftOut.WORTHLESS and m.period > self.private_until]
        current = [mark for report in self.reports.values() for mark in report] if zeros else []
        priced = self.private + self.quoted
        if zeros := [zero for zero in zeros if exits.is_write_off(zero, priced, current)]:
            self.written_off += zeros
            for zero in zeros:
                zero.left_out = None
            if proof := exits.proof_of_write_off(self.written_off, priced):
                self.history.exit = Action(day, WRITTEN_OFF, None, proof)

    def _is_outlier(self, mark: Mark, same_day: Sequence[Mark]) -> bool:
        """Far from the price, and from every other family's valuation of the same date or later."""
        others = [other for other in (*self.consensus.votes.values(), *same_day) if other.price]
        peers = [o.comparable_price for o in others if o.family != mark.family and o.period >= mark.period]
        if not (peers and self.consensus.price):
            return False
        return all(factor(mark.comparable_price, p) > _OUTLIER_FACTOR for p in [*peers, self.consensus.price])

    def _price(self, day: date, marks: list[Mark]) -> None:
        prices = self.history.prices
        if prices and day - prices[-1].date > _START_AFRESH_AFTER:
            self.basis, self.consensus = ShareBasis(), Consensus()
        valued = [mark for mark in marks if mark.price]
        reports = [list(report) for _, report in groupby(valued, lambda mark: mark.holding.accession)]
        ratio = self.basis.place(reports, self.consensus.price) if reports else 1.0
        placed = [mark for mark in valued if not mark.left_out]
        if self.consensus.price and not math.isclose(ratio, 1):
            evidence = next(mark for mark in placed if math.isclose(mark.scale, self.basis.scale))
            self.history.splits.append(Action(day, "split", ratio, evidence))
        for mark in [mark for mark in placed if self._is_outlier(mark, placed)]:
            mark.left_out = LeftOut.OUTLIER
        if (usable := [mark for mark in marks if not mark.left_out]) and (
            price := self.consensus.take(usable)
        ):
            prices.append(Price(day, price / self.basis.scale, self.basis.scale, self.consensus.counted))


def price_company(marks: Sequence[Mark], private_until: date | None = None) -> History:
    """The company's price on each day with a usable filing, its splits and its exit.

    Marks that already have a reason to be left out are passed over. Others may be given one.
    """
    walk = _Walk(marks, private_until)
    in_order = sorted(marks, key=lambda mark: (mark.holding.filing_date, mark.holding.accession))
    for day, filed in groupby(in_order, lambda mark: mark.holding.filing_date):
        walk.take(day, list(filed))
    return walk.history
