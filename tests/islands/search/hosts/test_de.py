from itertools import permutations

import numpy as np
import pytest
from support import context_for, points_at, run_inline

import islands
from islands.search.hosts.de import DifferentialEvolution
from localsearch import Points


@pytest.mark.parametrize(
    ("trial", "target", "wins"),
    [  # f, two inequalities, an equality
        ((1, -1, -1, 0), (1, -5, -5, 0), True),
        ((2, -1, -1, 0), (1, -1, -1, 0), False),
        ((9, -1, -1, 9e-5), (1, 1, -1, 0), True),
        ((0, 1, -1, 0), (1, -1, -1, 0), False),
        ((9, 1, -1, -1), (1, 2, -5, 2), True),
        ((0, 0.1, 0.1, 0), (1, 9, -1, 0), False),
        ((0, 1, -1, -3), (1, 9, -1, 2), False),
        ((np.nan, 0, 0, 0), (1, 9, 9, 9), False),
    ],
)
def test_selection_compares_each_constraint(trial, target, wins):
    host = DifferentialEvolution(context_for(1, 1, inequalities=2, equalities=1), population=1)
    old, new = (Points.from_values([[x]], [row], 1, 2) for x, row in enumerate([target, trial]))
    host.adopt(old)
    host.compete(new, np.array([0]))
    assert host.population.X[0, 0] == wins


def test_a_trial_is_made_of_three_other_members():
    host = DifferentialEvolution(context_for(1, 1), population=4, weight=0.5)
    X = np.array([[0.41], [0.47], [0.53], [0.7]])
    host.adopt(points_at(X, X))
    proposals = host.draw(40)
    for (x,), target in zip(proposals.X, proposals.tags, strict=True):
        others = permutations(np.delete(X, target))
        assert min(abs(a + 0.5 * (b - c) - x) for a, b, c in others) < 1e-12


def test_of_trials_that_arrive_together_for_one_target_the_best_stays():
    host = DifferentialEvolution(context_for(1, 1), population=2)
    host.adopt(points_at([[5], [6]]))
    host.compete(points_at([[3], [1], [2]]), np.array([0, 0, 0]))
    assert host.population.F.tolist() == [[1], [6]]


def test_a_trial_that_trades_off_against_its_target_replaces_the_worst_member():
    host = DifferentialEvolution(context_for(1, 2), population=3)
    host.adopt(points_at([[0, 4], [5, 5], [4, 0]]))
    host.compete(points_at([[1, 4.5], [2, 2]]), np.array([0, 2]))
    assert host.population.F.tolist() == [[0, 4], [2, 2], [4, 0]]


def test_finds_a_constrained_minimum():
    problem = islands.Problem(lambda x: (x @ x, 1 - x.sum()), [(-5, 5)] * 2, 1, inequalities=1)
    assert run_inline(problem, 800, ["de"]).F[0, 0] == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize("option", ["weight", "crossover_rate"])
def test_refuses_a_bad_option(option):
    with pytest.raises(ValueError, match=option):
        DifferentialEvolution(context_for(1, 1), **{option: -1})
