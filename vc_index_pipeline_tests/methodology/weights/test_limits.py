"""Weights within limits: on paper, and against a search of every choice with other solvers."""

from itertools import combinations

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import OptimizeResult, linprog, nnls

from vc_index_pipeline.methodology.rules.weighting import Weighting
from vc_index_pipeline.methodology.weights import concentration, weighting
from vc_index_pipeline.methodology.weights.concentration import Optimum
from vc_index_pipeline.methodology.weights.limits import Portfolio
from vc_index_pipeline.methodology.weights.weighting import InfeasibleReview, weigh_within_limits

FIVE_FORTY = {"cap": 0.075, "concentration": {}}
UNIT_BANDS = {"days": 1, "participation": 1, "fund_size": 1}  # a band is its ADTV


def solve(sizes, current=None, bands=None, stages=None, **rules):
    sizes = np.array(sizes, dtype=float)
    portfolio = Portfolio(
        [f"S{at:02}" for at in range(len(sizes))],
        sizes / sizes.sum(),
        {"stage": np.array(list(stages), dtype=object)} if stages is not None else {},
        None if current is None else np.array(current),
        None if bands is None else np.array(bands),
    )
    liquidity = {} if bands is None else {"liquidity": UNIT_BANDS}
    return weigh_within_limits(portfolio, Weighting.model_validate(rules | liquidity))


def group(values, **bounds):
    return {"by": "stage", "values": list(values), **bounds}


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


def test_five_forty_among_equals():
    # Eight at 7%. With k of them large the rest go to 5%, and the small share what is left of 100%:
    # k = 5: 7.5% each at most, distance 0.0229; k = 6: 6.67% each, 0.0206; k = 7: 5.71% each, 0.0497.
    found = solve([7] * 8 + [2] * 22, **FIVE_FORTY)
    assert found.weights == approx([0.4 / 6] * 6 + [0.05] * 2 + [0.5 / 22] * 22, abs=1e-15)
    assert found.optimal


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
    monkeypatch.setattr(weighting, "optimise", lambda limits: Optimum(np.array(wrong), True))
    rules = {"cap": 0.4, "concentration": {"above": 0.25, "max": 0.5}, "groups": {"a": group("a", max=0.55)}}
    with pytest.raises(InfeasibleReview, match=f"failed their check: {named}"):
        solve([1] * 4, [0.25] * 4, [1, 1, 1, 0.1], "aabb", **rules)


def test_a_solver_error_is_not_taken_for_a_conflict(monkeypatch):
    error = OptimizeResult(status=4, success=False, x=None, message="(Solve error)")
    monkeypatch.setattr("scipy.optimize.milp", lambda *arguments, **options: error)
    with pytest.raises(InfeasibleReview, match="could not tell whether its limits can hold"):
        solve([1, 1], stages="aa", groups={"a": group("a", max=0.5)})


def test_a_search_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(concentration, "MAX_SOLVES", 1)
    found = solve([7] * 8 + [2] * 22, **FIVE_FORTY)
    assert not found.optimal
    assert found.weights[found.weights > 0.05].sum() <= 0.4 + 1e-12


def choices(may_be_large, count, above, total, limited):
    """Every choice of large members: their ceilings, and the rows of rows @ weights <= ends."""
    for size in range(min(len(may_be_large), int(total / above)) + 1):
        for large in combinations(may_be_large, size):
            mask = np.isin(np.arange(count), large)
            rows = np.array([mask, *(members for members, _ in limited)], dtype=float)
            yield np.where(mask, 1, above), rows, np.array([total, *(most for _, most in limited)])


def nearest(base, lower, upper, rows, ends):
    """The least distance, by Lawson and Hanson's reduction to non-negative least squares."""
    count = len(base)
    left = np.vstack([rows, np.eye(count), -np.eye(count), np.ones(count), -np.ones(count)])
    room = np.concatenate([ends, upper, -lower, [1, -1]]) + 1e-13 - left @ base
    system, target = -np.column_stack([left * np.sqrt(base), room]).T, np.eye(count + 1)[-1]
    residual = system @ nnls(system, target, maxiter=10_000)[0] - target
    if residual[-1] > -1e-9:
        return np.inf
    moves = -residual[:-1] / residual[-1]
    return moves @ moves if (left @ (moves * np.sqrt(base)) <= room + 1e-9).all() else np.inf


def least_factor(current, bands, upper, rows, ends):
    count = len(current)
    moves = np.column_stack([np.vstack([np.eye(count), -np.eye(count)]), -np.tile(bands, 2)])
    found = linprog(
        np.eye(count + 1)[-1],
        np.vstack([moves, np.column_stack([rows, np.zeros(len(rows))])]),
        np.concatenate([current, -current, ends]),
        [[1] * count + [0]],
        [1],
        [*((0, most) for most in upper), (1, None)],
    )
    return found.fun if found.success else np.inf


@pytest.mark.parametrize("seed", range(30))
def test_small_cases_against_exhaustive_search(seed):
    rng, count, cap, above, total = np.random.default_rng(seed), 8, 0.25, 0.12, 0.5
    base = rng.dirichlet(np.full(count, rng.choice([1, 4])))
    stages = rng.permutation(list("aaabbbcc"))
    current = np.minimum(rng.dirichlet(np.full(count, 6)), cap)
    bands = rng.uniform(0.01, 0.1, count) * rng.choice([0.4, 1.5, 100])
    limited = [(stages == "a", 0.35), (stages != "b", 0.7)]
    every = [
        (np.minimum(most, cap), *rest) for most, *rest in choices(range(count), count, above, total, limited)
    ]
    found = solve(
        base,
        current,
        bands,
        stages,
        cap=cap,
        concentration={"above": above, "max": total},
        groups={"a": group("a", max=0.35), "b": group("b", min=0.3)},
    )

    def least_distance(factor):
        lower, upper = np.maximum(current - factor * bands, 0), current + factor * bands
        return min(nearest(base, lower, np.minimum(upper, most), *rest) for most, *rest in every)

    factor, best = 1, least_distance(1)
    if best == np.inf:
        factor = min(least_factor(current, bands, *choice) for choice in every)
        best = least_distance(factor * (1 + 1e-10))
    assert found.liquidity_factor == approx(factor, rel=1e-9)
    assert found.distance == approx(best, rel=1e-6)
    assert found.optimal


@pytest.mark.parametrize("seed", range(3))
def test_five_forty_itself_against_exhaustive_search(seed):
    """Bands keep all but nine of 22 below 5%, so 502 choices are all there are."""
    rng = np.random.default_rng(seed)
    base = np.append(rng.uniform(6, 10, 9), rng.uniform(1, 3, 13))
    base /= base.sum()
    stages, ceilings = np.array(list("ab" * 11)), np.append(rng.uniform(0.06, 0.09, 9), np.full(13, 0.045))
    found = solve(base, np.zeros(22), ceilings, stages, groups={"a": group("a", max=0.45)}, **FIVE_FORTY)
    every = choices(range(9), 22, 0.05, 0.4, [(stages == "a", 0.45)])
    upper = np.minimum(ceilings, 0.075)
    best = min(nearest(base, np.zeros(22), np.minimum(upper, most), *rest) for most, *rest in every)
    assert found.distance == approx(best, rel=1e-7)
