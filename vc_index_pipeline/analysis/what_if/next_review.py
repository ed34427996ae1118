"""What a review that is still to come would decide on the latest data."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

import pandas as pd

from vc_index_pipeline.analysis.results import Results
from vc_index_pipeline.methodology.calendar import Calendar
from vc_index_pipeline.methodology.levels import ipo_lock_up, trading
from vc_index_pipeline.methodology.levels.holdings import Holdings
from vc_index_pipeline.methodology.levels.market import Market
from vc_index_pipeline.methodology.reviews.decision import Membership
from vc_index_pipeline.methodology.reviews.schedule import Review, membership_date, reviews
from vc_index_pipeline.methodology.weights.limits import InfeasibleReview
from vc_index_pipeline.stages import stored_indexes
from vc_index_pipeline.stages.indexes import INDEXES
from vc_index_pipeline.stages.reviews import SUPPLIERS, Reviewer
from vc_index_pipeline.stages.stage import Window


@dataclass(frozen=True)
class Projection:
    index_id: str
    review: Review
    current: dict[str, float]  # the weights at the latest close
    weights: dict[str, float] = field(default_factory=dict)
    reasons: dict[str, str] = field(default_factory=dict)
    failure: str | None = None

    @property
    def turnover(self) -> float:
        """One-way: the larger of what it would buy and what it would sell."""
        trades = [self.weights.get(c, 0) - self.current.get(c, 0) for c in {*self.weights, *self.current}]
        return max(sum(t for t in trades if t > 0), -sum(t for t in trades if t < 0))


def _on_data_of(review: Review, last: date, calendar: Calendar) -> Review:
    """The review as if announced at the last close, which also stands for a data date that is to come."""
    if review.data_date > last:
        # Whether it resets a listed index's members follows from its real data date.
        resets = membership_date(review, calendar, first=False) is not None
        timing: dict[str, object] = {"membership_months": None if resets else [], "membership_lag_months": 1}
        rules = review.rules.model_copy(update={"listed": review.rules.listed.model_copy(update=timing)})
        review = replace(review, data_date=last, rules=rules)
    return replace(review, pro_forma_date=last, fixing_date=min(review.fixing_date, last))


def _membership(window: Window, index_id: str, review: Review, market: Market) -> tuple[Membership, Holdings]:
    tomorrow, priced_on = window.calendar.after(window.last), review.fixing_date
    holdings = stored_indexes.opening_holdings(window.over(tomorrow, tomorrow))[index_id]
    locked_up = ipo_lock_up.locked_up(holdings, review.close)
    leaving = holdings.pending_exits.keys() - locked_up
    public = stored_indexes.closes_on(window, priced_on)[index_id].public_prices
    return Membership(
        window.last,
        stored_indexes.closes_on(window, review.data_date)[index_id].weights,
        {company: value for company, value in holdings.member_values().items() if company not in leaving},
        locked_up,
        first_review=False,
        prices=lambda ids: trading.index_prices(market, priced_on, ids, public),
        shares_since=lambda ids, close: market.shares_between(ids, close, priced_on),
    ), holdings


def project(results: Results, index_id: str, effective: date) -> Projection | None:
    """The first review to come that is effective on or after a day, if the index is to have one."""
    index, calendar = results.indexes[index_id], results.calendar
    last = results.db.value("select max(date) from index_levels where index_id = ?", [index_id])
    if index.derived or last is None or results.failure(index):
        return None
    first, baskets = (
        max(calendar.after(last), calendar.before(effective)),
        results.inputs.baskets.get(index_id, ()),
    )
    coming = reviews(index.rules, calendar, first, first + timedelta(days=400), baskets)
    if not (coming := [review for review in coming if review.effective_date >= effective]):
        return None
    review = _on_data_of(coming[0], last, calendar)
    window = Window(results.inputs, INDEXES, [last], results.inputs.known_companies["company_id"].tolist())
    supplier = SUPPLIERS[index.rules.market](window, [review])
    membership, holdings = _membership(window, index_id, review, supplier.prices(review.rules))
    current = holdings.weights()
    try:
        decision = Reviewer(supplier, index_id).decide(review, membership)
    except InfeasibleReview as conflict:
        return Projection(index_id, review, current, failure=str(conflict))
    weights = {
        c: float(weight) for c, weight in zip(decision.company_id, decision.weight, strict=True) if weight
    }
    reasons = dict(zip(decision.company_id, decision.reason, strict=True))
    return Projection(index_id, review, current, weights, reasons)


def notes(results: Results, index_id: str, coming: Projection | None) -> Iterator[str]:
    if coming:
        review = coming.review
        outcome = f"It would fail: {coming.failure}" if coming.failure else "The real one may differ."
        yield (
            f"{index_id}'s review effective {review.effective_date} is projected from the data of "
            f"{review.data_date} and the latest members. {outcome}"
        )
    elif not ((index := results.indexes[index_id]).derived or results.failure(index)):
        yield f"{index_id} has no review under the change, and none to come that can be projected."


def rows(coming: Projection, unchanged: Projection | None) -> tuple[list[tuple], list[tuple]]:
    """As the models `what_if_reviews` and `what_if_members` give them. `unchanged` is without the change."""
    if unchanged is None or unchanged.failure or unchanged.review.close != coming.review.close:
        without, count, turnover = coming.current, None, None
    else:
        without, count, turnover = unchanged.weights, len(unchanged.weights), unchanged.turnover
    index_id, review, weights = coming.index_id, coming.review, coming.weights
    close, effective = pd.Timestamp(review.close), pd.Timestamp(review.effective_date)
    members = []
    for company in sorted({*weights, *without}):
        change = "joins" if company not in without else "leaves" if company not in weights else "stays"
        both = weights.get(company, 0.0), without.get(company, 0.0)
        members.append((index_id, effective, company, change, *both, coming.reasons.get(company)))
    return [(index_id, close, effective, True, len(weights), count, coming.turnover, turnover)], members
