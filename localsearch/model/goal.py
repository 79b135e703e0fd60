"""What a model-based search seeks."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from localsearch.parts.compiling import compiled_with
from localsearch.parts.hypervolume import Dominated
from localsearch.parts.points import Array
from localsearch.parts.scale import SEARCH_REFERENCE


@dataclass(frozen=True)
class Goal:
    """The most hypervolume added to `front`, or with `weights` the least weighted sum.

    Both are measured on `(f - low) / span`, where the reference point is at `reference`.
    """

    front: Array
    low: Array
    span: Array
    reference: float = SEARCH_REFERENCE
    weights: Array | None = None

    @classmethod
    def below(cls, f: Array, weights: Array) -> "Goal":
        """A lower weighted sum than that of `f`, with the objectives in their own units."""
        return cls(f[None], f, np.ones(len(f)), weights=weights)

    @property
    def has_room_for_several(self) -> bool:
        """Whether one model may choose several points, as on a front."""
        return self.weights is None and len(self.front) > 0 and self.front.shape[1] > 1

    @cached_property
    def _dominated(self) -> Dominated:
        return Dominated(self._scaled(self.front), self.reference)

    def merits(self, F: Array) -> Array:
        """Higher is better, and above 0 improves on the front."""
        if self.weights is not None:
            best = (self._dominated.front @ self.weights).min(initial=self.reference)
            return best - self._scaled(F) @ self.weights
        gains = self.gains(F)
        return gains if gains.max() > 0 else -self.lags(F)

    def gains(self, F: Array) -> Array:
        """The hypervolume that each row would add on its own."""
        return self._dominated.gains(self._scaled(F))

    def lags(self, F: Array) -> Array:
        """By how much each row must improve in all objectives to add anything."""
        return _lags(self._dominated.front, self._scaled(F), self.reference)

    def _scaled(self, F: Array) -> Array:
        return (F - self.low) / self.span


@compiled_with()
def _lags(front: Array, Z: Array, reference: float) -> Array:
    lags = np.zeros(len(Z))
    for row in range(len(Z)):
        for i in range(Z.shape[1]):
            lags[row] = max(lags[row], Z[row, i] - reference)
        for member in range(len(front)):
            lag = np.inf
            for i in range(Z.shape[1]):
                lag = min(lag, Z[row, i] - front[member, i])
            lags[row] = max(lags[row], lag)
    return lags
