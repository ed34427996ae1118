"""The variogram: how far apart two reports of one company lie, by their vendors and the days between them.

Its growth with time gives the true price's variance. What is left between vendors on one day gives their
noise and bias, and a vendor that follows the others a few days late is one that smooths.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vc_index_pipeline.methodology.rules.parameters import PriceModel

# Pairs of reports are grouped by the days between them: at least one edge, and less than the next.
_EDGES = np.array([0, 1, 2, 3, 5, 9, 17, 33, 65, 129, 257])
_MAX_PAIRS = 120_000
_WILD = 4.5  # standard deviations beyond which a pair is taken to hold a mistake
_MIN_LAG = 0.2  # fat tails alone can look like a smaller lag
_ROUNDS = 5
_JUMP_SIZE = 0.3  # the standard deviation of a jump in log price
_MIN_VARIANCE = 1e-7
_USUAL_MEMORY_DAYS = 60.0


@dataclass(frozen=True)
class Reports:
    """Log reports in order of series, vendor and day. A series is a company between two of its actions."""

    series: np.ndarray
    vendor: np.ndarray
    day: np.ndarray
    value: np.ndarray


@dataclass(frozen=True)
class Variogram:
    """One entry for each earlier vendor, later vendor and group of days that has any pairs."""

    earlier: np.ndarray
    later: np.ndarray
    days: np.ndarray  # the mean
    mean_square: np.ndarray
    pairs: np.ndarray
    limit: np.ndarray  # larger squares were left out

    @cached_property
    def jumps_kept(self) -> np.ndarray:
        """The share of the jumps' variance that is kept. Over a few days, a jump looks like a mistake."""
        from scipy.special import gammainc

        return gammainc(1.5, self.limit / _JUMP_SIZE**2 / 2)


