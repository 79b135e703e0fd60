"""SMS-EMOA-HVDS (Sosa 2017, Alg. 6): now and then, a child gets one move of HVDS.

In the thesis the result takes the child's place. Here the child is paid for and has already met
selection by the time the move ends, so the result competes as one more child.
"""

from collections import deque
from typing import Any

import numpy as np

from islands.search.context import Context, Unsuitable
from islands.search.hosts.parts.base import Host
from islands.search.hosts.parts.ranking import nondominated
from islands.search.hosts.parts.variation import probability
from islands.search.refiners.parts.base import Refiner, Search
from localsearch.hvds import HALVINGS, default_near, hvds
from localsearch.parts.active_set import CORRECTIONS
from localsearch.parts.points import Array, Point, Points


class Hvds(Refiner):
    """For smooth, connected fronts, and budgets of many thousands.

    Args:
        hvds_rate: The chance that a child is moved.
        near: The alignment of the gradients, from 0 to 1, below which the child slides along the
            front. By default 0.2, or 0.1 with more than two objectives.
        far: The alignment above which it descends.
    """

    def __init__(
        self,
        host: Host,
        context: Context,
        *,
        hvds_rate: float = 0.005,
        near: float | None = None,
        far: float = 0.4,
    ) -> None:
        super().__init__(host, context)
        if context.objectives < 2:
            raise Unsuitable("HVDS moves along a front, which needs two objectives or more")
        self._rate = probability("hvds_rate", hvds_rate)
        near = default_near(context.objectives) if near is None else near
        if probability("near", near) > probability("far", far):
            raise ValueError(f"near ({near}) must not be above far ({far})")
        self._options = {"iterations": 1, "near": near, "far": far}
        real = int((context.levels == 0).sum())
        if not real:
            self._rate = 0.0
            context.notes.append("HVDS stands aside: it needs a real variable.")
        self._probes = 0 if context.description.has_jacobian else real
        self._chosen: deque[Point] = deque(maxlen=host.size)

    def observe(self, points: Points, tags: Array) -> None:
        if self._rate:
            lucky = self.rng.random(len(points)) < self._rate
            self._chosen.extend(points[row] for row in np.flatnonzero(lucky & ~points.failed))

    def plan(self) -> Search | None:
        context = self.context
        if not self._chosen or (1 - context.progress) * context.budget <= self._probes:
            return None
        front = self.host.population.take(nondominated(self.host.population))
        trials = HALVINGS + 1 + CORRECTIONS * bool(front.G.size + front.H.size)
        child = self._chosen.popleft()
        return Search(hvds, child, front, self._probes + trials, self._options, tag=child)

    def tell(self, points: Points, tag: Any) -> None:
        """The probes of a Jacobian are all but copies of the child, so the host gets none."""

    def finish(self, tag: Point, outcome: Point | None) -> None:
        if outcome is not None and (outcome.x != tag.x).any():
            self.host.adopt(Points.of([outcome]))
