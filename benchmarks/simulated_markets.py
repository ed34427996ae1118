"""Simulated markets whose true prices are known, for judging prices and their bands.

The simulator shares no code with the price model, and does things that the model does not assume:
companies differ in volatility and in beta, moves have fat tails, and vendors freeze for weeks.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import lfilter

DAYS_A_YEAR = 252


@dataclass(frozen=True)
class Vendor:
    name: str
    noise: float  # standard deviation of a report's own error, in logs
    bias: float = 0.0  # standard deviation of its drifting bias on a company
    bias_days: float = 60.0  # how long that bias lasts
    smoothing: float = 0.0  # the weight of yesterday's view in today's
    anchoring: float = 0.0  # the weight of its previous report in the next, however long ago that was
    repeats: float = 0.0  # the chance that a report repeats the previous one
    freezes: bool = False  # about once a year it repeats one quote for a month


@dataclass(frozen=True)
class Market:
    vendors: tuple[Vendor, ...]
    companies: int = 150
    sectors: int = 6
    years: int = 5
    market_volatility: float = 0.22  # a year, as are the next two
    sector_volatility: float = 0.15
    own_volatility: float = 0.30
    jumps_a_year: float = 0.3
    reports_a_year: tuple[float, float] = (2, 252)  # of each vendor; companies lie evenly between, in logs
    wrong: float = 1 / 500  # the share of reports that are wrong by a factor of 1.5 to 10
    settings: str = ""  # more lines for [pricing]


_USUAL = (
    Vendor("caplight", 0.02, 0.02, repeats=0.1),
    Vendor("zanbato", 0.04, 0.03, repeats=0.3),
    Vendor("pm_insights", 0.01, 0.02, smoothing=0.8),
)
MARKETS = {
    "usual": Market(_USUAL),
    "noisy": Market(
        (
            Vendor("north", 0.08, 0.06, 120, repeats=0.2),
            Vendor("south", 0.12, 0.04, 20, freezes=True),
            Vendor("west", 0.05, 0.08, 250, smoothing=0.9),
        ),
        wrong=1 / 100,
    ),
    "precise": Market(
        (Vendor("north", 0.004, 0.005), Vendor("south", 0.008, 0.003), Vendor("west", 0.005, 0.005, 10)),
        market_volatility=0.1,
        sector_volatility=0.06,
        own_volatility=0.15,
        settings="process_variance = 0.0004",
    ),
    "sparse": Market(_USUAL, reports_a_year=(1, 12)),
    "daily": Market(_USUAL, reports_a_year=(100, 252)),
    "appraisers": Market(
        tuple(replace(v, smoothing=0, anchoring=w) for v, w in zip(_USUAL, (0.3, 0, 0.6), strict=True))
    ),
    "no_common_moves": Market(_USUAL, market_volatility=0, sector_volatility=0, own_volatility=0.6),
    "one_vendor": Market(_USUAL[:1], companies=40, sectors=1),
}


def _true_log_prices(market: Market, sector: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    days, companies = market.years * DAYS_A_YEAR, market.companies

    def moves(volatility: float, freedom: int, count: int) -> np.ndarray:
        scale = volatility * np.sqrt((freedom - 2) / freedom / DAYS_A_YEAR)
        return scale * rng.standard_t(freedom, (days, count))

    daily = moves(market.market_volatility, 6, 1) * rng.uniform(0.6, 1.4, companies)
    daily += moves(market.sector_volatility, 6, market.sectors)[:, sector]
    daily += moves(market.own_volatility, 4, companies) * rng.lognormal(-0.06, 0.25, companies)
    jumping = rng.random((days, companies)) < market.jumps_a_year / DAYS_A_YEAR
    return rng.uniform(2, 5, companies) + (daily + jumping * rng.normal(0, 0.25, daily.shape)).cumsum(axis=0)


def _log_reports(
    market: Market, vendor: Vendor, truth: np.ndarray, chance: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    kept = 1 - 1 / vendor.bias_days
    shocks = rng.normal(0, vendor.bias, truth.shape)
    shocks[1:] *= np.sqrt(1 - kept**2)
    view = truth[0] + lfilter([1 - vendor.smoothing], [1, -vendor.smoothing], truth - truth[0], axis=0)
    view += lfilter([1], [1, -kept], shocks, axis=0) + rng.normal(0, vendor.noise, truth.shape)
    reporting, repeating = rng.random(truth.shape) < chance, rng.random(truth.shape) < vendor.repeats
    if vendor.freezes:
        repeating |= lfilter(np.ones(21), [1], rng.random(truth.shape) < 1 / DAYS_A_YEAR, axis=0) > 0.5
    reports, previous = np.full(truth.shape, np.nan), np.full(truth.shape[1], np.nan)
    for day, today in enumerate(view):
        anchored = np.where(repeating[day], previous, today + vendor.anchoring * (previous - today))
        previous = np.where(reporting[day], np.where(np.isnan(previous), today, anchored), previous)
        reports[day, reporting[day]] = previous[reporting[day]]
    mistakes = rng.choice([-1, 1], truth.shape) * rng.uniform(np.log(1.5), np.log(10), truth.shape)
    return reports + (rng.random(truth.shape) < market.wrong) * mistakes


def simulate(market: Market, seed: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """True prices by (day, company), reports by (day, vendor, company) with NaN for none, and sectors."""
    rng = np.random.default_rng(seed)
    sector = rng.integers(market.sectors, size=market.companies)
    truth = _true_log_prices(market, sector, rng)
    chance = np.exp(rng.uniform(*np.log(market.reports_a_year), market.companies)) / DAYS_A_YEAR
    reports = np.stack([_log_reports(market, v, truth, chance, rng) for v in market.vendors], axis=1)
    return np.exp(truth), np.exp(reports).round(4), sector
