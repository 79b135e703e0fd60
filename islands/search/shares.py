"""Moving the budget to whichever arm, an island's host or local search, gains most per call."""

from collections.abc import Sequence

import numpy as np

from islands.search.archive.front import Front
from islands.search.methods import Claim
from localsearch.parts.points import Array, Points

FLOOR = 0.15  # of the budget is split evenly, to keep every arm alive
MEMORY = 30  # evaluations of each arm, on average, over which gains are remembered
LARGEST = 8  # times the usual gain, so that one stroke of luck does not take the whole budget
GREED = 2  # shares follow this power of the gain per call
YOUTH = 100  # calls over which an arm's lead fades
EXPLORATION, ALL_EXPLORATION = 0.4, 0.5  # of the budget, at most: for one explorer, and for all


class Shares:
    """`weights` has each arm's share now. Its claim says how it begins, and if it explores."""

    def __init__(
        self,
        claims: Sequence[Claim],
        adaptive: bool,
        no_points: Points,
        slices: int,
        variables: int = 0,
    ) -> None:
        arms = len(claims)
        self._leads = np.array([claim.lead if adaptive else 1.0 for claim in claims], float)
        reserved = np.array([claim.reserved for claim in claims])
        # Several islands of a kind split one reserve.
        self._reserved = reserved / max(np.count_nonzero(reserved), 1)
        self.weights = self._with_reserves(self._leads / self._leads.sum())
        self._stalled = np.array([claim.explores for claim in claims])
        self._waits = np.array([claim.waits for claim in claims]) * variables
        self._adaptive = adaptive and arms > 1
        self._fronts = [Front(no_points) for _ in range(max(slices, 1))]
        self._gains = np.zeros(arms)
        self._calls = np.zeros(arms)
        self._owed = np.zeros(arms)
        self._promised = np.zeros(arms)
        self._usual = 0.0  # the size of a recent gain, which falls by orders of magnitude in a run
        self._evaluations = 0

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
        gain, count = 0.0, len(points)
        self._evaluations += count
        for index in set(slices.tolist()) if self._adaptive else ():
            own = points if len(self._fronts) == 1 else points.take(slices == index)
            gain += self._fronts[index].gain(own) if arm is not None else 0.0
            self._fronts[index].add(own)
        if arm is None:
            return
        self._owed += self.weights * count
        self._owed[arm] -= count
        # An island that was silent for a while must not get all the turns when it is back.
        np.clip(self._owed, -50 * MEMORY, MEMORY + count, out=self._owed)
        if self._adaptive:
            self._reweigh(arm, gain / count, count)

    def _reweigh(self, arm: int, gain: float, count: int) -> None:
        fading = np.exp(-count / (MEMORY * len(self.weights)))
        self._gains *= fading
        self._calls *= fading
        self._calls[arm] += count
        if gain > 0:
            self._usual = self._usual or gain
            relative = min(gain / self._usual, LARGEST)
            self._usual *= 1 + min(0.08 * count, 0.5) * (relative - 1)
            self._gains[arm] += relative * count
        # Each arm starts from two calls at the mean rate.
        mean = self._gains.sum() / self._calls.sum()
        rates = ((self._gains + 2 * mean) / (self._calls + 2)) ** GREED + 1e-300
        youth = np.exp(-self._evaluations / (YOUTH * len(self._fronts)))
        rates *= self._leads**youth
        weights = FLOOR / len(rates) + (1 - FLOOR) * rates / rates.sum()
        exploring = self._exploring(mean * self._usual)
        self.weights = self._with_reserves(weights * (1 - exploring.sum()) + exploring)

    def _with_reserves(self, weights: Array) -> Array:
        return weights * (1 - self._reserved.sum()) + self._reserved

    def _exploring(self, rate: float) -> Array:
        """Each arm's share for exploring, given the recent gain of a call."""
        evaluations = self._evaluations / len(self._fronts)
        ripeness = np.clip(2 * evaluations / (self._waits + 1) - 1, 0, 1)
        stall = self._stalled / (self._stalled + rate * evaluations + 1e-300)
        shares = EXPLORATION * ripeness * stall
        return shares * ALL_EXPLORATION / max(shares.sum(), ALL_EXPLORATION)
