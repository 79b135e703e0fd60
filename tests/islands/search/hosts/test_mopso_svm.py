import moocore
import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import bowls, context_for, points_at, run_inline, two_bowls

import islands
from islands.search.hosts.mopso_svm import host as mopso_svm
from islands.search.hosts.mopso_svm import regression
from islands.search.hosts.mopso_svm.swarm import LEADER_RULES, accelerate, choose_leaders
from islands.search.hosts.parts.variation import latin_hypercube

LINE = np.array([[0.0], [1.0]])


def test_the_start_uses_each_cell_of_each_variable_once():
    centres = (np.floor(latin_hypercube(np.random.default_rng(0), 4, 3) * 4) + 0.5) / 4
    assert (np.sort(centres, axis=0).T == [0.125, 0.375, 0.625, 0.875]).all()


def test_the_worked_flight():
    velocity = accelerate(0.5, 0.2, 0.4, 0.1, (0.5, 0.25))
    assert (velocity, 0.5 + velocity) == pytest.approx((-0.125, 0.375))


def test_the_worked_models():
    x = np.array([[0.25], [0.5], [3.0]])
    kernel = np.exp(-((x - LINE.T) ** 2))
    svm, rbf = regression.fit_svm(LINE, LINE, tube=0.1)(x), regression.fit_rbf(LINE, LINE)(x)
    assert_allclose([svm[0, 0], rbf[0, 0]], [0.266101, 0.259282], atol=1e-6)
    assert_allclose(svm[:, 0], kernel @ [-0.632791, 0.632791] + 0.5, atol=1e-6)
    assert_allclose(rbf[:, 0], kernel @ [-0.425459, 1.156518], atol=1e-6)


@pytest.mark.parametrize(
    ("rule", "followed"),
    [("dominator", {1, 2}), ("random", {0, 1, 2, 3}), ("closest", {1}), ("farthest", {3})],
)
def test_each_rule_picks_its_leaders(rule, followed):
    leaders = np.array([(0, 5, 0), (2, 3, 0), (3, 1, 0), (9, 0, 0)], float)
    particles, draws = np.tile([3.0, 3.5, 0.0], (20, 1)), np.arange(20) / 20
    assert set(choose_leaders(particles, leaders, LEADER_RULES.index(rule), draws)) == followed


@pytest.mark.parametrize("model", regression.MODELS)
def test_each_model_leads_the_swarm_to_the_front(model):
    island = islands.Island("mopso-svm", model=model, population=40, generations=30)
    swarm, plain = (run_inline(bowls(6), 160, [name]).F for name in (island, "nsga2"))
    t = np.linspace(0, 0.5, 200)
    front = 6 * np.column_stack([t**2, (0.5 - t) ** 2])
    assert moocore.igd(swarm, front) < 0.85 * moocore.igd(plain, front)


@pytest.mark.parametrize("count", [1, 20])
def test_it_learns_where_the_constraints_are_met(count):
    def function(x):
        return *two_bowls(x), *(0.8 - x[0] - np.arange(count))

    history = run_inline(bowls(3, function, inequalities=count), 100, ["mopso-svm"]).history
    assert np.median(history.X[50:, 0]) == pytest.approx(0.8, abs=0.05)


def test_a_model_learns_from_at_most_600_points(monkeypatch):
    sizes = []

    def fit(X, Y, seed):
        sizes.append(len(X))
        return regression.fit_rbf(X, Y)

    monkeypatch.setitem(regression.MODELS, "rbf", fit)
    context = context_for(2, 2)
    X = context.rng.random((3000, 2))
    context.memory.add(points := points_at(X, X))
    host = mopso_svm.MopsoSvm(context, model="rbf", generations=1)
    host.adopt(points)
    host.draw(5)
    assert sizes == [600]


def test_without_scikit_learn_it_says_so_before_any_evaluation(monkeypatch):
    monkeypatch.setattr(mopso_svm, "find_spec", lambda name: None)
    calls = []
    problem = bowls(function=lambda x: calls.append(x) or two_bowls(x))
    with pytest.raises(ValueError, match="needs scikit-learn.*extra"):
        run_inline(problem, 30, ["mopso-svm"])
    assert not calls
    assert run_inline(problem, 30, [islands.Island("mopso-svm", model="rbf")]).evaluations == 30


@pytest.mark.parametrize("option", ["model", "leader"])
def test_an_unknown_choice_lists_the_known_ones(option):
    with pytest.raises(ValueError, match=f"{option} must be one of .*, not 'best'"):
        run_inline(bowls(), 30, [islands.Island("mopso-svm", **{option: "best"})])
