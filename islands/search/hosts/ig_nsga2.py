"""IG-NSGA-II (Liu, Gao and Yuan 2016), as far as Alvarado 2017, Alg. 7, describes it.

It is NSGA-II with a chaotic first population, a gradient step on some children, and a chaotic
perturbation when the population has lost its spread. The thesis gives neither the map, the measure
nor its threshold, so these are our choices: the logistic map at 4; the largest standard deviation
of a variable; and, below `least_spread`, a move of up to a tenth of the box for one child in ten.
"""

import numpy as np

from islands.search.context import Context
from islands.search.hosts.nsga2 import Nsga2
from islands.search.hosts.parts.base import Children
from islands.search.hosts.parts.variation import probability
from localsearch.parts.points import Array

PERTURBED = 0.1
REACH = 0.1


class IgNsga2(Nsga2):
    """The options of its gradient step are in `islands.search.refiners.ig_nsga2`.

    Args:
        least_spread: The standard deviation, in the unit box, that some variable must keep.
    """

    couplings = {**Nsga2.couplings, "gradient": "refiners.ig_nsga2:GradientStep"}
    own_refiner = "gradient"
    replaced_by = ("gsa",)

    def __init__(
        self,
        context: Context,
        *,
        population: int | None = None,
        crossover_rate: float = 0.9,
        mutation_rate: float | None = None,
        least_spread: float = 0.05,
    ) -> None:
        super().__init__(
            context,
            population=population,
            crossover_rate=crossover_rate,
            mutation_rate=mutation_rate,
        )
        self.least_spread = probability("least_spread", least_spread)
        self._orbit = self.rng.random(context.variables)

    @property
    def start_size(self) -> int:
        """It fills its population from the map, unless other islands have paid for a start."""
        return 1

    def draw(self, count: int) -> Children:
        if len(self.population) < self.size:
            return Children.untagged(self._chaos(count))
        return self.breed(count)

    def breed(self, count: int) -> Children:
        children = super().breed(count).X
        rows = np.flatnonzero(self.rng.random(count) < PERTURBED)
        if len(rows) and self.population.X.std(axis=0).max() < self.least_spread:
            moves = REACH * (2 * self._chaos(len(rows)) - 1)
            children[rows] = np.clip(children[rows] + moves, 0, 1)
        return Children.untagged(children)

    def _chaos(self, count: int) -> Array:
        """The next points of the orbit, which has a map of its own for each variable."""
        points = np.empty((count, len(self._orbit)))
        for point in points:
            self._orbit = 4 * self._orbit * (1 - self._orbit)
            # Rounding can drop an orbit on the fixed point at 0.
            stuck = self._orbit == 0
            self._orbit[stuck] = self.rng.random(np.count_nonzero(stuck))
            point[:] = self._orbit
        return points
