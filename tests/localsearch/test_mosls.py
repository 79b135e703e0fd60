"""MOSLS and SPM, on worked examples of Alvarado 2017, §5.1."""

from types import SimpleNamespace

import numpy as np
import pytest

from localsearch import Evaluator, Points
from localsearch.mosls import mosls, tangent_basis
from localsearch.spm import spm

pytestmark = pytest.mark.filterwarnings("error")


def case(constraint, x, *neighbours, **bounds):
    evaluate = Evaluator(lambda x: (x @ x, (x - 1) @ (x - 1), constraint(x)), 2, 1, **bounds)
    return evaluate(x), Points.of([evaluate(y) for y in (x, *neighbours)]), evaluate


def draws(*values):
    """Stands in for a generator."""
    given = iter(values)
    return SimpleNamespace(random=lambda *_: np.array(next(given)))


def test_steps_follow_a_linear_constraint_that_is_given():
    start, neighbours, evaluate = case(lambda x: x[0] / 3 - x[1] + 0.1, (0.6, 0.3))
    mosls(start, neighbours, evaluate, 1, coefficients=np.array([[1 / 3, -1]]), seed=1)
    _, trial = evaluate.evaluated
    step = trial.x - start.x
    assert np.abs(step) / np.linalg.norm(step) == pytest.approx([0.948683, 0.316228], abs=1e-6)
    assert np.linalg.norm(step) <= 0.25 and trial.g == pytest.approx([0])


def test_neighbours_give_the_tangent_of_a_curved_constraint():
    start, neighbours, evaluate = case(lambda x: x[1] + 1 - x[0] ** 2, (1, 0), (1.1, 0), (1.1, 0.1))
    (tangent,) = tangent_basis(start, neighbours, np.zeros(2, bool)).T
    tangent *= np.sign(tangent[0])
    assert tangent == pytest.approx([0.429934, 0.902861], abs=1e-6)
    misses = [evaluate(start.x + t * tangent).g[0] for t in (0.1, -0.1)]
    assert misses == pytest.approx([0.002451, -0.006148], abs=1e-6)


def test_a_dominated_step_is_reversed():
    for seed in range(10):
        start, neighbours, evaluate = case(lambda x: -1, [5.0])
        assert mosls(start, neighbours, evaluate, 2, seed=seed).dominates(start)
        assert evaluate.calls <= 3


def test_variables_on_a_bound_stay_there():
    start, neighbours, evaluate = case(lambda x: -1, (0, 0.5, 1), lower=0.0, upper=1.0)
    mosls(start, neighbours, evaluate, 6, seed=1)
    assert evaluate.calls > 3 and all(p.x[0] == 0 and p.x[2] == 1 for p in evaluate.evaluated)


def test_few_neighbours_give_a_tangent_among_many_pinned_variables():
    rng, pinned = np.random.default_rng(1), np.arange(30) >= 2
    x = np.where(pinned, 0, 0.5)
    around = x + rng.random((20, 30)) * np.where(pinned, 1e-3, 0.05)
    start, neighbours, _ = case(lambda x: 1 - x[0] - x[1], x, *around)
    (tangent,) = tangent_basis(start, neighbours, pinned).T
    assert np.abs(tangent) == pytest.approx(np.where(pinned, 0, 0.5**0.5))


def test_there_is_no_step_without_more_neighbours_than_active_constraints():
    start, neighbours, evaluate = case(lambda x: 1 - x.sum(), (0.5, 0.5), (0.6, 0.5))
    assert mosls(start, neighbours, evaluate, 5, seed=1) is start and evaluate.calls == 2


def test_spm_matches_the_worked_example():
    basis = np.array([(0.5**0.5, -(0.5**0.5), 0), (0, 0, 1)]).T
    mutant = spm(np.array([0.3, 0.7, 0.2]), basis, draws([0.2, 0.8], 0.5))
    assert mutant == pytest.approx([0.307071, 0.692929, 0.19], abs=1e-6)


def test_spm_gives_up_without_a_tangent_or_room():
    assert spm(np.full(2, 0.5), np.empty((2, 0)), np.random.default_rng(0)) is None
    assert spm(np.ones(2), np.eye(2), draws([0.2, 0.8])) is None
