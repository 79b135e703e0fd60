"""How the simplex searches of Zapotecas 2013 are scheduled, and what becomes of their trials.

The thesis halts its host after a generation for a round of searches, which share an allowance.
Here a round's searches still follow one another, but the host goes on, on the other workers, and
rounds may overlap. Its trials reach the host as they arrive, new vertices among them.
"""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from islands.problem import accepted
from islands.search.context import Context
from islands.search.hosts.parts.base import Host
from islands.search.refiners.parts.base import Refiner, Search
from localsearch.parts.evaluator import fingerprints
from localsearch.parts.points import Array, Point, Points
from localsearch.simplex.search import Goal, nelder_mead

ROUND = 300  # E_ls, Tables 4 and 7


@dataclass(frozen=True, eq=False)
class Descent:
    """One simplex search: the arguments of `nelder_mead`, and the weight that it serves."""

    start: Point
    neighbours: Points
    goals: Sequence[Goal]
    ideal: Array
    corners: Array | None = None
    weight: Array | None = None
    moves: int | None = None
    least_gain: float = 0.0

    @cached_property
    def identity(self) -> frozenset[int]:
        """Equal for searches that might evaluate the same points, whatever their goals."""
        if self.corners is not None and len(self.corners):
            return frozenset(fingerprints(self.corners))
        return frozenset(fingerprints(np.vstack([self.start.x, self.neighbours.X])))

    def search(self, allowance: int, seed: int, tag: Any) -> Search:
        names = "goals", "ideal", "corners", "moves", "least_gain"
        options = {name: getattr(self, name) for name in names} | {"seed": seed}
        return Search(nelder_mead, self.start, self.neighbours, allowance, options, tag)


@dataclass(eq=False)
class _Round:
    descents: Iterator[Descent]
    left: int  # evaluations


@dataclass(eq=False)
class _Turn:
    round: _Round
    descent: Descent
    spent: int = 0


class Rounds(Refiner, ABC):
    """A subclass says which rounds follow a generation."""

    def __init__(self, host: Host, context: Context, search_budget: int | None) -> None:
        super().__init__(host, context)
        self.vertices = context.variables + 1
        if search_budget is None:
            # The thesis's share of a generation, but enough to build a simplex and move it.
            search_budget = max(min(ROUND, 3 * host.size), 3 * self.vertices)
        self.search_budget = accepted.whole_number("search_budget", search_budget, 1)
        self.period = host.size  # results of the host between rounds
        self._results = 0
        self._waiting: deque[_Round] = deque()
        self._under_way: dict[frozenset[int], Descent] = {}

    @abstractmethod
    def rounds(self) -> list[Iterator[Descent]]:
        """The rounds to begin now. A search is drawn when the one before it has ended."""

    def take(self, trials: Points, descent: Descent) -> None:
        """Pass on successful trials."""
        self.host.adopt(trials)

    def is_serving(self, weight: Array) -> bool:
        """Whether a search of an earlier round is still at work on this weight."""
        served = (descent.weight for descent in self._under_way.values())
        return any(other is not None and (other == weight).all() for other in served)

    def observe(self, points: Points, tags: Array) -> None:
        self._results += len(points)

    def plan(self) -> Search | None:
        if self._results >= self.period and not self._waiting:
            self._results %= self.period
            self._waiting.extend(_Round(each, self.search_budget) for each in self.rounds())
        while self._waiting:
            current = self._waiting.popleft()
            descent = next(current.descents, None)
            if descent is None:
                continue
            if descent.identity in self._under_way:
                self._charge(current, 0)
                continue
            self._under_way[descent.identity] = descent
            allowance = min(current.left, self._fair_share())
            return descent.search(allowance, self.context.seed(), _Turn(current, descent))
        return None

    def tell(self, points: Points, tag: _Turn) -> None:
        tag.spent += len(points)
        if len(trials := points.successful()):
            self.take(trials, tag.descent)

    def finish(self, tag: _Turn, outcome: Any) -> None:
        del self._under_way[tag.descent.identity]
        self._charge(tag.round, tag.spent)

    def _charge(self, current: _Round, spent: int) -> None:
        # A collapsed simplex meets only known points, which are free. Its round must still end.
        current.left -= spent or self.vertices
        if current.left > 0:
            self._waiting.append(current)

    def _fair_share(self) -> int:
        """The longest search that does not leave the other workers idle at the end of the run."""
        context = self.context
        left = context.budget * (1 - context.progress)
        return max(int(left / context.workers), 2 * self.vertices)
