"""SMS-EMOA (Beume, Naujoks and Emmerich 2007), as in Sosa 2017, Alg. 2.

Each new point joins the population, and the point of the last front that contributes the least
hypervolume leaves. That front is scaled to its own range, with the reference point one range
beyond its worst values. Above three objectives the contributions are estimates.
"""

import numpy as np

from islands.search.hosts.parts.base import Children
from islands.search.hosts.parts.genetic import GeneticHost
from islands.search.hosts.parts.ranking import ranks, sorted_rows
from localsearch.parts.compiling import compiled_with
from localsearch.parts.evaluator import fingerprints
from localsearch.parts.hypervolume import gain, rays
from localsearch.parts.points import Array, Points


class SmsEmoa(GeneticHost):
    def breed(self, count: int) -> Children:
        first, second = self.rng.integers(len(self.population), size=(2, count))
        return Children.untagged(self.mate(first, second))

    def adopt(self, points: Points) -> None:
        pool = self.population.join(points)
        rows = survivors(pool.F, pool.violation, self.size, rays(self.context.objectives))
        self.population = pool.take(rows)

    def adopt_together(self, points: Points, former: set[int]) -> None:
        # One at a time, selection would undo a shift of them all.
        is_former = np.array([key in former for key in fingerprints(self.population.X)])
        points = points.join(self.population.take(is_former))
        self.population = self.population.take(~is_former)
        self.adopt(points)


@compiled_with()
def survivors(F: Array, violation: Array, size: int, rays: Array) -> Array:
    """The rows that remain when those after the first `size` arrive one at a time."""
    rows = np.arange(min(size + 1, len(F)))
    held, held_violation = F[: size + 1].copy(), violation[: size + 1].copy()
    for new in range(size, len(F)):
        rows[size], held_violation[size] = new, violation[new]
        for column in range(F.shape[1]):
            held[size, column] = F[new, column]
        loser = _least_useful(held, ranks(held, held_violation), rays)
        rows[loser], held_violation[loser] = new, violation[new]
        for column in range(F.shape[1]):
            held[loser, column] = F[new, column]
    return rows[:size]


@compiled_with()
def _least_useful(F: Array, rank: Array, rays: Array) -> int:
    last = np.flatnonzero(rank == rank.max())
    if len(last) == 1:
        return last[0]
    last = last[sorted_rows(F[:, -1][last], np.empty((0, 0)))]
    Z = np.empty((len(last), F.shape[1]))
    for column in range(F.shape[1]):
        values = F[:, column][last]
        low, high = values.min(), values.max()
        for row in range(len(last)):
            Z[row, column] = (values[row] - low) / (high - low) if high > low else 0.0
    reference, steps = np.full(F.shape[1], 2.0), np.empty((len(last) + 1, 2))
    contributions = np.empty(len(last))
    for row in range(len(last)):
        # With two objectives only the two adjacent points bound a contribution.
        first, stop = (max(row - 1, 0), row + 2) if F.shape[1] == 2 else (0, len(last))
        contributions[row] = gain(Z[first:stop], row - first, Z[row], reference, rays, steps)
    return last[contributions.argmin()]
