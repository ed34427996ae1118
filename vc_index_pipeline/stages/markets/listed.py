"""The market of listed securities."""

from collections.abc import Sequence
from datetime import date
from functools import cache, partial

import numpy as np
import pandas as pd

from vc_index_pipeline.methodology.actions import Action
from vc_index_pipeline.methodology.calendar import months_before
from vc_index_pipeline.methodology.levels.market import Market
from vc_index_pipeline.methodology.prices.listed import shares_on
from vc_index_pipeline.methodology.reviews.exclusions import Exclusion
from vc_index_pipeline.methodology.reviews.schedule import Review, membership_date
from vc_index_pipeline.methodology.rules.listed import Listed
from vc_index_pipeline.methodology.rules.rulebook import Rulebook
from vc_index_pipeline.stages.markets.listed_prices import ListedData, no_rate
from vc_index_pipeline.stages.stage import Window, positions

MODELS = (
    "int_listed_facts",
    "int_listed_actions",
    "int_listed_closes",
    "int_usd_rates",
    "stg_listed_securities",
)
Columns = dict[str, np.ndarray]


def _load_facts(data: ListedData, days: Sequence[date], rules: Listed) -> dict[date, Columns]:
    """For each day, the columns of `int_listed_facts` with closes and market caps, in order of security."""
    first_day = months_before(days[0], rules.adtv_months)
    snapshots = data.query("int_listed_facts", days=days, adtv_months=rules.adtv_months, first_day=first_day)
    closes = data.closes(days)
    share_changes = [change for change in data.all_changes if change.kind in rules.shares_follow]
    columns = {name: values.to_numpy() for name, values in snapshots.items()}
    close_columns = positions(snapshots["security_id"], closes.securities)
    found = {}
    for row, day in enumerate(days):
        of_day = np.flatnonzero(columns["date"] == np.datetime64(day))
        facts = {name: values[of_day] for name, values in columns.items()}
        ids, at = facts["security_id"], close_columns[of_day]
        local, usd = (np.append(values[row], np.nan)[at] for values in (closes.local, closes.usd))
        value = shares_on(day, snapshots.take(of_day), share_changes) * usd
        live = ~np.isnan(local) & np.array([not data.exit_by(security, day) for security in ids], dtype=bool)
        issuers = pd.factorize(facts["issuer_id"])[0]
        missing_rate = np.full(len(ids), None, dtype=object)
        for place in np.flatnonzero(live & np.isnan(usd)):
            currency = closes.currency[row, at[place]]
            missing_rate[issuers == issuers[place]] = no_rate(ids[place], currency, day, data.max_age)
        found[day] = facts | {
            "company_id": ids,
            "price": local,
            "last_reported": np.append(closes.closed_on[row], np.datetime64("NaT"))[at],
            "class_market_cap": value,
            "market_cap": np.bincount(issuers, np.where(live, value, 0))[issuers],
            "float_market_cap": value * facts["free_float"],
            "purity_float_market_cap": value * facts["free_float"] * facts["purity"],
            "missing_rate": missing_rate,
        }
    return found


class ListedMarket:
    """`reviews` are all that may be asked about, so that one query serves those with the same settings."""

    def __init__(self, window: Window, reviews: Sequence[Review]) -> None:
        self.window, self._reviews = window, reviews
        self._data = cache(partial(ListedData, window))
        self._facts: dict[object, dict[date, Columns]] = {}

    def prices(self, rules: Rulebook) -> Market:
        return self._data(rules.listed.max_rate_age_days).market

    def last_closes(self, rules: Rulebook, day: date) -> dict[str, np.datetime64]:
        """When each security had last traded, as of `day`."""
        closes = self._data(rules.listed.max_rate_age_days).closes([day])
        return dict(zip(closes.securities, closes.closed_on[0], strict=True))

    def removals(self, rules: Rulebook, overrides: Sequence[Exclusion]) -> list[Action]:
        """An override may name an issuer, and its price is in the security's currency."""
        if not overrides:
            return []
        closes, found = self._data(rules.listed.max_rate_age_days).window_closes, []
        snapshots = self.window.query("stg_listed_securities")
        for override in overrides:
            classes = snapshots.loc[snapshots["issuer_id"] == override.company_id, "security_id"]
            for security in sorted({override.company_id, *classes}.intersection(closes.securities)):
                cell = self.window.days.index(override.first_day), closes.securities.index(security)
                price = override.price and override.price * closes.usd[cell] / closes.local[cell]
                found.append(Action(override.first_day, security, "remove", price))
        return found

    def facts(self, rules: Rulebook, day: date, known_on: date) -> Columns:
        """The candidates of `day`, with the exits and spin-offs that were known by `known_on`."""
        data, key = self._data(rules.listed.max_rate_age_days), _settings_of_facts(rules)
        if key not in self._facts:
            days = {
                needed
                for review in self._reviews
                if _settings_of_facts(review.rules) == key
                for needed in (review.data_date, membership_date(review, self.window.calendar, False))
            }
            self._facts[key] = _load_facts(data, sorted(filter(None, days)), rules.listed)
        ids = self._facts[key][day]["company_id"]
        earlier, known = (
            np.array([data.exit_by(s, by) for s in ids], dtype=object) for by in (day, known_on)
        )
        spun_off = {
            c.security_id for c in data.all_changes if c.kind == "spin_off" and day < c.ex_date <= known_on
        }
        return self._facts[key][day] | {
            "exit_on_data_date": earlier,
            "exit_when_known": known,
            "exit_since_data_date": np.where(pd.isna(earlier), known, earlier),
            "spin_off_since_data_date": np.array([security in spun_off for security in ids], dtype=bool),
        }


def _settings_of_facts(rules: Rulebook) -> tuple[object, ...]:
    return rules.listed.max_rate_age_days, rules.listed.adtv_months, *rules.listed.shares_follow
