"""SMS-EMOA-HNM (Sosa 2017, Alg. 8): Newton steps on the hypervolume of the host's front.

The thesis evolves until the hypervolume stalls, polishes the whole population once, and stops. A
budget of a few thousand ends before any stall, and one search would leave the other workers idle.
So here each search moves one stretch of the front while the rest stays fixed, evolution goes on
meanwhile, and the run gives the search turns by what it gains. The whole population holds the
front's ends, which a random stretch seldom does, so half of the searches move an end alone.
"""

import math
from collections import deque

import numpy as np

from islands.problem import accepted
from islands.search.context import Context, Description, Unsuitable
from islands.search.hosts.parts.base import Host
from islands.search.hosts.parts.ranking import nondominated
from islands.search.refiners.parts.base import Refiner, Search
from localsearch.hnm.search import Polished, hnm
from localsearch.parts.evaluator import fingerprints
from localsearch.parts.expansion import Expansion
from localsearch.parts.points import Array, Points
from localsearch.parts.scale import normalised

MOST_OBJECTIVES = 4  # the exact hypervolume's cost grows by the population's size with each
MOST_HESSIAN_ENTRIES = 250_000  # of one point, over all of its values
MOST_UNKNOWNS = 250  # of one search, whose algebra is dense
SEARCHES_PER_WORKER = 20  # a search is planned to take no more than this part of a worker's calls
SPARE_TRIALS = 4
ENDS = 0.5  # of the searches, while an end of the front may yet improve
MOST_AT_STAKE = 0.1  # of the budget: past it, no search starts until another has shown its worth


def probes_of(description: Description) -> int:
    """The evaluations that one point's slopes cost."""
    return 0 if description.has_jacobian else int((description.levels == 0).sum())


def obstacle(context: Context) -> str | None:
    """Why the method cannot serve this run, if it cannot."""
    description = context.description
    values = description.objectives + description.inequalities + description.equalities
    if description.levels.all():
        return "it needs a real variable"
    if description.objectives > MOST_OBJECTIVES:
        return f"its exact hypervolume is too slow above {MOST_OBJECTIVES} objectives"
    if values * context.variables**2 > MOST_HESSIAN_ENTRIES:
        return f"{values} Hessians of {context.variables} variables are too large"
    if (first_step := 2 * probes_of(description)) > context.budget / 3:
        return (
            f"its first step would take {first_step} evaluations, over a third of the "
            "budget. Give the problem a jacobian, or raise the budget"
        )
    return None


class Hnm(Refiner):
    """Moves real variables only, and stands aside with a note where there is an `obstacle`.

    With the problem's Jacobian, a step costs about one evaluation a point. Without, it costs one
    more for each real variable, and twice that when the curvature is estimated afresh.

    Args:
        stretch: Points that one search moves. By default it follows the budget and the workers.
        newton_steps: Steps in one search.
    """

    adaptive = True

    def __init__(
        self,
        host: Host,
        context: Context,
        *,
        stretch: int | None = None,
        newton_steps: int = 2,
    ) -> None:
        super().__init__(host, context)
        if context.objectives < 2:
            raise Unsuitable("HNM places points on a front, which needs two objectives or more")
        description = context.description
        self._steps = accepted.whole_number("newton_steps", newton_steps, 1)
        self._probes = probes_of(description)
        # One trial of a step may cost its way back to feasibility too.
        self._trials = 3 if description.inequalities + description.equalities else 1
        largest = max(MOST_UNKNOWNS // context.variables, 1)
        if stretch is None:
            calls = context.budget / (SEARCHES_PER_WORKER * context.workers)
            affordable = calls / (self._steps * (self._probes + self._trials))
            stretch = int(max(min(affordable, math.ceil(host.size / context.workers), largest), 1))
        self._stretch = accepted.whole_number("stretch", stretch, 1, 10 * largest)
        self._obstacle = obstacle(context)
        if self._obstacle:
            context.notes.append(f"The Hypervolume Newton Method stands aside: {self._obstacle}.")
        # The derivatives that the latest searches ended with, for later ones to begin from.
        self._known: deque[Expansion] = deque(maxlen=min(host.size, 100))
        self._moving: set[int] = set()  # the starts of the searches under way
        self._settled: set[int] = set()  # points that a search could not improve

    def plan(self) -> Search | None:
        at_stake = len(self._moving) * self._steps * (self._probes + self._trials)
        if self._obstacle or at_stake > MOST_AT_STAKE * self.context.budget:
            return None
        population = self.host.population
        is_best = nondominated(population)
        rows = self._choose(population, is_best)
        probes = self._probes * (self._steps + (not self._known))
        allowance = len(rows) * (probes + self._trials * (self._steps + SPARE_TRIALS))
        left = (1 - self.context.progress) * self.context.budget
        if not len(rows) or left < len(rows) * (2 * self._probes + 1):
            return None
        start = population.take(rows)
        keys = fingerprints(start.X)
        self._moving.update(keys)
        # A host such as MOEA/D may hold a point more than once.
        others = population.take(is_best & [key not in keys for key in fingerprints(population.X)])
        options = {"iterations": self._steps, "known": self._nearest_known(start.X)}
        return Search(hnm, start, others, allowance, options, tag=start)

    def _nearest_known(self, X: Array) -> list[Expansion]:
        if not self._known:
            return []
        places = np.array([at.point.x for at in self._known])
        nearest = ((X[:, None] - places) ** 2).sum(axis=2).argmin(axis=1)
        return [self._known[row] for row in np.unique(nearest)]

    def _choose(self, population: Points, is_best: Array) -> Array:
        """An end of the front, or any point that may yet improve and its nearest free ones."""
        keys = fingerprints(population.X)
        self._settled.intersection_update(keys)
        # Evolution seldom meets an equality by itself, so infeasible members need the help.
        wanted = is_best | (~population.feasible & bool(population.H.size))
        busy = self._moving
        free = {keys[row]: row for row in np.flatnonzero(wanted) if keys[row] not in busy}
        seeds = [row for key, row in free.items() if key not in self._settled]
        if not seeds:
            return np.empty(0, int)
        ends = np.flatnonzero(is_best)[population.F[is_best].argmin(axis=0)]
        if len(ends := np.intersect1d(ends, seeds)) and self.rng.random() < ENDS:
            return self.rng.choice(ends, 1)
        seed, rows = seeds[self.rng.integers(len(seeds))], np.array(list(free.values()))
        Z = normalised(population.F)
        return rows[np.argsort(((Z[rows] - Z[seed]) ** 2).sum(axis=1))[: self._stretch]]

    def tell(self, points: Points, tag: Points) -> None:
        """Probes are all but copies of their point, so the host gets only the outcome."""

    def finish(self, tag: Points, outcome: Polished | None) -> None:
        before = fingerprints(tag.X)
        self._moving.difference_update(before)
        self._settled.update(before)
        if outcome is None:
            return
        after = fingerprints(outcome.points.X)
        moved = outcome.points.take(np.array([key not in before for key in after], bool))
        if len(moved):
            self._known.extendleft(outcome.expansions)
            self.host.adopt_together(moved, set(before) - set(after))
        else:
            # The curvature may be to blame, so the next search estimates it afresh.
            self._known.clear()
