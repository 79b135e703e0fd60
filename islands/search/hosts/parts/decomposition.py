"""A population seen as PBI subproblems: what the methods of Zapotecas 2013 share.

The thesis never scales objectives. Users' objectives have unlike units, so they are scaled by the
population's range unless `normalise` is off.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from islands.search.hosts.parts.weights import assign, closest_weights, score_table
from localsearch.parts.evaluator import fingerprints
from localsearch.parts.points import Array, Points

PENALTY = 5.0  # θ
KNEE_PENALTY = 10.0
NEIGHBOURHOOD = 20  # T, for a host that has no neighbourhoods


@dataclass(frozen=True, eq=False)
class Pbi:
    """Eq. 3.9 as the goal of a simplex search."""

    weight: Array
    penalty: float
    scale: Array

    def __call__(self, Y: Array) -> Array:
        return score_table(Y / self.scale, self.weight[None], self.penalty)[0]


@dataclass(frozen=True, eq=False)
class Decomposition:
    """Row i of `members` serves `weights[i]`."""

    weights: Array
    members: Points
    ideal: Array
    scale: Array
    neighbourhood: int = NEIGHBOURHOOD

    @classmethod
    def assigned(cls, weights: Array, pool: Points, front: Points, normalise: bool) -> Self:
        """Hand out the pool to the weights (Alg. 13). `front` holds the best points so far."""
        pool = distinct(pool)
        ideal, scale = ideal_and_scale(pool, front, normalise)
        scores = score_table((pool.F - ideal) / scale, weights, PENALTY)
        return cls(weights, pool.take(assign(scores, pool.violation)), ideal, scale)

    def goal(self, weight: Array, penalty: float = PENALTY) -> Pbi:
        return Pbi(weight, penalty, self.scale)

    def around(self, slot: int, count: int) -> Points:
        """The members of the `count` other weights that are closest to this slot's."""
        slots = closest_weights(self.weights, self.weights[slot], count + 1)
        return self.members.take(slots[slots != slot][:count])


def ideal_and_scale(population: Points, front: Points, normalise: bool) -> tuple[Array, Array]:
    """The least of each objective, and the population's reach from there. Feasible points rule."""
    known = population.join(front)
    ideal = _preferred(known).min(axis=0)
    span = _preferred(population).max(axis=0) - ideal
    return ideal, np.where(normalise & (span > 1e-12 * np.abs(ideal)), span, 1.0)


def _preferred(points: Points) -> Array:
    return points.F[points.feasible] if points.feasible.any() else points.F


def ranked(points: Points, values: Array) -> Array:
    """Rows by violation, and then by value."""
    return np.lexsort((values, points.violation))


def distinct(points: Points) -> Points:
    _, rows = np.unique(fingerprints(points.X), return_index=True)
    return points.take(np.sort(rows))
