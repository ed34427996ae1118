"""The simulated listed firms' prices, actions and reference data, and exchange rates, as feeds."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from vc_index_pipeline.demo.listed_firms import CURRENCIES, Firm, firms

FIRST_DAY = date(2012, 7, 2)  # the first review's ADTV window starts a month later
_USD_RATES = {
    "GBP": 1.5,
    "EUR": 1.25,
    "SEK": 0.14,
    "CAD": 0.95,
    "CHF": 1.05,
    "JPY": 0.011,
    "AUD": 0.95,
    "BRL": 0.4,
}
# Each group has its boom, which takes it to its limit: the year of the peak, and the log of its height.
_BOOMS = {
    "late": (2012.8, 1.7),
    "fund": (2014.9, 1.3),
    "US": (2016.3, 0.9),
    "mid": (2018.4, 0.9),
    "early": (2021.2, 1.0),
    "reit": (2024.0, 0.7),
    "depositary_receipt": (2024.0, 0.7),
}
_DROUGHT = (2015.9, 2016.56)  # so little trades that the liquidity bounds must be widened
_STREAM = 1_000_000  # apart from the private companies' random numbers


@dataclass(frozen=True)
class _World:
    """Arrays run over every weekday."""

    years: np.ndarray
    market: np.ndarray  # log level
    rates: dict[str, np.ndarray]
    open: dict[str, np.ndarray]  # by country
    snapshots: np.ndarray


def _wander(rng: np.random.Generator, days: int, daily: float) -> np.ndarray:
    """A random walk less its own mean of the last few years, so that it stays near zero."""
    walk = pd.Series(np.cumsum(rng.normal(0, daily, days)))
    return (walk - walk.ewm(halflife=250).mean()).to_numpy()


def _world(rng: np.random.Generator, days: pd.DatetimeIndex, sessions: Sequence[date]) -> _World:
    years, count = (days.year + (days.day_of_year - 1) / 366).to_numpy(), len(days)
    market = 0.07 * (years - years[0]) + _wander(rng, count, 0.008)
    market -= sum(
        depth * np.exp(-(((years - at) / width) ** 2))
        for at, width, depth in ((2020.23, 0.1, 0.35), (2022.7, 0.5, 0.3))
    )
    rates = {currency: rate * np.exp(_wander(rng, count, 0.005)) for currency, rate in _USD_RATES.items()}
    trading = {country: rng.random(count) > 0.03 for country in CURRENCIES}
    trading["US"] = days.isin(pd.DatetimeIndex(sessions))
    half_years = (years * 2 + 0.5).astype(int)  # they turn in April and October
    snapshots = np.flatnonzero(np.diff(half_years, prepend=0))
    return _World(
        years, market, rates | {"USD": np.ones(count), "GBX": rates["GBP"] / 100}, trading, snapshots
    )


def _actions(
    rng: np.random.Generator, price: np.ndarray, shares: np.ndarray, first: int, stop: int
) -> Iterator[tuple[int, str, dict[str, float]]]:
    """Changes the arrays in place, as each action would."""
    rare = first + 30 + np.cumsum(30 + rng.exponential(1500, 8)).astype(int)
    for day in rare[rare < stop].tolist():
        kind, before = str(rng.choice(["split", "special_dividend", "spin_off", "rights"])), price[day - 1]
        if kind == "split":
            terms = {"ratio": float(rng.choice([2, 3, 0.5]))}
            shares[day:] *= terms["ratio"]
            price[day:] /= terms["ratio"]
        elif kind == "rights":
            terms = {"ratio": 0.2, "price": round(before * 0.8, 2)}
            shares[day:] *= 1.2
            price[day:] *= (1 + 0.2 * 0.8) / 1.2
        else:
            terms = {"amount": round(before * rng.uniform(0.03, 0.1), 2)}
            price[day:] *= 1 - terms["amount"] / before
        yield day, kind, terms
    half_yield = rng.uniform(0.004, 0.022)
    for day in range(first + 10 + int(rng.integers(130)), stop, 130):
        yield day, "dividend", {"amount": round(price[day] * half_yield, 4)}


def _snapshots(
    firm: Firm, world: _World, at: np.ndarray, shares: np.ndarray, free_float: float
) -> dict[str, Any]:
    of_assets = np.full(len(at), 0.9 * (firm.purity or 0))
    if firm.wavers == "assets":
        of_assets = 0.47 + 0.11 * np.sin(world.years[at] * 0.9 + firm.number)
    total = round(firm.market_cap, -5)
    invested = total * (np.nan if firm.purity is None else firm.purity)
    return {
        "date": at,
        "company_id": f"LSIMCO{firm.issuer:03d}",
        "currency": CURRENCIES[firm.listing_country],
        "deals_10y": firm.deals,
        "pe_investments": np.round(invested),
        "total_investments": total,
        "total_assets": np.round(invested / of_assets) if firm.purity else total,
        "shares_outstanding": shares[at].round(),
        "free_float": free_float,
        **{
            name: getattr(firm, name)
            for name in (
                "name",
                "listing_country",
                "incorporation_country",
                "security_type",
                "classification",
                "primary_industry_pe",
                "stage",
                "ni_81_102",
            )
        },
    }


def _security(seed: int, firm: Firm, world: _World) -> Iterator[tuple[str, dict[str, Any]]]:
    rng, years = np.random.default_rng([seed, _STREAM, firm.number]), world.years
    count, rate = len(years), world.rates[CURRENCIES[firm.listing_country]]
    path = world.market + _wander(np.random.default_rng([seed, _STREAM + 1, firm.issuer]), count, 0.012)
    boom = np.zeros(count)
    for trait in (firm.stage, firm.security_type, firm.listing_country):
        peak, height = _BOOMS.get(trait, (0, 0))
        boom += height * np.exp(-(((years - peak) / 0.9) ** 2)) * (firm.market_cap > 1e8)
    # A boom is partly in the price, and mostly in shares that are issued and later bought back.
    first_price = rng.uniform(15, 60) / rate[0]
    price = first_price * np.exp(path + 0.25 * boom)
    shares = firm.market_cap / (first_price * rate[0]) * np.exp(0.75 * boom)
    first = int(np.searchsorted(years, firm.lists_in))
    stop = int(np.searchsorted(years, firm.exit[1])) if firm.exit else count
    actions = list(_actions(rng, price, shares, first, stop))
    if firm.exit:
        terms = {"price": round(price[stop - 1] * 1.25, 2)} if firm.exit[0] == "acquisition" else {}
        actions.append((stop, firm.exit[0], terms))
    free_float = round(rng.uniform(0.6, 1), 2)
    volume = shares * free_float * firm.turnover
    if firm.wavers == "trading":
        volume = 255e3 * (1 + 0.16 * np.sin(years * 1.3 + firm.number)) / (price * rate)
    volume = volume * rng.lognormal(-0.045, 0.3, count)
    volume[(years > _DROUGHT[0]) & (years < _DROUGHT[1])] *= 0.01
    traded = first + np.flatnonzero(world.open[firm.listing_country][first:stop])
    yield "listed_prices", {"date": traded, "close": price[traded].round(3), "volume": volume[traded].round()}
    taken = np.append(first, world.snapshots[(world.snapshots > first) & (world.snapshots < stop)])
    yield "listed_securities", _snapshots(firm, world, taken, shares, free_float)
    yield (
        "listed_actions",
        {
            "date": np.array([day for day, _, _ in actions]),
            "action": [kind for _, kind, _ in actions],
            **{
                name: [terms.get(name, np.nan) for _, _, terms in actions]
                for name in ("price", "amount", "ratio")
            },
        },
    )


def simulate_listed(seed: int, sessions: Sequence[date], last: date) -> dict[str, pd.DataFrame]:
    """The feeds up to `last`. With the same `sessions`, a later `last` only adds rows."""
    every_day = np.arange(np.datetime64(sessions[0]), np.datetime64(sessions[-1]) + np.timedelta64(1, "D"))
    days = pd.DatetimeIndex(every_day[np.is_busday(every_day)].astype("datetime64[s]"))
    world, parts = _world(np.random.default_rng([seed, _STREAM, 0]), days, sessions), defaultdict(list)
    for firm in firms():
        for feed, columns in _security(seed, firm, world):
            parts[feed].append(pd.DataFrame({"security_id": firm.security_id, **columns}))
    fixed = np.flatnonzero(world.open["DE"])
    for currency in _USD_RATES:
        rates = world.rates[currency][fixed].round(7)
        parts["fx_rates"].append(pd.DataFrame({"date": fixed, "currency": currency, "usd_rate": rates}))
    feeds, stop = {}, days.searchsorted(pd.Timestamp(last), side="right")
    for feed, frames in parts.items():
        rows = pd.concat(frames, ignore_index=True)
        rows = rows[rows["date"] < stop].sort_values("date", kind="stable", ignore_index=True)
        feeds[feed] = rows.assign(date=days[rows["date"].to_numpy()])
    return feeds
