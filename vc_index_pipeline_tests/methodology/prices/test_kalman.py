"""The filter against statsmodels' exactly diffuse local-level model."""

import numpy as np
import pytest
from statsmodels.tsa.statespace.mlemodel import MLEModel

from vc_index_pipeline.methodology.prices.kalman import FilterState, run_filter

PROCESS, NOISE, DAYS = 0.0004, np.array([0.0009, 0.0025, 0.01]), 120
GAPS = {
    "none": [],
    "leading": [np.s_[:15]],
    "leading, for one vendor": [np.s_[:40, 0]],
    "partial": [np.s_[20:50, 1], np.s_[30:35, 2], np.s_[::3, 0]],
    "total": [np.s_[50:80], np.s_[-5:]],
    "all of them": [np.s_[:10], np.s_[:12, :2], np.s_[30:60, 1], np.s_[55:70]],
}


@pytest.fixture(scope="module")
def observations():
    """Simulated log prices, with a company for each kind of gap."""
    rng = np.random.default_rng(1)
    truth = 4 + rng.normal(0, PROCESS**0.5, (DAYS, 1, len(GAPS))).cumsum(axis=0)
    observed = truth + rng.normal(0, np.sqrt(NOISE)[:, None], (DAYS, len(NOISE), len(GAPS)))
    for company, gaps in enumerate(GAPS.values()):
        for gap in gaps:
            observed[:, :, company][gap] = np.nan
    return observed


def filtered(observations, opening=None):
    unseen = np.full(observations.shape[2], np.nan)
    return run_filter(observations, PROCESS, NOISE, opening or FilterState(unseen, unseen), {})


@pytest.mark.parametrize(("company", "gaps"), list(enumerate(GAPS)))
def test_state_and_variance_equal_statsmodels(observations, company, gaps):
    own = observations[:, :, company]
    model = MLEModel(own, k_states=1, initialization="diffuse")
    model["design"], model["obs_cov"] = np.ones((len(NOISE), 1)), np.diag(NOISE)
    model["transition"], model["selection"], model["state_cov"] = [[1.0]], [[1.0]], [[PROCESS]]
    model.ssm.tolerance = 0  # or it stops updating the variance once that has nearly settled
    expected, found = model.ssm.filter(), filtered(observations)

    first = (~np.isnan(own)).any(axis=1).argmax()
    assert np.isnan(found.log_price[:first, company]).all()
    np.testing.assert_allclose(found.log_price[first:, company], expected.filtered_state[0, first:], 0, 1e-9)
    np.testing.assert_allclose(
        found.variance[first:, company], expected.filtered_state_cov[0, 0, first:], 1e-9
    )


@pytest.mark.parametrize("day", [5, 60])
def test_it_continues_from_a_stored_state(observations, day):
    whole, start = filtered(observations), filtered(observations[:day])
    rest = filtered(observations[day:], FilterState(start.log_price[-1], start.variance[-1]))
    np.testing.assert_array_equal(np.vstack([start.log_price, rest.log_price]), whole.log_price)
