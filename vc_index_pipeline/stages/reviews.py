"""Gathers an index's candidates from its market, and has the methodology decide its reviews."""

from collections.abc import Mapping, Sequence
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from vc_index_pipeline.methodology.reviews.candidates import Candidates, Facts
from vc_index_pipeline.methodology.reviews.decision import Decision, Membership
from vc_index_pipeline.methodology.reviews.exclusions import Exclusion, excluded
from vc_index_pipeline.methodology.reviews.review import decide
from vc_index_pipeline.methodology.reviews.schedule import Review, membership_date
from vc_index_pipeline.methodology.reviews.screens.screen import Screen
from vc_index_pipeline.methodology.reviews.screens.sequence import screen
from vc_index_pipeline.methodology.rules.markets import LISTED, PRIVATE, MarketKind
from vc_index_pipeline.methodology.rules.rulebook import Rulebook
from vc_index_pipeline.schemas.indexes import INDEX_LEVELS
from vc_index_pipeline.stages import stored_indexes
from vc_index_pipeline.stages.markets.listed import ListedMarket
from vc_index_pipeline.stages.markets.private import PrivateMarket
from vc_index_pipeline.stages.stage import Window

Supplier = PrivateMarket | ListedMarket
SUPPLIERS: Mapping[MarketKind, type[Supplier]] = {PRIVATE: PrivateMarket, LISTED: ListedMarket}
# Unlike the other facts, these can change between a review's pro forma and its close.
_LATE_FACTS = ("exit_when_known", "exit_since_data_date", "spin_off_since_data_date", "exclusion")


class Reviewer:
    """Decides the reviews of one index in a window. Nothing is loaded until one of them is asked for."""

    def __init__(self, market: Supplier, index_id: str, rules: Rulebook) -> None:
        self.market, self.window, self.index_id, self.rules = market, market.window, index_id, rules
        self._solved: dict[tuple[object, ...], Decision] = {}
        self._completed: dict[date, Decision] = {}  # by review close

    @cached_property
    def _exclusions(self) -> list[Exclusion]:
        rows = self.window.query("int_exclusions", index_id=self.index_id).itertuples()
        return [Exclusion(r.first_day.date(), r.last_day.date(), r.company_id, r.reason) for r in rows]

    def _members_without_weight(self, review: Review) -> set[str]:
        """The securities that the limits left no weight at the review before. They still count as members."""
        if not self.rules.market.on_exchange:
            return set()
        if earlier := [close for close in self._completed if close < review.close]:
            decision = self._completed[max(earlier)]
            return {c for c, rule in zip(decision.company_id, decision.rule, strict=True) if rule == "limits"}
        return stored_indexes.members_without_weight(self.window, self.index_id)

    def candidates(
        self, review: Review, known_on: date, held: Mapping[str, float], first: bool
    ) -> Candidates:
        rules, members = self.rules, {*held, *self._members_without_weight(review)}
        columns = self.market.facts(rules, review.data_date, known_on)
        exclusion = np.full(len(columns["company_id"]), None, dtype=object)
        if reasons := excluded(self._exclusions, review.data_date, known_on):
            pairs = zip(columns["company_id"], columns["issuer_id"], strict=True)
            exclusion[:] = [reasons.get(company, reasons.get(issuer)) for company, issuer in pairs]
        latest = screened = Facts(columns | {"exclusion": exclusion}, members)
        day = membership_date(rules, self.window.calendar, review, first)
        if day and day != review.data_date:
            earlier = pd.DataFrame(self.market.facts(rules, day, known_on)).set_index("company_id")
            screened = Facts(earlier.reindex(latest.ids).assign(company_id=latest.ids), members)
        return Candidates(latest, screened, day)

    def decide(self, review: Review, membership: Membership) -> Decision:
        """Without news since its pro forma, a review's limits are not solved again."""
        known_on, first = membership.known_on, membership.first_review
        candidates = self.candidates(review, known_on, membership.data_date_weights, first)
        if self.rules.weighting.needs_solver and review.kind == "full":
            news = (repr(candidates.on_data_date[name].tolist()) for name in _LATE_FACTS)
            if (key := (review, first, frozenset(membership.locked_up), *news)) not in self._solved:
                self._solved[key] = decide(candidates, self.rules, review, membership)
            decision = self._solved[key]
        else:
            decision = decide(candidates, self.rules, review, membership)
        if known_on == review.close:
            self._completed[review.close] = decision
        return decision


def review_screens(
    window: Window, index_id: str, rules: Rulebook, review: Review
) -> tuple[Sequence[str], list[Screen]]:
    """A stored review's candidates, and every screen with a value for each. The window is its close."""
    members = stored_indexes.weights_on(window, review.data_date)[index_id]
    started = window.read(INDEX_LEVELS, "distinct index_id", (date.min, review.data_date))["index_id"]
    reviewer = Reviewer(SUPPLIERS[rules.market](window, [(rules, review)]), index_id, rules)
    candidates = reviewer.candidates(review, review.close, members, first=index_id not in set(started))
    return candidates.on_data_date.ids, screen(candidates, rules, review).screens
