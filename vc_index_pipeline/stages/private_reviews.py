"""Loads what the reviews of the private-company indexes need to know, and has the methodology decide them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date

import numpy as np
import pandas as pd

from vc_index_pipeline.methodology.calendar import months_before
from vc_index_pipeline.methodology.reviews.decision import Decision, Membership
from vc_index_pipeline.methodology.reviews.exclusions import Exclusion, excluded
from vc_index_pipeline.methodology.reviews.schedule import Review
from vc_index_pipeline.methodology.reviews.screens import Facts
from vc_index_pipeline.methodology.reviews.selection import decide
from vc_index_pipeline.methodology.rules.rulebook import Rulebook
from vc_index_pipeline.stages.stage import Window

MODELS = ("int_review_facts", "int_exclusions")

Dates = tuple[date, date]  # a review's data date, and the day up to which exits and exclusions count
ActivityMonths = tuple[int, int]  # the windows of the screens on orders and on trades


def _activity_months(rules: Rulebook) -> ActivityMonths:
    return rules.eligibility.order_months, rules.eligibility.trade_months


def _query_facts(window: Window, months: ActivityMonths, asked: Iterable[Dates]) -> pd.DataFrame:
    data_dates, known_dates = zip(*sorted(set(asked)), strict=True)
    return window.query(
        "int_review_facts",
        data_dates=list(data_dates),
        known_dates=list(known_dates),
        order_months=months[0],
        trade_months=months[1],
        first_activity_date=months_before(data_dates[0], max(months)),
    )


def load_exclusions(window: Window, index_id: str) -> list[Exclusion]:
    """The `exclude` overrides that apply to an index."""
    rows = window.query("int_exclusions", index_id=index_id)
    return [
        Exclusion(r.first_day.date(), r.last_day.date(), r.company_id, r.reason) for r in rows.itertuples()
    ]


def review_facts(window: Window, index_id: str, rules: Rulebook, asked: Sequence[Dates]) -> pd.DataFrame:
    """A row for each candidate of one index on each pair of dates, with everything that the screens test."""
    rows, exclusions = _query_facts(window, _activity_months(rules), asked), load_exclusions(window, index_id)
    reasons = {dates: excluded(exclusions, *dates) for dates in asked}
    keys = zip(rows["data_date"].dt.date, rows["known_on"].dt.date, rows["company_id"], strict=True)
    return rows.assign(exclusion=[reasons[data_date, known_on].get(c) for data_date, known_on, c in keys])


class PrivateReviews:
    """Decides the reviews of several indexes in a window. Those with the same windows share one query."""

    def __init__(self, window: Window, indexes: Mapping[str, tuple[Rulebook, Sequence[Review]]]) -> None:
        self.window, self._rules = window, {index_id: rules for index_id, (rules, _) in indexes.items()}
        self._asked: dict[ActivityMonths, set[Dates]] = defaultdict(set)
        for rules, reviews in indexes.values():
            for review in reviews:
                for known_on in (review.announced_on(window.calendar), review.close):
                    if window.first <= known_on <= window.last:
                        self._asked[_activity_months(rules)].add((review.data_date, known_on))
        self._facts: dict[ActivityMonths, dict[Dates, dict[str, np.ndarray]]] = {}
        self._exclusions: dict[str, list[Exclusion]] = {}

    def _load_facts(self, months: ActivityMonths) -> dict[Dates, dict[str, np.ndarray]]:
        rows = _query_facts(self.window, months, self._asked[months])
        columns, found = {name: values.to_numpy() for name, values in rows.items()}, {}
        for data_date, known_on in self._asked[months]:  # The rows are in the order of these two dates.
            own = _run_of(columns["data_date"], data_date, slice(0, len(rows)))
            own = _run_of(columns["known_on"], known_on, own)
            found[data_date, known_on] = {name: values[own] for name, values in columns.items()}
        return found

    def decide(self, index_id: str, review: Review, membership: Membership) -> Decision:
        rules, dates = self._rules[index_id], (review.data_date, membership.known_on)
        if (months := _activity_months(rules)) not in self._facts:
            self._facts[months] = self._load_facts(months)
        if index_id not in self._exclusions:
            self._exclusions[index_id] = load_exclusions(self.window, index_id)
        columns, reasons = self._facts[months][dates], excluded(self._exclusions[index_id], *dates)
        exclusion = np.array(list(map(reasons.get, columns["company_id"])), dtype=object)
        facts = Facts(columns | {"exclusion": exclusion}, membership.data_date_weights)
        return decide(facts, rules, review, membership)


def _run_of(days: np.ndarray, day: date, within: slice) -> slice:
    """The rows that have this day, within a part of `days` that is in order."""
    edges = (np.searchsorted(days[within], np.datetime64(day), side) for side in ("left", "right"))
    return slice(*(within.start + edge for edge in edges))
