"""When a constraint counts as active, for the methods that move along one."""

import numpy as np

from islands.problem import accepted
from islands.search.context import Context
from localsearch.mosls import ACTIVE
from localsearch.parts.points import Array

SAMPLE = 100


class Activity:
    """An inequality is active within `share` of its usual spread from its limit.

    Alvarado 2017, Alg. 36, has a fixed 1e-7, which a feasible point hardly ever meets and which
    depends on units. A share of 0 gives that rule.
    """

    def __init__(self, context: Context, share: float) -> None:
        if accepted.finite_number("active_within", share) < 0:
            raise ValueError(f"active_within must not be negative: {share}")
        self._memory, self._share = context.memory, share
        self._margins, self._seen = np.full(context.description.inequalities, ACTIVE), 0

    def margins(self) -> Array:
        # The spread is that of the first points: later ones gather on the constraints.
        if self._seen < min(len(self._memory), SAMPLE):
            self._seen = 2 * len(self._memory)
            if len(G := self._memory.points.successful().G):
                spread = np.median(np.abs(G - np.median(G, axis=0)), axis=0)
                self._margins = np.maximum(self._share * spread, ACTIVE)
        return self._margins
