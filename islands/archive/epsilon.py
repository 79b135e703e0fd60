"""The ε-dominance archive: at most one point a box, and no box that another dominates."""

import numpy as np
from numba import njit

from islands.archive.front import merge, spread_subset
from islands.archive.grids import ParetoAdaptiveGrid, UniformGrid
from localsearch.points import Array, Points


class EpsilonArchive:
    """Holds feasible points, with an integer label each (Santana 2008, 7.1.1 and 7.1.5).

    With a fixed `epsilon`, every point ever offered is within ε of being dominated by a member.
    Without one it is a plain Pareto archive up to `target` members, and then fits a
    Pareto-adaptive grid, again whenever a nondominated point falls well outside it.

    The thesis stops at three objectives. With more, even a coarse grid has too many boxes, so an
    adaptive archive is thinned at four times its target.
    """

    def __init__(self, no_points: Points, epsilon: Array | None = None, target: int = 100) -> None:
        self.points = no_points
        self.labels = np.empty(0, np.int64)
        self.target = target
        self.grid: UniformGrid | ParetoAdaptiveGrid | None = None
        if epsilon is not None:
            self.grid = UniformGrid(np.asarray(epsilon, float))
        self._boxes, self._offsets = self._locate(no_points.F)

    def __len__(self) -> int:
        return len(self.points)

    def offer(self, points: Points, labels: Array | None = None) -> Points:
        """Insert the points in order, ignoring infeasible ones. Returns the evicted members."""
        labels = np.zeros(len(points), np.int64) if labels is None else labels
        self._evicted: list[Points] = []
        for row in np.flatnonzero(points.feasible):
            if merge(self.points.F, points.F[row : row + 1], points.violation[row : row + 1])[-1]:
                self._admit(points.take([row]), labels[row : row + 1])
        return self.points.take(slice(0)).join(*self._evicted)

    def refit(self, points: Points, labels: Array) -> None:
        """Start again from these nondominated points, on a grid that suits them."""
        self._evicted = []
        self.points, self.labels = points, labels
        if len(points) >= self.target and not isinstance(self.grid, UniformGrid):
            self.grid = ParetoAdaptiveGrid.fit(points.F, self._divisions())
        self._regrid()

    def _admit(self, point: Points, label: Array) -> None:
        box, offset = self._locate(point.F)
        is_outside = self.grid is not None and not self.grid.holds(box)
        self.points = self.points.join(point)
        self.labels = np.concatenate([self.labels, label])
        self._boxes = np.concatenate([self._boxes, box])
        self._offsets = np.concatenate([self._offsets, offset])
        if is_outside:
            self._keep(merge(self.points.F[:-1], point.F, point.violation))
        else:
            self._keep(_survivors(self.points.F, self._boxes, self._offsets, len(self) - 1))
        if is_outside or (self.grid is None and len(self) >= self.target):
            # A few points say little about the front's range, so collect more before fitting.
            is_enough = len(self) >= min(self.target, 10)
            self.grid = (
                ParetoAdaptiveGrid.fit(self.points.F, self._divisions()) if is_enough else None
            )
            self._regrid()
        self._cap()

    def _regrid(self) -> None:
        self._boxes, self._offsets = self._locate(self.points.F)
        self._keep(_survivors(self.points.F, self._boxes, self._offsets, 0))
        self._cap()

    def _cap(self) -> None:
        if len(self) > 4 * self.target and not isinstance(self.grid, UniformGrid):
            self._keep(np.isin(np.arange(len(self)), spread_subset(self.points.F, 2 * self.target)))

    def _divisions(self) -> int:
        objectives = self.points.F.shape[1]
        if objectives <= 2:
            return self.target
        # A curved front in three objectives fills 100 boxes at 15 divisions, not at 10.
        return max(2, round(1.5 * self.target ** (1 / (objectives - 1))))

    def _locate(self, F: Array) -> tuple[Array, Array]:
        # Without a grid each point is its own box, which gives plain Pareto dominance.
        return self.grid.locate(F) if self.grid else (F.copy(), np.zeros(len(F)))

    def _keep(self, mask: Array) -> None:
        if not mask[:-1].all():
            self._evicted.append(self.points.take(np.flatnonzero(~mask[:-1])))
        self.points, self.labels = self.points.take(mask), self.labels[mask]
        self._boxes, self._offsets = self._boxes[mask], self._offsets[mask]


@njit(cache=True)
def _survivors(F: Array, boxes: Array, offsets: Array, settled: int) -> Array:
    """Insert each row after the first `settled` in turn (7.1.5); a mask of what remains."""
    keep = np.ones(len(F), np.bool_)
    for new in range(settled, len(F)):
        for member in range(new):
            if not keep[member]:
                continue
            box_better, box_worse, better, worse = False, False, False, False
            for i in range(F.shape[1]):
                box_better |= boxes[new, i] < boxes[member, i]
                box_worse |= boxes[new, i] > boxes[member, i]
                better |= F[new, i] < F[member, i]
                worse |= F[new, i] > F[member, i]
            if box_better and box_worse:
                continue
            wins = box_better
            if not box_better and not box_worse:
                wins = better and (not worse or offsets[new] < offsets[member])
            if not wins:
                keep[new] = False
                break
            keep[member] = False
    return keep
