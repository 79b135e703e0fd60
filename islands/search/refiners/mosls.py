"""MOSLS as a local search: a step and its reverse from a nondominated member.

Alvarado 2017, §5.1.1, has it as a sampling rule with no host, so it gets turns by what it gains.
"""

import numpy as np

from islands.problem import accepted
from islands.search.context import Context
from islands.search.hosts.parts.base import Host
from islands.search.hosts.parts.ranking import nondominated
from islands.search.refiners.parts.activity import Activity
from islands.search.refiners.parts.base import Refiner, Search
from islands.search.refiners.parts.stepping import direction_count
from localsearch.mosls import mosls
from localsearch.parts.subspace import CANDIDATES


class Mosls(Refiner):
    """Variables on a bound stay there.

    Args:
        radius: The longest step, in the unit box.
        directions: The number of neighbours that give slopes.
        active_within: How near its limit an inequality counts as active, as a share of the spread
            of its first values. 0 gives the thesis's fixed 1e-7.
    """

    adaptive = True

    def __init__(
        self,
        host: Host,
        context: Context,
        *,
        radius: float = 0.1,
        directions: int = 5,
        active_within: float = 0.01,
    ) -> None:
        super().__init__(host, context)
        self.radius = accepted.positive_number("radius", radius)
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
