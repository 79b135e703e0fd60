import numpy as np
import pytest
from written_runs import enter, open_record

import islands
from islands.analysis.noise import Estimates
from islands.analysis.roughness import RoughRegression
from localsearch.parts.regression.kernel import Kernel


def given(X, values, objectives=1, **stated):
    problem = islands.Problem(None, [(0, 1)] * X.shape[1], objectives, noisy=True, **stated)
    return islands.Optimizer(problem, initial=(X, values)).result


def misses(exact, sizes, seed):
    """In stated errors, for 200 designs on a line of which 25 have four draws."""
    rng = np.random.default_rng(seed)
    x = rng.random(200) ** 2
    x = np.r_[np.tile(np.sort(x)[::8], 3), x]
    record = open_record(1, [(0, 1)], noisy=True)
    enter(record, (exact(x) + rng.normal(0, sizes(x)))[:, None], x[:, None])
    estimates = Estimates(record.history, len(x))
    return np.abs(estimates.values[75:, 0] - exact(x[75:])) / estimates.errors[75:, 0]


@pytest.mark.parametrize(
    ("exact", "sizes"),
    [
        (lambda x: 1 - np.sqrt(x), lambda x: np.full(len(x), 0.01)),
        (lambda x: x + (x > 0.3) / 8, lambda x: np.full(len(x), 0.01)),
        (lambda x: np.exp(4 * x), lambda x: 0.05 * np.exp(4 * x)),
        (lambda x: np.sin(6 * x), lambda x: 0.1 * 0.03**x),
    ],
    ids=["a steep end", "a step", "noise in percent", "noise that follows a variable"],
)
def test_stated_errors_are_neither_too_small_nor_inflated(exact, sizes):
    # The misses of one history go together, so it takes many to show their shares.
    scores = np.concatenate([misses(exact, sizes, seed) for seed in range(12)])
    # Of a normal distribution, 68% lie within one error, 95% within two and 99.7% within three.
    assert (scores < 1).mean() < 0.9 < (scores < 2).mean()
    assert (scores < 3).mean() > 0.99 and scores.max() < 5


def test_a_further_design_is_estimated_as_if_it_had_been_known():
    rng = np.random.default_rng(0)
    X, noise = np.linspace(0, 1, 80)[:, None] ** 1.5, np.full(80, 1e-4)
    y = rng.normal(0, 0.01, 80) + 0.08 * (X[:, 0] < 0.005)
    kernel = Kernel(np.ones(1), np.full(1, 1e-4), np.zeros(3), 1e-8, np.empty((2, 0)), 1.0)
    known = np.array(RoughRegression(kernel, X, y, noise).denoised())[:, 0]
    further = RoughRegression(kernel, X[1:], y[1:], noise[1:]).denoised_new(X[:1], y[:1], noise[:1])
    assert np.ravel(further) == pytest.approx(known, rel=0.05)
    assert known[0] == pytest.approx(0.08, abs=0.02)


@pytest.mark.parametrize("repeated", [0, 15], ids=["no repeats", "poor designs repeated"])
def test_the_best_of_a_long_table_is_returned(repeated):
    rng = np.random.default_rng(0)
    X = rng.random((1200, 5))
    X[500] = 0.4
    X = np.r_[X, np.tile(X[:repeated], (3, 1))]
    values = np.abs(X - 0.4).sum(axis=1, keepdims=True) + rng.normal(0, 0.001, (len(X), 1))
    assert given(X, values).ids.tolist() == [500]


def test_each_slice_of_a_long_history_has_its_feasible_front():
    rng = np.random.default_rng(0)
    record = open_record(
        {"cost": "min", "gain": "max"},
        [(0, 1)] * 2,
        inequalities=1,
        parameter=islands.Parameter("load", [0.0, 1.0]),
        noisy=True,
    )
    X = np.c_[rng.random((1500, 2)), rng.integers(2, size=1500)]
    X[:, 1] = np.where(X[:, 1] < 0.5, 0.1 * X[:, 1], X[:, 1])  # infeasible and good, or else poor
    best = np.arange(300, 306)
    X[best] = [[x, 0.15, load] for load in (0, 1) for x in (0, 0.5, 1)]
    X = np.r_[X, np.tile(X[:10], (2, 1))]
    x, y, load = X.T
    values = np.c_[x + y + 5 * load, x - y, 0.1 - y] + rng.normal(0, 0.002, (len(X), 3))
    enter(record, values, X)
    result = islands.Result(record)
    assert set(best) <= set(result.ids) and result.X[:, 1].min() > 0.1


def test_the_luckiest_draws_of_a_long_history_do_not_flatter_the_estimates():
    gaps, errors = np.empty((2, 4))
    for seed in range(4):
        rng = np.random.default_rng(seed)
        X = rng.random((3000, 2))
        X = np.r_[X, np.tile(X[:30], (3, 1))]
        result = given(X, X[:, :1] / 10 + rng.normal(0, 0.1, (len(X), 1)))
        gaps[seed], errors[seed] = result.F[0, 0] - result.X[0, 0] / 10, result.errors[0, 0]
    # The best draws are about 0.3 too good.
    assert abs(gaps.mean()) < 0.04 and (np.abs(gaps) < 3 * errors).all()


def test_repeats_in_the_very_last_rows_are_enough_for_a_model():
    rng = np.random.default_rng(0)
    X = rng.random((100, 1))
    X = np.r_[X, X[:12]]
    record = open_record(1, [(0, 1)], noisy=True)
    enter(record, X + rng.normal(0, 0.1, X.shape), X)
    assert np.std(Estimates(record.history, 112).values - X) < 0.05


def test_the_order_of_given_rows_changes_no_estimate():
    rng = np.random.default_rng(0)
    X = rng.random((600, 2))
    X = np.r_[X, X[:40]]
    values = np.c_[X[:, 0], 1 - X[:, 0] + X[:, 1]] + rng.normal(0, 0.02, (640, 2))
    order = rng.permutation(640)
    first, second = given(X, values, 2), given(X[order], values[order], 2)
    assert first.X.tolist() == second.X.tolist() and np.median(first.errors) < 0.01
    assert np.c_[first.F, first.errors] == pytest.approx(np.c_[second.F, second.errors], abs=1e-5)


def test_a_long_stay_on_a_constraints_boundary_does_not_hide_its_slope():
    rng = np.random.default_rng(0)
    X = rng.random((800, 6))
    X[30:, 1:] = rng.normal(0.2, 0.005, (770, 5))
    X[-1, 1] = 0.05
    X[500:560] = X[440:500]
    record = open_record(1, [(0, 1)] * 6, inequalities=1, noisy=True)
    values = np.c_[X[:, 0], 0.2 - X[:, 1]] + rng.normal(0, 0.05, (800, 2))
    values[-1, 1] = 0.0  # a lucky draw
    enter(record, values, X)
    # It is truly 0.15. The designs on the boundary alone would give 0, which is feasible.
    assert 0.04 < Estimates(record.history, 800).values[-1, 1] < 0.2
