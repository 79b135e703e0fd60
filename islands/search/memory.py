"""A bounded store of the whole run's evaluations, for finding neighbours at a level cost."""

import numpy as np

from islands.problem.region import BEYOND
from islands.search.archive.front import Front
from islands.search.partial import are_partial, completed
from islands.search.penalties import APART, are_penalties
from localsearch.parts.compiling import compiled_with
from localsearch.parts.evaluator import are_among
from localsearch.parts.points import Array, Points

CAPACITY = 4096
VOTERS = 3


class Memory:
    """The latest evaluations of every island, and the best points of any age."""

    def __init__(self, no_points: Points, categorical: Array, at_least: int = 0) -> None:
        self._capacity = max(CAPACITY, at_least)
        self._store = Points(*(np.empty((self._capacity, *c.shape[1:])) for c in no_points.columns))
        self._count = 0
        self._categorical = categorical
        self.front = Front(no_points)
        self.added = 0  # points, all told
        self.has_failures = False
        self._has_partial = False
        self._largest = np.zeros(no_points.values.shape[1])  # of each value that is no penalty

    def __len__(self) -> int:
        return self._count

    @property
    def points(self) -> Points:
        """Everything held, oldest first, failures included. Valid until the next `add`."""
        return self._completed(self._store.take(slice(self._count)))

    def latest(self, count: int) -> Points:
        return self._completed(self._store.take(slice(max(self._count - count, 0), self._count)))

    def with_gaps(self, count: int) -> Points:
        """As `latest`, but with NaN where a result still lacks a value."""
        points = self.latest(count)
        if self._has_partial:
            told = self._store.take(slice(self._count - len(points), self._count))
            lacks_some = are_partial(told) & (told.violation == BEYOND)
            points.put(lacks_some, told.take(lacks_some))
        return points

    def _completed(self, points: Points) -> Points:
        return completed(points, self.front.points) if self._has_partial else points

    @property
    def failure_rate(self) -> float:
        return float((self._store.violation[: self._count] == np.inf).mean())

    def add(self, points: Points) -> None:
        self._has_partial = self._has_partial or bool(are_partial(points).any())
        self._add_to_front(points)
        self.added += len(points)
        self.has_failures = self.has_failures or bool(points.failed.any())
        if self._count + len(points) > self._capacity:
            held = self._store.take(slice(self._count)).join(points)
            latest = held.take(slice(-self._capacity // 2, None))
            best = self.front.points
            is_old = ~are_among(best.X, latest.X)
            points, self._count = best.take(is_old).join(latest), 0
        self._store.put(slice(self._count, self._count + len(points)), points)
        self._count += len(points)
        if self._may_show_penalty(points.values):
            self._fail_penalties()

    def _add_to_front(self, points: Points) -> None:
        self.front.add(self._completed(points).take(points.violation != BEYOND))

    def _may_show_penalty(self, values: Array) -> bool:
        """Whether a new value is far from the largest, which spares going through them all."""
        before = self._largest
        self._largest = np.fmax.reduce(np.vstack([self._largest, values]))
        if not (self._largest > APART).any():
            return False
        sizes = np.fmin.reduce(np.vstack([before, np.abs(values)]))
        return bool((self._largest / APART > np.maximum(sizes, 1)).any())

    def _fail_penalties(self) -> None:
        """Regard results with a penalty as failures. Only later results may show it to be one."""
        held = self._store.take(slice(self._count))
        if len(rows := np.flatnonzero(are_penalties(held.values).any(axis=1))):
            X = held.X[rows]
            held.put(rows, held.failures_at(X))
            self.has_failures = True
            self._largest = np.fmax.reduce(held.values, initial=0)
            if are_among(X, self.front.points.X).any():
                self.front = Front(held.take(slice(0)))
                self._add_to_front(held)

    def neighbours(self, x: Array, count: int, with_failures: bool = False) -> Points:
        """Up to `count` points, nearest first. `x` itself is among them if it is held."""
        distances = squared_distances(self._store.X[: self._count], x, self._categorical)
        if self.has_failures and not with_failures:
            failed = self._store.violation[: self._count] == np.inf
            distances[failed] = np.inf
            count = min(count, self._count - int(failed.sum()))
        rows = np.arange(self._count)
        if count < self._count:
            rows = np.argpartition(distances, count)[:count]
        return self._completed(self._store.take(rows[np.argsort(distances[rows], kind="stable")]))

    def looks_doomed(self, x: Array) -> bool:
        """Whether most of the nearest evaluations failed."""
        return self.has_failures and self.neighbours(x, VOTERS, True).failed.mean() > 0.5


@compiled_with(fastmath=True)
def squared_distances(X: Array, x: Array, categorical: Array) -> Array:
    """From each row to `x`. Two different options of a choice are half the box apart."""
    distances = np.empty(len(X))
    for row in range(len(X)):
        total = 0.0
        for column in range(len(x)):
            total += (X[row, column] - x[column]) ** 2
        distances[row] = total
    for column in range(len(x)):
        if categorical[column]:
            for row in range(len(X)):
                gap = X[row, column] - x[column]
                if abs(gap) > 1e-9:
                    distances[row] += 0.25 - gap**2
    return distances
