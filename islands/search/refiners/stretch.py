"""Moving a stretch of neighbouring variables together.

Many variables are often one quantity at successive times or places: a schedule, a profile, the
pipes along a main. Good designs then vary smoothly, which changes to single variables achieve only
by luck. Where neighbours have nothing in common these moves gain nothing, and get few turns.
"""

import numpy as np

from islands.search.context import Context
from islands.search.hosts.parts.base import Host
from islands.search.hosts.parts.leaders import Leaders
from islands.search.refiners.parts.base import Refiner, Search, at_point
from localsearch.parts.points import Array

SHORTEST = 2  # variables in a stretch
LEAST_SHIFT, MOST_SHIFT = 0.01, 0.5  # of the box


def shifted(values: Array, rng: np.random.Generator) -> Array:
    return values + _shift(rng)


def tilted(values: Array, rng: np.random.Generator) -> Array:
    return values + _shift(rng) * np.linspace(-1, 1, len(values))


def levelled(values: Array, rng: np.random.Generator) -> Array:
    """Part or all of the way to their mean."""
    return values + min(rng.uniform(0.2, 1.5), 1) * (values.mean() - values)


def smoothed(values: Array, rng: np.random.Generator) -> Array:
    """Each becomes the mean of those around it."""
    reach = rng.integers(1, max(len(values) // 4, 1) + 1)
    window = np.full(2 * reach + 1, 1 / (2 * reach + 1))
    return np.convolve(np.pad(values, reach, "symmetric"), window, "valid")


def _shift(rng: np.random.Generator) -> float:
    return rng.choice([-1, 1]) * LEAST_SHIFT * (MOST_SHIFT / LEAST_SHIFT) ** rng.random() ** 0.5


MOVES = shifted, tilted, levelled, smoothed


class Stretch(Refiner):
    adaptive = True
    evaluates_once = True

    def __init__(self, host: Host, context: Context) -> None:
        super().__init__(host, context)
        is_ordered = ~context.categorical
        for order in context.description.orders:
            is_ordered[order] = False
        self._columns = np.flatnonzero(is_ordered)
        self._leaders = Leaders(self.rng)

    def plan(self) -> Search | None:
        if len(self._columns) < SHORTEST:
            return None
        front = self.context.memory.front
        parent = front.points[self._leaders.choose(front)]
        x, columns, move = parent.x.copy(), self._stretch(), self.rng.integers(len(MOVES))
        x[columns] = MOVES[move](x[columns], self.rng).clip(0, 1)
        if np.allclose(x, parent.x):
            return None
        return at_point(x, self.context)

    def _stretch(self) -> Array:
        """Every scale of length is as likely. It may overhang an end, so ends get their turn."""
        count = len(self._columns)
        length = round(SHORTEST * (2 * count / SHORTEST) ** self.rng.random())
        first = self.rng.integers(SHORTEST - length, count - SHORTEST + 1)
        return self._columns[max(first, 0) : first + length]
