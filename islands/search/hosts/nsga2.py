"""NSGA-II (Deb, Pratap, Agarwal and Meyarivan 2002).

It has no generations, so that no worker waits for the slowest child: survival runs on whichever
results have arrived.
"""

from islands.search.hosts.parts.base import Children
from islands.search.hosts.parts.genetic import GeneticHost
from islands.search.hosts.parts.ranking import best_first
from localsearch.parts.points import Points


class Nsga2(GeneticHost):
    def breed(self, count: int) -> Children:
        # The population is kept best first, so the lower row wins a tournament.
        first, second = self.rng.integers(len(self.population), size=(2, 2, count)).min(axis=0)
        return Children.untagged(self.mate(first, second))

    def adopt(self, points: Points) -> None:
        pool = self.population.join(points)
        self.population = pool.take(best_first(pool)[: self.size])
