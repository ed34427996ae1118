"""Gathers an index's candidates from its market, and has the methodology decide its reviews."""

from collections.abc import Iterable, Mapping, Sequence, Set
from datetime import date

import numpy as np
import pandas as pd

from vc_index_pipeline.methodology.actions import EXITS
from vc_index_pipeline.methodology.reviews.candidates import Candidates, Facts
from vc_index_pipeline.methodology.reviews.decision import Decision, Membership
from vc_index_pipeline.methodology.reviews.exclusions import excluded
from vc_index_pipeline.methodology.reviews.review import decide
from vc_index_pipeline.methodology.reviews.schedule import Review, membership_date
from vc_index_pipeline.methodology.reviews.screens.screen import Screen
from vc_index_pipeline.methodology.reviews.screens.sequence import screen
from vc_index_pipeline.methodology.rules.markets import LISTED, PRIVATE, MarketKind
from vc_index_pipeline.schemas.indexes import INDEX_LEVELS
from vc_index_pipeline.stages import stored_indexes
from vc_index_pipeline.stages.markets.listed import ListedMarket
from vc_index_pipeline.stages.markets.private import Columns, PrivateMarket
from vc_index_pipeline.stages.stage import Window

Supplier = PrivateMarket | ListedMarket
SUPPLIERS: Mapping[MarketKind, type[Supplier]] = {PRIVATE: PrivateMarket, LISTED: ListedMarket}
# Unlike the other facts, these can change between a review's pro forma and its close.
_LATE_FACTS = ("exit_when_known", "exit_since_data_date", "spin_off_since_data_date", "exclusion")


class Reviewer:
    """Decides the reviews of one index in a window. Nothing is loaded until one of them is asked for."""

    def __init__(self, market: Supplier, index_id: str) -> None:
        self.market, self.window, self.index_id = market, market.window, index_id
        self.exclusions = [e for e in self.window.inputs.exclusions if e.index_id in (None, index_id)]
        self._solved: dict[tuple[object, ...], Decision] = {}
        self._completed: dict[date, Decision] = {}  # by review close

    def _members_without_weight(self, review: Review) -> set[str]:
        """The securities that the limits left no weight at the review before. They still count as members."""
        if not review.rules.market.on_exchange:
            return set()
        if earlier := [close for close in self._completed if close < review.close]:
            decision = self._completed[max(earlier)]
            return {c for c, rule in zip(decision.company_id, decision.rule, strict=True) if rule == "limits"}
        return stored_indexes.members_without_weight(self.window, self.index_id)

    def _of_basket(self, review: Review, columns: Columns, members: Set[str], known_on: date) -> Columns:
        """The facts of a basket's members and of the index's, known to the market or not.

        Whoever has left since the basket traded stays out, even if it has become private again.
        """
        basket, known = review.basket, pd.DataFrame(columns).set_index("company_id")
        ids = sorted({*members, *(basket.rows if basket else ())})
        rows = known.reindex(ids)
        traded = basket.close if basket else date.max
        events = [
            (a.date, a.company_id, a.kind)
            for a in self.market.prices(review.rules).actions
            if a.kind in EXITS
        ]
        events += [(e.first_day, e.company_id, "removal") for e in self.exclusions if e.removes]
        # An exit before the basket stands, unless the basket names a security that has traded again since.
        gone = {c: np.datetime64(day) for day, c, _ in sorted(events) if day <= traded and c in ids}
        back = set()
        if gone and isinstance(self.market, ListedMarket):
            last_closes = self.market.last_closes(review.rules, min(traded, known_on))
            back = {c for c in gone.keys() & last_closes.keys() if last_closes[c] > gone[c]}
        left = {
            company: f"{kind} on {day}"
            for day, company, kind in sorted(events, reverse=True)
            if day <= known_on
            and (day > traded or not (company in known.index or company in back or kind == "removal"))
        }
        exits = np.array(
            [
                left.get(company) or left.get(issuer) or (None if company in back else earlier)
                for company, issuer, earlier in zip(
                    ids, rows["issuer_id"], rows["exit_when_known"], strict=True
                )
            ],
            dtype=object,
        )
        return {name: values.to_numpy() for name, values in rows.items()} | {
            "company_id": np.array(ids, dtype=object),
            "issuer_id": np.where(rows["issuer_id"].isna(), np.array(ids, dtype=object), rows["issuer_id"]),
            "spin_off_since_data_date": rows["spin_off_since_data_date"].eq(True).to_numpy(),
            **dict.fromkeys(("exit_on_data_date", "exit_when_known", "exit_since_data_date"), exits),
        }

    def candidates(
        self, review: Review, known_on: date, held: Iterable[str], first: bool, staying: Iterable[str] = ()
    ) -> Candidates:
        """`held` are the members at the data date's close, and `staying` those of today."""
        rules, members = review.rules, {*held, *self._members_without_weight(review)}
        columns = self.market.facts(rules, review.data_date, known_on)
        if rules.selection.basket:
            columns = self._of_basket(review, columns, {*members, *staying}, known_on)
        exclusion = np.full(len(columns["company_id"]), None, dtype=object)
        since = review.data_date
        if review.basket and review.basket.close < review.close:  # It may have taken the company back.
            since = max(since, min(review.basket.close, known_on))
        if reasons := excluded(self.exclusions, since, known_on):
            pairs = zip(columns["company_id"], columns["issuer_id"], strict=True)
            exclusion[:] = [reasons.get(company, reasons.get(issuer)) for company, issuer in pairs]
        latest = screened = Facts(columns | {"exclusion": exclusion}, members)
        day = membership_date(review, self.window.calendar, first)
        if day and day != review.data_date:
            earlier = pd.DataFrame(self.market.facts(rules, day, known_on)).set_index("company_id")
            screened = Facts(earlier.reindex(latest.ids).assign(company_id=latest.ids), members)
        return Candidates(latest, screened, day)

    def decide(self, review: Review, membership: Membership) -> Decision:
        """Without news since its pro forma, a review's limits are not solved again."""
        known_on, first = membership.known_on, membership.first_review
        candidates = self.candidates(
            review, known_on, membership.data_date_weights, first, membership.staying
        )
        weighting = review.rules.weighting
        if weighting.needs_solver and review.kind == "full" and weighting.by != "price" and not review.basket:
            news = (repr(candidates.on_data_date[name].tolist()) for name in _LATE_FACTS)
            if (key := (review, first, frozenset(membership.locked_up), *news)) not in self._solved:
                self._solved[key] = decide(candidates, review, membership)
            decision = self._solved[key]
        else:
            decision = decide(candidates, review, membership)
        if known_on == review.close:
            self._completed[review.close] = decision
        return decision


def review_screens(window: Window, index_id: str, review: Review) -> tuple[Sequence[str], list[Screen]]:
    """A stored review's candidates, and every screen with a value for each. The window is its close."""
    members = stored_indexes.closes_on(window, review.data_date)[index_id].weights
    staying = stored_indexes.closes_on(window, window.calendar.before(review.close))[index_id].weights
    started = window.read(INDEX_LEVELS, "distinct index_id", (date.min, review.data_date))["index_id"]
    reviewer = Reviewer(SUPPLIERS[review.rules.market](window, [review]), index_id)
    candidates = reviewer.candidates(review, review.close, members, index_id not in set(started), staying)
    return candidates.on_data_date.ids, screen(candidates, review).screens
