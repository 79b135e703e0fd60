"""A scale for an output on which a power law or a huge penalty is easy to model."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from localsearch.parts.points import Array


@dataclass(frozen=True)
class OutputWarping:
    """Logarithmic along the long tail of the values, the more so the greater its `strength`.

    Beyond the values that were seen it goes on straight, so that a doubt stays a modest one.
    """

    origin: float
    width: float  # negative if the tail points down
    strength: float = 1.0

    @classmethod
    def of(cls, y: Array, strength: float = 1.0) -> Self:
        width = float(np.ptp(y)) or 1.0
        if np.mean(y) >= np.median(y):
            return cls(y.min(), width, strength)
        return cls(y.max(), -width, strength)

    def shares(self, y: Array) -> Array:
        """From 0 at the values' dense end to 1 at the end of their tail."""
        return (y - self.origin) / self.width

    def __call__(self, y: Array) -> Array:
        u = self.shares(y) * self.strength
        beyond = np.minimum(u, 0) + np.maximum(u - self.strength, 0) / (1 + self.strength)
        return (np.log1p(u.clip(0, self.strength)) + beyond) * np.sign(self.width)

    def inverse(self, warped: Array) -> Array:
        t, top = warped * np.sign(self.width), np.log1p(self.strength)
        beyond = np.minimum(t, 0) + np.maximum(t - top, 0) * (1 + self.strength)
        return self.origin + (np.expm1(t.clip(0, top)) + beyond) / self.strength * self.width
