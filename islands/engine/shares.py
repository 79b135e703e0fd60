"""Moving the budget to whichever arm, an island's host or local search, gains most per call."""

from collections.abc import Sequence

import numpy as np

from islands.archive.front import Front, extent
from localsearch.hypervolume import gains
from localsearch.points import Array, Points

FLOOR = 0.2  # of the budget is split evenly, to keep every arm alive
MEMORY = 30  # evaluations of an arm over which its gain is averaged


class Shares:
    def __init__(self, arms: int, adaptive: bool, no_points: Points, slices: int) -> None:
        self.weights = np.full(arms, 1 / arms)
        self._adaptive = adaptive and arms > 1
        self._fronts = [Front(no_points) for _ in range(max(slices, 1))]
        self._gains = np.zeros(arms)
        self._calls = np.zeros(arms)
        self._owed = np.zeros(arms)
        self._promised = np.zeros(arms)

    def choose(self, eligible: Sequence[int], size: int) -> int:
        """The arm that is furthest behind its share. `release` it when its task is over."""
        behind = self._owed + self.weights * (self._promised.sum() + size) - self._promised
        arm = max(eligible, key=behind.__getitem__)
        self._promised[arm] += size
        return arm

    def release(self, arm: int, size: int) -> None:
        self._promised[arm] -= size

    def forgive(self) -> None:
        """Forget who is behind or ahead, as after replaying an earlier session."""
        self._owed[:] = 0

    def credit(self, arm: int | None, points: Points, slices: Array) -> None:
        """Account for new results. Those of no arm only move the front."""
        gain = 0.0
        for index in set(slices.tolist()) if self._adaptive else ():
            front, own = self._fronts[index], points.take(slices == index)
            gain += _gain(front, own) if arm is not None else 0.0
            front.add(own)
        if arm is None:
            return
        self._owed += self.weights * len(points)
        self._owed[arm] -= len(points)
        if self._adaptive:
            fading = np.exp(-len(points) / (MEMORY * len(self.weights)))
            self._gains *= fading
            self._calls *= fading
            self._gains[arm] += gain
            self._calls[arm] += len(points)
            rates = self._gains / (self._calls + 1)
            if rates.sum() > 0:
                self.weights = FLOOR / len(rates) + (1 - FLOOR) * rates / rates.sum()


def _gain(front: Front, points: Points) -> float:
    if not len(front):
        return 0.0
    if not front.feasible:
        return max(0.0, 1 - points.violation.min() / front.points.violation[0])
    F = points.F[points.feasible]
    if not len(F):
        return 0.0
    low, span = extent(np.concatenate([front.points.F, F]))
    reference = np.full(len(low), 1.1)
    return float(gains((front.points.F - low) / span, (F - low) / span, reference).sum())
