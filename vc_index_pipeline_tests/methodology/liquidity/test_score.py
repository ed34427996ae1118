"""Scores from (day, company) factors, on paper."""

import numpy as np
import pytest

from vc_index_pipeline.methodology.liquidity.score import FACTORS, liquidity_scores
from vc_index_pipeline.methodology.rules.parameters import Liquidity

WEIGHTS = 0.75 + 3 * 0.0833


def scores(values):
    """All four factors have these values. A company with NaN is not active."""
    values = np.array(values, dtype=float)
    return liquidity_scores(dict.fromkeys(FACTORS, values), ~np.isnan(values), Liquidity())["score"]


def test_each_day_is_scored_on_its_own_active_companies():
    # 1, 2 and 3 have a deviation of 1, so z is -1, 0 and 1.
    found = scores([[np.nan] * 4, [1, np.nan, 2, 3], [np.nan, 7, np.nan, np.nan], [np.nan] * 4])
    expected = [[np.nan] * 4, [0.5, np.nan, 1, 2], [np.nan, 1, np.nan, np.nan], [np.nan] * 4]
    assert found == pytest.approx(WEIGHTS * np.array(expected), nan_ok=True)


def test_equal_values_have_no_deviation_even_where_their_sum_is_rounded():
    assert scores([[0.1] * 3]) == pytest.approx(np.full((1, 3), WEIGHTS))


def test_nobody_is_active():
    assert np.isnan(scores([[np.nan, np.nan]])).all()


def test_a_day_alone_is_exactly_the_same_day_among_more_days_and_companies():
    values = np.random.default_rng(1).lognormal(10, 3, (5, 301))
    values[:3, 200:] = np.nan
    whole = scores(values)
    assert all((scores(values[[row], :200])[0] == whole[row, :200]).all() for row in range(3))
