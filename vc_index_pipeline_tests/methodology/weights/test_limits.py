"""Weights within group limits and liquidity bounds, on paper, and limits that conflict."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import OptimizeResult

from vc_index_pipeline.methodology.weights import weighting
from vc_index_pipeline.methodology.weights.concentration_5_40 import Optimum
from vc_index_pipeline.methodology.weights.limits import InfeasibleReview
from vc_index_pipeline_tests.methodology.weights.problems import FIVE_FORTY, group, solve


def test_an_excess_is_spread_pro_rata_inside_and_outside_a_group():
    found = solve([40, 20, 30, 10], stages="aabc", cap=0.4, groups={"a": group("a", max=0.45)})
    assert found.weights == approx([0.3, 0.15, 0.4, 0.15], abs=1e-15)
    assert [tuple(limit) for limit in found.limits] == [
        ("cap", "largest weight", "max", 0.4, 0.4, True),
        ("group", "a", "max", approx(0.45), 0.45, True),
    ]


def test_a_floor_lifts_its_group():
    found = solve([10, 30, 60], stages="aab", groups={"a": group("a", min=0.8), "b": group("b", max=0.5)})
    assert found.weights == approx([0.2, 0.6, 0.2], abs=1e-15)
    assert [limit.binding for limit in found.limits] == [True, False]


def test_the_liquidity_bound_gives_way_to_the_cap():
    found = solve([1, 1, 1, 1], [0.55, 0.15, 0.15, 0.15], [0.01, 0.1, 0.1, 0.1], cap=0.4)
    assert found.weights == approx([0.4, 0.2, 0.2, 0.2], abs=1e-15)
    assert found.liquidity_factor == 1


def test_bands_are_widened_by_the_least_common_factor():
    # The others must take up 15%, and their bands add up to 6%.
    found = solve([1, 1, 1, 1], [0.55, 0.15, 0.15, 0.15], [0.01, 0.01, 0.02, 0.03], cap=0.4)
    assert found.liquidity_factor == approx(2.5, abs=1e-13)
    assert found.weights == approx([0.4, 0.175, 0.2, 0.225], abs=1e-14)


def test_a_conflict_names_its_limits_and_no_others():
    groups = {"a": group("a", max=0.3), "b": group("b", max=0.9), "c": group("c", min=0.1)}
    with pytest.raises(InfeasibleReview) as failure:
        solve([1, 1, 1, 1], stages="aabb", cap=0.3, groups=groups)
    message = str(failure.value)
    assert "weighting.cap (each at most 30%) and weighting.groups.a (stage a: at most 30%) cannot" in message
    assert "the 2 members outside a can carry at most 60%, and must carry 70%" in message
    assert "weighting.groups.c (stage c: at least 10%) cannot hold" in message
    assert "groups.b" not in message


def test_too_few_members_in_all_does_not_hide_too_few_outside_a_group():
    with pytest.raises(InfeasibleReview) as failure:
        solve([1] * 16, stages="a" * 7 + "b" * 9, groups={"a": group("a", max=0.4)}, **FIVE_FORTY)
    assert "at most 40%) and weighting.cap (each at most 7.5%) cannot hold together" in str(failure.value)
    assert "the 9 members outside a can carry at most 57.5%, and must carry 60%" in str(failure.value)


def test_too_few_for_the_cap_may_be_weighted_equally():
    found = solve([1, 2, 3], stages="abb", cap=0.1, if_too_few="equal", groups={"a": group("a", max=0.5)})
    assert found.weights == approx([1 / 3] * 3, abs=1e-15)


@pytest.mark.parametrize(
    ("wrong", "named"),
    [
        ([0.41, 0.2, 0.2, 0.19], "cap"),
        ([0.2, 0.2, 0.3, 0.3], "concentration"),
        ([0.35, 0.24, 0.21, 0.2], "group"),
        ([0.25, 0.25, 0.4, 0.1], "liquidity"),
        ([0.25, 0.25, 0.25, 0.24], "the weights sum to 0.99"),
    ],
)
def test_a_wrong_answer_from_the_solver_is_caught(monkeypatch, wrong, named):
    monkeypatch.setattr(weighting, "best_weights", lambda limits: Optimum(np.array(wrong), True))
    rules = {"cap": 0.4, "concentration": {"above": 0.25, "max": 0.5}, "groups": {"a": group("a", max=0.55)}}
    with pytest.raises(InfeasibleReview, match=f"failed their check: {named}"):
        solve([1] * 4, [0.25] * 4, [1, 1, 1, 0.1], "aabb", **rules)


def test_a_solver_error_is_not_taken_for_a_conflict(monkeypatch):
    error = OptimizeResult(status=4, success=False, x=None, message="(Solve error)")
    monkeypatch.setattr("scipy.optimize.milp", lambda *arguments, **options: error)
    with pytest.raises(InfeasibleReview, match="could not tell whether its limits can hold"):
        solve([1, 1], stages="aa", groups={"a": group("a", max=0.5)})
