"""What vendors and brokers see of the simulated companies, as rows of the feeds."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from vc_index_pipeline.demo.company import YEAR, Life, market_returns, simulate_life

# Each vendor's share of the companies, and the daily noise of its quotes.
VENDORS = {"caplight": (1.0, 0.012), "zanbato": (0.85, 0.025), "pm_insights": (0.9, 0.018)}
SECTORS = ("Software", "Fintech", "AI", "Health", "Consumer", "Fintech", "Space", "Energy")
COUNTRIES = {"US": 0.6, "CN": 0.09, "GB": 0.08, "IN": 0.07, "DE": 0.05, "FR": 0.04, "IL": 0.04, "BR": 0.03}
_FIRST_WORDS = (
    "Alder Birch Cedar Dune Ember Fjord Glade Heron Indigo Juniper Kestrel Larch Marram Nettle Osprey"
)
_LAST_WORDS = "Labs Works Systems Networks Dynamics Logic Forge Cloud Bridge Signal Orbit Grid Foundry"
_SHARE_AT_START = 0.3  # the share of companies that are there from the first day
_ARRIVAL_YEARS = 12

Part = tuple[str, dict[str, object]]  # a feed, and columns; `date` holds positions in the sessions


def _spells(rng: np.random.Generator, days: int, mean_on: float, mean_off: float) -> np.ndarray:
    """True and false in alternating spells."""
    lengths = 1 + rng.exponential([mean_on, mean_off], (days // 4 + 1, 2)).astype(int).ravel()
    return np.searchsorted(lengths.cumsum(), np.arange(days), side="right") % 2 == 0


def _quotes(rng: np.random.Generator, life: Life, liquidity: float) -> Iterator[Part]:
    """Each vendor's reports of a company: its true price with noise, and with gaps."""
    days = len(life.value)
    for vendor, (coverage, noise) in VENDORS.items():
        if rng.random() >= coverage:
            continue
        seen = life.quoted & _spells(rng, days, 40 + 120 * liquidity, 9) & (rng.random(days) < 0.96)
        view = np.exp(rng.normal(0, 0.015) + rng.normal(0, noise, days))  # a lasting bias, and daily noise
        price = life.price * view
        if vendor == "zanbato" and life.number % 60 == 7:  # a quote that sticks for six weeks
            stuck = slice(life.arrives + YEAR, life.arrives + YEAR + 30)
            price[stuck] = price[stuck][:1] * life.shares[stuck][:1] / life.shares[stuck]
        at = np.flatnonzero(seen)
        cap = np.maximum((life.value * view)[at].round(-3), 1e3)
        columns = {"vendor": vendor, "price": np.maximum(price[at].round(4), 1e-4), "market_cap": cap}
        yield "vendor_prices", {"date": at, **columns}


def _activity(rng: np.random.Generator, life: Life, liquidity: float) -> Part:
    """A company's trades and orders. `liquidity` is the share of its days that have any."""
    at = np.flatnonzero(life.quoted & (rng.random(len(life.value)) < liquidity))
    count, size = len(at), 2e5 * (life.value[at] / 1e9) ** 0.6
    forward_only = life.number % 29 == 11
    trades = rng.poisson(0 if forward_only else 0.15 + liquidity, count)
    bids, asks = rng.poisson(0.4 + 2 * liquidity, count), rng.poisson(1 + 3 * liquidity, count)
    return "market_activity", {
        "date": at,
        "trade_volume": (trades * size * rng.lognormal(0, 0.8, count)).round(),
        "order_volume": ((bids + asks) * 3 * size * rng.lognormal(0, 0.6, count)).round(),
        "bid_count": bids,
        "ask_count": asks,
        "trade_count": trades,
        "forward_trade_count": rng.poisson(0.5 if forward_only else 0.05, count),
        "contributors": 1 + rng.poisson(6 * liquidity, count),
    }


