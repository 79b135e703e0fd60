import numpy as np
import pytest
from scipy.optimize import approx_fprime

from localsearch.parts.linear_algebra import factorised
from localsearch.parts.regression.learning import learned_plainly, misfit
from localsearch.parts.regression.posterior import Regression


@pytest.mark.parametrize("count", [11, 17], ids=["plain", "with singles"])
@pytest.mark.parametrize("noise", [None, np.linspace(0, 0.1, 30)], ids=["warped", "known noise"])
def test_the_likelihoods_gradient_is_that_of_finite_differences(count, noise):
    rng = np.random.default_rng(1)
    X, settings = rng.random((30, 3)), rng.normal(-1, 0.5, count)
    given = X, np.sin(3 * X).mean(axis=1) ** 2, noise, np.ones((4, count))
    expected = approx_fprime(settings, lambda at: misfit(at, *given)[0], 1e-6)
    assert misfit(settings, *given)[1] == pytest.approx(expected, rel=1e-3, abs=1e-3)


def test_what_is_left_out_is_what_a_regression_without_it_predicts():
    rng = np.random.default_rng(0)
    X, noise = rng.random((25, 2)), rng.uniform(0.001, 0.02, 25)
    y = rng.normal(np.sin(5 * X[:, 0]) + X[:, 1], np.sqrt(noise))
    kernel = learned_plainly(X, y, noise)
    without = Regression(kernel, X[1:], y[1:], noise[1:]).predict(X[:1])
    assert Regression(kernel, X, y, noise).left_out()[0] == pytest.approx(without[0], abs=0.005)


def test_covariances_that_rounding_has_spoilt_still_have_a_factor():
    K = np.ones((3, 3)) - 1e-9 * np.eye(3)
    factor = factorised(K.copy(), 0.0)
    assert factor @ factor.T == pytest.approx(K, abs=1e-5)
