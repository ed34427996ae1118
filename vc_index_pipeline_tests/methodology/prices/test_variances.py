"""Estimation, on simulated prices whose variances are known."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from vc_index_pipeline.methodology.actions import Action
from vc_index_pipeline.methodology.prices.variances import choose_variances
from vc_index_pipeline.methodology.rules.parameters import Pricing
from vc_index_pipeline_tests.stages.markets import write

TRUE = (0.0001, 0.0003, 0.002)  # the process, caplight and zanbato; none is a default
DEFAULTS = [0.0004, 0.0009, 0.0009]


def log_reports(variances=TRUE, days=250, companies=25, seed=1):
    rng, (process, *noise) = np.random.default_rng(seed), np.sqrt(variances)
    truth = rng.uniform(1, 6, companies) + rng.normal(0, process, (days, 1, companies)).cumsum(axis=0)
    reports = truth + rng.normal(0, np.array(noise)[:, None], (days, 2, companies))
    return np.where(rng.random(reports.shape) < 0.2, np.nan, reports)


@pytest.mark.parametrize("variances", [TRUE, (0.001, 0.002, 0.0005)])
def test_known_variances_are_recovered(variances):
    chosen = choose_variances(log_reports(variances), {}, Pricing())
    assert chosen.values == pytest.approx(variances, rel=0.12)
    assert chosen.sources == ["estimated"] * 3


def test_a_split_does_not_count_as_a_move_whether_or_not_it_is_recorded():
    reports = log_reports()
    reports[100:, :, 0] -= np.log(10)
    reports[100:, :, 1:6] -= np.log(1.5)  # too small to be left out as implausible
    recorded = {100: [(at, Action(date(2024, 5, 24), str(at), "split", ratio=1.5)) for at in range(1, 6)]}
    assert choose_variances(reports, recorded, Pricing()).values == pytest.approx(TRUE, rel=0.12)


def test_a_vendor_without_noise_does_not_silence_the_other():
    _, smooth, noisy = choose_variances(log_reports((0.0004, 0, 0.002)), {}, Pricing()).values
    assert smooth >= 1e-6
    assert noisy / smooth == pytest.approx(25)


def test_prices_that_never_move_give_the_floor():
    assert choose_variances(np.zeros((250, 2, 3)), {}, Pricing()).values == pytest.approx([1e-6] * 3)


def test_a_variance_that_is_set_is_kept_and_the_rest_are_estimated():
    chosen = choose_variances(log_reports(), {}, Pricing(observation_variance={"zanbato": 0.0021}))
    assert chosen.sources == ["estimated", "estimated", "set"]
    assert chosen.values[2] == 0.0021
    assert chosen.values[:2] == pytest.approx(TRUE[:2], rel=0.12)


@pytest.mark.parametrize("size", [{"days": 59}, {"days": 80, "companies": 1}])
def test_too_little_data_gives_the_defaults(size):
    chosen = choose_variances(log_reports(**size), {}, Pricing())
    assert (chosen.values.tolist(), chosen.sources) == (DEFAULTS, ["default"] * 3)


def test_each_year_uses_only_the_reports_before_it(tmp_path):
    calm, wild = log_reports(days=260), log_reports((0.003, 0.003, 0.003), days=40, seed=2)
    days = [*pd.bdate_range("2023-01-02", "2023-12-29"), *pd.bdate_range("2024-01-02", periods=40)]
    rows = [
        f"{days[day].date()},C{company},{('caplight', 'zanbato')[vendor]},{np.exp(value):.6f}"
        for (day, vendor, company), value in np.ndenumerate(np.vstack([calm, wild]))
        if not np.isnan(value)
    ]
    sql = "select process_variance, observation_variance from filter_variances order by date, vendor"
    whole = write(tmp_path / "whole", vendor_prices=rows).update().rows(sql)
    cut = (
        write(tmp_path / "cut", vendor_prices=[row for row in rows if row < "2024-01-03"]).update().rows(sql)
    )
    assert whole == cut
    assert whole[:2] == [(0.0004, 0.0009)] * 2
    assert (*whole[2], whole[3][1]) == pytest.approx(TRUE, rel=0.15)
