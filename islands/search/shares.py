"""Moving the budget to the operators, hosts and local searches, that gain most per call.

A result's gain is the hypervolume that it adds to the run's front, or before anything is feasible
the fall in violation. Gains alone cannot lead out of a poor basin: filling in the front there pays
a little at once, and a better basin pays nothing until it has been searched for a while. So the
operators that explore get their part as the front's growth slows, whatever they gain.
"""

from collections.abc import Sequence

import numpy as np

from islands.search.archive.front import Front
from islands.search.methods import Prior
from localsearch.parts.points import Array, Points

FLOOR = 0.15  # of the budget is split evenly, to keep every operator alive
MEMORY = 30  # evaluations of each operator, on average, over which gains are remembered
LARGEST = 8  # times the usual gain, so that one stroke of luck does not take the whole budget
GREED = 2  # shares follow this power of the gain per call
YOUTH = 100  # calls over which the prior weights fade
WAVES = 3  # calls for each worker, at least, in both: a share shows its effect only a wave later
EXPLORATION, ALL_EXPLORATION = 0.4, 0.5  # of the budget, at most: for one explorer, and for all


class Shares:
    """`weights` has each operator's share now. Its prior says how it begins, and if it explores."""

    def __init__(
        self,
        priors: Sequence[Prior],
        adaptive: bool,
        no_points: Points,
        slices: int,
        variables: int = 0,
        workers: int = 1,
        resting: Sequence[int] = (),
    ) -> None:
        """The `resting` operators have no share."""
        self._is_active = ~np.isin(np.arange(len(priors)), resting)
        operators = int(self._is_active.sum())
        self._priors = np.array([prior.weight if adaptive else 1.0 for prior in priors], float)
        self._priors *= self._is_active
        self.weights = self._priors / self._priors.sum()
        self._stalled = np.array([prior.explores for prior in priors]) * self._is_active
        self._waits = np.array([prior.waits for prior in priors]) * variables
        self._adaptive = adaptive and operators > 1
        self._fronts = [Front(no_points) for _ in range(max(slices, 1))]
        self._memory = max(MEMORY * operators, WAVES * workers)
        self._youth = max(YOUTH * len(self._fronts), WAVES * workers)
        self._gains, self._calls, self._owed, self._expected = np.zeros((4, len(priors)))
        self._usual = 0.0  # the size of a recent gain, which falls by orders of magnitude in a run
        self._evaluations = 0

    def choose(self, eligible: Sequence[int], size: int) -> int:
        """The operator that is furthest behind its share, for `size` more calls."""
        behind = self._owed + self.weights * (self._expected.sum() + size) - self._expected
        return max(eligible, key=behind.__getitem__)

    def expect(self, operator: int, calls: int) -> None:
        """Count calls that are on their way, or with a negative number no longer so."""
        self._expected[operator] += calls

    def forgive(self) -> None:
        """Forget who is behind or ahead, as after replaying an earlier session."""
        self._owed[:] = 0

    def take_over(self, earlier: "Shares") -> None:
        """Calls that are on their way stay so."""
        self._expected = earlier._expected  # noqa: SLF001

    def credit(
        self, operator: int | None, points: Points, slices: Array, cost: float = 1.0
    ) -> None:
        """Account for new results. Those of no operator only move the front.

        `cost` is that of each call, against a usual one.
        """
        gain, count = 0.0, len(points)
        self._evaluations += count
        for index in set(slices.tolist()) if self._adaptive else ():
            own = points if len(self._fronts) == 1 else points.take(slices == index)
            gain += self._fronts[index].gain(own) if operator is not None else 0.0
            self._fronts[index].add(own)
        if operator is None:
            return
        self._owed += self.weights * count
        self._owed[operator] -= count
        # An island that was silent for a while must not get all the turns when it is back.
        np.clip(self._owed, -50 * MEMORY, MEMORY + count, out=self._owed)
        if self._adaptive:
            self._reweigh(operator, gain / count, count, cost)

    def _reweigh(self, operator: int, gain: float, count: int, cost: float) -> None:
        fading = np.exp(-count / self._memory)
        self._gains *= fading
        self._calls *= fading
        self._calls[operator] += count * cost
        if gain > 0:
            self._usual = self._usual or gain
            relative = min(gain / self._usual, LARGEST)
            self._usual *= 1 + min(0.08 * count, 0.5) * (relative - 1)
            # A large gain may be luck, so it counts only as far as earlier ones bear it out.
            self._gains[operator] += min(relative, 1 + self._gains[operator]) * count
        mean = self._gains.sum() / self._calls.sum()
        youth = np.exp(-self._evaluations / self._youth)
        # Each operator starts from two calls at the mean rate. In a young run, where one gain may
        # be all the evidence, it starts from as many as make two usual gains.
        start = 2 * max(mean, youth) + 1e-300
        rates = ((self._gains + start) / (self._calls * mean + start)) ** GREED + 1e-300
        rates *= self._priors**youth * self._is_active
        weights = (
            FLOOR / self._is_active.sum() * self._is_active + (1 - FLOOR) * rates / rates.sum()
        )
        exploring = self._exploring(mean * self._usual)
        self.weights = weights * (1 - exploring.sum()) + exploring

    def _exploring(self, rate: float) -> Array:
        """Each operator's share for exploring, given the recent gain of a call."""
        evaluations = self._evaluations / len(self._fronts)
        ripeness = np.clip(2 * evaluations / (self._waits + 1) - 1, 0, 1)
        stall = self._stalled / (self._stalled + rate * evaluations + 1e-300)
        shares = EXPLORATION * ripeness * stall
        return shares * ALL_EXPLORATION / max(shares.sum(), ALL_EXPLORATION)
