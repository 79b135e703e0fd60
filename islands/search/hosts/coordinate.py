"""Coordinate search: change one variable at a time, and pass on the values that helped.

Moving along single variables is the core of MTS (Tseng and Chen 2009). Here the steps come from
every scale, so they can hop between the basins of a rippled variable. Workers improve different
variables of the same point at once, so such gains are merged by grafting them onto other points.
"""

from dataclasses import dataclass

import numpy as np

from islands.search.bandit import Bandit
from islands.search.context import Context
from islands.search.hosts.nsga2 import Nsga2
from islands.search.hosts.parts.base import Children
from islands.search.hosts.parts.ranking import nondominated
from islands.search.recent import Recent
from localsearch.parts.points import Array, Point, Points

SCALES = np.inf, 0.2, 0.06, 0.02, 0.006, 0.002, 0.0005  # the first draws the variable anew
GRAFTS = 0.2  # of the children
REMEMBERED = 8192  # trials whose results may still come


@dataclass(frozen=True, slots=True)
class _Trial:
    parent: Point
    axis: int
    scale: int


class CoordinateSearch(Nsga2):
    """Survival is NSGA-II's."""

    couplings = {}  # it has no mutation for `spm` to replace

    def __init__(self, context: Context, *, population: int | None = None) -> None:
        super().__init__(context, population=population)
        self._trials: Recent[_Trial] = Recent(REMEMBERED)
        self._proposed = 0
        self._genes: dict[int, float] = {}  # the value that last helped, by axis, latest last
        self._axes = Bandit(self.rng, context.variables, floor=0.05, rate=0.1)
        self._scales = Bandit(self.rng, len(SCALES), floor=0.02, rate=0.02)

    def breed(self, count: int) -> Children:
        X, tags = np.empty((count, self.context.variables)), self._proposed + np.arange(count)
        self._proposed += count
        best = int(nondominated(self.population).sum())
        for x, tag in zip(X, tags.tolist(), strict=True):
            parent = self.population[self.rng.integers(best, size=2).min()]
            x[:] = parent.x
            if not self._graft(x):
                self._trials[tag] = self._step(x, parent)
        return Children(X, tags)

    def _graft(self, x: Array) -> bool:
        """Now and then, give it values that have lately helped. Says whether it did."""
        if self.rng.random() > GRAFTS:
            return False
        axes = [axis for axis, value in self._genes.items() if abs(value - x[axis]) > 1e-9]
        if not axes:
            return False
        for axis in axes[self.rng.integers(len(axes)) :]:
            x[axis] = self._genes[axis]
        return True

    def _step(self, x: Array, parent: Point) -> _Trial:
        axis, scale, context = self._axes.choose(), self._scales.choose(), self.context
        if scale == 0 or context.categorical[axis]:
            x[axis] = self.rng.random()
        else:
            step, cell = SCALES[scale] * self.rng.normal(), 1 / (context.levels[axis] or np.inf)
            x[axis] = np.clip(x[axis] + np.copysign(max(abs(step), cell), step), 0, 1)
        return _Trial(parent, axis, scale)

    def compete(self, points: Points, tags: Array) -> None:
        for point, tag in zip(points, tags.tolist(), strict=True):
            if (trial := self._trials.pop(tag, None)) is None:
                continue
            if won := point.dominates(trial.parent):
                self._genes.pop(trial.axis, None)
                self._genes[trial.axis] = point.x[trial.axis]
            self._axes.reward(trial.axis, float(won))
            self._scales.reward(trial.scale, float(won))
        super().compete(points, tags)
