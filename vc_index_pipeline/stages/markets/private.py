"""The market of private companies."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from datetime import date
from functools import cache, cached_property, partial

import numpy as np

from vc_index_pipeline.methodology.actions import Action, in_order
from vc_index_pipeline.methodology.calendar import months_before
from vc_index_pipeline.methodology.levels.market import Market
from vc_index_pipeline.methodology.reviews.exclusions import Exclusion
from vc_index_pipeline.methodology.reviews.schedule import Review
from vc_index_pipeline.methodology.rules.listed import Listed
from vc_index_pipeline.methodology.rules.rulebook import Rulebook
from vc_index_pipeline.schemas.market import CONSOLIDATED_PRICES, EVALUATED_PRICES, MODELLED_PRICES
from vc_index_pipeline.stages.markets.listed_prices import ListedData
from vc_index_pipeline.stages.stage import Window

MODELS = ("int_review_facts", "int_actions", "int_public_closes")
PRICE_TABLES = {
    "consolidated": CONSOLIDATED_PRICES,
    "evaluated": EVALUATED_PRICES,
    "modelled": MODELLED_PRICES,
}
Columns = dict[str, np.ndarray]
Dates = tuple[date, date]  # a review's data date, and the day up to which exits count


def _activity_months(rules: Rulebook) -> tuple[int, int]:
    return rules.eligibility.order_months, rules.eligibility.trade_months


class PrivateMarket:
    """`reviews` are all that may be asked about, so that one query serves those with the same windows."""

    def __init__(self, window: Window, reviews: Sequence[Review]) -> None:
        self.window, self._reviews = window, reviews
        self._prices: dict[tuple[str, bool], Market] = {}
        self._facts: dict[tuple[int, int], dict[Dates, Columns]] = {}

    @cached_property
    def _public_closes(self) -> dict[str, np.ndarray]:
        (closes,) = self.window.arrays(self.window.query("int_public_closes"), "close")
        traded = np.flatnonzero(~np.isnan(closes).all(axis=0)).tolist()
        return {self.window.companies[at]: closes[:, at].copy() for at in traded}

    def prices(self, rules: Rulebook) -> Market:
        window, with_reports = self.window, rules.actions.deal_price_after_days is not None
        if (key := (rules.price, with_reports)) not in self._prices:
            prices, *reports = window.grid(
                PRICE_TABLES[rules.price], "price", *["last_reported"] * with_reports
            )
            missing = None
            if rules.price == "modelled" and (valid := window.valid_through(MODELLED_PRICES)) < window.last:
                missing = bisect_right(window.days, valid), "the modelled price could not be calculated."
            self._prices[key] = Market(
                window.calendar,
                window.days,
                window.companies,
                prices,
                window.actions,
                self._public_closes,
                reports[0] if reports else None,
                unusable_from=missing,
                earlier_prices=cache(partial(self._prices_on, rules.price)),
                public_share_value=self._public_share_value,
            )
        return self._prices[key]

    def _prices_on(self, series: str, day: date) -> dict[str, float]:
        rows = self.window.read(PRICE_TABLES[series], "company_id, price", (day, day))
        return dict(zip(rows["company_id"], rows["price"], strict=True))

    def _public_share_value(self, company: str, then: date, now: date) -> float | None:
        """As a listed security, else at its latest close after an IPO. Its private price ends with that."""
        window = self.window
        listed = ListedData(window.over(now, now), Listed().max_rate_age_days).market
        if company in listed.columns:
            return listed.share_value(company, then, now)
        actions = in_order(a for a in window.actions if a.company_id == company and a.date <= now)
        closes = window.over(date.min, now).query("int_public_closes").query("company_id == @company")
        if closes.empty:
            return np.nan if any(action.kind == "ipo" for action in actions) else None
        closed_on, value = closes.sort_values("date")[["date", "close"]].iloc[-1]
        for action in (action for action in actions if action.date > closed_on.date()):
            value = float(action.adjust(value))
        return value * math.prod(a.ratio or 1 for a in actions if a.kind == "split" and a.date > then)

    def removals(self, rules: Rulebook, overrides: Sequence[Exclusion]) -> list[Action]:
        return [Action(o.first_day, o.company_id, "remove", o.price) for o in overrides]

    def facts(self, rules: Rulebook, day: date, known_on: date) -> Columns:
        """The candidates of `day`, with the exits and spin-offs that were known by `known_on`."""
        if (months := _activity_months(rules)) not in self._facts:
            self._facts[months] = self._load_facts(months)
        columns = self._facts[months][day, known_on]
        series = {name: columns[f"{rules.price}_{name}"] for name in ("price", "last_reported")}
        return columns | series | {"issuer_id": columns["company_id"]}

    def _load_facts(self, months: tuple[int, int]) -> dict[Dates, Columns]:
        window = self.window
        asked = sorted(
            {
                (review.data_date, known_on)
                for review in self._reviews
                for known_on in (review.announced_on(window.calendar), review.close)
                if _activity_months(review.rules) == months and window.first <= known_on <= window.last
            }
        )
        rows = window.query(
            "int_review_facts",
            data_dates=[data_date for data_date, _ in asked],
            known_dates=[known_on for _, known_on in asked],
            order_months=months[0],
            trade_months=months[1],
            first_activity_date=months_before(asked[0][0], max(months)),
        )
        columns, found = {name: values.to_numpy() for name, values in rows.items()}, {}
        for data_date, known_on in asked:  # The rows are in the order of these two dates.
            run = _run_of(
                columns["known_on"], known_on, _run_of(columns["data_date"], data_date, slice(0, len(rows)))
            )
            found[data_date, known_on] = {name: values[run] for name, values in columns.items()}
        return found


def _run_of(days: np.ndarray, day: date, within: slice) -> slice:
    """The rows that have this day, within a part of `days` that is in order."""
    edges = (np.searchsorted(days[within], np.datetime64(day), side) for side in ("left", "right"))
    return slice(*(within.start + edge for edge in edges))
