"""Why a member's value moved so far: the quotes and actions behind it, and the rows that would mend it."""

import datetime
import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import date
from itertools import groupby, takewhile
from statistics import median
from typing import NamedTuple

from vc_index_pipeline.methodology.actions import EXITS, WRITE_OFFS, Action, in_order
from vc_index_pipeline.publication.hold_advice import Advice, Rejection, Split
from vc_index_pipeline.publication.hold_records import Move
from vc_index_pipeline.publication.indexes import rulebook_id
from vc_index_pipeline.stages.stage import Inputs
from vc_index_pipeline.warehouse import models

_SUSPECT_FACTOR = 1.1  # A series that moved less than this is not blamed.
_SPLIT_RATIOS = (1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 50)
_TOLERANCE = 0.12  # How near a move must be to a round factor, in logs, to be taken for it.


class Quote(NamedTuple):
    """A row of the model `member_quotes`."""

    company_id: str
    feed: str
    series: str
    date: datetime.date
    quoted_on: datetime.date
    figure: float
    source_file: str
    source_row: int
    overridden: bool


class Recorded(NamedTuple):
    """A row of the model `member_actions`."""

    date: date
    company_id: str
    kind: str
    price: float | None
    amount: float | None
    ratio: float | None
    quoted_on: datetime.date
    source_file: str
    source_row: int

    def __str__(self) -> str:
        terms = (("of", self.ratio), ("of", self.amount), ("at", self.price))
        said = "".join(f" {word} {figure:g}" for word, figure in terms if figure is not None)
        what = f"{'an' if self.kind[0] in 'aio' else 'a'} {self.kind}{said}"
        return f"{self.source_file}, row {self.source_row}: {what} is recorded on {self.quoted_on}."


class Change(NamedTuple):
    """A quote against the one before it."""

    quote: Quote
    previous: Quote | None
    factor: float  # after recorded actions
    until: date  # the last of the series' days that stay where this one went
    has_returned: bool = False  # The next quote is back where the series was.

    def __str__(self) -> str:
        quote, previous = self.quote, self.previous
        before = f", after {previous.figure:.6g} on {previous.quoted_on}" if previous else ""
        what = f"the rate of {quote.series} is" if quote.feed == "fx_rates" else f"{quote.series} has"
        place = f"{quote.source_file}, row {quote.source_row}"
        return f"{place}: {what} {quote.figure:.6g} on {quote.quoted_on}{before}."


def _near(factor: float, round_factor: float) -> bool:
    return abs(math.log(factor / round_factor)) < _TOLERANCE


def _split_ratio(factor: float) -> float | None:
    """The new shares for each old one that would move a price by this factor, if that is a usual ratio."""
    ratios = (*_SPLIT_RATIOS, *(1 / ratio for ratio in _SPLIT_RATIOS[1:]))
    nearest = min(ratios, key=lambda ratio: abs(math.log(ratio * factor)))
    return nearest if _near(1 / factor, nearest) else None


def _likely_cause(change: Change, is_alone: bool) -> str:
    """`is_alone` says that another vendor, or the next report, does not bear the move out."""
    factor = change.factor
    if change.quote.feed == "fx_rates":
        inverted = _near(change.quote.figure**2 / factor, 1)
        return "the rate is upside down: it must be USD for one unit" if inverted else "a wrong exchange rate"
    if _near(factor, 100):
        return "a price in cents or pence, where dollars or pounds are needed"
    if _near(factor, 0.01):
        return "a price in pounds where pence are needed, or a misplaced decimal point"
    digit = "a lost or added digit" if any(_near(factor, 10.0**n) for n in (-3, -1, 1, 3)) else None
    split = None if is_alone or not _split_ratio(factor) else "a split that is not recorded"
    return ", or ".join(filter(None, (split, digit))) or (
        "one vendor's error" if is_alone else "a wrong price"
    )


def _factor(quote: Quote, previous: Quote, actions: Sequence[Recorded]) -> float:
    carried = previous.figure
    between = (
        a for a in actions if previous.quoted_on < a.quoted_on <= quote.date and quote.feed != "fx_rates"
    )
    for action in in_order(Action(*a[:5], ratio=a.ratio) for a in between):
        carried = float(action.adjust(carried))
    return quote.figure / carried


def _change(
    series: Sequence[Quote], day: date, actions: Sequence[Recorded], others: Sequence[Quote]
) -> Change:
    """The series' latest quote up to the day; or the one before, if the latest only undoes that one.

    A vendor's first report is compared with the `others` before it.
    """
    *earlier, quote = (quote for quote in series if quote.date <= day)
    if not earlier:
        factors = [_factor(quote, other, actions) for other in others if other.date < quote.date]
        factor = median(factors or [1.0])
    else:
        factor = _factor(quote, earlier[-1], actions)
        if len(earlier) > 1 and not _near(factor, 1) and _near(_factor(quote, earlier[-2], actions), 1):
            wrong, right = earlier[-1], earlier[-2]
            return Change(wrong, right, _factor(wrong, right, actions), wrong.date, has_returned=True)

    def stays(later: Quote) -> bool:
        return abs(math.log(later.figure / quote.figure)) < abs(
            math.log(later.figure / quote.figure * factor)
        )

    until = max(q.date for q in (quote, *takewhile(stays, series[len(earlier) + 1 :])))
    return Change(quote, earlier[-1] if earlier else None, factor, until)


