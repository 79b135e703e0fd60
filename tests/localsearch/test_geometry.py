import numpy as np
import pytest
from support import evaluated

from localsearch import Evaluator
from localsearch.model.geometry import Geometry
from localsearch.model.goal import Goal
from localsearch.model.input_warping import InputWarping
from localsearch.model.search import propose

WARP = InputWarping(np.array([True, True, False]))


def test_the_warp_magnifies_both_ends_of_real_variables_alone():
    X = np.array([[0, 1, 0.25], [0.25, 0.75, 0.75], [0.5, 0.5, 0.1]])
    assert WARP(X) == pytest.approx(np.array([[0, 1, 0.25], [1 / 3, 2 / 3, 0.75], [0.5, 0.5, 0.1]]))
    assert WARP.inverse(WARP(X)) == pytest.approx(X)
    assert WARP.inverse(WARP(X))[0].tolist() == [0, 1, 0.25]


@pytest.mark.parametrize(
    ("function", "levels", "is_warped"),
    [
        (lambda x: np.sqrt(x).sum(), 0, True),
        (lambda x: np.sqrt(1 - x).sum(), 0, True),
        (lambda x: np.sqrt(x).sum(), 1000, False),
        (lambda x: x.sum(), 0, False),
        (lambda x: ((x - 0.3) ** 2).sum(), 0, False),
    ],
)
def test_it_warps_for_a_function_that_is_steep_at_a_bound(function, levels, is_warped):
    X = np.random.default_rng(0).beta(0.5, 0.5, (50, 3))
    known = evaluated(lambda x: [function(x)], X, 1)
    geometry = Geometry(np.full(3, levels), np.zeros(3, bool))
    for _ in range(12):
        geometry.learn(known[0], known, 2)
    assert (geometry.warp is not None) == is_warped


def aim_at_valley(**options):
    """The valley lies at a hundredth of the first variable's range."""

    def valley(x):
        return [(np.sqrt(x[0]) - 0.1) ** 2 + (np.sqrt(x[1]) - 0.5) ** 2]

    X = np.random.default_rng(0).random((40, 3)) * [0.5, 0.5, 1]
    known = evaluated(valley, X, 1)
    start, box = known[known.F.argmin()], Evaluator(valley, 1, lower=0, upper=1)
    goal = Goal.below(start.f, np.ones(1))
    return propose(start, known, box, 1, goal=goal, radius=1, seed=0, warp=WARP, **options).X[0]


def test_a_warped_search_answers_in_the_boxs_own_coordinates():
    assert aim_at_valley()[:2] == pytest.approx([0.01, 0.25], abs=0.005)


def test_a_warped_search_keeps_to_narrower_bounds_and_to_the_rules():
    assert aim_at_valley(within=(np.array([0.04, 0, 0]), np.ones(3)))[0] == pytest.approx(0.04)

    def onto_a_line(X):
        return np.column_stack([X[:, 0], 0.3 - X[:, 0], X[:, 2]]), X[:, 0] < 0.3

    assert aim_at_valley(settle=onto_a_line)[:2].sum() == pytest.approx(0.3)
