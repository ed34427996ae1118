"""What the index stage gives the engine for a listed index: prices in USD, actions, and reviews' facts.

All of it comes from the feeds alone, so it is the same for a day however the days are split into runs.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from vc_index_pipeline.methodology.actions import EXITS, Action, in_order
from vc_index_pipeline.methodology.levels.engine import Market, Position
from vc_index_pipeline.methodology.prices import listed as listed_prices
from vc_index_pipeline.methodology.reviews.listed_selection import Candidates, decide_listed
from vc_index_pipeline.methodology.reviews.schedule import Review, membership_date
from vc_index_pipeline.methodology.reviews.screens import Facts
from vc_index_pipeline.methodology.reviews.selection import Decision
from vc_index_pipeline.methodology.rules.listed import Listed
from vc_index_pipeline.methodology.rules.rulebook import Rulebook
from vc_index_pipeline.schemas.indexes import SELECTIONS
from vc_index_pipeline.stages.stage import Window, positions

MODELS = ("int_listed_actions", "int_listed_closes", "int_listed_facts", "int_listed_exclusions")


def no_rate(security: str, currency: str, day: date, max_age: int) -> str:
    currency = "GBP" if currency == "GBX" else currency
    return (
        f"{security} needs a rate for {currency} on {day}, and fx_rates has none on that day or in the "
        f"{max_age} business days before. Add it."
    )


@dataclass(frozen=True)
class Closes:
    """(day, security) arrays. Both prices are NaN without a close, and `usd` also without a rate."""

    securities: list[str]
    local: np.ndarray
    usd: np.ndarray
    currency: np.ndarray


class ListedData:
    """The listed feeds up to a window's last day."""

    def __init__(self, window: Window, max_rate_age_days: int) -> None:
        self.window, self.max_age = window, max_rate_age_days
        rows = self.query("int_listed_actions")
        self.actions, self.changes = listed_prices.in_usd(rows), listed_prices.changes(rows)
        self._action_currencies = rows.set_index(["security_id", "date"])["currency"].to_dict()

    def query(self, model: str, **variables: object) -> pd.DataFrame:
        return self.window.query(model, max_rate_age_days=self.max_age, **variables)

    @cached_property
    def exits(self) -> dict[str, Action]:
        """Each security's first."""
        return {action.company_id: action for action in in_order(self.actions)[::-1] if action.kind in EXITS}

    def closes(self, days: Sequence[date]) -> Closes:
        rows = self.query("int_listed_closes", days=list(days))
        securities, dates = sorted(rows["security_id"].unique()), np.array(days, dtype="datetime64[D]")
        row = np.searchsorted(dates, rows["date"].to_numpy().astype("datetime64[D]"))
        cells = (row, positions(rows["security_id"], securities))

        def spread(column: str, empty: object) -> np.ndarray:
            values = rows[column].to_numpy()
            array = np.full((len(days), len(securities)), empty, dtype=values.dtype)
            array[cells] = values
            return array

        local = spread("close", np.nan)
        listed_prices.carry_closes(local, spread("closed_on", "NaT"), dates, securities, self.changes)
        return Closes(securities, local, local * spread("usd_rate", np.nan), spread("currency", None))

    @cached_property
    def market(self) -> Market:
        window, closes = self.window, self.closes(self.window.days)

        def missing_rate(row: int, security: str) -> str:
            day, column = window.days[row], closes.securities.index(security)
            currency = closes.currency[row, column]
            if not np.isnan(closes.usd[row, column]):  # then it is an action's, in a new currency
                currency = self._action_currencies[security, pd.Timestamp(day)]
            return no_rate(security, currency, day, self.max_age)

        never_reported = np.broadcast_to(np.nan, closes.usd.shape)
        return Market(
            window.calendar,
            window.days,
            closes.securities,
            closes.usd,
            never_reported,
            self.actions,
            missing_rate=missing_rate,
        )

    def facts(self, days: Sequence[date], rules: Listed) -> dict[date, pd.DataFrame]:
        """For each day, a row for each security that has a snapshot, in order of id."""
        snapshots = self.query("int_listed_facts", days=days, adtv_months=rules.adtv_months)
        closes = self.closes(days)
        followed = [change for change in self.changes if change.kind in rules.shares_follow]
        found = {}
        for row, day in enumerate(days):
            rows = snapshots[snapshots["date"] == pd.Timestamp(day)].reset_index(drop=True)
            ids, at = rows["security_id"].tolist(), positions(rows["security_id"], closes.securities)
            local, usd = (np.append(values[row], np.nan)[at] for values in (closes.local, closes.usd))
            value = listed_prices.shares_on(day, rows, followed) * usd
            live = ~np.isnan(local) & np.array([not self.exit_by(security, day) for security in ids], bool)
            issuers = pd.factorize(rows["issuer_id"])[0]
            missing = np.full(len(ids), None, dtype=object)
            for place in np.flatnonzero(live & np.isnan(usd)):
                currency = closes.currency[row, at[place]]
                missing[issuers == issuers[place]] = no_rate(ids[place], currency, day, self.max_age)
            floating = value * rows["free_float"].to_numpy()
            found[day] = rows.assign(
                close=local,
                class_market_cap=value,
                market_cap=np.bincount(issuers, np.where(live, value, 0))[issuers],
                float_market_cap=floating,
                purity_float_market_cap=floating * rows["purity"].to_numpy(),
                missing_rate=missing,
            )
        return found

    def exit_by(self, security: str, day: date) -> str | None:
        action = self.exits.get(security)
        return f"{action.kind} on {action.date}" if action and action.date <= day else None


