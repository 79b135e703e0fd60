"""MONSS, a whole front from Nelder-Mead moves alone (Zapotecas 2013, 5.2, Alg. 13 and 14).

This host holds a point for each weight, and the refiner `monss` makes the moves. The method
has no other operator, so a worker that no simplex can use gets a uniformly random point.

Departures: the first points are assigned to the weights like all later ones, not at random, and a
migrant is assigned at once, not at the end of the iteration.

The thesis has no constraints, and here a front that lies on one is found only in part. The likely
cause: a simplex rejects every trial beyond it and so flattens, and nothing spreads it again.
"""

import numpy as np

from islands.problem import accepted
from islands.search.archive.front import Front
from islands.search.context import Context
from islands.search.hosts.parts.base import Children, Host
from islands.search.hosts.parts.clustering import clusters
from islands.search.hosts.parts.decomposition import Decomposition
from islands.search.hosts.parts.weights import spread_weights
from localsearch.parts.points import Array, Points


class Monss(Host):
    """For smooth problems in a few variables, with no more workers than members.

    Args:
        population: The number of weights, each with a point. By default it follows the budget, but
            is at least 2(n + 1) in n variables, and 2 for each worker.
        normalise: Scale the objectives by the population's range. The thesis does not, so turn it
            off if they share a scale.
    """

    couplings = {"monss": "refiners.monss:GroupSearch"}
    own_refiner = "monss"
    assignment: Decomposition  # once it has a population

    def __init__(
        self, context: Context, *, population: int | None = None, normalise: bool = True
    ) -> None:
        super().__init__(context, population=population)
        vertices = context.variables + 1
        if population is None:
            # Moves stay in the span of the population, and each worker needs a simplex.
            wanted = max(self.size, 2 * vertices, 2 * context.workers)
            self.size = min(wanted, accepted.POPULATION)
        self._normalise = normalise
        self._weights = spread_weights(self.size, context.objectives)
        self.groups = self._grouped(max(self.size // vertices, 1))  # Eq. 5.2
        self._front = Front(context.no_points())
        self._trials = context.no_points()

    def _grouped(self, count: int) -> list[Array]:
        if self.context.objectives <= 2:
            return np.array_split(np.arange(self.size), count)
        return clusters(self.rng, self._weights, count)

    def breed(self, count: int) -> Children:
        return Children.untagged(self.rng.random((count, self.context.variables)))

    def compete(self, points: Points, tags: Array) -> None:
        self.collect(points)
        if len(self._trials) >= max(2 * len(self.population), 1):
            self.select()

    def adopt(self, points: Points) -> None:
        self.collect(points)
        self.select()

    def collect(self, points: Points) -> None:
        """Keep trials until the iteration ends."""
        self._trials = self._trials.join(points.successful())

    def select(self) -> None:
        """End the iteration: each weight takes the best point that is still free (Alg. 13)."""
        self._front.add(self._trials)
        pool, front = self.population.join(self._trials), self._front.points
        self.assignment = Decomposition.assigned(self._weights, pool, front, self._normalise)
        self.population, self._trials = self.assignment.members, self.context.no_points()
