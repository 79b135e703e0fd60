"""The model-based search on the run's front: from its leading points, and at its ends."""

import numpy as np

from islands.search.context import Context
from islands.search.hosts.parts.base import Host
from islands.search.hosts.parts.leaders import Leaders
from islands.search.refiners.parts.base import Search
from islands.search.refiners.parts.modelling import ModellingRefiner, Trust
from localsearch.model.goal import Goal
from localsearch.model.search import Step
from localsearch.parts.points import Array

ENDS = 0.15  # of the searches push one objective
# With many objectives, nearly any step sideways adds some hypervolume, so on a rugged function the
# front only creeps. More of the searches then push one objective, and others descend on a sum.
MANY = 4
ENDS_OF_MANY, SUMS, IMBALANCE = 0.5, 0.45, 0.8
RUGGED, SMOOTH = 0.25, 0.55  # parts of the steps that keep their promise
NEARBY = 100  # a search sees this many nearest front points, and as many others


class Model(ModellingRefiner):
    def __init__(self, host: Host, context: Context) -> None:
        super().__init__(host, context)
        self._leaders = Leaders(self.rng)
        self._reliability = 0.5

    @property
    def ruggedness(self) -> float:
        """From 0 where the model's predictions have lately come true, to 1 where they have not."""
        return float(np.interp(self._reliability, (RUGGED, SMOOTH), (1, 0)))

    def plan(self) -> Search | None:
        front = self.context.memory.front
        points, (low, span) = front.points, front.scale
        if not front.feasible:
            # Any feasible point will do, however bad.
            goal = Goal(points.F[:0], low, span, reference=1e3)
            return self.search_from(points[self._leaders.choose(front)], goal)
        F, Z, weights = points.F, front.scale(points.F), self._weights()
        row = self._leaders.choose(front) if weights is None else int((Z @ weights).argmin())
        if len(F) > 2 * NEARBY:
            order = np.argpartition(((Z - Z[row]) ** 2).sum(axis=1), NEARBY)
            F = F[np.concatenate([order[:NEARBY], self.rng.choice(order[NEARBY:], NEARBY)])]
        return self.search_from(points[row], Goal(F, low, span, weights=weights))

    def _weights(self) -> Array | None:
        """Of the sum to descend on, or None to seek hypervolume."""
        count = self.context.objectives
        is_creeping = count >= MANY and self.rng.random() < self.ruggedness
        if is_creeping and self.rng.random() < SUMS:
            weights = self.rng.lognormal(0, IMBALANCE, count)
            return weights / weights.max()
        is_end = self.rng.random() < (ENDS_OF_MANY if is_creeping else ENDS)
        return self.leaning_weights(1e-3, 0.1) if is_end else None

    def finish(self, tag: Trust | None, outcome: Step | None) -> None:
        self.adjust_trust(tag, outcome)
        if tag and outcome:
            self._reliability += 0.1 * (outcome.as_promised - self._reliability)
