"""A greedy evolution strategy: Gaussian steps from the points that lead the front.

It needs no smoothness, so it carries on where models fail. The size of its steps follows what
each size has lately gained.
"""

import numpy as np

from islands.search.archive.front import Front
from islands.search.bandit import Bandit
from islands.search.context import Context
from islands.search.hosts.parts.base import Children, Host
from islands.search.hosts.parts.leaders import Leaders
from localsearch.parts.points import Array, Points

LENGTHS = 0.2, 0.12, 0.04, 0.008  # of a step, in the unit box
BORROWED = 0.15  # of the variables come from another leader


class EvolutionStrategy(Host):
    """Its population is all its nondominated points. A child's tag is its choice of length."""

    def __init__(self, context: Context, *, population: int | None = None) -> None:
        super().__init__(context, population=population)
        self._front = Front(context.no_points(), capacity=10 * self.size)
        self._leaders = Leaders(self.rng)
        self._lengths = Bandit(self.rng, len(LENGTHS), floor=0.03, rate=0.1)
        self._usual_gain = 0.0

    def breed(self, count: int) -> Children:
        rng, known = self.rng, self.population.X
        tags = np.array([self._lengths.choose() for _ in range(count)])
        X = known[self._leaders.several(self._front, count)]
        X = np.where(rng.random(X.shape) < BORROWED, known[rng.integers(len(known), size=count)], X)
        X += rng.normal(size=X.shape) * np.take(LENGTHS, tags)[:, None] / X.shape[1] ** 0.5
        return Children(np.clip(X, 0, 1), tags)

    def compete(self, points: Points, tags: Array) -> None:
        for row in np.flatnonzero(tags >= 0).tolist():
            gain = self._front.gain(points.take([row]))
            if gain > 0:
                self._usual_gain = 0.9 * (self._usual_gain or gain) + 0.1 * gain
                gain = min(gain / self._usual_gain, 4)
            self._lengths.reward(tags[row], gain)
        super().compete(points, tags)

    def adopt(self, points: Points) -> None:
        self._front.add(points)
        self.population = self._front.points
