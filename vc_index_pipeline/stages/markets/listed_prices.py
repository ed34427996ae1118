"""Loads the listed market for the engine: closes and corporate actions, in USD.

All of it comes from the feeds alone, so a day's figures are the same however the days are split into runs.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache, cached_property

import numpy as np
import pandas as pd

from vc_index_pipeline.methodology.actions import EXITS, Action, in_order
from vc_index_pipeline.methodology.levels.market import Market
from vc_index_pipeline.methodology.prices import listed as listed_prices
from vc_index_pipeline.stages.stage import Window, positions


def no_rate(security: str, currency: str, day: date, max_age: int) -> str:
    """The message for an exchange rate that is needed and missing."""
    currency = "GBP" if currency == "GBX" else currency
    return (
        f"{security} needs a rate for {currency} on {day}, and fx_rates has none on that day or in the "
        f"{max_age} business days before. Add it."
    )


def _days(column: pd.Series) -> np.ndarray:
    return column.to_numpy().astype("datetime64[D]")


@dataclass(frozen=True)
class Closes:
    """(day, security) arrays. Both prices are NaN without a close, and `usd` also without a rate."""

    securities: list[str]
    local: np.ndarray
    usd: np.ndarray
    currency: np.ndarray
    closed_on: np.ndarray


class _Rates:
    """The rows of `int_usd_rates`, as a table of calendar days by currencies."""

    def __init__(self, rows: pd.DataFrame, first: date, last: date) -> None:
        self.first, self._origin = first, np.datetime64(first)
        columns, currencies = pd.factorize(rows["currency"])
        self._currencies = list(currencies)
        # The spare last column is for a currency that has no rates.
        self._table = np.full(((last - first).days + 1, len(currencies) + 1), np.nan)
        self._table[(_days(rows["date"]) - self._origin).astype(np.intp), columns] = rows["usd_rate"]

    def columns(self, currencies: pd.Series) -> np.ndarray:
        return positions(currencies, self._currencies)

    def at(self, days: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """USD for one unit on each day, or NaN without a rate."""
        rows = (days - self._origin).astype(np.intp)
        return np.where(rows >= 0, self._table[np.maximum(rows, 0), columns], np.nan)


class ListedData:
    """The listed feeds as they bear on a window. Earlier days can be asked for, at a greater cost."""

    def __init__(self, window: Window, max_rate_age_days: int) -> None:
        self.window, self.max_age = window, max_rate_age_days
        # The close before the window is needed too, with any action on its day.
        self._first_day = window.calendar.shift(window.first, -2)
        self._loaded_rates: _Rates | None = None

    def query(self, model: str, **variables: object) -> pd.DataFrame:
        return self.window.query(model, max_rate_age_days=self.max_age, **variables)

    def _rates(self, first_day: date) -> _Rates:
        if self._loaded_rates is None or first_day < self._loaded_rates.first:
            rows = self.query("int_usd_rates", first_day=first_day)
            self._loaded_rates = _Rates(rows, first_day, self.window.last)
        return self._loaded_rates

    def _action_rows(self, first_day: date) -> pd.DataFrame:
        """The `int_listed_actions` model, with the rates of each action's day and of the close before it."""
        rows, calendar = self.query("int_listed_actions", first_day=first_day), self.window.calendar
        days = _days(rows["date"])
        opening = calendar.array[np.maximum(np.searchsorted(calendar.array, days) - 1, 0)]
        rates = self._rates(min([self._first_day, *opening[rows["adjusts_price"].to_numpy()].tolist()]))
        own, of_close = rates.columns(rows["currency"]), rates.columns(rows["previous_close_currency"])
        opening_rate, same = rates.at(opening, own), rows["currency"] == rows["previous_close_currency"]
        return rows.assign(
            usd_rate=rates.at(days, own),
            opening_usd_rate=opening_rate,
            to_close_currency=np.where(same, 1, opening_rate / rates.at(opening, of_close)),
        )

    @cached_property
    def _recent_rows(self) -> pd.DataFrame:
        return self._action_rows(self._first_day)

    @cached_property
    def actions(self) -> list[Action]:
        """The window's actions in USD, and earlier ones that still matter, such as exits."""
        return listed_prices.in_usd(self._recent_rows)

    @cached_property
    def all_changes(self) -> list[listed_prices.Change]:
        """What every action since the feeds began did to a security's shares and to its close."""
        return listed_prices.changes(self._action_rows(date.min))

    @cached_property
    def exits(self) -> dict[str, Action]:
        """Each security's first exit."""
        exits = in_order(action for action in self.actions if action.kind in EXITS)
        return {action.company_id: action for action in reversed(exits)}

    def exit_by(self, security: str, day: date) -> str | None:
        """The security's exit in words, if it has had one by that day."""
        action = self.exits.get(security)
        return f"{action.kind} on {action.date}" if action and action.date <= day else None

    def closes(self, days: Sequence[date]) -> Closes:
        """On each of `days`, which are in order, each security's latest close, adjusted for later actions."""
        changes = listed_prices.changes(self._recent_rows) if days[0] >= self._first_day else self.all_changes
        rates, dates = self._rates(days[0]), np.array(days, dtype="datetime64[D]")
        quotes = self.query("int_listed_closes", first_day=days[0])
        closed_on = _days(quotes["date"])
        by_date = np.argsort(closed_on.view(np.int64), kind="stable")
        by_date = by_date[closed_on[by_date] <= dates[-1]]
        columns, securities = pd.factorize(quotes["security_id"].take(by_date), sort=True)

        # Each cell finds its latest quote, as the highest place in `by_date`. Without one it keeps -1.
        latest = np.full((len(days), len(securities)), -1)
        np.maximum.at(latest, (np.searchsorted(dates, closed_on[by_date]), columns), np.arange(len(by_date)))
        np.maximum.accumulate(latest, axis=0, out=latest)

        def of_latest(values: np.ndarray, empty: object) -> np.ndarray:
            return np.append(values[by_date], np.array([empty], values.dtype))[latest]

        local, ids = of_latest(quotes["close"].to_numpy(), np.nan), securities.tolist()
        closed_on = of_latest(closed_on, "NaT")
        listed_prices.carry_closes(local, closed_on, dates, ids, changes)
        codes, currencies = pd.factorize(quotes["currency"])
        codes = of_latest(codes, -1)
        rate = rates.at(dates[:, None], np.append(rates.columns(currencies.to_series()), -1)[codes])
        return Closes(ids, local, local * rate, np.array([*currencies, None], dtype=object)[codes], closed_on)

    def prices_on(self, day: date) -> dict[str, float]:
        closes = self.closes([day])
        return dict(zip(closes.securities, closes.usd[0].tolist(), strict=True))

    def _splits(self) -> list[Action]:
        splits = (change for change in self.all_changes if change.kind == "split")
        return [Action(c.ex_date, c.security_id, "split", ratio=c.share_factor) for c in splits]

    @cached_property
    def window_closes(self) -> Closes:
        return self.closes(self.window.days)

    @cached_property
    def market(self) -> Market:
        window, closes = self.window, self.window_closes

        def missing_rate(row: int, security: str) -> str | None:
            day, column = window.days[row], closes.securities.index(security)
            if (currency := closes.currency[row, column]) is None:  # It has had no close.
                return None
            if not np.isnan(closes.usd[row, column]):  # Then an action lacks the rate, in a new currency.
                currencies = self._recent_rows.set_index(["security_id", "date"])["currency"].to_dict()
                currency = currencies[security, pd.Timestamp(day)]
            return no_rate(security, currency, day, self.max_age)

        return Market(
            window.calendar,
            window.days,
            closes.securities,
            closes.usd,
            self.actions,
            missing_rate=missing_rate,
            earlier_prices=cache(self.prices_on),
            all_splits=cache(self._splits),
        )
