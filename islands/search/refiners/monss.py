"""The searches of MONSS (Zapotecas 2013, 5.2.3, Alg. 14): n + 1 moves for each group of weights.

An iteration ends when as many searches have ended as there are groups, so none waits for another.
"""

from itertools import cycle
from typing import Any

from islands.search.context import Context
from islands.search.hosts.monss import Monss
from islands.search.refiners.parts.base import Refiner, Search
from islands.search.refiners.parts.rounds import Descent
from localsearch.parts.points import Array, Points


class GroupSearch(Refiner):
    host: Monss

    def __init__(self, host: Monss, context: Context) -> None:
        super().__init__(host, context)
        self._groups = cycle(host.groups)
        self._ended = 0
        self._under_way: set[frozenset[int]] = set()

    def plan(self) -> Search | None:
        group = next(self._groups)
        for slot in self.rng.permutation(group):
            descent = self._descent(slot, group)
            if descent.identity not in self._under_way:
                self._under_way.add(descent.identity)
                missing = self.context.variables - len(descent.neighbours)
                allowance = missing + 2 * (self.context.variables + 1)
                return descent.search(allowance, self.context.seed(), descent.identity)
        return None

    def _descent(self, slot: int, group: Array) -> Descent:
        view, count = self.host.assignment, self.context.variables
        goals = [view.goal(view.weights[other]) for other in (slot, *group)]
        neighbours = view.around(slot, count)
        return Descent(view.members[slot], neighbours, goals, view.ideal, moves=count + 1)

    def tell(self, points: Points, tag: Any) -> None:
        self.host.collect(points)

    def finish(self, tag: Any, outcome: Any) -> None:
        self._under_way.remove(tag)
        self._ended += 1
        if self._ended % len(self.host.groups) == 0:
            self.host.select()
