"""Nondominated sets: keeping one up to date, scaling it, and thinning it evenly."""

import numpy as np
from numba import njit

from localsearch.points import Array, Points

LEAST_VIOLATING = 10


class Front:
    """The feasible nondominated points so far, or the least violating while none is feasible.

    Past `capacity` it is thinned, so the cost of adding a point stays level.
    """

    def __init__(self, no_points: Points, capacity: int = 1000) -> None:
        self.points = no_points
        self.capacity = capacity

    def __len__(self) -> int:
        return len(self.points)

    @property
    def feasible(self) -> bool:
        return len(self.points) > 0 and self.points.violation[0] == 0

    def add(self, points: Points) -> None:
        for first in range(0, len(points), self.capacity):
            self._add(points.take(slice(first, first + self.capacity)))

    def _add(self, points: Points) -> None:
        if not self.feasible:
            pool = self.points.join(points.successful())
            if not pool.feasible.any():
                self.points = pool.take(np.argsort(pool.violation, kind="stable")[:LEAST_VIOLATING])
                return
            self.points = pool.take(slice(0))
        keep = merge(self.points.F, points.F, points.violation)
        if keep[len(self.points) :].any():
            self.points = self.points.join(points).take(keep)
        if len(self.points) > self.capacity:
            rows = spread_subset(self.points.F, self.capacity * 3 // 4)
            self.points = self.points.take(np.sort(rows))


@njit(cache=True)
def merge(front: Array, new: Array, violation: Array) -> Array:
    """A mask over `front` and then `new` of the feasible nondominated rows, without repeats."""
    old = len(front)
    keep = np.ones(old + len(new), np.bool_)
    for row in range(len(new)):
        keep[old + row] = violation[row] == 0
        for other in range(old + row):
            if not keep[old + row]:
                break
            if not keep[other]:
                continue
            better, worse = False, False
            for column in range(new.shape[1]):
                rival = front[other, column] if other < old else new[other - old, column]
                better |= new[row, column] < rival
                worse |= new[row, column] > rival
            if not better:
                keep[old + row] = False
            elif not worse:
                keep[other] = False
    return keep


def extent(F: Array) -> tuple[Array, Array]:
    """The least value and the range of each objective. A range of 0 counts as 1."""
    low = F.min(axis=0)
    span = F.max(axis=0) - low
    return low, np.where(span > 0, span, 1.0)


def normalised(F: Array) -> Array:
    low, span = extent(F)
    return (F - low) / span


def spread_subset(F: Array, count: int) -> Array:
    """Rows of `count` well-spread points: each objective's best, then always the farthest one."""
    if len(F) <= count:
        return np.arange(len(F))
    extremes = np.array(list(dict.fromkeys(F.argmin(axis=0).tolist())))
    return _farthest_first(normalised(F), extremes, count)


@njit(cache=True)
def _farthest_first(Z: Array, first: Array, count: int) -> Array:
    chosen = np.empty(count, np.int64)
    nearest = np.full(len(Z), np.inf)
    for turn in range(count):
        pick = first[turn] if turn < len(first) else nearest.argmax()
        chosen[turn] = pick
        for row in range(len(Z)):
            distance = 0.0
            for column in range(Z.shape[1]):
                distance += (Z[row, column] - Z[pick, column]) ** 2
            nearest[row] = min(nearest[row], distance)
        nearest[pick] = -1.0
    return chosen
