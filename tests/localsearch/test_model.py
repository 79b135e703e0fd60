import numpy as np
import pytest
from scipy.stats import multivariate_normal
from support import evaluated, two_bowls

from localsearch import Evaluator, Points
from localsearch.model.covariance import covariances
from localsearch.model.gaussian_process import FAR_NOISE, FIRST_GUESS, Neighbourhood, Process
from localsearch.model.goal import Goal
from localsearch.model.search import model_search, propose
from localsearch.model.surrogate import Kernels, Sample, Surrogate

REAL = np.zeros(4, bool)


def differences(function, at, step=1e-5):
    moves = step * np.eye(len(at))
    return np.array([(function(at + m) - function(at - m)) / (2 * step) for m in moves])


def sample_of(function, count=60, objectives=2, inequalities=0):
    X = np.random.default_rng(0).random((count, 4))
    X = X[np.argsort(np.linalg.norm(X - 0.5, axis=1))]
    return evaluated(function, X, objectives, inequalities)


def fitted(known):
    sample, kernels = Sample(known[0], known, REAL), Kernels()
    kernels.learn(sample, 60)
    return Surrogate(sample, kernels.settings)


def test_the_smooth_part_is_matern_5_2():
    offsets = np.random.default_rng(0).normal(size=(9, 4)) * 3
    process = Process(np.r_[FIRST_GUESS, np.zeros(8)], Neighbourhood(offsets, REAL), offsets)
    only_smooth = process.covariance._replace(weights=np.array([0, 0, 0, 1.0, 0]))
    r = np.sqrt(((offsets[:, None] - offsets) ** 2) @ only_smooth.smooth)
    K = covariances(only_smooth, offsets, False)  # with a constant added, for the unknown mean
    assert K - K[0, 0] == pytest.approx((1 + r + r**2 / 3) * np.exp(-r) - 1, abs=1e-12)


def test_the_likelihoods_slope_matches_finite_differences():
    rng = np.random.default_rng(0)
    offsets = rng.normal(size=(30, 4))
    where, targets = Neighbourhood(offsets, REAL), np.c_[np.sin(offsets).sum(1), offsets[:, 0] ** 2]
    settings = np.r_[FIRST_GUESS, 0.3 * rng.normal(size=8)]
    settings[FAR_NOISE] = -20  # the slope leaves out how relevances move this part

    def likelihood(settings):
        process = Process(settings, where, targets)
        misfit = np.log((process.alpha * targets).sum(axis=0)).mean()
        return -np.log(process.factor.diagonal()).sum() - 15 * misfit

    slope = Process(settings, where, targets).likelihood_slope()
    assert slope == pytest.approx(differences(likelihood, settings), abs=1e-4)


def test_likelihoods_differ_as_those_of_normal_distributions_do():
    rng = np.random.default_rng(0)
    settings, y = np.r_[FIRST_GUESS, np.zeros(8)], rng.normal(size=20)
    ours, theirs = [], []
    for offsets in rng.normal(size=(2, 20, 4)):
        process = Process(settings, Neighbourhood(offsets, REAL), y[:, None])
        K = np.tril(process.factor) @ np.tril(process.factor).T
        variance = y @ np.linalg.solve(K, y) / len(y)
        ours.append(process.likelihood())
        theirs.append(multivariate_normal.logpdf(y, cov=variance * K) / len(y))
    assert np.diff(ours) == pytest.approx(np.diff(theirs))


def test_the_model_learns_a_rotated_bowl_and_its_derivatives():
    A = np.random.default_rng(1).normal(size=(4, 4))
    known = sample_of(lambda x: (x @ A.T @ A @ x, x[0]))
    model, x, offset = fitted(known), known.X[0], np.full(4, 0.1)
    assert model.predict(offset[None])[0, 0] == pytest.approx(
        (x + offset) @ A.T @ A @ (x + offset), 1e-3
    )
    assert model.hessian(np.array([1.0, 0])) == pytest.approx(2 * A.T @ A, abs=0.02)


def test_the_models_slopes_are_those_of_its_predictions():
    model = fitted(sample_of(lambda x: (np.sin(9 * x).sum(), np.abs(x - 0.4).prod())))
    offset = np.full(4, 0.05)
    expected = differences(lambda at: model.predict(at[None])[0], offset).T
    assert model.jacobian(offset) == pytest.approx(expected, abs=1e-4)


def test_a_step_lands_on_an_equality_and_inside_an_inequality():
    def function(x):
        return *two_bowls(x), 0.55 - x[0], x[1] + x[2] - 1

    known, evaluate = sample_of(function, inequalities=1), Evaluator(function, 2, 1, 0, 1)
    assert model_search(known[0], known, evaluate, seed=0).point.feasible
    assert evaluate.calls == 1


def test_a_search_keeps_away_from_what_another_worker_is_evaluating():
    known = sample_of(two_bowls)
    goal = Goal(np.array([[0.0, 1.0], [1.0, 0.0]]), np.zeros(2), np.ones(2))

    def step(seed, pending=None):
        options = {"goal": goal, "radius": 0.6, "seed": seed, "pending": pending}
        return model_search(known[0], known, Evaluator(two_bowls, 2, 0, 0, 1), **options).point

    # The most hypervolume is at the middle of the front, (1/4, 1/4).
    first = step(0)
    assert first.f == pytest.approx([0.25, 0.25], abs=0.04)
    assert step(1).f == pytest.approx(first.f, abs=0.06)
    assert np.abs(step(1, first.x[None]).f - first.f).max() > 0.15


def test_one_model_spreads_several_points_along_the_front_without_evaluating():
    known, box = sample_of(two_bowls), Evaluator(two_bowls, 2, 0, 0, 1)
    goal = Goal(np.array([[0.0, 1.0], [1.0, 0.0]]), np.zeros(2), np.ones(2))
    choice = propose(known[0], known, box, 3, goal=goal, radius=0.6, seed=0)
    assert (len(choice.X), box.calls) == (3, 0)
    F = np.array([two_bowls(x) for x in choice.X])
    assert np.sqrt(F).sum(axis=1) == pytest.approx(1, abs=0.1)  # the front
    assert np.diff(np.sort(F[:, 0])).min() > 0.04


def test_coinciding_neighbours_do_no_harm():
    known = sample_of(two_bowls)
    doubled = known.join(known.take(slice(10)))
    goal = Goal(known.F[:1], np.zeros(2), np.ones(2))
    step = model_search(known[0], doubled, Evaluator(two_bowls, 2, 0, 0, 1), goal=goal, seed=0)
    assert np.sqrt(step.point.f).sum() == pytest.approx(1, abs=0.05)  # the front
    alike = Points.of([known[0]] * 5)
    assert model_search(known[0], alike, Evaluator(two_bowls, 2), seed=0) is None


def test_a_huge_penalty_is_drawn_in_and_stays_the_worst_value():
    known = sample_of(lambda x: (1e30, 1e30) if x[0] > 0.9 else two_bowls(x))
    targets, is_penalty = Sample(known[0], known, REAL).targets[:, 0], known.F[:, 0] == 1e30
    # Beside 1e30 itself, rounding would make all the others equal.
    assert (np.diff(targets[~is_penalty][known.F[~is_penalty, 0].argsort()]) > 0).all()
    assert targets[is_penalty].min() > targets[~is_penalty].max()