def _company(rng: np.random.Generator, life: Life) -> Iterator[Part]:
    # Larger companies trade more, and a few take most of the trading.
    size = np.log(life.value[life.arrives] / 2e9)
    liquidity = float(1 / (1 + np.exp(1.7 - 0.8 * size - rng.normal(0, 1.2))))
    yield from _quotes(rng, life, liquidity)
    if life.number % 23 != 5:
        yield _activity(rng, life, liquidity)
    public = np.arange(len(life.value))[life.public]
    yield "public_prices", {"date": public, "close": np.maximum(life.price[public].round(2), 0.01)}
    days, valuations = zip(*life.rounds, strict=True)
    yield "funding_rounds", {"date": np.array(days), "post_money": np.array(valuations)}
    for (day, action), terms in life.actions.items():
        yield "corporate_actions", {"date": np.array([day]), "action": action, **terms}


def _overrides(feeds: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Spoils two quotes, and writes the overrides that mend them and one that excludes a company."""
    prices = feeds["vendor_prices"]
    early = prices.index[(prices["date"] >= "2016-03-01") & (prices["date"] < "2016-04-01")]
    rows = []
    for at, action in zip(
        early[[0, -1]] if len(early) > 1 else [], ("reject_price", "set_price"), strict=False
    ):
        quote = prices.loc[at]
        price = quote["price"] if action == "set_price" else None
        rows.append(
            (quote["date"], quote["company_id"], action, quote["vendor"], price, "Simulated: sent in cents")
        )
        prices.loc[at, "price"] = quote["price"] * 100
    first = feeds["companies"]["company_id"].iloc[0]
    rows.append(
        (pd.Timestamp("2019-01-02"), first, "exclude", None, None, "Simulated: transfers are restricted")
    )
    return pd.DataFrame(rows, columns=["date", "company_id", "action", "vendor", "price", "reason"])


def _in_day_order(parts: list[dict[str, Any]], days: np.ndarray) -> pd.DataFrame:
    """Joins the parts column by column, and frees each as it goes. A part's single value fills its rows."""
    sizes = [len(part["date"]) for part in parts]
    order = np.argsort(np.concatenate([part["date"] for part in parts]).astype(np.int16), kind="stable")
    owner = np.repeat(np.arange(len(parts), dtype=np.int32), sizes)[order]
    columns = {}
    for name in dict.fromkeys(name for part in parts for name in part):
        values = [part.pop(name, None) for part in parts]
        whole = isinstance(values[0], np.ndarray)
        columns[name] = np.concatenate(values)[order] if whole else pd.Series(values).array.take(owner)
    return pd.DataFrame(columns | {"date": days[columns["date"]]}, copy=False)


def shared_returns(seed: int, sessions: Sequence[date]) -> np.ndarray:
    return market_returns(np.random.default_rng([seed, 0]), np.array([day.year for day in sessions]))


def simulate(companies: int, seed: int, sessions: Sequence[date], last: date) -> dict[str, pd.DataFrame]:
    """The feeds up to `last`. With the same `sessions`, a later `last` only adds rows."""
    days = np.array(sessions, dtype="datetime64[D]").astype("datetime64[s]")
    stop = int(np.searchsorted(days, np.datetime64(last), side="right"))
    market = shared_returns(seed, sessions)
    first_words, last_words = _FIRST_WORDS.split(), _LAST_WORDS.split()
    listed, parts = [], defaultdict(list)
    for number in range(1, companies + 1):
        rng, company_id = np.random.default_rng([seed, number]), f"SIM{number:04d}"
        place = max((number - 1) / companies - _SHARE_AT_START, 0) / (1 - _SHARE_AT_START)
        life = simulate_life(rng, number, int(place**1.3 * _ARRIVAL_YEARS * YEAR), market)
        series = number // (len(first_words) * len(last_words))
        name = f"{first_words[number % len(first_words)]} {last_words[number % len(last_words)]}"
        country = rng.choice(list(COUNTRIES), p=list(COUNTRIES.values()))
        name += f" {series + 1} (simulated)" if series else " (simulated)"
        listed.append((company_id, name, str(country), str(rng.choice(SECTORS))))
        for feed, columns in _company(rng, life):
            wanted = np.asarray(columns["date"]) < stop
            kept = {name: v[wanted] if isinstance(v, np.ndarray) else v for name, v in columns.items()}
            parts[feed].append({"company_id": company_id, **kept})
    feeds = {"companies": pd.DataFrame(listed, columns=["company_id", "name", "country", "sector"])}
    for feed in list(parts):
        feeds[feed] = _in_day_order(parts.pop(feed), days)
    return feeds | {"overrides": _overrides(feeds)}
