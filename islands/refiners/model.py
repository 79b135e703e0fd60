"""The model-based search on the run's front: from its leading points, and at its ends."""

import numpy as np

from islands.algorithms.base import Algorithm
from islands.algorithms.context import Context
from islands.algorithms.leaders import Leaders
from islands.refiners.base import Search
from islands.refiners.modelling import ModellingRefiner
from localsearch.goal import Goal

ENDS = 0.15  # of the searches push one objective
NEARBY = 100  # a search sees this many nearest front points, and as many others


class Model(ModellingRefiner):
    def __init__(self, host: Algorithm, context: Context) -> None:
        super().__init__(host, context)
        self._leaders = Leaders(self.rng)

    def plan(self) -> Search | None:
        front = self.context.memory.front
        points, (low, span) = front.points, front.extent
        if not front.feasible:
            # Any feasible point will do, however bad.
            goal = Goal(points.F[:0], low, span, reference=1e3)
            return self.search_from(points[self._leaders.choose(front)], goal)
        F, Z, weights = points.F, (points.F - low) / span, None
        if self.rng.random() < ENDS:
            weights = self.leaning_weights(1e-3, 0.1)
            row = int((Z @ weights).argmin())
        else:
            row = self._leaders.choose(front)
        if len(F) > 2 * NEARBY:
            order = np.argpartition(((Z - Z[row]) ** 2).sum(axis=1), NEARBY)
            F = F[np.concatenate([order[:NEARBY], self.rng.choice(order[NEARBY:], NEARBY)])]
        return self.search_from(points[row], Goal(F, low, span, weights=weights))
