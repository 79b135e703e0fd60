import numpy as np
import pytest

from islands.search.archive.front import EARLY
from islands.search.methods import HOSTS, REFINERS, Prior
from islands.search.shares import Shares
from tests.support import points_at

ONE_SLICE = np.zeros(1, int)


class Descent:
    """Shares on a front of one point, which each result moves down by some amount."""

    def __init__(self, priors, **facts):
        self.shares = Shares(priors, True, points_at(np.empty((0, 2))), 0, **facts)
        self.level = 0.0
        start = np.linspace([0, 0], [10, 10], EARLY)  # which fixes the scale of gains
        self.shares.credit(None, points_at(start), np.zeros(EARLY, int))

    def result(self, operator, fall):
        self.level -= fall
        self.shares.credit(operator, points_at([(self.level, self.level)]), ONE_SLICE)


def test_one_lucky_result_does_not_take_the_budget_but_many_do():
    run = Descent([Prior(), REFINERS["bayes"].prior])
    for fall in [0.01, 0] * 7:
        run.result(1, fall)
    run.result(0, 10)
    assert run.shares.weights[0] < 0.5
    for _ in range(20):
        run.result(0, 0.1)
        run.result(1, 0)
    assert run.shares.weights[0] > 0.8


def test_the_prior_outlasts_a_start_of_many_workers():
    run = Descent([Prior(), REFINERS["model"].prior], workers=500)
    run.shares.credit(None, points_at(np.ones((500, 2))), np.zeros(500, int))
    run.result(0, 0)
    assert run.shares.weights[1] > 0.7


def shares_with_explorers(fall):
    """Of a host, `rivals` and `restart`, turn by turn, while all three gain alike."""
    priors = [Prior(), REFINERS["rivals"].prior, REFINERS["restart"].prior]
    run, weights = Descent(priors, variables=10), []
    for turn in range(300):
        run.result(turn % 3, fall)
        weights.append(run.shares.weights)
    return np.transpose(weights)


def test_explorers_wait_their_time_and_then_take_up_to_half_of_a_stalled_run():
    host, rivals, restart = shares_with_explorers(fall=0)
    assert restart[0] > rivals[0] == pytest.approx(host[0])
    assert min(rivals[-1], restart[-1]) > 1 / 3
    assert host.min() >= 1 / 6 - 1e-9  # its third of the other half


def test_restarts_get_no_more_than_a_host_while_the_front_grows():
    host, _, restart = shares_with_explorers(fall=0.1)
    assert restart[-1] == pytest.approx(host[-1], rel=0.1)


def test_differential_evolution_gets_a_long_run_that_has_stalled():
    run, weights = Descent([HOSTS["adaptive-de"].prior, *[Prior()] * 9], variables=3), []
    for turn in range(800):
        run.result(turn % 10, 0)
        weights.append(run.shares.weights[0])
    assert weights[100] < 0.11 and weights[-1] > 0.3
