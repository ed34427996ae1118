"""The rule of holds that compares the valuations which a review used with those of the review before."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from typing import NamedTuple

from vc_index_pipeline.methodology.rules.markets import LISTED
from vc_index_pipeline.methodology.rules.rulebook import Rulebook
from vc_index_pipeline.publication.hold_candidates import Candidate
from vc_index_pipeline.publication.hold_records import Move
from vc_index_pipeline.publication.indexes import rulebook_id
from vc_index_pipeline.stages.data_span import as_lists
from vc_index_pipeline.stages.stage import Inputs
from vc_index_pipeline.warehouse import models


class Valuation(NamedTuple):
    """A row of the model `review_valuations`."""

    index_id: str
    review_close: date
    measure: str
    company_id: str
    factor: float
    used_on: date
    previous_data_date: date


def _measures(rules: Rulebook, effective: date) -> set[str]:
    """The valuations that the review effective on that day screens, ranks or weights by."""
    rules = rules.on(effective)
    measures = rules.measures
    if rules.freeze and effective > rules.freeze.effective_date:
        measures = {rules.weighting.by} if rules.freeze.reweight else set()
    if rules.market is not LISTED:
        return measures & {"market_cap", "post_money"}
    is_used = rules.listed.market_cap_above or measures & LISTED.figures.keys()
    return {"listed_market_cap"} if is_used else set()


def valuations(inputs: Inputs, reviews: Iterable[tuple[str, date]]) -> list[Valuation]:
    """The members' valuations at these reviews, each of which is an index and a review close."""
    calendar = inputs.calendar
    asked = [
        (index_id, close, calendar.before(close), measure)
        for index_id, close in reviews
        for measure in _measures(inputs.indexes[rulebook_id(inputs, index_id)], calendar.after(close))
    ]
    variables = as_lists(asked, "indexes", "closes", "eves", "measures")
    rows = models.rows(inputs.db, "review_valuations", **variables)[1] if asked else []
    return [Valuation(*row) for row in rows]


def moves(inputs: Inputs, candidates: Mapping[str, Candidate]) -> Iterator[Move]:
    sql = "select distinct index_id, review_close from selections where review_close >= ?"
    closing = inputs.db.rows(sql, [min(candidate.first_day for candidate in candidates.values())])
    reviews = [
        (name, close) for name, close in closing if name in candidates and candidates[name].includes(close)
    ]
    for found in valuations(inputs, reviews):
        yield Move(
            found.index_id, found.review_close, found.measure, found.company_id, float(f"{found.factor:.6g}")
        )
