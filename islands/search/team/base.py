"""What the arms of a team share: where they start, and how they tell points apart."""

import numpy as np

from islands.search.context import Context
from islands.search.hosts.parts.base import Algorithm
from islands.search.hosts.parts.leaders import Leaders
from islands.search.refiners.parts.base import Refiner
from localsearch.parts.points import Array, Points

ENDS = 0.25  # of the starts are ends of the front, which keeps it from narrowing
COPIES = 1e-4  # of each variable's range
ROUNDING = 1e-9  # by which a point may move on its way to the user's units and back


def is_at(result: Array, x: Array) -> bool:
    """Whether a result is that of `x`, and not of a place to which the gate moved it."""
    return bool(np.abs(result - x).max() < ROUNDING)


def are_copies(X: Array, x: Array) -> Array:
    """Which rows are all but the same as `x`, as the probes for its slopes are."""
    return np.abs(X - x).max(axis=1) < COPIES


class FromLeaders(Refiner):
    adaptive = True

    def __init__(self, host: Algorithm, context: Context) -> None:
        super().__init__(host, context)
        self._leaders = Leaders(self.rng)

    def leader(self) -> Points:
        """One point of the whole run's front."""
        front = self.context.memory.front
        if front.feasible and self.rng.random() < ENDS:
            objective = self.rng.integers(self.context.objectives)
            return front.points.take([int(front.points.F[:, objective].argmin())])
        return front.points.take([self._leaders.choose(front)])
