"""An island made of a loop that wants one whole generation evaluated before the next."""

from abc import ABC, abstractmethod
from collections import defaultdict, deque
from collections.abc import Generator
from typing import Any

import numpy as np

from islands.search.guests.libraries.isolation import Isolation
from islands.search.guests.libraries.shortlist import Shortlist
from islands.search.hosts.parts.ranking import nondominated
from localsearch.parts.points import Array, Point, Points

# It yields rows in the unit box, and is sent their results in the same order.
Loop = Generator[Array, Points, None]

KEPT = 500  # points, of the best and of the migrants that wait
REMEMBERED = 4096  # designs, by which to tell a repeat
STALLED_AFTER = 200  # repeats in a row
OPEN_BUDGET = 100_000  # what a library plans for if the run has no budget


class Generational(ABC):
    """Hands out a generation, waits for it, and starts the library again whenever it stops."""

    def __init__(self, search: Any) -> None:
        self.variables: int = search.variables
        self.objectives: int = search.objectives
        self.budget = int(search.budget if 0 < (search.budget or 0) < np.inf else OPEN_BUDGET)
        self.rng: np.random.Generator = search.rng
        self.isolated = Isolation(self.rng)
        self.elite = Shortlist(KEPT)  # its own results and the adopted
        self.migrants = Shortlist(KEPT)  # adopted, and not yet given to the library
        self._loop: Loop | None = None
        self._front_at_start = b""
        self._rows = np.empty((0, self.variables))
        self._handed_out = 0
        self._awaited: dict[bytes, deque[int]] = defaultdict(deque)
        self._answers: dict[int, Point] = {}
        self._seen: dict[int, None] = {}
        self._repeats = 0

    @abstractmethod
    def run(self, start: Shortlist, share: float) -> Loop:
        """One run of the library, whose first population comes from `start` up to that share."""

    def ask(self, count: int) -> Array:
        if len(self._answers) == len(self._rows):
            with self.isolated():
                rows = self._next_generation()
            self._rows = np.clip(rows, 0.0, 1.0)
            self._handed_out, self._answers = 0, {}
        rows = self._rows[self._handed_out : self._handed_out + count]
        for row in rows:
            self._awaited[row.tobytes()].append(self._handed_out)
            self._handed_out += 1
        return rows.copy()

    def tell(self, results: Any) -> None:
        fresh = np.zeros(len(results), bool)
        for index, row in enumerate(results.asked):
            places = self._awaited[row.tobytes()]
            self._answers[places.popleft()] = results[index]
            if not places:
                del self._awaited[row.tobytes()]
            fresh[index] = self._is_new(results.X[index])
            self._repeats = 0 if fresh[index] else self._repeats + 1
        self.elite.add(results.take(fresh))

    def adopt(self, results: Points) -> None:
        fresh = results.take(np.array([self._is_new(x) for x in results.X], bool))
        self.elite.add(fresh)
        self.migrants.add(fresh)

    def _is_new(self, x: Array) -> bool:
        key = hash(x.round(12).tobytes())
        if key in self._seen:
            return False
        self._seen[key] = None
        if len(self._seen) > REMEMBERED:
            del self._seen[next(iter(self._seen))]
        return True

    def _next_generation(self) -> Array:
        if self._loop is None:
            start, self.migrants = self.migrants, Shortlist(KEPT)
            self._loop = self.run(start, 1.0)
            rows = next(self._loop, None)
        elif self._repeats < STALLED_AFTER:
            answers = Points.of([self._answers[place] for place in range(len(self._rows))])
            try:
                rows = self._loop.send(answers)
            except StopIteration:
                rows = None
        else:
            rows = None
        return self._restart() if rows is None else rows

    def _restart(self) -> Array:
        """Start from the best points, among fresh ones. If that led nowhere before, start blind."""
        assert self._loop is not None
        self._loop.close()
        self._repeats = 0
        self.migrants.clear()
        start = Shortlist(KEPT)
        if self.elite:
            best = self.elite.best()
            front = best.take(nondominated(best))
            signature = np.unique(front.values, axis=0).tobytes()
            if signature != self._front_at_start:
                start.add(front)
            self._front_at_start = signature
        self._loop = self.run(start, 0.5)
        rows = next(self._loop, None)
        if rows is None:
            raise RuntimeError("the algorithm stopped before it proposed a point")
        return rows
