"""Simple Neighbourhood Search for a family of fronts (Sosa 2017, §5.1, Alg. 9).

Each archived point in turn has one random neighbour, perhaps at an adjacent value of the
parameter. Each value has its own archive, kept by ArchiveUpdateTight2 (Schütze et al. 2010).

The thesis gives neither the neighbourhood nor Δ. Here they are a box, and Δ = ε. Unless `spacing`
gives ε, it follows each archive's range. The smaller violation wins, as the thesis has no
constraints, and an archive that outgrows `population` is thinned.
"""

import numpy as np

from islands.problem import accepted
from islands.search.archive.front import spread_subset
from islands.search.context import Context
from islands.search.hosts.parts.base import Children, Host
from islands.search.hosts.parts.slices import coordinate_of, slice_count, slice_of
from localsearch.parts.points import Array, Points


class Sns(Host):
    """`size` is the most points that one value's archive holds.

    Args:
        population: Sets `size`. By default it follows the budget.
        radius: The largest step, as a share of each variable's range.
        reach: The largest step in the parameter, counted in its values.
        spacing: The archives' resolution, in the objectives' units. By default it follows each
            front's range.
    """

    spans_slices = True

    def __init__(
        self,
        context: Context,
        *,
        population: int | None = None,
        radius: float = 0.1,
        reach: int = 1,
        spacing: float | None = None,
    ) -> None:
        super().__init__(context, population=population)
        self._slices = slice_count(context)
        self._reach = accepted.whole_number("reach", reach, 0, accepted.PARAMETER_VALUES)
        self._spacing = None if spacing is None else accepted.positive_number("spacing", spacing)
        levels = context.levels
        cell = np.where(levels > 0, 1 / np.maximum(levels, 1), 0)
        least = np.where(context.categorical, 1.5 * cell, cell)
        self._radii = np.maximum(accepted.positive_number("radius", radius), least)
        self._turn = context.description.done

    @property
    def start_size(self) -> int:
        return self._slices

    def breed(self, count: int) -> Children:
        rows = (self._turn + np.arange(count)) % len(self.population)
        self._turn = rows[-1] + 1
        parents = self.population.X[rows]
        X = np.clip(parents + self._radii * self.rng.uniform(-1, 1, parents.shape), 0, 1)
        own = slice_of(parents, self._slices)
        lowest, highest = (own + step * self._reach for step in (-1, 1))
        slices = self.rng.integers(lowest.clip(0), (highest + 1).clip(max=self._slices))
        # A value whose archive is still empty has no point of its own to start from.
        held = np.bincount(slice_of(self.population.X, self._slices), minlength=self._slices)
        if not held.all():
            spare = self.rng.random(count) < np.mean(held == 0) / 2
            slices[spare] = self.rng.choice(np.flatnonzero(held == 0), spare.sum())
        X[:, -1] = coordinate_of(slices, self._slices)
        return Children.untagged(X)

    def adopt(self, points: Points) -> None:
        for row, index in enumerate(slice_of(points.X, self._slices)):
            members = np.flatnonzero(slice_of(self.population.X, self._slices) == index)
            beaten = self._beaten_by(points.F[row], points.violation[row], members)
            if beaten is not None:
                keep = np.ones(len(self.population) + 1, bool)
                keep[members[beaten]] = False
                pool = self.population.join(points.take([row]))
                if len(stay := np.append(members[~beaten], len(pool) - 1)) > self.size:
                    keep[stay] = False
                    keep[stay[spread_subset(pool.F[stay], self.size)]] = True
                self.population = pool.take(keep)

    def _beaten_by(self, f: Array, violation: float, members: Array) -> Array | None:
        """A mask of the members that a new point drives out, or None if it is refused."""
        F, violations = self.population.F[members], self.population.violation[members]
        if not len(members) or violation > 0 or violations[0] > 0:
            beaten = violation < violations
            return beaten if beaten.all() else None
        if (F <= f).all(axis=1).any():
            return None
        beaten = np.asarray((f <= F).all(axis=1))
        spacing = np.ptp(F, axis=0) / self.size if self._spacing is None else self._spacing
        is_crowded = (np.abs(F - f) <= spacing).all(axis=1).any()
        return None if is_crowded and not beaten.any() else beaten
