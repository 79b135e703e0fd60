"""DE/rand/1/bin (Storn and Price 1997) with the selection of Kukkonen and Lampinen.

With one objective it is the base of Alvarado 2017, §4.5. With several it is GDE3 (Kukkonen and
Lampinen 2005): a trial that neither beats its target nor loses to it joins the population, which
is cut back by front and crowding. A trial meets its target when its result arrives, not at the end
of a generation, and a coordinate that leaves the box is reflected.
"""

import numpy as np

from islands.problem import accepted
from islands.search.context import Context
from islands.search.hosts.parts.base import Children, Host
from islands.search.hosts.parts.ranking import best_first
from islands.search.hosts.parts.variation import binomial_crossover, distinct_rows, probability
from localsearch.parts.points import Array, Points

# F and CR. The thesis's pair hardly moves a population that is spread along a front.
ONE_OBJECTIVE = 0.8, 0.95
SEVERAL_OBJECTIVES = 0.5, 0.2


class DifferentialEvolution(Host):
    """A member keeps its row. A child's tag is the row of its target.

    Args:
        weight: F, the factor on the difference of two members. By default 0.8 with one objective,
            and 0.5 with several.
        crossover_rate: CR, the chance that a variable comes from the donors. By default 0.95 with
            one objective, and 0.2 with several.
    """

    tags_are_rows = True

    def __init__(
        self,
        context: Context,
        *,
        population: int | None = None,
        weight: float | None = None,
        crossover_rate: float | None = None,
    ) -> None:
        super().__init__(context, population=population)
        usual, rate = ONE_OBJECTIVE if context.objectives == 1 else SEVERAL_OBJECTIVES
        weight = usual if weight is None else weight
        rate = rate if crossover_rate is None else crossover_rate
        self.weight = accepted.positive_number("weight", weight)
        self.crossover_rate = probability("crossover_rate", rate)
        self._turn = context.description.done

    def breed(self, count: int) -> Children:
        X = self.population.X
        targets = (self._turn + np.arange(count)) % len(X)
        self._turn += count
        others = 1 + distinct_rows(self.rng, max(len(X) - 1, 1), count, 3)
        base, plus, minus = X[(targets + others.T) % len(X)]
        donors = 1 - np.abs(1 - np.abs(base + self.weight * (plus - minus)) % 2)
        trials = binomial_crossover(self.rng, X[targets], donors, self.crossover_rate)
        return Children(trials, targets)

    def beats(self, trials: Points, targets: Points) -> Array:
        """Whether each trial is to replace its target (Alvarado 2017, Eq. 2.62)."""
        tolerance = self.context.description.tolerance
        # The printed rule compares signed values, which would count slack as merit.
        no_worse = (trials.G <= np.maximum(targets.G, 0)).all(axis=1)
        no_worse &= (np.abs(trials.H) <= np.maximum(np.abs(targets.H), tolerance)).all(axis=1)
        return no_worse & ~trials.failed & (~targets.feasible | (trials.F <= targets.F).all(axis=1))

    def compete(self, points: Points, tags: Array) -> None:
        # While the population is short, as after failures, every point is welcome.
        joins = (tags < 0) | (len(self.population) < self.size)
        waiting = np.flatnonzero(~joins)
        while len(waiting):
            rows, first = np.unique(tags[waiting], return_index=True)
            trials, targets = points.take(waiting[first]), self.population.take(rows)
            wins = self.beats(trials, targets)
            self.population.put(rows[wins], trials.take(wins))
            joins[waiting[first]] = ~wins & trials.feasible & (trials.F < targets.F).any(axis=1)
            waiting = np.delete(waiting, first)
        if joins.any():
            super().compete(points.take(joins), tags[joins])

    def adopt(self, points: Points) -> None:
        pool = self.population.join(points)
        if len(pool) > self.size:
            kept = np.zeros(len(pool), bool)
            kept[best_first(pool)[: self.size]] = True
            rows = np.arange(self.size)
            rows[~kept[: self.size]] = self.size + np.flatnonzero(kept[self.size :])
            pool = pool.take(rows)
        self.population = pool
