"""Model-based descents from new places, which ignore the front while they run.

A front can close in on one piece or one basin, and every point elsewhere is then dominated long
before it has had time to become good. A descent keeps improving such a point, on a weighted sum
of its own, until it stops paying.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from islands.search.context import Context
from islands.search.hosts.parts.base import Host
from islands.search.refiners.parts.base import Search, at_point
from islands.search.refiners.parts.modelling import ModellingRefiner
from localsearch.model.goal import Goal
from localsearch.parts.points import Array, Point, Points

MOST_IDLE = 15  # evaluations, and one a variable, in which a descent must make headway
HEADWAY = 0.1  # of what it still lacks to reach the front


@dataclass(eq=False)
class _Descent:
    weights: Array  # on the objectives in their own units
    best: Point | None = None
    lack: float = np.inf  # at its last headway
    idle: int = 0


class Restart(ModellingRefiner):
    def __init__(self, host: Host, context: Context) -> None:
        super().__init__(host, context)
        self._descent: _Descent | None = None

    def plan(self) -> Search | None:
        front = self.context.memory.front
        if self._descent is None or self._descent.idle > MOST_IDLE + self.context.variables:
            self._descent = _Descent(self.leaning_weights(0.01, 1) / front.scale.span)
        descent = self._descent
        if descent.best is None:
            tries = self.rng.random((4, self.context.variables))
            distances = ((tries[:, None] - front.points.X[:100]) ** 2).sum(axis=2).min(axis=1)
            distances[[self.context.memory.looks_doomed(x) for x in tries]] = 0
            visit = at_point(tries[distances.argmax()], self.context)
            return replace(visit, tag=(descent, None))
        search = self.search_from(descent.best, Goal.below(descent.best.f, descent.weights))
        return search and replace(search, tag=(descent, search.tag))

    def tell(self, points: Points, tag: Any) -> None:
        super().tell(points, tag)
        descent: _Descent = tag[0]
        for point in points.successful():
            if descent.best is None or _order(point, descent) < _order(descent.best, descent):
                is_first_feasible = point.feasible and not (descent.best and descent.best.feasible)
                descent.best, lack = point, self._lack(point, descent)
                if is_first_feasible or 0 < lack < (1 - HEADWAY) * descent.lack:
                    descent.lack, descent.idle = lack, 0

    def _lack(self, point: Point, descent: _Descent) -> float:
        """Its violation, or else how far it is behind the front on its own sum."""
        front = self.context.memory.front
        if not point.feasible:
            return point.violation
        lack = point.f @ descent.weights - (front.points.F @ descent.weights).min()
        return lack if lack > 0.003 else 0.0

    def finish(self, tag: Any, outcome: Any) -> None:
        descent, trust = tag
        descent.idle += 1
        self.adjust_trust(trust, outcome)


def _order(point: Point, descent: _Descent) -> tuple[float, float]:
    return point.violation, float(point.f @ descent.weights)
