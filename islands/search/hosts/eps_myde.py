"""ε-MyDE (Santana 2008, 4.1.3 and Algorithm 5): DE/rand/1/bin whose donors come from an ε-archive.

It has no generations, so a child meets whoever holds its parent's place when the result arrives,
and goes to the archive as soon as it wins. The thesis names no bound repair and no way to combine
constraints: children are clipped, and the rescaled violations are added up.
"""

import numpy as np

from islands.problem import accepted
from islands.search.context import Context
from islands.search.hosts.parts.archived import ArchivedHost, uniform_mutation
from islands.search.hosts.parts.base import Children
from islands.search.hosts.parts.ranking import best_first
from islands.search.hosts.parts.variation import distinct_rows, probability
from localsearch.parts.points import Array, Points

NEARLY_FEASIBLE = 0.1


class EpsMyde(ArchivedHost):
    """The defaults are those of Tables 8.1 and 8.4.

    Args:
        weight: F, the factor on the difference of two donors.
        crossover_rate: CR, the chance that a variable comes from the donors. By default 0.7, or
            0.8 with constraints.
        mutation_rate: The chance that a variable is drawn anew. By default one over their number.
        elitism: The share of its run before the archive supplies the donors. By default 0.2, or
            0.5 with constraints.
        repair: "clip" or "reflect", for children outside the bounds.
        epsilon: Fixed box sides for its archive, in place of the Pareto-adaptive grid.
    """

    first_phase = 0.6  # ours, as the thesis gives none

    def __init__(
        self,
        context: Context,
        *,
        population: int | None = None,
        weight: float = 0.5,
        crossover_rate: float | None = None,
        mutation_rate: float | None = None,
        elitism: float | None = None,
        repair: str = "clip",
        epsilon: object = None,
    ) -> None:
        super().__init__(context, population=population, epsilon=epsilon)
        constraints = context.description.inequalities + context.description.equalities
        self.weight = accepted.positive_number("weight", weight)
        self.crossover_rate = _rate("crossover_rate", crossover_rate, 0.8 if constraints else 0.7)
        self.mutation_rate = _rate("mutation_rate", mutation_rate, min(1 / context.variables, 0.5))
        self.elitism = _rate("elitism", elitism, 0.5 if constraints else 0.2)
        if repair not in ("clip", "reflect"):
            raise ValueError(f'repair must be "clip" or "reflect", not {repair!r}')
        self.repair = repair
        self._worst = np.zeros(constraints)  # CS: the largest violation of each so far
        self._turn = context.description.done

    @property
    def is_elitist(self) -> bool:
        return self.context.progress >= self.elitism * self.horizon and len(self.archive) >= 3

    def breed(self, count: int) -> Children:
        places = (self._turn + np.arange(count)) % len(self.population)
        self._turn = int(places[-1]) + 1
        parents = self.population.X[places]
        donors = self._close_donors(count) if self.is_elitist else self._any_donors(places)
        crossed = self.rng.random(parents.shape) < self.crossover_rate
        children = offspring(parents, donors, self.weight, crossed)
        if self.repair == "reflect":
            children = 1 - np.abs(1 - np.abs(children) % 2)
        return Children(uniform_mutation(self.rng, children.clip(0, 1), self.mutation_rate), places)

    def _any_donors(self, places: Array) -> Array:
        size = len(self.population)
        shifts = 1 + distinct_rows(self.rng, max(size - 1, 1), len(places), 3)
        return self.population.X[(places[:, None] + shifts) % size]

    def _close_donors(self, count: int) -> Array:
        """A member of the archive and two near it, or any two if too few are near."""
        members = self.archive.points
        first = self.rng.integers(len(members), size=count)
        F = members.F / max(np.abs(members.F).max(), 1e-300)  # so that no square overflows
        is_far = np.linalg.norm(F[first, None] - F, axis=2) > closeness(F)
        keys = self.rng.random(is_far.shape) + is_far
        keys[np.arange(count), first] = -1
        return members.X[np.argsort(keys, axis=1)[:, :3]]

    def compete(self, points: Points, tags: Array) -> None:
        is_child = ~points.failed & (tags >= 0)
        if len(strangers := np.flatnonzero(~points.failed & (tags < 0))):
            self.adopt(points.take(strangers))
        self._note_violations(points)
        is_stored = is_child & ~points.feasible
        for row in np.flatnonzero(is_child):
            child, place = points.take(slice(row, row + 1)), slice(tags[row], tags[row] + 1)
            if self.wins(child, self.population.take(place)):
                self.population.put(place, child)
                is_stored[row] = True
        if is_stored.any():
            self.store(points.take(is_stored))

    def adopt(self, points: Points) -> None:
        """Each newcomer fills a free place, or takes that of a member that it dominates."""
        self._note_violations(points)
        self.store(points)
        if len(points) > 1:
            points = points.take(best_first(points)[: self.size])
        room = self.size - len(self.population)
        members = self.population = self.population.join(points.take(slice(room)))
        for row in range(room, len(points)):
            f, violation = points.F[row], points.violation[row]
            is_beaten = members.violation > violation
            if violation == 0:
                is_beaten |= (f <= members.F).all(axis=1) & (f < members.F).any(axis=1)
            if len(places := np.flatnonzero(is_beaten)):
                members.put([places[self.rng.integers(len(places))]], points.take([row]))

    def wins(self, child: Points, parent: Points) -> bool:
        """Whether a child takes its parent's place. Each is one row."""
        wins_toss = self.rng.random() < 0.5
        if child.violation[0] == parent.violation[0] == 0:
            is_better, is_worse = (child.F < parent.F).any(), (child.F > parent.F).any()
            return bool(is_better if is_better != is_worse else wins_toss)
        ours, theirs = self.rescaled_violation(child), self.rescaled_violation(parent)
        if (child.feasible[0] or parent.feasible[0]) and max(ours, theirs) <= NEARLY_FEASIBLE:
            return wins_toss
        return ours < theirs

    def rescaled_violation(self, point: Points) -> float:
        return float((self._excess(point) / np.maximum(self._worst, 1e-300)).sum())

    def _note_violations(self, points: Points) -> None:
        if len(self._worst):
            self._worst = np.fmax.reduce([self._worst, *self._excess(points)])

    def _excess(self, points: Points) -> Array:
        beyond = np.abs(points.H) - self.context.description.tolerance
        return np.maximum(np.hstack([points.G, beyond]), 0)


def offspring(parents: Array, donors: Array, weight: float, crossed: Array) -> Array:
    """Algorithm 5's crossover, with three donors a parent. No variable is forced to cross."""
    return np.where(crossed, donors[:, 0] + weight * (donors[:, 1] - donors[:, 2]), parents)


def closeness(F: Array) -> float:
    """f_close: the distance within which archive members may mate."""
    return float(np.linalg.norm(F.max(axis=0) - F.min(axis=0))) / 2 ** F.shape[1]


def _rate(what: str, given: float | None, default: float) -> float:
    return default if given is None else probability(what, given)