class ListedReviews:
    """Decides one index's reviews."""

    def __init__(self, data: ListedData, index_id: str, rules: Rulebook, reviews: Sequence[Review]) -> None:
        self.data, self.index_id, self.rules, self.reviews = data, index_id, rules, reviews
        self._decided: dict[tuple[object, ...], Decision] = {}
        self._closed: dict[date, Decision] = {}

    def _membership_date(self, review: Review, first: bool) -> date | None:
        return membership_date(self.rules, self.data.window.calendar, review, first)

    @cached_property
    def _facts(self) -> dict[date, pd.DataFrame]:
        days = {day for r in self.reviews for day in (r.data_date, self._membership_date(r, False)) if day}
        return self.data.facts(sorted(days), self.rules.listed)

    @cached_property
    def _exclusions(self) -> list[Any]:
        return list(self.data.query("int_listed_exclusions", index_id=self.index_id).itertuples())

    def _late_news(self, review: Review, known_on: date) -> dict[str, tuple[str | None, ...]]:
        """Exits and exclusions count up to the close, unlike everything else."""
        rows, overrides = self._facts[review.data_date], self._exclusions
        excluded = {
            row.company_id: row.reason
            for row in overrides
            if row.date.date() <= known_on and (pd.isna(row.until) or row.until.date() >= review.data_date)
        }
        pairs = list(zip(rows["security_id"].tolist(), rows["issuer_id"].tolist(), strict=True))
        return {
            "exit": tuple(self.data.exit_by(security, known_on) for security, _ in pairs),
            "exclusion": tuple(excluded.get(security, excluded.get(issuer)) for security, issuer in pairs),
        }

    def _without_weight(self, review: Review) -> set[str]:
        """Members whom the limits of the review before left no weight. The index holds none of them."""
        if earlier := [close for close in self._closed if close < review.close]:
            decision = self._closed[max(earlier)]
            return {c for c, rule in zip(decision.company_id, decision.rule, strict=True) if rule == "limits"}
        rows = self.data.window.db.rows(
            f"""select company_id from {SELECTIONS.name} where index_id = ? and review_close < ?
                qualify review_close = max(review_close) over () and rule = 'limits'""",
            [self.index_id, self.data.window.first],
        )
        return {security for (security,) in rows}

    def candidates(
        self, review: Review, known_on: date, held: Mapping[str, float], first: bool
    ) -> Candidates:
        members = {*held, *self._without_weight(review)}
        news = {name: np.array(values, object) for name, values in self._late_news(review, known_on).items()}
        rows = self._facts[review.data_date]
        latest = Facts(rows.assign(company_id=rows["security_id"], **news), members)
        day, screened = self._membership_date(review, first), latest
        if day and day != review.data_date:
            earlier = self._facts[day].set_index("security_id").reindex(latest.ids)
            screened = Facts(earlier.assign(company_id=latest.ids), members)
        return Candidates(latest, review.data_date, screened, day)

    def decide(self, review: Review, position: Position) -> Decision:
        """Without news since the pro forma, the review is not solved again."""
        current = position.on_data_date
        key = (review, position.started, *self._late_news(review, position.known_on).values())
        if key not in self._decided:
            candidates = self.candidates(review, position.known_on, current, not position.started)
            self._decided[key] = decide_listed(candidates, self.rules, current if position.started else None)
        if position.known_on == review.close:
            self._closed[review.close] = self._decided[key]
        return self._decided[key]
