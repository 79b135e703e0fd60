"""The rough-set search on an island (Santana 2008): DEMORS, SVM+RS, and on any other host."""

import numpy as np

from islands.problem import accepted
from islands.search.context import Context
from islands.search.hosts.parts.archived import LATEST, ArchivedHost
from islands.search.hosts.parts.base import Host
from islands.search.hosts.parts.ranking import nondominated
from islands.search.hosts.parts.variation import probability
from islands.search.refiners.parts.base import Refiner, Search
from localsearch.parts.evaluator import are_among, fingerprints
from localsearch.parts.points import Points
from localsearch.rough_sets import check_ties, rough_set_search


class RoughSets(Refiner):
    """On a host that is not the thesis's, it gets turns by what it gains.

    The atoms surround the host's best points, and the run's latest other points set their walls.

    Args:
        atoms: NumEff, the nondominated points of an iteration.
        delimiters: NumDom + NumInfea, the other points. Half are infeasible, where any are known.
        offspring: Samples in each atom.
        ties: "kept" or "distinct", as in `rough_set_search`. The thesis's text has the latter.
    """

    adaptive = True

    def __init__(
        self,
        host: Host,
        context: Context,
        *,
        atoms: int = 2,
        delimiters: int = 10,
        offspring: int = 1,
        ties: str = "kept",
    ) -> None:
        super().__init__(host, context)
        self.atoms = accepted.whole_number("atoms", atoms, 1, 100)
        self.delimiters = accepted.whole_number("delimiters", delimiters, 0, LATEST)
        self.offspring = accepted.whole_number("offspring", offspring, 1, 100)
        self.ties = check_ties(ties)
        self._best, self._dominated, self._infeasible = (Explorer(self.rng) for _ in range(3))

    def sets(self) -> tuple[Points, Points, Points]:
        """NS, DS and IS."""
        population = self.host.population
        best = population.take(nondominated(population) & population.feasible)
        recent = self.context.memory.points.take(slice(-LATEST // 4, None))
        is_other = ~are_among(recent.X, best.X)
        is_feasible = recent.feasible
        return best, recent.take(is_other & is_feasible), recent.take(~is_feasible)

    def plan(self) -> Search | None:
        best, dominated, infeasible = self.sets()
        if not len(best):
            return None
        centres = self._best.draw(best, self.atoms)
        walls = self._infeasible.draw(infeasible, self.delimiters // 2)
        walls = walls.join(self._dominated.draw(dominated, self.delimiters - len(walls)))
        options = {"offspring": self.offspring, "ties": self.ties, "seed": self.context.seed()}
        return Search(rough_set_search, centres, walls, len(centres) * self.offspring, options)


class SecondPhase(RoughSets):
    """The thesis's coupling (6.1.3 and 8.3): the host stops, and hands over its three sets.

    The host goes on for as long as nothing is feasible.

    Args:
        switch: The share of the run at which the phase begins. By default 0.6 after `eps-myde`,
            and 0.3 after `mopso-svm`.
    """

    adaptive = False
    host: ArchivedHost

    def __init__(
        self,
        host: ArchivedHost,
        context: Context,
        *,
        switch: float | None = None,
        atoms: int = 2,
        delimiters: int = 10,
        offspring: int = 1,
        ties: str = "kept",
    ) -> None:
        super().__init__(
            host, context, atoms=atoms, delimiters=delimiters, offspring=offspring, ties=ties
        )
        host.hand_over_at(host.first_phase if switch is None else probability("switch", switch))

    def sets(self) -> tuple[Points, Points, Points]:
        return self.host.archive.points, self.host.dominated, self.host.infeasible

    def plan(self) -> Search | None:
        return super().plan() if self.context.progress >= self.host.horizon else None


class Explorer:
    """Draws at random from a set that changes, taking the points not yet drawn first."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._points: Points | None = None
        self._keys = np.empty(0, np.int64)
        self._is_explored = np.empty(0, bool)

    def draw(self, points: Points, count: int) -> Points:
        if points is not self._points:
            explored = set(self._keys[self._is_explored].tolist())
            keys = fingerprints(points.X)
            self._points, self._keys = points, np.array(keys, np.int64)
            self._is_explored = np.array([key in explored for key in keys], bool)
        rows = np.argsort(self._rng.random(len(points)) + self._is_explored)[:count]
        self._is_explored[rows] = True
        return points.take(rows)
