"""MOSLS as a local search: a step and its reverse from a nondominated member.

Alvarado 2017, §5.1.1, has it as a sampling rule with no host, so it gets turns by what it gains.
"""

import numpy as np

from islands import limits
from islands.algorithms.base import Algorithm
from islands.algorithms.context import Context
from islands.algorithms.ranking import nondominated
from islands.refiners.activity import Activity
from islands.refiners.base import Refiner, Search
from islands.refiners.stepping import direction_count
from localsearch.mosls import mosls
from localsearch.subspace import CANDIDATES


class Mosls(Refiner):
    adaptive = True

    def __init__(
        self,
        host: Algorithm,
        context: Context,
        *,
        radius: float = 0.1,
        directions: int = 5,
        active_within: float = 0.01,
    ) -> None:
        super().__init__(host, context)
        self.radius = limits.positive_number("radius", radius)
        self.directions = direction_count(directions)
        self._activity = Activity(context, active_within)

    def plan(self) -> Search:
        population, context = self.host.population, self.context
        start = population[self.rng.choice(np.flatnonzero(nondominated(population)))]
        neighbours = context.memory.neighbours(start.x, CANDIDATES * self.directions + 1)
        options = {
            "radius": self.radius,
            "active": self._activity.margins(),
            "directions": self.directions,
            "seed": context.seed(),
        }
        return Search(mosls, start, neighbours, 2, options)
