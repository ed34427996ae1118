"""Loads what the reviews of a listed index need to know, and has the methodology decide them."""

from collections.abc import Mapping, Sequence
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from vc_index_pipeline.methodology.calendar import months_before
from vc_index_pipeline.methodology.prices.listed import shares_on
from vc_index_pipeline.methodology.reviews.decision import Decision, Membership
from vc_index_pipeline.methodology.reviews.exclusions import Exclusion, excluded
from vc_index_pipeline.methodology.reviews.listed.selection import Candidates, decide_listed
from vc_index_pipeline.methodology.reviews.schedule import Review, membership_date
from vc_index_pipeline.methodology.reviews.screens import Facts
from vc_index_pipeline.methodology.rules.listed import Listed
from vc_index_pipeline.methodology.rules.rulebook import Rulebook
from vc_index_pipeline.stages import stored_indexes
from vc_index_pipeline.stages.listed import ListedData, no_rate
from vc_index_pipeline.stages.private_reviews import load_exclusions
from vc_index_pipeline.stages.stage import positions

MODELS = ("int_listed_facts", "int_exclusions")


def _load_facts(data: ListedData, days: Sequence[date], rules: Listed) -> dict[date, dict[str, np.ndarray]]:
    """For each day, the columns of `int_listed_facts` with closes and market caps, in order of security."""
    first_day = months_before(days[0], rules.adtv_months)
    snapshots = data.query("int_listed_facts", days=days, adtv_months=rules.adtv_months, first_day=first_day)
    closes = data.closes(days)
    share_changes = [change for change in data.all_changes if change.kind in rules.shares_follow]
    columns = {name: values.to_numpy() for name, values in snapshots.items()}
    close_columns = positions(snapshots["security_id"], closes.securities)
    found = {}
    for row, day in enumerate(days):
        own = np.flatnonzero(columns["date"] == np.datetime64(day))
        facts = {name: values[own] for name, values in columns.items()}
        ids, at = facts["security_id"], close_columns[own]
        local, usd = (np.append(values[row], np.nan)[at] for values in (closes.local, closes.usd))
        value = shares_on(day, snapshots.take(own), share_changes) * usd
        live = ~np.isnan(local) & np.array([not data.exit_by(security, day) for security in ids], dtype=bool)
        issuers = pd.factorize(facts["issuer_id"])[0]
        missing_rate = np.full(len(ids), None, dtype=object)
        for place in np.flatnonzero(live & np.isnan(usd)):
            currency = closes.currency[row, at[place]]
            missing_rate[issuers == issuers[place]] = no_rate(ids[place], currency, day, data.max_age)
        found[day] = facts | {
            "company_id": ids,
            "close": local,
            "class_market_cap": value,
            "market_cap": np.bincount(issuers, np.where(live, value, 0))[issuers],
            "float_market_cap": value * facts["free_float"],
            "purity_float_market_cap": value * facts["free_float"] * facts["purity"],
            "missing_rate": missing_rate,
        }
    return found


class ListedReviews:
    """Decides these reviews of one listed index. Nothing is loaded until one of them is asked for."""

    def __init__(self, data: ListedData, index_id: str, rules: Rulebook, reviews: Sequence[Review]) -> None:
        self.data, self.index_id, self.rules, self.reviews = data, index_id, rules, reviews
        self._decided: dict[tuple[object, ...], Decision] = {}
        self._completed: dict[date, Decision] = {}  # by review close

    def _membership_date(self, review: Review, first: bool) -> date | None:
        return membership_date(self.rules, self.data.window.calendar, review, first)

    @cached_property
    def _facts(self) -> dict[date, dict[str, np.ndarray]]:
        days = {day for r in self.reviews for day in (r.data_date, self._membership_date(r, False)) if day}
        rules = self.rules.listed
        if (key := (frozenset(days), rules.adtv_months, *rules.shares_follow)) not in self.data.review_facts:
            self.data.review_facts[key] = _load_facts(self.data, sorted(days), rules)
        return self.data.review_facts[key]

    @cached_property
    def _exclusions(self) -> list[Exclusion]:
        return load_exclusions(self.data.window, self.index_id)

    def _exits_and_exclusions(self, review: Review, known_on: date) -> dict[str, tuple[str | None, ...]]:
        """Each candidate's exit and exclusion. Unlike the other facts, these count up to the review close."""
        facts, reasons = self._facts[review.data_date], excluded(self._exclusions, review.data_date, known_on)
        pairs = list(zip(facts["security_id"], facts["issuer_id"], strict=True))
        return {
            "exit": tuple(self.data.exit_by(security, known_on) for security, _ in pairs),
            "exclusion": tuple(reasons.get(security, reasons.get(issuer)) for security, issuer in pairs),
        }

    def _members_without_weight(self, review: Review) -> set[str]:
        """The members that the limits left no weight at the review before. The index holds none of them."""
        if earlier := [close for close in self._completed if close < review.close]:
            decision = self._completed[max(earlier)]
            return {c for c, rule in zip(decision.company_id, decision.rule, strict=True) if rule == "limits"}
        return stored_indexes.members_without_weight(self.data.window, self.index_id)

    def candidates(
        self, review: Review, known_on: date, held: Mapping[str, float], first: bool
    ) -> Candidates:
        """The review's securities, with their facts on the data date and on the membership date."""
        members = {*held, *self._members_without_weight(review)}
        events = self._exits_and_exclusions(review, known_on)
        columns = {name: np.array(values, dtype=object) for name, values in events.items()}
        latest = Facts(self._facts[review.data_date] | columns, members)
        day, screened = self._membership_date(review, first), latest
        if day and day != review.data_date:
            earlier = pd.DataFrame(self._facts[day]).set_index("security_id").reindex(latest.ids)
            screened = Facts(earlier.assign(company_id=latest.ids), members)
        return Candidates(latest, review.data_date, screened, day)

    def decide(self, review: Review, membership: Membership) -> Decision:
        """Decides a review. Without an exit or exclusion since its pro forma, it is not solved again."""
        known_on, first = membership.known_on, membership.first_review
        key = (review, first, *self._exits_and_exclusions(review, known_on).values())
        if key not in self._decided:
            candidates = self.candidates(review, known_on, membership.data_date_weights, first)
            self._decided[key] = decide_listed(candidates, self.rules, membership.current_weights)
        if known_on == review.close:
            self._completed[review.close] = self._decided[key]
        return self._decided[key]
