"""The filter and the index engine against other libraries, on the same simulated prices."""

import warnings
from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd

from benchmarks.measuring import Row, timed
from vc_index_pipeline.methodology.levels.engine import Engine, Mandate
from vc_index_pipeline.methodology.levels.history import index_tables
from vc_index_pipeline.methodology.levels.market import Market
from vc_index_pipeline.methodology.prices.kalman import FilterState, run_filter
from vc_index_pipeline.methodology.reviews.decision import Decision
from vc_index_pipeline.methodology.reviews.schedule import reviews
from vc_index_pipeline.methodology.rules.rulebook import Rulebook
from vc_index_pipeline.settings.calendar import load_exchange
from vc_index_pipeline.settings.model import CalendarSettings

DAYS, COMPANIES, PROCESS, NOISE = 3020, 1500, 0.0004, np.array([0.0009, 0.0025])
NAMES = 20


def _faster(measure: str, other: str, ours: float, theirs: float, difference: float, target: int) -> Row:
    result = f"{theirs / ours:,.1f} times as fast; results within {difference:.0e}"
    met = theirs / ours >= target and difference < 1e-9
    return Row(measure, f"{ours:.3f} s", f"{other} {theirs:.2f} s", result, f"{target} times", met)


def _statsmodels(observed: np.ndarray) -> np.ndarray:
    from statsmodels.tsa.statespace.mlemodel import MLEModel

    states = []
    for company in range(COMPANIES):
        model = MLEModel(observed[:, :, company], k_states=1, initialization="diffuse")
        model["design"], model["obs_cov"] = np.ones((len(NOISE), 1)), np.diag(NOISE)
        model["transition"], model["selection"], model["state_cov"] = [[1.0]], [[1.0]], [[PROCESS]]
        model.ssm.tolerance = 0  # or it stops updating the variance once that has nearly settled
        states.append(model.ssm.filter().filtered_state[0])
    return np.array(states).T


def _simdkalman(by_company: np.ndarray) -> np.ndarray:
    """It has no diffuse start, so it is given the first day's state and filters the others."""
    import simdkalman

    variance = 1 / (1 / NOISE).sum()
    first = (by_company[:, 0] / NOISE).sum(axis=1) * variance
    model = simdkalman.KalmanFilter(np.eye(1), np.eye(1) * PROCESS, np.ones((2, 1)), np.diag(NOISE))
    found = model.compute(
        by_company[:, 1:],
        0,
        initial_value=first[:, None, None],
        initial_covariance=np.full((COMPANIES, 1, 1), variance + PROCESS),
        smoothed=False,
        filtered=True,
        observations=False,
    )
    return np.vstack([first, found.filtered.states.mean[:, :, 0].T])


def kalman() -> Iterator[Row]:
    rng = np.random.default_rng(1)
    truth = 4 + rng.normal(0, PROCESS**0.5, (DAYS, 1, COMPANIES)).cumsum(axis=0)
    observed = truth + rng.normal(0, np.sqrt(NOISE)[:, None], (DAYS, len(NOISE), COMPANIES))
    by_company, unseen = np.ascontiguousarray(observed.transpose(2, 0, 1)), np.full(COMPANIES, np.nan)
    ours, found = timed(lambda: run_filter(observed, PROCESS, NOISE, FilterState(unseen, unseen), {}), 5)
    measure = f"filter, {COMPANIES:,} companies, {DAYS:,} days"
    for other, function, repeats, target in (
        ("statsmodels", lambda: _statsmodels(observed), 1, 100),
        ("simdkalman", lambda: _simdkalman(by_company), 3, 10),
    ):
        theirs, expected = timed(function, repeats)
        yield _faster(measure, other, ours, theirs, np.abs(found.log_price - expected).max(), target)


def levels() -> Iterator[Row]:
    import bt

    calendar, rules = load_exchange(CalendarSettings()).calendar, Rulebook()
    days = calendar.between(date(2014, 11, 28), date(2026, 11, 30))
    prices = 50 * np.exp(np.random.default_rng(2).normal(0, 0.02, (len(days), NAMES)).cumsum(axis=0))
    ids = [f"C{number:02d}" for number in range(NAMES)]
    words, everyone = np.full(NAMES, "selected", dtype=object), np.ones(NAMES, dtype=bool)
    equal = Decision(ids, np.full(NAMES, 1 / NAMES), np.arange(1.0, NAMES + 1), words, words, everyone)
    closes = [
        review.close for review in reviews(rules, calendar, days[0], days[-1]) if review.close <= days[-1]
    ]

    def engine() -> pd.Series:
        market = Market(calendar, days, ids, prices)
        history = Engine(
            Mandate(
                "equal",
                rules,
                lambda _: market,
                reviews(rules, calendar, days[0], days[-1]),
                lambda *_: equal,
            )
        ).run()
        return index_tables([history])["index_levels"]["level"]

    frame = pd.DataFrame(prices, pd.DatetimeIndex(days).as_unit("ns"), ids)

    def library() -> pd.Series:
        steps = [
            bt.algos.RunOnDate(*closes),
            bt.algos.SelectAll(),
            bt.algos.WeighEqually(),
            bt.algos.Rebalance(),
        ]
        backtest = bt.Backtest(bt.Strategy("equal", steps), frame, integer_positions=False)
        backtest.run()
        return backtest.strategy.prices[pd.Timestamp(closes[0]) :] * 10

    with warnings.catch_warnings(action="ignore"):
        (ours, found), (theirs, expected) = timed(engine, 9), timed(library, 5)
    difference = np.abs(found.to_numpy() / expected.to_numpy() - 1).max()
    yield _faster(f"levels, {NAMES} names, 12 years", "bt", ours, theirs, difference, 5)
