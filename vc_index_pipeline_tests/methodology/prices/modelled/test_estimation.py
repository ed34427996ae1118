"""The price model's parameters, on simulated markets whose true ones are known."""

from dataclasses import astuple
from datetime import date

import numpy as np
import pytest

from benchmarks.simulated_markets import Market, Vendor, simulate
from vc_index_pipeline.methodology.actions import Action
from vc_index_pipeline.methodology.prices.modelled.estimation import estimate
from vc_index_pipeline.methodology.rules.parameters import PriceModel

VENDORS = (
    Vendor("plain", 0.01, 0.005),
    Vendor("biased", 0.03, 0.06, repeats=0.3),
    Vendor("slow", 0.01, smoothing=0.8),
)


def estimated(vendors=VENDORS, **market):
    _, reports, sector = simulate(Market(vendors, years=2, jumps_a_year=0, **market), seed=1)
    return estimate(np.log(reports), {}, sector + 1, PriceModel())[0]


def test_volatility_noise_bias_and_smoothing_are_recovered():
    found = estimated()
    assert np.sqrt(252 * found.daily_variance) == pytest.approx(np.sqrt(0.22**2 + 0.15**2 + 0.3**2), rel=0.1)
    assert np.sqrt(found.noise_variance) == pytest.approx([0.01, 0.03, 0.01], rel=0.3)
    assert np.sqrt(found.bias_variance[1]) == pytest.approx(0.06, rel=0.2)
    assert found.lag == pytest.approx([0, 0, 0.8], abs=0.1)
    assert found.anchoring.tolist() == [0, 0, 0]
    assert np.sqrt(252 * found.market_variance) == pytest.approx(0.22, rel=0.3)


def test_a_market_without_common_moves_gets_almost_none():
    found = estimated(market_volatility=0, sector_volatility=0)
    assert found.own_variance > 0.95 * found.daily_variance


def test_anchoring_on_the_previous_report_is_recovered():
    vendors = (Vendor("fresh", 0.01), Vendor("anchored", 0.01, anchoring=0.6))
    assert estimated(vendors, companies=600, reports_a_year=(4, 12)).anchoring == pytest.approx(
        [0, 0.6], abs=0.12
    )


def test_a_recorded_split_is_no_move():
    _, reports, sector = simulate(Market(VENDORS, companies=20, years=1), seed=2)
    splits = {100: [(column, Action(date(2024, 5, 24), "", "split", ratio=1.2)) for column in range(20)]}
    whole = estimate(np.log(reports), splits, sector, PriceModel())[0]
    reports[100:] /= 1.2
    split = estimate(np.log(reports), splits, sector, PriceModel())[0]
    assert np.hstack(astuple(split)) == pytest.approx(np.hstack(astuple(whole)), rel=1e-3)


def test_quotes_that_never_change_give_the_defaults():
    found, used = estimate(np.zeros((250, 2, 3)), {}, np.zeros(3, int), PriceModel())
    assert (found.daily_variance, *found.noise_variance, *used) == pytest.approx([0.0009] * 3 + [0, 0])


@pytest.mark.parametrize("seed", range(30))
def test_any_scrap_of_data_gives_usable_parameters(seed):
    rng = np.random.default_rng(seed)
    shape = rng.choice([1, 2, 30, 400]), rng.choice([1, 2, 6]), rng.choice([1, 3, 40])
    reports = rng.normal(0, rng.choice([1e-8, 0.01, 5]), shape)
    reports[rng.random(shape) < rng.choice([0, 0.9, 0.995])] = np.nan
    with np.errstate(invalid="raise", divide="raise"):
        found, _ = estimate(reports, {}, rng.integers(3, size=shape[2]), PriceModel())
    variances = np.hstack(astuple(found)[:5])
    assert ((variances > 0) & (variances < 5)).all()
    assert all(((share >= 0) & (share < 1)).all() for share in astuple(found)[5:])