def measure(reports: Reports, vendors: int) -> Variogram:
    """Pairs an even sample of the reports with each vendor's first later report in each group of days."""
    span, groups = reports.day.max() + _EDGES[-1] + 1, len(_EDGES) - 1
    keys = np.append((reports.series * vendors + reports.vendor) * span + reports.day, np.iinfo(int).max)
    sample = np.arange(0, len(reports.day), 1 + len(reports.day) * vendors * groups // _MAX_PAIRS)
    starts = (reports.series[sample] * vendors + np.arange(vendors)[:, None]) * span + reports.day[sample]
    found = np.searchsorted(keys, starts + _EDGES[:-1, None, None])
    apart = keys[found] - starts
    paired = (apart < _EDGES[1:, None, None]) & (found != sample)
    group, later, first = paired.nonzero()
    first = sample[first]
    squares = (reports.value[found[paired]] - reports.value[first]) ** 2
    cells, cell = np.unique((reports.vendor[first] * vendors + later) * groups + group, return_inverse=True)

    # Mistakes inflate the first mean, so each round of leaving them out finds more of them. An entry with
    # few pairs cannot show its own mistakes, and borrows the mean of all vendors at its days apart.
    kept, capped = np.ones(len(squares)), np.minimum(squares, 1.0)
    for _ in range(_ROUNDS):
        pairs, total = np.bincount(cell, kept), np.bincount(cell, capped * kept)
        by_days = np.bincount(cells % groups, total) / np.bincount(cells % groups, pairs).clip(1)
        limit = _WILD**2 * ((total + 30 * by_days[cells % groups]) / (pairs + 30) + _MIN_VARIANCE)
        kept = (squares <= limit[cell]).astype(float)
    pairs, total, days = (np.bincount(cell, values * kept) for values in (1, squares, apart[paired]))
    cells, pairs, total, days, limit = (column[pairs > 0] for column in (cells, pairs, total, days, limit))
    return Variogram(
        *np.divmod(cells // groups, vendors), days / pairs, total / pairs + _MIN_VARIANCE, pairs, limit
    )


def _unpack(values: np.ndarray) -> tuple[np.ndarray, ...]:
    """The daily variance, and each vendor's noise, bias, persistence and lag, from what the fit varies.

    That is the log of the daily variance, the variance of jumps over it, then four numbers for each vendor.
    """
    noise, bias, memory, smoothing = np.split(values[..., 2:], 4, axis=-1)
    persistence = 1 / (1 + np.exp(-memory))  # `memory` is the log of the days that an error lasts
    return np.exp(values[..., :1]), np.exp(noise), np.exp(bias), persistence, smoothing * persistence


def _expected(values: np.ndarray, variogram: Variogram) -> np.ndarray:
    """The variogram that the model gives, for each row of `values`."""
    daily, noise, bias, persistence, lag = _unpack(values)
    one, two, days = variogram.earlier, variogram.later, variogram.days
    whole = noise + bias + daily * lag**2 / (1 - persistence**2)
    shared = daily * lag[..., one] * lag[..., two] / (1 - persistence[..., one] * persistence[..., two])
    shared += bias[..., one] * (one == two)
    left = persistence[..., two] ** days
    behind = (lag / (1 - persistence))[..., two] * (1 - left)
    jumps = daily * values[..., 1:2] * days * variogram.jumps_kept
    return daily * (days - 2 * behind) + jumps + whole[..., one] + whole[..., two] - 2 * left * shared


def fit(variogram: Variogram, vendors: int, days: int, rules: PriceModel) -> tuple[np.ndarray, ...]:
    """The daily variance, and each vendor's noise, bias, persistence and lag, that best give the variogram.

    `days` is the length of the history. Where the reports say little, a vendor is taken to be like the
    other vendors, and all of them like the defaults.
    """
    from scipy.optimize import least_squares  # slow to import, and most daily runs estimate nothing

    usual = np.log([rules.default_noise_variance, rules.default_bias_variance, _USUAL_MEMORY_DAYS])
    start = np.concatenate([[np.log(rules.default_daily_variance), 0.1], np.repeat([*usual, 0.05], vendors)])
    # A mean of few squares is uncertain. Over many days it depends on which companies the vendor covers,
    # and on the one path that the market took.
    uncertainty = np.sqrt((4 + variogram.days / 3) / variogram.pairs + 0.03**2 + 0.5 * variogram.days / days)

    def misfit(values: np.ndarray) -> np.ndarray:
        """In standard deviations: the distance from the variogram, then from each prior belief."""
        ratio = variogram.mean_square / np.maximum(_expected(values, variogram), _MIN_VARIANCE)
        logs = values[..., 2 : 2 + 3 * vendors].reshape(*values.shape[:-1], 3, vendors)
        typical = logs.mean(axis=-1)
        *_, persistence, lag = _unpack(values)
        parts = (
            # The deviance of a gamma distribution. Unlike a difference of logs, it is unbiased for few pairs.
            np.sign(ratio - 1) * np.sqrt(2 * np.maximum(ratio - 1 - np.log(ratio), 0)) / uncertainty,
            (values[..., :1] - start[0]) / 1.0,
            (values[..., 1:2] - start[1]) / 0.3,
            (typical - usual) / 1.5,
            (typical[..., :1] - typical[..., 1:2] - usual[0] + usual[1]) / 1.5,
            (logs - typical[..., None]).reshape(*values.shape[:-1], -1) / 1.0,
            lag / (1 - persistence) / 5,  # the days by which a vendor trails the true price
            # A trending market makes every vendor seem to lag a little, and for longer than smoothing would.
            (persistence - lag) * lag.min(axis=-1, keepdims=True) / 0.17,
        )
        return np.concatenate(parts, axis=-1)

    def slopes(values: np.ndarray) -> np.ndarray:
        return ((misfit(values + 1e-6 * np.eye(len(values))) - misfit(values)) / 1e-6).T

    floor = np.log(_MIN_VARIANCE)
    lowest = np.concatenate([[floor, 0.0], np.repeat([floor, floor, 0.0, 0.0], vendors)])
    highest = np.concatenate([[0.0, 3.0], np.repeat([0.0, 0.0, np.log(1000), 0.95], vendors)])
    best = least_squares(misfit, start.clip(lowest, highest), slopes, (lowest, highest), ftol=1e-4).x
    daily, noise, bias, persistence, lag = _unpack(best)
    return daily * (1 + best[1]), noise, bias, persistence, np.where(lag < _MIN_LAG, 0.0, lag)
