"""Learns the price model's parameters from earlier reports, by matching their variances and covariances."""

from dataclasses import replace
from datetime import date

import numpy as np

from vc_index_pipeline.methodology.actions import Adjustments
from vc_index_pipeline.methodology.prices.modelled import variogram
from vc_index_pipeline.methodology.prices.modelled.filtering import SAME_PRICE
from vc_index_pipeline.methodology.prices.modelled.parameters import ModelParameters, without_anchoring
from vc_index_pipeline.methodology.prices.modelled.variogram import Reports
from vc_index_pipeline.methodology.rules.parameters import PriceModel

_MIN_REPORTS = 10
_PERIODS = (21, 63)  # days in a month and in a quarter
_USUAL_SHARES = np.array([0.2, 0.1])  # of a company's variance, those of the market and its sector
_USUAL_PEERS = np.array([20, 4])  # companies that report beside each, in the market and in its sector
_MAX_COMMON_SHARE = 0.8
_ANCHORING_GAP = 20  # days between reports, from which noise and smoothing no longer hide anchoring


def is_due(month: date, first_report: date) -> bool:
    """Whether to estimate at this month's start: monthly for half a year, twice in a year, then yearly."""
    months = (month.year - first_report.year) * 12 + month.month - first_report.month
    return months <= 6 or month.month == 1 or (month.month == 7 and months <= 24)


def _changes(reports: Reports) -> np.ndarray:
    """Each report less the same vendor's previous one, or NaN for its first."""
    follows = (np.diff(reports.series, prepend=-1) == 0) & (np.diff(reports.vendor, prepend=-1) == 0)
    return np.where(follows, np.diff(reports.value, prepend=0), np.nan)


def _new_reports(log_reports: np.ndarray, adjusting: Adjustments) -> tuple[Reports, np.ndarray]:
    """The reports that repeat no earlier one, and the company of each series."""
    days, _, companies = log_reports.shape
    starts = np.zeros((companies, days), dtype=int)
    starts[:, :1] = 1
    for row, actions in adjusting.items():
        starts[[column for column, _ in actions], row] = 1
    company, vendor, day = np.nonzero(~np.isnan(log_reports.T))
    series = starts.cumsum().reshape(starts.shape)[company, day] - 1
    order = np.argsort(series, kind="stable")
    columns = [column[order] for column in (series, vendor, day, log_reports[day, vendor, company])]
    new = ~(np.abs(_changes(Reports(*columns))) < SAME_PRICE)
    return Reports(*(column[new] for column in columns)), starts.nonzero()[0]


def _anchoring(reports: Reports, vendors: int) -> np.ndarray:
    """Each vendor's weight on its previous report, which is the correlation of its successive changes.

    The correlation is found from how often their signs agree, so a wild report does not matter. It counts
    only where chance could not have produced it.
    """
    changes = np.where(np.diff(reports.day, prepend=0) >= _ANCHORING_GAP, _changes(reports), np.nan)
    known = ~np.isnan(changes[1:] * changes[:-1])
    vendor, earlier, later = (
        reports.vendor[1:][known],
        np.sign(changes[:-1][known]),
        np.sign(changes[1:][known]),
    )
    count = np.bincount(vendor, minlength=vendors) + 1
    agreement, first, second = (
        np.bincount(vendor, v, vendors) / count for v in (earlier * later, earlier, later)
    )
    # In a rising market most changes are rises, which is no anchoring.
    correlation = np.sin(np.pi / 2 * (agreement - first * second))
    return np.where(correlation > 0.1 + 4 / np.sqrt(count), np.minimum(correlation, 0.7), 0.0)


def _pair_sums(cells: np.ndarray, squares: np.ndarray) -> np.ndarray:
    """Sums of products over pairs of companies, by period: pairs in different sectors, then pairs in one.

    `cells` and `squares` are (period, sector) sums of a value and of its square. Sector 0 is no sector.
    """
    within = (cells**2 - squares)[:, 1:].sum(axis=1)
    return np.array([cells.sum(axis=1) ** 2 - squares.sum(axis=1) - within, within])


def _common_shares(reports: Reports, sector: np.ndarray, daily_variance: float) -> np.ndarray:
    """The shares of a company's variance that its peers reveal: the market's, and its sector's.

    They come from the products of two companies' returns over one month or quarter. `sector` is by series.
    """
    sectors = sector.max() + 1
    products, pairs, returns_seen, peers = np.zeros(2), np.zeros(2), 0.0, np.zeros(2)
    for length in _PERIODS:
        periods = reports.day.max() // length + 1
        latest = np.full((len(sector), periods), -1)
        order = reports.day * len(reports.day) + np.arange(len(reports.day))
        np.maximum.at(latest, (reports.series, reports.day // length), order)
        closes = np.where(latest < 0, np.nan, reports.value[latest % len(reports.day)])
        returns = (np.diff(closes) / np.sqrt(daily_variance * length)).clip(-3, 3)
        series, period = np.nonzero(~np.isnan(returns))
        cell, values = period * sectors + sector[series], returns[series, period]
        count, total, squares = (
            np.bincount(cell, values**power, periods * sectors).reshape(periods, sectors)
            for power in range(3)
        )
        sums, counts = _pair_sums(total, squares), _pair_sums(count, count)
        weight = counts / (counts + 25)  # a period with many pairs still shows only one move of the market
        products += (weight * sums / np.maximum(counts, 1)).sum(axis=1)
        pairs += weight.sum(axis=1)
        returns_seen += len(values)
        peers += counts.sum(axis=1)
    # The usual shares count for as much as three periods.
    market = max((products[0] + 3 * _USUAL_SHARES[0]) / (pairs[0] + 3), 0.01)
    own_sector = max((products[1] - market * pairs[1] + 3 * _USUAL_SHARES[1]) / (pairs[1] + 3), 0.01)
    shares = np.array([market, own_sector]) * min(1, _MAX_COMMON_SHARE / (market + own_sector))
    # Few peers reveal little of a common move. The rest of it counts as the company's own.
    others = (np.array([peers.sum(), peers[1]]) + _USUAL_PEERS) / (returns_seen + 1)
    return shares * others * shares / (others * shares + 1 - shares.sum())


def estimate(
    log_reports: np.ndarray, adjusting: Adjustments, sector: np.ndarray, rules: PriceModel
) -> tuple[ModelParameters, np.ndarray]:
    """Parameters from (day, vendor, company) log reports, and the number of each vendor's that were used.

    `sector` numbers each company's sector, with 0 for none. Too few reports give the defaults.
    """
    days, vendors, _ = log_reports.shape
    reports, company = _new_reports(log_reports, adjusting)
    if len(reports.day) < _MIN_REPORTS:
        daily, shares = rules.default_daily_variance, _USUAL_SHARES / 2
        usual = (rules.default_noise_variance, rules.default_bias_variance, 60 / 61, 0.0, 0.0)
        of_vendors, used = [np.full(vendors, value) for value in usual], np.zeros(vendors, dtype=int)
    else:
        anchoring = _anchoring(reports, vendors)
        previous = reports.value - _changes(reports)
        reports = replace(
            reports, value=without_anchoring(reports.value, previous, anchoring[reports.vendor])
        )
        history = days - reports.day.min()
        (daily,), *fitted = variogram.fit(variogram.measure(reports, vendors), vendors, history, rules)
        shares = _common_shares(reports, sector[company], daily)
        of_vendors, used = [*fitted, anchoring], np.bincount(reports.vendor, minlength=vendors)
    return ModelParameters(daily * (1 - shares.sum()), *(daily * shares), *of_vendors), used
