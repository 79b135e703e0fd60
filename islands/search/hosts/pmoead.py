"""PMOEA/D, MOEA/D for a family of fronts (Sosa 2017, §5.3, Alg. 11-13).

Subproblems mate across the values of the parameter, and replace only within their own.

Where the thesis is silent or at odds with itself: a child is x + F (p - q), with mates from the
neighbourhood nine times in ten; it meets every neighbour under that neighbour's own weight, and
its own subproblem too; weights form a simplex lattice; and adjacent values are one lattice step
apart. Scaling, constraints and migrants are as in our MOEA/D.
"""

import numpy as np

from islands.problem import accepted
from islands.search.context import Context
from islands.search.hosts.moead import Moead
from islands.search.hosts.parts.base import Children, Host
from islands.search.hosts.parts.slices import coordinate_of, slice_count, slice_of
from islands.search.hosts.parts.variation import PolynomialMutation, distinct_rows, probability
from localsearch.parts.points import Array, Points


class Pmoead(Host):
    """`size` counts the subproblems of one value. A child's tag is its subproblem among all.

    Args:
        population: Subproblems for each value, at most 5,000 in all. By default it follows the
            budget.
        neighbours: The size of a neighbourhood.
        scale_factor: F, the factor on the difference of two mates.
        mating_rate: The chance that the mates come from the neighbourhood.
        mutation: "polynomial", or "ball" for the thesis's rare redraw.
        normalise: Scale the objectives by their range.
    """

    spans_slices = True

    def __init__(
        self,
        context: Context,
        *,
        population: int | None = None,
        neighbours: int = 10,
        scale_factor: float = 0.5,
        mating_rate: float = 0.9,
        mutation: str = "polynomial",
        normalise: bool = True,
    ) -> None:
        slices = slice_count(context)
        most = accepted.POPULATION // slices
        if population is None:
            population = min(max(round(0.37 * (context.budget / slices) ** 0.5), 6), 100, most)
        size = accepted.whole_number(
            f"population, for each of {slices} values,", population, 1, most
        )
        super().__init__(context, population=size)
        if mutation not in ("polynomial", "ball"):
            raise ValueError(f'mutation must be "polynomial" or "ball", not {mutation!r}')
        count = accepted.whole_number("neighbours", neighbours, 1)
        self._factor = accepted.positive_number("scale_factor", scale_factor)
        self._mating_rate = probability("mating_rate", mating_rate)
        kinds = context.levels[:-1], context.categorical[:-1]
        self._polynomial = PolynomialMutation(self.rng, *kinds)
        self._in_ball = mutation == "ball"
        # Each keeps one value's ideal point (Alg. 11), local neighbourhoods and members.
        self._parts = [
            Moead(context, population=size, neighbours=count + 1, normalise=normalise)
            for _ in range(slices)
        ]
        self.mates = global_neighbourhoods(self._parts[0].weights, slices, count)
        self._members = context.no_points()
        self._is_founded = np.zeros(slices, bool)
        self._turn = context.description.done

    @property
    def start_size(self) -> int:
        return self.size * len(self._parts)

    def breed(self, count: int) -> Children:
        # Values alternate fastest, so that a budget which ends mid-round is still shared evenly.
        turns, slices = self._turn + np.arange(count), len(self._parts)
        self._turn += count
        own = turns % slices * self.size + turns // slices % self.size
        mates = self.mates[own[:, None], distinct_rows(self.rng, self.mates.shape[1], count, 2)]
        anywhere = self.rng.random(count) >= self._mating_rate
        mates[anywhere] = self.rng.integers(len(self.mates), size=(anywhere.sum(), 2))
        X = self._members.X[:, :-1]
        children = np.clip(X[own] + self._factor * (X[mates[:, 0]] - X[mates[:, 1]]), 0, 1)
        children = self._redraw(children, own) if self._in_ball else self._polynomial(children)
        last = coordinate_of(own // self.size, slices)
        return Children(np.column_stack([children, last]), own)

    def _redraw(self, children: Array, own: Array) -> Array:
        """Once a generation, anywhere within the distance from the parent to a neighbour."""
        X, n = self._members.X[:, :-1], children.shape[1]
        for row in np.flatnonzero(self.rng.random(len(own)) < 1 / len(X)):
            radius = np.linalg.norm(X[own[row]] - X[self.rng.choice(self.mates[own[row]])])
            way = self.rng.normal(size=n)
            children[row] += way / np.linalg.norm(way) * radius * self.rng.random() ** (1 / n)
        return np.clip(children, 0, 1)

    def compete(self, points: Points, tags: Array) -> None:
        slices = slice_of(points.X, len(self._parts))
        slots = np.where(tags // self.size == slices, tags % self.size, -1)
        for index in set(slices[~points.failed].tolist()):
            self._parts[index].compete(points.take(slices == index), slots[slices == index])
            self._gather(index)

    def adopt(self, points: Points) -> None:
        self.compete(points, np.full(len(points), -1))

    def _gather(self, index: int) -> None:
        """Copy one value's members into the table of all."""
        members = self._parts[index].population
        if not self._is_founded.any():
            # Until a value has a point of its own, it breeds from these.
            self._members = members.take(np.tile(np.arange(self.size), len(self._parts)))
        self._members.put(slice(index * self.size, (index + 1) * self.size), members)
        self._is_founded[index] = True
        founded = self._is_founded.repeat(self.size)
        self.population = self._members if founded.all() else self._members.take(founded)


def global_neighbourhoods(weights: Array, slices: int, count: int) -> Array:
    """For each subproblem of each value, the nearest others by weight and value (Alg. 12)."""
    from scipy.spatial import KDTree

    size = len(weights)
    if not np.ptp(weights, axis=0).any():
        weights = np.arange(size)[:, None] * 1.0  # one objective makes all weights equal
    step = np.median(KDTree(weights).query(weights, [2])[0]) if size > 1 else 1.0
    values = step * np.arange(slices).repeat(size)
    extended = np.column_stack([np.tile(weights, (slices, 1)), values])
    last = min(count + 1, len(extended))
    return KDTree(extended).query(extended, list(range(min(2, last), last + 1)))[1]
