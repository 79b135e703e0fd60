"""What tests in several folders share."""

import numpy as np

import islands
from islands.search.context import Context, Description
from islands.search.portfolio import DEFAULT
from islands.tables.initial import read_initial
from localsearch import Evaluator, Points

THESIS_ISLANDS = ["nsga2+spm", "moead+gsa", "sms-emoa+hnm", "demors"]


def run_inline(problem, budget, algorithms=DEFAULT, **options):
    """A seeded inline run that must not have swallowed an error of our own.

    It has the four usual islands at any budget, as those for small budgets think for much longer.
    """
    options = {"seed": 1, "workers": 4, "progress": False} | options
    result = islands.optimize(problem, budget, algorithms=algorithms, backend="inline", **options)
    assert not [note for note in result.notes if "Traceback" in note]
    return result


def context_for(variables, objectives, seed=0, **facts):
    """The context of an island on real variables."""
    description = Description(
        np.zeros(variables, int), np.zeros(variables, bool), objectives, **facts
    )
    return Context(description, np.random.default_rng(seed))


def evaluated(function, X, objectives, inequalities=0):
    """`Points` for the rows of X, without counting them against any allowance."""
    evaluate = Evaluator(function, objectives, inequalities)
    return Points.of([evaluate(x) for x in X])


def point_of(search):
    """The one point that a search evaluates."""
    evaluate = Evaluator(lambda x: [0.0], 1)
    search.method(search.start, search.neighbours, evaluate, search.allowance, **search.options)
    (point,) = evaluate.evaluated
    return point.x


def points_at(F, X=None):
    """Unconstrained `Points` with these objectives."""
    F = np.array(F, float)
    X = np.zeros((len(F), 1)) if X is None else np.array(X, float)
    return Points.from_values(X, F, F.shape[1])


def two_bowls(x):
    return np.sum((x - 0.25) ** 2), np.sum((x - 0.75) ** 2)


def bowls(variables=3, function=two_bowls, **options):
    return islands.Problem(function, [(0, 1)] * variables, 2, **options)


def initial_of(initial, problem):
    """The designs in stored form, and their values."""
    entry = read_initial(initial, problem).entry
    return entry.X, entry.values
