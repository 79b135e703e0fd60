import numpy as np

import islands
from islands.search.balances import Balances
from localsearch import Points
from tests.support import run_inline

ALL_REAL = np.ones(3, bool)


def results(*equalities, count=20):
    X = np.random.default_rng(0).random((count, 3))
    return Points.from_values(X, np.column_stack([X[:, 0], *(h(X) for h in equalities)]), 1)


def total(X):
    return 1e6 * (X.sum(axis=1) - 1)


def test_a_curved_equality_is_not_taken_for_a_balance():
    known = results(lambda X: total(X) + 0.01 * X[:, 0] ** 2, total)
    assert Balances.among(known, ALL_REAL, 1e-4).columns.tolist() == [1]


def test_points_that_any_plane_would_fit_prove_nothing():
    assert Balances.among(results(total, count=5), ALL_REAL, 1e-4) is None


def test_only_real_variables_move_onto_a_balance():
    balances = Balances.among(results(total), np.array([True, True, False]), 1e-4)
    X, is_allowed = balances.settle(np.array([[0.9, 0.1, 0.5]]))
    assert is_allowed.all() and np.allclose(X, [[0.5, 0, 0.5]], atol=1e-10)


def test_balances_of_millions_are_met_to_the_default_tolerance_all_along_the_front():
    def plant(x):
        ore, metal, slag, sold = x
        return -metal, ore, ore - metal - slag, 0.3 * ore - metal, sold - 0.5 * slag

    result = run_inline(islands.Problem(plant, [(0, 3e6)] * 4, 2, equalities=3), 250)
    ore = np.r_[0, np.sort(result.X[:, 0]), 3e6]
    assert np.diff(ore).max() < 3e5
