"""The 5/40 rule: on paper, and against a search of every choice with other solvers."""

from itertools import combinations

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog, nnls

from vc_index_pipeline.methodology.weights import concentration_5_40
from vc_index_pipeline_tests.methodology.weights.problems import FIVE_FORTY, group, solve


def test_five_forty_among_equals():
    # Eight at 7%. With k of them large the rest go to 5%, and the small share what is left of 100%:
    # k = 5: 7.5% each at most, distance 0.0229; k = 6: 6.67% each, 0.0206; k = 7: 5.71% each, 0.0497.
    found = solve([7] * 8 + [2] * 22, **FIVE_FORTY)
    assert found.weights == approx([0.4 / 6] * 6 + [0.05] * 2 + [0.5 / 22] * 22, abs=1e-15)
    assert found.optimal


def test_a_search_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(concentration_5_40, "MAX_SOLVES", 1)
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
