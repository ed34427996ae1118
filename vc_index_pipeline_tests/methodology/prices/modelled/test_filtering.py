"""The modelled price's filter: against statsmodels and plain algebra, and on reports that mislead."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from statsmodels.tsa.statespace.mlemodel import MLEModel

from vc_index_pipeline.methodology.actions import Action
from vc_index_pipeline.methodology.prices.modelled import calibration
from vc_index_pipeline.methodology.prices.modelled.filtering import PriceFilter
from vc_index_pipeline.methodology.prices.modelled.parameters import ModelParameters
from vc_index_pipeline.methodology.prices.modelled.peers import common_moves
from vc_index_pipeline.methodology.prices.modelled.state import Companies, Shared
from vc_index_pipeline.methodology.rules.parameters import PriceModel

ALONE = ModelParameters(4e-4, 0.0, 0.0, *np.array([[4e-4, 9e-4], [1e-4, 4e-4], [0.98, 0.9], [0, 0], [0, 0]]))
WITH_PEERS = replace(ALONE, own_variance=2e-4, market_variance=2e-4, sector_variance=1e-4)


def run(log_reports, parameters=ALONE, sector=None, adjusting=None):
    _, vendors, companies = log_reports.shape
    sector = np.zeros(companies, int) if sector is None else np.array(sector)
    state, shared = Companies.before_any_report(vendors, companies), Shared(np.zeros(sector.max() + 1))
    return PriceFilter(state, shared, sector, parameters, PriceModel()).run(log_reports, adjusting or {}, 0)


def steady(days=60, companies=1):
    """Both vendors report a log price of 0 every day, give or take a little so that no quote repeats."""
    return np.random.default_rng(1).normal(0, 1e-4, (days, 2, companies))


def test_ordinary_reports_give_the_kalman_filter_of_statsmodels(monkeypatch):
    monkeypatch.setattr(calibration, "learn", lambda *_: None)
    rng = np.random.default_rng(2)
    reports = rng.normal(0, 0.005, (80, 1)).cumsum(axis=0) + rng.normal(0, 0.005, (80, 2))
    reports[1:][rng.random((79, 2)) < 0.5] = np.nan
    model = MLEModel(reports, k_states=3)
    model["design"], model["obs_cov"] = [[1, 1, 0], [1, 0, 1]], np.diag([4e-4, 9e-4])
    model["transition"], model["selection"] = np.diag([1, 0.98, 0.9]), np.eye(3)
    drift = np.diag([0, 1e-4 * (1 - 0.98**2), 4e-4 * (1 - 0.9**2)])
    model["state_cov"] = 4e-4 * np.outer([1, 0, -0.6], [1, 0, -0.6]) + drift
    model.ssm.initialize_known(np.zeros(3), np.diag([1e4, 1e-4, 4e-4 + 4e-4 * 0.6**2 / (1 - 0.9**2)]))
    model.ssm.tolerance = 0
    expected, found = model.ssm.filter(), run(reports[:, :, None], replace(ALONE, lag=np.array([0, 0.6])))
    np.testing.assert_allclose(found.log_price[:, 0], expected.filtered_state[0], atol=1e-8)
    np.testing.assert_allclose(found.variance[:, 0], expected.filtered_state_cov[0, 0], rtol=1e-6)


def test_common_moves_are_the_posterior_mean():
    sector, moves = np.array([0, 1, 1, 2, 2]), np.array([0.02, 0.05, 0.03, -0.01, 9.0])
    precision, prior = np.array([400.0, 900, 100, 2500, 0]), np.array([2e-4, 0, 1e-4, 3e-4])
    design = np.hstack([np.ones((5, 1)), np.eye(3)[sector]])[:4]
    expected = (design * prior).T @ np.linalg.solve(
        design * prior @ design.T + np.diag(1 / precision[:4]), moves[:4]
    )
    market, sectors = common_moves(Shared(prior[1:].copy(), prior[0]), sector, precision, precision * moves)
    assert [market, *sectors] == pytest.approx(expected)


@pytest.mark.parametrize("factor", [1.4, 0.5, 10, 1e-6])
@pytest.mark.parametrize("vendor", [0, 1])
def test_one_wild_report_counts_for_little(factor, vendor):
    reports = steady()
    reports[30, vendor] = np.log(factor)
    assert np.abs(run(reports).log_price).max() < 0.005


def test_a_vendor_that_stays_wrong_is_not_followed_while_another_is_right():
    reports = steady()
    reports[30:, 1] += np.log(100)
    assert np.abs(run(reports).log_price).max() < 0.005


def test_a_jump_is_believed_on_its_day_if_two_vendors_report_it():
    reports = steady()
    reports[30:] += np.log(2)
    assert run(reports).log_price[29:31, 0] == pytest.approx([0, np.log(2)], abs=0.005)


@pytest.mark.parametrize(("repeated", "believed_on"), [(False, 31), (True, 35)])
def test_a_lone_vendor_confirms_a_jump_by_its_next_report_or_by_standing_by_it(repeated, believed_on):
    reports = steady()
    reports[:, 1] = np.nan
    reports[30:, 0] = np.log(3) + (0 if repeated else reports[30:, 0])
    found = run(reports).log_price[:, 0]
    assert found[believed_on - 1 : believed_on + 1] == pytest.approx([0, np.log(3)], abs=0.005)


def test_a_wrong_first_report_is_given_up_without_overshooting():
    reports = np.full((40, 2, 1), np.nan)
    reports[0, 0], reports[[20, 25, 30], 1] = 2.0, [[0.01], [-0.01], [0.0]]
    found = run(reports, replace(ALONE, lag=np.array([0, 0.8]))).log_price[:, 0]
    assert np.abs(found[25:]).max() < 0.03


def test_a_repeated_quote_is_no_news_and_the_band_widens():
    repeating, silent = steady(), steady()
    repeating[20:], silent[20:] = repeating[19], np.nan
    found, expected = run(repeating), run(silent)
    np.testing.assert_array_equal(found.variance, expected.variance)
    assert (found.last_reported[-1], expected.last_reported[-1]) == (59, 19)
    assert found.variance[-1] > 10 * found.variance[19]


def test_an_anchored_report_is_taken_for_the_whole_move():
    reports = np.full((101, 2, 1), np.nan)
    reports[[0, 100], 0] = [[0.0], [0.1]]
    found = run(reports, replace(ALONE, anchoring=np.array([0.5, 0.0])))
    assert found.log_price[-1, 0] == pytest.approx(0.2, abs=0.005)


def test_a_split_moves_the_price_and_leaves_a_quote_on_the_new_basis_a_repeat():
    reports = np.full((10, 2, 1), np.nan)
    reports[:5, 0], reports[5:, 0] = np.log(100), np.log(25)
    found = run(reports, adjusting={5: [(0, Action(date(2024, 1, 8), "A", "split", ratio=4))]})
    assert np.exp(found.log_price[:, 0]) == pytest.approx([100] * 5 + [25] * 5)
    assert np.diff(found.variance[:, 0]) == pytest.approx([4e-4] * 9)


def test_a_silent_company_follows_its_own_sector_more_than_another():
    reports = steady(companies=22)
    reports[20:, :, :10] += np.linspace(0, 0.2, 40)[:, None, None]
    reports[20:, :, 20:] = np.nan
    same, other = run(reports, WITH_PEERS, [1] * 10 + [2] * 10 + [1, 2]).log_price[-1, 20:]
    assert 0.13 < same < 0.2
    assert abs(other) < 0.06


def test_a_crash_of_the_whole_market_is_no_mistake_but_one_vendors_is():
    crash, mistake = steady(companies=11), steady(companies=11)
    crash[30:] -= 0.3
    mistake[30, 0] -= 0.3
    crash[29:, :, 10] = mistake[29:, :, 10] = np.nan
    assert run(crash, WITH_PEERS).log_price[30] == pytest.approx([-0.3] * 11, abs=0.005)
    assert run(mistake, WITH_PEERS).log_price[30] == pytest.approx([0] * 11, abs=0.03)


def test_bands_adapt_to_a_market_that_is_wilder_than_the_parameters_say():
    rng = np.random.default_rng(3)
    truth = rng.normal(0, 0.04, (800, 60)).cumsum(axis=0)  # four times the variance
    reports = np.where(
        rng.random((800, 2, 60)) < 0.02, truth[:, None] + rng.normal(0, 0.02, (800, 2, 60)), np.nan
    )
    found = run(reports)
    assert 0.92 < np.mean((found.log_price - truth)[400:] ** 2 < 1.96**2 * found.variance[400:]) < 0.98
