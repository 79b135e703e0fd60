"""What the arms of a team share: where they start."""

from islands.search.context import Context
from islands.search.hosts.parts.base import Algorithm
from islands.search.hosts.parts.leaders import Leaders
from islands.search.refiners.parts.base import Refiner
from localsearch.parts.points import Points


class FromLeaders(Refiner):
    adaptive = True
    ends = 0.2  # of its starts are ends of the front, which keeps the front from narrowing

    def __init__(self, host: Algorithm, context: Context) -> None:
        super().__init__(host, context)
        self._leaders = Leaders(self.rng)

    def leader(self) -> Points:
        """One point of the whole run's front."""
        front = self.context.memory.front
        if front.feasible and self.rng.random() < self.ends:
            objective = self.rng.integers(self.context.objectives)
            return front.points.take([int(front.points.F[:, objective].argmin())])
        return front.points.take([self._leaders.choose(front)])
