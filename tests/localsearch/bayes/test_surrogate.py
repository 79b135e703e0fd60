import numpy as np
import pytest

from localsearch.bayes.acquisition import Acquisition
from localsearch.bayes.search import most_promising
from localsearch.bayes.surrogate import GlobalSurrogate
from localsearch.model.goal import Goal
from localsearch.parts.regression.learning import learned
from localsearch.parts.regression.output_warping import OutputWarping

RNG = np.random.default_rng(0)
X, NEW = RNG.random((30, 3)), RNG.uniform(0.1, 0.9, (200, 3))


def fitted(y, pending=NEW[:0]):
    return GlobalSurrogate(X, y, learned(X, y, None, 80), pending)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_bend_keeps_the_order_and_can_be_undone(sign):
    warp, y = OutputWarping.of(sign * np.array([1.0, 2, 3, 100]), 50), np.linspace(-300, 300, 61)
    assert (np.diff(warp(y)) > 0).all() and warp.inverse(warp(y)) == pytest.approx(y)


@pytest.mark.parametrize(
    ("function", "error"),
    [
        (lambda X: 1 + ((X - 0.3) ** 2).sum(axis=1) + X[:, 0] * X[:, 1], 0.002),
        (lambda X: 1 / ((0.1 + X[:, 0]) * (0.1 + X[:, 1]) ** 3), 0.03),  # a beam's sag
    ],
)
def test_thirty_points_give_a_polynomial_or_a_power_law(function, error):
    model = fitted(function(X))
    assert np.median(np.abs(model.warp.inverse(model(NEW)[0]) / function(NEW) - 1)) < error


def test_a_pending_point_removes_doubt_and_moves_no_forecast():
    y = np.sin(9 * X).sum(axis=1)
    (mean, doubt), (later_mean, later_doubt) = fitted(y)(NEW), fitted(y, NEW[:1])(NEW)
    assert later_mean == pytest.approx(mean, abs=1e-6) and later_doubt[0] < doubt[0] / 3


class Known:
    """A prediction of a given normal distribution, whose mean is the point's coordinate."""

    warp = OutputWarping(1e3, 1.0)  # all values lie where it is straight

    def __call__(self, X):
        return self.warp(X[:, 0]), np.ones(len(X))


def test_the_promise_is_the_closed_forms_improvement_times_its_chance():
    goal = Goal(np.zeros((1, 1)), np.zeros(1), np.ones(1), 9.0)
    acquisition = Acquisition([Known()], [Known()], goal, np.random.default_rng(0))
    # φ(z) + z Φ(z), times Φ(z), at z = 0 and 1.
    expected = [0.39894 * 0.5, 1.08332 * 0.84134]
    assert np.exp(acquisition(np.array([[0.0], [-1.0]]))) == pytest.approx(expected, rel=0.02)


def test_the_search_finds_a_peak_on_a_face_of_the_box():
    peak = np.array([0.3, 1, 0.8, 0, 0.55])
    found = most_promising(
        lambda X, floor=None: -((X - peak) ** 2).sum(axis=1),
        np.full((1, 5), 0.5),
        lambda X: X,
        np.random.default_rng(0),
    )
    assert found[0] == pytest.approx(peak, abs=0.01)
