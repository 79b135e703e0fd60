"""MOEA/D (Zhang and Li 2007), as in Zapotecas 2013, Alg. 8.

Departures: objectives are scaled by the population's range unless `normalise` is off, as users'
objectives have unlike units; the smaller violation wins, as the original has no constraints; and
a point from elsewhere replaces at most two members, so that migrants do not wipe out diversity.

With `variation="de"` it is MOEA/D-DE (Li and Zhang 2009), the core of the CEC 2009 code on which
Alvarado 2017, §3.2.1, builds. That code also gives more turns to subproblems that have lately
improved, where these all take equal turns.
"""

import numpy as np

from islands.problem import accepted
from islands.search.context import Context
from islands.search.hosts.parts.base import Children
from islands.search.hosts.parts.decomposition import Decomposition
from islands.search.hosts.parts.genetic import GeneticHost
from islands.search.hosts.parts.variation import binomial_crossover
from islands.search.hosts.parts.weights import (
    TCHEBYCHEFF,
    assign,
    closest_weights,
    scalarised,
    score_table,
    spread_weights,
)
from localsearch.parts.compiling import compiled_with
from localsearch.parts.points import Array, Points

FOREIGN_REPLACEMENTS = 2
DE_WEIGHT, DE_NEARBY, DE_REPLACEMENTS = 0.5, 0.9, 2  # F, δ and n_r
HALF_LIFE = 10  # generations, at least, in which the scale of an objective halves