def _changes(quotes: Sequence[Quote], day: date, actions: Sequence[Recorded]) -> list[Change]:
    """Each series' change, those quoted on the day first, and then by size."""
    series = [list(grouped) for _, grouped in groupby(quotes, key=lambda quote: quote[1:3])]
    series = [of_one for of_one in series if of_one[0].date <= day]
    before = [
        q for of_one in series for q in [q for q in of_one if q.date < day and q.feed != "fx_rates"][-1:]
    ]
    found = [
        (all(quote.date != day for quote in of_one), _change(of_one, day, actions, before))
        for of_one in series
    ]
    return [change for _, change in sorted(found, key=lambda f: (f[0], -abs(math.log(f[1].factor))))]


def _quote_advice(company: str, suspects: Sequence[Change], is_alone: bool) -> Advice:
    largest = suspects[0].quote
    whose = "" if largest.feed == "fx_rates" else f" ({company})"
    advice = Advice(_likely_cause(suspects[0], is_alone) + whose, list(map(str, suspects)))
    if largest.feed != "fx_rates" and not is_alone and (ratio := _split_ratio(suspects[0].factor)):
        feed = "listed_actions" if largest.feed == "listed_prices" else "corporate_actions"
        advice.splits.append(Split(feed, min(change.quote.quoted_on for change in suspects), company, ratio))
    for change in suspects:
        if change.quote.feed == "vendor_prices" and not change.quote.overridden:
            advice.rejections.append(Rejection(change.quote.date, company, change.quote.series, change.until))
        else:
            advice.remedies = ["If that row is wrong, correct it."]
    return advice


def _advice(inputs: Inputs, move: Move, changes: Sequence[Change], actions: Sequence[Recorded]) -> Advice:
    company, day = move.company_id or "", move.date
    latest = [change for change in changes if change.quote.date == changes[0].quote.date]
    suspects = [change for change in latest if abs(math.log(change.factor)) > math.log(_SUSPECT_FACTOR)]
    is_alone = bool(suspects) and (
        suspects[0].has_returned
        or any(not _near(c.factor, suspects[0].factor) for c in latest if c.quote.feed != "fx_rates")
    )
    since = min([inputs.calendar.before(day), *(c.previous.date for c in changes[:1] if c.previous)])
    recent = [a for a in actions if a.date > since and not a.kind.startswith("registration")]
    if not suspects or suspects[0].quote.date <= since or move.factor == 0:
        # A member leaves some days after its exit, and the exit's terms count only then.
        exits = [a for a in actions if a.kind in (WRITE_OFFS if move.factor == 0 else EXITS)]
        recent += [a for a in exits[-1:] if a not in recent]
    is_explained = suspects and move.factor and (is_alone or _near(suspects[0].factor, move.factor))
    adjusts = any(Action(*a[:3]).adjusts_price for a in recent)
    if suspects and (not recent or (is_explained and (is_alone or not adjusts))):
        advice = _quote_advice(company, suspects, is_alone)
        advice.evidence += map(str, recent)
        return advice
    if not recent:
        see = f"See `vc-index explain` for the member, with --date {day}."
        return Advice(f"no single row explains the move of {company}", list(map(str, changes[:1])), [see])
    return Advice(
        f"the prices do not follow that action, or its terms are wrong ({company})"
        if adjusts
        else f"the {recent[-1].kind} of {company} did not happen, or its terms are wrong",
        [*map(str, recent), *map(str, suspects or changes[:1])],
        ["If it did not happen as recorded, correct or remove its row."],
    )


def member_advice(inputs: Inputs, moves: Sequence[Move], blamed: Collection[str]) -> Iterator[Advice]:
    """Advice for each member of these moves of one day, unless the `blamed` vendors' deliveries explain it.

    Every vendor that is listed is looked at, so that the remedy holds for all indexes.
    """
    if not moves:
        return
    largest = {move.company_id: move for move in reversed(moves)}
    variables = {"companies": list(largest), "end_date": (day := moves[0].date)}
    quotes, actions = defaultdict(list), defaultdict(list)
    listed = inputs.config.settings.pricing.on(day).listed
    for quote in map(Quote._make, models.rows(inputs.db, "member_quotes", **variables)[1]):
        if quote.feed != "vendor_prices" or quote.series in listed:
            quotes[quote.company_id, quote.feed in ("listed_prices", "fx_rates")].append(quote)
    for action in map(Recorded._make, models.rows(inputs.db, "member_actions", **variables)[1]):
        actions[action.company_id].append(action)
    for move in (move for move in moves if largest[move.company_id] is move):
        company, market = move.company_id or "", inputs.indexes[rulebook_id(inputs, move.index_id)].market
        changes = _changes(quotes[company, market.on_exchange], day, actions[company])
        advice = _advice(inputs, move, changes, actions[company])
        if not advice.rejections or any(rejection.vendor not in blamed for rejection in advice.rejections):
            yield advice
