"""Scoring a run by everything that it evaluated, as recorded inside the function."""

import moocore
import numpy as np

REFERENCE = 1.1


def checkpoints(budget):
    return np.unique(np.geomspace(min(20, budget // 10), budget, 60).round().astype(int))


def box_of(rows, objectives):
    """The best and the worst values on the front of the feasible rows."""
    F, G = np.split(rows, [objectives], axis=1)
    front = moocore.filter_dominated(F[(G <= 0).all(axis=1)])
    return front.min(axis=0), front.max(axis=0)


def score(rows, ideal, nadir):
    """The hypervolume of the feasible rows; while that is 0, minus their distance from its box."""
    rows, objectives = np.asarray(rows), len(ideal)
    feasible = rows[(rows[:, objectives:] <= 0).all(axis=1), :objectives]
    Z = (feasible - ideal) / (nadir - ideal)
    distance = np.linalg.norm(np.maximum(Z - REFERENCE, 0), axis=1).min(initial=1e9)
    return -distance if distance else moocore.hypervolume(Z, ref=REFERENCE)


def curve(rows, budget, ideal, nadir):
    rows = np.array(rows)
    return np.array([score(rows[:count], ideal, nadir) for count in checkpoints(budget)])


def saving(ours, theirs, budget):
    """Their evaluations over ours, to reach the final score of the weaker side.

    If that is us, we are charged the whole budget.
    """
    counts, level = checkpoints(budget), min(ours[-1], theirs[-1])
    spent = counts[np.argmax(ours >= level)] if ours[-1] >= theirs[-1] else budget
    return counts[np.argmax(theirs >= level)] / spent


def geometric_mean(values):
    return float(np.exp(np.mean(np.log(values))))
