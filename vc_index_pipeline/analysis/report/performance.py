"""Returns and risk of one series of levels, indexed by date."""

from datetime import date

import numpy as np
import pandas as pd

from vc_index_pipeline.methodology.calendar import months_before

DAYS_A_YEAR = 365.25
SESSIONS_A_YEAR = 252
MIN_DAILY_RETURNS = 20
MIN_MONTHLY_RETURNS = 12
_MONTHS = {"1m": 1, "3m": 3, "ytd": None, "1y": 12, "3y": 36, "5y": 60, "10y": 120}


def periods(days: pd.DatetimeIndex) -> dict[str, tuple[pd.Timestamp, pd.Timestamp]]:
    """Each period's first and last close. Only a calendar year may be cut short by the index's start."""
    last, closes = days[-1], days.to_numpy()

    def close_by(edge: pd.Timestamp) -> pd.Timestamp:
        return days[closes.searchsorted(edge.to_numpy(), side="right") - 1]

    found = {"1d": (days[-2], last)} if len(days) > 1 else {}
    for name, months in _MONTHS.items():
        edge = pd.Timestamp(months_before(last.date(), months) if months else date(last.year - 1, 12, 31))
        if edge >= days[0]:
            found[name] = close_by(edge), last
    found["all"] = days[0], last
    for year in range(days[0].year, last.year + 1):
        start, end = (close_by(max(pd.Timestamp(y, 12, 31), days[0])) for y in (year - 1, year))
        if start < end:
            found[str(year)] = start, end
    return found


def quarters(days: pd.DatetimeIndex) -> dict[pd.Period, tuple[pd.Timestamp, pd.Timestamp]]:
    """Each calendar quarter's first and last close. The index's start and end may cut one short."""
    ends = days[~days.to_period("Q").duplicated(keep="last")]
    spans = zip([days[0], *ends[:-1]], ends, strict=True)
    return {end.to_period("Q"): (start, end) for start, end in spans if start < end}


def annualised(period: str, total: float, start: pd.Timestamp, end: pd.Timestamp) -> float:
    """A year or less is never annualised."""
    years = (end - start).days / DAYS_A_YEAR
    return (1 + total) ** (1 / years) - 1 if years > 1 and period in ("3y", "5y", "10y", "all") else np.nan


def drawdown(levels: pd.Series) -> pd.Series:
    return levels / levels.cummax() - 1


def _deviation(levels: pd.Series, least: int, a_year: int) -> float:
    returns = (levels / levels.shift() - 1).dropna()
    return float(returns.std() * np.sqrt(a_year)) if len(returns) >= least else np.nan


def volatility(levels: pd.Series) -> float:
    return _deviation(levels, MIN_DAILY_RETURNS, SESSIONS_A_YEAR)


def monthly_volatility(levels: pd.Series, next_day: date) -> float:
    """From month-end to month-end. The month of the next business day is unfinished, and is left out."""
    ends = levels.resample("ME").last()
    return _deviation(ends[ends.index < pd.Timestamp(next_day)], MIN_MONTHLY_RETURNS, 12)
