"""Differential evolution that crosses few or all variables, whichever has lately done better.

Few suit separable problems. All suit linked variables, where a difference of two good points
runs along the Pareto set.
"""

import numpy as np

from islands.search.bandit import Bandit
from islands.search.context import Context
from islands.search.hosts.nsga2 import Nsga2
from islands.search.hosts.parts.base import Children
from islands.search.hosts.parts.variation import binomial_crossover
from localsearch.parts.evaluator import are_among
from localsearch.parts.points import Array, Points

CROSSOVER_RATES = np.array([0.1, 0.5, 1.0])
MUTATED = 0.3  # of the children, so that a population that has closed up can still move


class AdaptiveDe(Nsga2):
    """Survival is NSGA-II's. A child's tag is its choice of crossover rate."""

    def __init__(self, context: Context, *, population: int | None = None) -> None:
        super().__init__(context, population=population)
        self._rates = Bandit(self.rng, len(CROSSOVER_RATES), floor=0.03, rate=0.03)

    def breed(self, count: int) -> Children:
        rng, X = self.rng, self.population.X
        tags = np.array([self._rates.choose() for _ in range(count)])
        rates = CROSSOVER_RATES[tags, None]
        parents = self.population.take(rng.integers(len(X), size=(2, count)).min(axis=0))
        bases, first, second = X[rng.integers(len(X), size=(3, count))]
        steps = rng.uniform(0.2, 0.9, (count, 1)) * (first - second)
        donors = np.where(rates < 1, bases, parents.X) + steps
        children = np.clip(binomial_crossover(rng, parents.X, donors, rates), 0, 1)
        mutated = self.mutation(children, parents)
        return Children(np.where(rng.random((count, 1)) < MUTATED, mutated, children), tags)

    def compete(self, points: Points, tags: Array) -> None:
        super().compete(points, tags)
        better_half = self.population.X[: self.size // 2 + 1]
        has_survived = are_among(points.X[tags >= 0], better_half)
        for survived, tag in zip(has_survived.tolist(), tags[tags >= 0].tolist(), strict=True):
            self._rates.reward(tag, float(survived))
