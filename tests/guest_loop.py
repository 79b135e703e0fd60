"""Driving a library's algorithm by hand, for what a whole run would not show."""

from types import SimpleNamespace

import numpy as np

from islands.search.guests.libraries import adapter_for
from localsearch.parts.points import Points

VARIABLES = 6
BEST = 0.2  # for every variable but the first, which moves along the front


class Answers(Points):
    asked: np.ndarray


def guest_of(algorithm, objectives, seed=0, budget=1000, levels=None, categorical=None, **options):
    search = SimpleNamespace(
        variables=VARIABLES,
        objectives=objectives,
        budget=budget,
        workers=1,
        rng=np.random.default_rng(seed),
        levels=np.array(levels or [0] * VARIABLES),
        categorical=np.array(categorical or [False] * VARIABLES),
    )
    return adapter_for(algorithm)[0](search, algorithm, **options)


def distance(X):
    """Squared, from the optimal designs. It averages 0.87 over the box."""
    return ((X[:, 1:] - BEST) ** 2).sum(axis=1)


def one(X):
    return Answers.from_values(X, distance(X)[:, None], 1)


def two(X):
    return Answers.from_values(X, np.c_[X[:, 0], 1 - X[:, 0]] + distance(X)[:, None], 2)


def troubled(function):
    """A third of the box fails, and most of the rest is infeasible, in steps that make ties."""

    def evaluate(X):
        F = function(X).F
        values = np.c_[F, np.ceil(4 * X[:, 2]) - 1]
        values[X[:, 1] > 2 / 3] = np.nan
        return Answers.from_values(X, values, F.shape[1], 1)

    return evaluate


def optimal(function, count, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(BEST, 0.01, (count, VARIABLES))
    X[:, 0] = rng.random(count)
    return function(X)


def answer(guest, function, asked):
    results = function(asked.copy())
    results.asked = asked
    guest.tell(results)
    return results


def drive(guest, function, evaluations, at_once=5):
    """All its results. Each handful is told backwards."""
    parts = []
    while (left := evaluations - sum(map(len, parts))) > 0:
        asked = guest.ask(min(at_once, left))
        assert 0 < len(asked) <= at_once and ((asked >= 0) & (asked <= 1)).all()
        parts.append(answer(guest, function, asked[::-1].copy()))
    return Points.join(*parts)