class Moead(GeneticHost):
    """Row i of the population serves `weights[i]`. A child's tag is its subproblem.

    Args:
        neighbours: The nearest subproblems, among which each one mates and replaces. By default a
            fifth of the population, and at least 5.
        scalarising: How a subproblem makes one value of the objectives: "tchebycheff", or "pbi" for
            penalty-based boundary intersection.
        penalty: PBI's factor on the distance from a weight's ray.
        normalise: Scale the objectives by the population's range.
        variation: "sbx" for simulated binary crossover, or "de" for differential evolution.
    """

    tags_are_rows = True
    couplings = {**GeneticHost.couplings, "gsa": "refiners.gsa.refiner:MoeadGsa"}

    def __init__(
        self,
        context: Context,
        *,
        population: int | None = None,
        crossover_rate: float = 1.0,
        mutation_rate: float | None = None,
        neighbours: int | None = None,
        scalarising: str = "tchebycheff",
        penalty: float = 5.0,
        normalise: bool = True,
        variation: str = "sbx",
    ) -> None:
        super().__init__(
            context,
            population=population,
            crossover_rate=crossover_rate,
            mutation_rate=mutation_rate,
        )
        if scalarising not in ("tchebycheff", "pbi"):
            raise ValueError(f'scalarising must be "tchebycheff" or "pbi", not {scalarising!r}')
        if variation not in ("sbx", "de"):
            raise ValueError(f'variation must be "sbx" or "de", not {variation!r}')
        self._is_differential = variation == "de"
        accepted.positive_number("penalty", penalty)
        self.penalty = float(penalty) if scalarising == "pbi" else TCHEBYCHEFF
        self.normalise = normalise
        neighbours = max(self.size // 5, 5) if neighbours is None else neighbours
        count = accepted.whole_number("neighbours", neighbours, 1)
        self.weights = spread_weights(self.size, context.objectives)
        self.neighbourhoods = np.array([self._neighbourhood(i, count) for i in range(self.size)])
        self.ideal = np.full(context.objectives, np.inf)
        self.scale = np.ones(context.objectives)
        self._founders = context.no_points()
        self._turn = context.description.done

    def _neighbourhood(self, slot: int, count: int) -> Array:
        # Counting from the slot itself settles ties, as when one objective makes all weights equal.
        order = np.roll(np.arange(self.size), -slot)
        return order[closest_weights(self.weights[order], self.weights[slot], count)]

    def next_slots(self, count: int) -> Array:
        """The subproblems whose turn it is."""
        self._turn += count
        return np.arange(self._turn - count, self._turn) % self.size

    def breed(self, count: int) -> Children:
        slots = self.next_slots(count)
        picks = self.rng.integers(self.neighbourhoods.shape[1], size=(2, count))
        first, second = self.neighbourhoods[slots, picks]
        if self._is_differential:
            return Children(self._differential(slots, first, second), slots)
        return Children(self.mate(first, second), slots)

    def _differential(self, slots: Array, first: Array, second: Array) -> Array:
        rng, X, parents = self.rng, self.population.X, self.population.take(slots)
        is_nearby = rng.random(len(slots)) < DE_NEARBY
        anywhere = rng.integers(self.size, size=(2, len(slots)))
        first, second = np.where(is_nearby, [first, second], anywhere)
        donors = parents.X + DE_WEIGHT * (X[first] - X[second])
        # A value that leaves the box goes to between its parent's and the bound.
        inside = donors.clip(0, 1)
        donors = inside + (inside != donors) * rng.random(donors.shape) * (parents.X - inside)
        children = binomial_crossover(rng, parents.X, donors, self.crossover.rate)
        return self.mutation(children, parents)

    def subproblems(self) -> Decomposition:
        neighbourhood = self.neighbourhoods.shape[1]
        return Decomposition(self.weights, self.population, self.ideal, self.scale, neighbourhood)

    def scores(self, F: Array, weights: Array, penalty: float | None = None) -> Array:
        """The scalarised value for every weight (rows) of every row of F (columns)."""
        penalty = self.penalty if penalty is None else float(penalty)
        return score_table((F - self.ideal) / self.scale, np.atleast_2d(weights), penalty)

    def compete(self, points: Points, tags: Array) -> None:
        own = ~points.failed & (tags >= 0)
        if not own.all():
            super().compete(points.take(~own), tags[~own])
        slots = self.neighbourhoods[tags[own]]
        if self._is_differential:
            self.replace(points.take(own), self.rng.permuted(slots, axis=1), DE_REPLACEMENTS)
        else:
            self.replace(points.take(own), slots, self.size)

    def adopt(self, points: Points) -> None:
        if self._take_in(points):
            current = self.scores(self.population.F, self.weights).diagonal()
            promise = self.scores(points.F, self.weights).T / np.maximum(current, 1e-300)
            self._replace(points, np.argsort(promise, axis=1), FOREIGN_REPLACEMENTS)

    def replace(self, points: Points, slots: Array, limit: int) -> None:
        if len(points) and self._take_in(points):
            self._replace(points, slots, limit)

    def _take_in(self, points: Points) -> bool:
        """Update the ideal point and the scale. False while the population is still filling."""
        self._rescale(self.population.join(points))
        if len(self._founders) >= self.size:
            return True
        pool = self._founders = self._founders.join(points)
        self.population = pool.take(assign(self.scores(pool.F, self.weights), pool.violation))
        return False

    def _rescale(self, known: Points) -> None:
        feasible = known.feasible
        F = known.F[feasible] if feasible.any() else known.F
        had_feasible = feasible[: len(self.population)].any()
        self.ideal = np.minimum(self.ideal if had_feasible else np.inf, F.min(axis=0))
        if self.normalise:
            members = F[: feasible[: len(self.population)].sum()] if had_feasible else F
            span = members.max(axis=0) - self.ideal
            if len(self._founders) >= self.size:
                # A scale that shrank at once with a population that bunches up would drive that on.
                span = np.maximum(
                    span, self.scale * 0.5 ** ((len(known) - self.size) / HALF_LIFE / self.size)
                )
            self.scale = np.where(span > 1e-12 * np.abs(self.ideal), span, self.scale)

    def _replace(self, points: Points, slots: Array, limit: int) -> None:
        pool = self.population.join(points)
        Y = (pool.F - self.ideal) / self.scale
        slots = np.ascontiguousarray(slots)
        rows = _winners(Y, pool.violation, self.weights, self.penalty, slots, limit)
        self.population = pool.take(rows)


@compiled_with()
def _winners(
    Y: Array, violation: Array, weights: Array, penalty: float, slots: Array, limit: int
) -> Array:
    """The row of Y that holds each subproblem, after those past the population have competed."""
    holders = np.arange(len(weights))
    for new in range(len(weights), len(Y)):
        taken = 0
        for slot in slots[new - len(weights)]:
            old, weight = holders[slot], weights[slot]
            wins = violation[new] < violation[old]
            if violation[new] == violation[old]:
                wins = scalarised(Y[new], weight, penalty) < scalarised(Y[old], weight, penalty)
            if wins and taken < limit:
                holders[slot] = new
                taken += 1
    return holders
