"""What the refiners of Alvarado 2017 share: short searches from one point and its neighbours."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from islands.problem import accepted
from islands.search.context import Context
from islands.search.hosts.parts.base import Host
from islands.search.hosts.parts.variation import probability
from islands.search.refiners.parts.base import Refiner, Search
from localsearch.parts.evaluator import fingerprint, fingerprints
from localsearch.parts.points import Array, Point, Points
from localsearch.parts.subspace import CANDIDATES

NO_ROW = -1


@dataclass(frozen=True, slots=True)
class Origin:
    """A search's start, and the row of the host's population for which it works."""

    start: Point
    row: int = NO_ROW


class Stepping(Refiner):
    """Keeps one search at most under way from any point."""

    def __init__(self, host: Host, context: Context) -> None:
        super().__init__(host, context)
        self._busy: set[int] = set()

    def nearby(self, start: Point, directions: int) -> Points:
        """Candidates from the whole run, which has nearer ones than the thesis's population."""
        return self.context.memory.neighbours(start.x, CANDIDATES * directions + 1)

    def search(
        self,
        method: Callable[..., Any],
        origin: Origin,
        neighbours: Points,
        allowance: int,
        **options: Any,
    ) -> Search | None:
        key = fingerprint(origin.start.x)
        if key in self._busy or set(fingerprints(neighbours.X)) <= {key}:
            return None
        self._busy.add(key)
        return Search(method, origin.start, neighbours, allowance, options, origin)

    def tell(self, points: Points, tag: Origin) -> None:
        if self.host.tags_are_rows:
            self.host.compete(points, np.full(len(points), tag.row))
        else:
            super().tell(points, tag)

    def finish(self, tag: Origin, outcome: Any) -> None:
        self._busy.discard(fingerprint(tag.start.x))


class OnChildren(Stepping):
    """Searches from a share `rate` of the host's children in every `period`-th generation."""

    def __init__(self, host: Host, context: Context, period: int, rate: float) -> None:
        super().__init__(host, context)
        self.period = accepted.whole_number("search_period", period, 1)
        self.rate = probability("search_rate", rate)
        self.due: deque[Origin] = deque(maxlen=host.size)
        self._children = 0

    def observe(self, points: Points, tags: Array) -> None:
        generations = 1 + (self._children + np.arange(len(points))) // self.host.size
        self._children += len(points)
        for child in np.flatnonzero((generations % self.period == 0) & ~points.failed):
            if self.rng.random() < self.rate:
                row = int(tags[child]) if self.host.tags_are_rows else NO_ROW
                self.due.append(Origin(points[child], row))


def direction_count(directions: int) -> int:
    """The option `directions`, checked."""
    return accepted.whole_number("directions", directions, 1, accepted.VARIABLES)
