"""`pro_forma/EFFECTIVE_DATE.csv`: what a fund must trade at a review, at the prices of its announcement."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from datetime import date
from typing import NamedTuple

from vc_index_pipeline.publication.client_files.holdings import Portfolio, portfolios, rules_on
from vc_index_pipeline.publication.client_files.market import prices_on
from vc_index_pipeline.publication.csv_files import as_csv
from vc_index_pipeline.publication.file_days import as_published
from vc_index_pipeline.publication.indexes import rules_of
from vc_index_pipeline.stages.stage import Inputs
from vc_index_pipeline.warehouse import models

_HEADER = (
    *("index_id", "effective_date", "review_close", "priced_on", "company_id", "name", "change"),
    *("current_weight", "weight", "price", "current_units", "units", "current_divisor", "alerts"),
)


class _Review(NamedTuple):
    index_id: str
    effective_date: date
    announced_on: date
    close: date
    has_traded: bool
    has_level: bool  # on the day of the announcement, which an index's first review has not

    @property
    def path(self) -> str:
        return f"pro_forma/{self.effective_date}.csv"


def _rows(inputs: Inputs, review: _Review, members: list[tuple], current: Portfolio) -> Iterator[tuple]:
    """The new units are for a divisor of 1, to which a review resets it."""
    held, value = {position.company_id: position for position in current.positions}, current.value
    prices = {company_id: position.price for company_id, position in held.items()}
    if any(company_id not in held for company_id, *_ in members):
        rules = rules_on(inputs, review.index_id, review.effective_date)
        prices = prices_on(inputs, review.announced_on, rules) | prices
    for company_id, name, change, weight, alerts in members:
        # A basket's addition needs no price before the review's close.
        price = prices[company_id] if prices.get(company_id, 0) > 0 else None
        current_units = held[company_id].units if company_id in held and change != "addition" else 0.0
        yield (
            *(
                review.index_id,
                review.effective_date,
                review.close,
                review.announced_on,
                company_id,
                name,
                change,
            ),
            current_units * price / value if price and value else 0.0,
            weight,
            price,
            current_units,
            weight * value / current.divisor / price if price else None if weight else 0.0,
            current.divisor,
            alerts,
        )


def files(
    inputs: Inputs, is_issued: Callable[[str, str], bool], held_from: Mapping[str, date]
) -> Iterator[tuple[str, str, bytes]]:
    """The index, path and content of each pro forma that is new, or may be corrected as it has yet to trade.

    One waits until the day of its announcement is published, and none is corrected while its index is held.
    """
    db, settings = inputs.db, inputs.config.settings
    due = [
        review
        for review in map(_Review._make, models.rows(db, "client_reviews")[1])
        if rules_of(inputs, review.index_id)
        and review.announced_on < held_from.get(review.index_id, date.max)
        and not (
            is_issued(review.index_id, review.path) and (review.has_traded or review.index_id in held_from)
        )
    ]
    if not due:
        return
    closes = as_published(db, {(review.index_id, review.announced_on) for review in due}, held_from)
    found = portfolios(inputs, {key: close for key, close in closes.items() if close.level is not None})
    span = {"start_date": due[0].announced_on, "end_date": due[-1].announced_on}
    members = defaultdict(list)
    for row in models.rows(
        db, "client_pro_forma", reviewed_through=settings.checks.alerts_reviewed_through, **span
    )[1]:
        members[row[:2]].append(row[2:])
    for review in due:
        if not review.has_level:
            current = Portfolio([], rules_on(inputs, review.index_id, review.effective_date).base_level)
        elif both := found.get((review.index_id, review.announced_on)):
            current = both.closing if review.announced_on == review.close else both.overnight
        else:
            continue
        rows = _rows(inputs, review, members[review[:2]], current)
        yield review.index_id, review.path, as_csv(_HEADER, rows, settings.simulated)
